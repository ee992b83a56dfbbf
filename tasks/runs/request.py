"""What a run is asked to do."""

from dataclasses import dataclass
from datetime import date
from typing import Literal

from tasks.errors import ConfigError


def check_is_text(name: str, text: str) -> None:
    """Refuse an argument with a byte that is not UTF-8, which the record cannot hold."""
    try:
        text.encode()
    except UnicodeEncodeError as error:
        raise ConfigError(
            f"{name} is not UTF-8, at its character {error.start + 1}. Set the terminal or the script to "
            "UTF-8, or leave that letter out."
        ) from None


@dataclass(frozen=True)
class RunRequest:
    """A command and its dates. A daily run has only `last`, and may leave that to the files."""

    command: Literal["daily", "backfill"]
    first: date | None = None
    last: date | None = None
    reason: str | None = None  # makes it a restatement
    waive_exceptions: bool = False

    def __post_init__(self) -> None:
        if self.first and self.last and self.first > self.last:
            raise ConfigError(f"--from {self.first} is after --to {self.last}. Swap them.")

    @classmethod
    def checked(
        cls,
        command: Literal["daily", "backfill"],
        first: date | None,
        last: date | None,
        restate: bool,
        reason: str | None,
        waive_exceptions: bool,
    ) -> "RunRequest":
        """The request that a command's flags make, if they go together."""
        if restate and not (reason or "").strip():
            raise ConfigError("--restate needs --reason TEXT, which goes on the record.")
        if not restate and (reason is not None or waive_exceptions):
            raise ConfigError("--reason and --waive-exceptions go with --restate. Add it, or leave them out.")
        check_is_text("--reason", reason or "")
        return cls(command, first, last, reason, waive_exceptions)

    @property
    def is_daily(self) -> bool:
        return self.command == "daily"

    @property
    def is_restatement(self) -> bool:
        return bool(self.reason)
