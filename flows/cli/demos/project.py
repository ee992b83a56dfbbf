"""What a demo is, and how it becomes a project's folder."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from pathlib import Path

from tasks.errors import ConfigError


@dataclass(frozen=True, kw_only=True)
class Demo:
    """A project to write, and the days to run."""

    first_day: date
    last_backfilled: date
    daily_day: date
    data: str  # what is real, and what is made up
    next_command: str
    configuration: str
    readme: str
    write_inputs: Callable[[Path], None]

    def create(self, folder: Path) -> Path:
        """Write the project unless it is there already, and return the path of its configuration."""
        path = folder / "tailrun.toml"
        if self._is_own(path):
            return path
        if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
            raise ConfigError(
                f"{folder} already holds other files. Name a new or empty folder: tailrun demo DIR."
            )
        (folder / "prices").mkdir(parents=True)
        self.write_inputs(folder)
        (folder / "README.md").write_text(self.readme)
        path.write_text(self.configuration)
        return path

    def _is_own(self, path: Path) -> bool:
        """Whether a configuration is this demo's, which its first sentence tells."""
        first_sentence = self.configuration.partition(".")[0]
        return path.is_file() and path.read_text(errors="replace").startswith(first_sentence)
