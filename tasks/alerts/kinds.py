"""The kinds of alert, what identifies one, and those that are about a run and not a book."""

import hashlib
import json
from datetime import UTC, date, datetime
from enum import StrEnum, auto
from pathlib import Path

from tasks.alerts.destination import Alert


class AlertKind(StrEnum):
    """The kinds of alert. Each is also the Prefect event `tailrun.<kind>`."""

    EXCEPTION = auto()
    ZONE_CHANGE = auto()
    LIMIT_BREACH = auto()
    LIMIT_WARNING = auto()
    WITHHELD = auto()
    FALLBACK = auto()
    SUSPECT_DATA = auto()
    FILES_LATE = auto()
    RUN_FAILED = auto()
    TEST = auto()


def alert(
    kind: AlertKind,
    identity: object,
    as_of: date,
    book: str | None,
    severity: str,
    title: str,
    message: str,
    zone: str | None = None,
) -> Alert:
    """An alert's row. Those of one kind, book and `identity` are one alert, however often raised."""
    alert_id = hashlib.sha256(json.dumps([kind, book, identity], default=str).encode()).hexdigest()[:16]
    return {
        "alert_id": alert_id,
        "as_of": as_of,
        "book": book,
        "kind": kind.value,
        "severity": severity,
        "title": f"tailrun: {title}",
        "message": message,
        "zone": zone,
    }


def run_failed(config_path: Path, as_of: date, cause: str) -> Alert:
    message = f"The daily run of {config_path} for {as_of} failed. {cause}"
    return alert(
        AlertKind.RUN_FAILED,
        identity=[as_of, cause],
        as_of=as_of,
        book=None,
        severity="critical",
        title=f"the run for {as_of} failed",
        message=message,
    )


def files_late(config_path: Path, as_of: date, cutoff: str, missing: str, published: str) -> Alert:
    message = f"The files of {config_path} for {as_of} were not complete by {cutoff}. {missing} {published}"
    return alert(
        AlertKind.FILES_LATE,
        identity=as_of,
        as_of=as_of,
        book=None,
        severity="critical",
        title=f"the files for {as_of} are late",
        message=message,
    )


def trial(config_path: Path) -> Alert:
    message = f"This is a trial of the alerts of {config_path}. Nothing is wrong, and nothing needs doing."
    return alert(
        AlertKind.TEST,
        identity=datetime.now(UTC),
        as_of=date.today(),
        book=None,
        severity="info",
        title="a trial alert",
        message=message,
    )
