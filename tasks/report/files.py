"""Where reports go, and how many stay."""

import secrets
from contextlib import suppress
from datetime import date
from pathlib import Path

from tasks.errors import ConfigError, TailrunError
from tasks.report.page import render
from tasks.report.published import Published
from tasks.report.status import newest_date
from tasks.settings.config import Config
from tasks.store import TABLES, Store

FOLDER = "reports"
_AS_FIRST_PUBLISHED = "first"
_DATED_NAME = "[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9].html"


def write_report(
    config: Config, as_of: date | None = None, path: Path | None = None, all_history: bool = False
) -> Path:
    """Write the report of a published day, by default the newest, and return its path."""
    store = Store(config.output_folder)
    if path:
        _check_destination(path, store)
    as_of = as_of or newest_date(store)
    record = store.following(config.books, as_of)
    published = Published(record, as_of, history_days=config.report.history_days, all_history=all_history)
    page = render(published).encode()
    if path is None:
        path = config.output_folder / FOLDER / f"{as_of}.html"
        _keep_as_first_published(path, page)
    _replace(path, page)
    return path


def report_run(config: Config, as_of: date) -> Path:
    """A run's last step: write its report, and remove the dated ones beyond `report.keep`."""
    path = write_report(config, as_of)
    if config.report.keep != "all":
        others = sorted(set(path.parent.glob(_DATED_NAME)) - {path}, reverse=True)
        for old in others[config.report.keep - 1 :]:
            # One that is open elsewhere goes with a later run.
            with suppress(OSError):
                old.unlink()
                _first_version(old).unlink(missing_ok=True)
    return path


def _first_version(path: Path) -> Path:
    return path.parent / _AS_FIRST_PUBLISHED / path.name


def _keep_as_first_published(path: Path, new_page: bytes) -> None:
    """Set a day's report aside the first time that another is about to replace it."""
    if path.is_file() and not _first_version(path).exists():
        old_page = path.read_bytes()
        if old_page != new_page:
            _replace(_first_version(path), old_page)


def _check_destination(path: Path, store: Store) -> None:
    if path.is_dir():
        raise ConfigError(f"--output {path} is a folder. Name a file, such as {path / 'report.html'}.")
    if any(path.resolve().is_relative_to((store.folder / table).resolve()) for table in TABLES):
        raise ConfigError(f"--output {path} is inside a published table, which it would spoil. Name another.")
    if path.exists() and path.suffix.lower() not in (".html", ".htm"):
        raise ConfigError(f"--output {path} exists, and is no HTML file. Name a new file, or one in .html.")


def _replace(path: Path, content: bytes) -> None:
    """Write a file so that a reader finds the old page or the new one, never a part."""
    draft = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        if path.is_file() and path.read_bytes() == content:
            return
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise TailrunError(
            f"Cannot write {path}: {error.strerror}. Free some space, mend the permissions or give "
            "`tailrun report` another --output."
        ) from error
    finally:
        with suppress(OSError):
            draft.unlink()
