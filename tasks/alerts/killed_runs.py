"""Daily runs that were ended with no chance to say so, as by `kill -9` or a power cut.

A daily run leaves an empty file in the output folder while it holds the lock. Whoever next has the lock, and
finds one, knows that its run is dead.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

import pyarrow.compute as pc

from tasks.alerts.kinds import run_failed
from tasks.alerts.outbox import store_alerts
from tasks.runs import Run, RunRequest
from tasks.settings.config import Config
from tasks.store import Transaction

_PREFIX = ".running-"
_NAME = f"{_PREFIX}%Y%m%dT%H%M%S.%fZ"


@contextmanager
def marked_as_running(folder: Path, run: Run) -> Iterator[None]:
    """Leave the run's file in the folder, until it ends in a way that somebody hears of."""
    mark = folder / run.started_at.strftime(_NAME)
    mark.touch()
    try:
        yield
    except (Exception, KeyboardInterrupt):
        _remove(mark)
        raise
    _remove(mark)


def record_killed_runs(config: Config, transaction: Transaction) -> Iterator[str]:
    """Put each killed run on the record with its alert, unless its end is there already, and say so."""
    for mark in sorted(transaction.folder.glob(f"{_PREFIX}*Z")):
        started_at = datetime.strptime(mark.name, _NAME).replace(tzinfo=UTC)
        is_since = pc.field("started_at") >= started_at
        if not len(transaction.read("runs", started_at.date(), columns=["started_at"], where=is_since)):
            killed = Run(RunRequest("daily"), started_at)
            cause = (
                f"The run that began on {started_at:%Y-%m-%d at %H:%M} UTC was killed, or its machine "
                "stopped. It published nothing. Look for a lack of memory, or a time limit."
            )
            alert = run_failed(config.path, started_at.astimezone().date(), cause)
            store_alerts(transaction, [alert], config, killed.run_id)
            killed.record(transaction, config, "failed", cause)
            transaction.commit()
            yield cause
        _remove(mark)


def _remove(mark: Path) -> None:
    # A folder that has gone must not hide the error that the run ends with.
    with suppress(OSError):
        mark.unlink()
