"""Sending stored alerts: each to each URL once, in the order in which they were raised."""

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc

from tasks.alerts.destination import Alert, Destination, destinations
from tasks.alerts.kinds import AlertKind
from tasks.settings.config import Config
from tasks.store import TABLES, Transaction
from tasks.store.merge import REPLACE, merge

_EVENT = "prefect"
# An endpoint that fails this often in a row is taken to be down, and waits for the next run.
_FAILURES_TO_GIVE_UP = 3


@dataclass(frozen=True)
class Delivery:
    """How many alerts were waiting, how many still are, and what went wrong."""

    waiting: int
    undelivered: int
    problems: list[str]


@dataclass
class _Round:
    """One run's dealings with one URL."""

    destination: Destination
    failures: int = 0
    error: str | None = None
    zones_owed: set[str] = field(default_factory=set)

    def send(self, alert: Alert) -> str | None:
        is_zone = alert["kind"] == AlertKind.ZONE_CHANGE
        # A book's older zone must not arrive after its newer one.
        if self.failures >= _FAILURES_TO_GIVE_UP or (is_zone and alert["book"] in self.zones_owed):
            return self.error
        error = self.destination.send(alert)
        self.failures, self.error = self.failures + 1 if error else 0, error or self.error
        if error and is_zone:
            self.zones_owed.add(alert["book"])
        return error


class _Receipts:
    """Notes each sending at once. A commit takes long enough for a kill to fall in between, and repeat it."""

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".receipts"
        self._lines = set(self._path.read_bytes().splitlines()) if self._path.exists() else set()

    def has(self, alert: Alert, destination: Destination) -> bool:
        return self._line(alert, destination) in self._lines

    def add(self, alert: Alert, destination: Destination) -> None:
        with self._path.open("ab", buffering=0) as file:
            file.write(b"\n" + self._line(alert, destination))
            os.fsync(file.fileno())

    def discard(self) -> None:
        self._path.unlink(missing_ok=True)

    @staticmethod
    def _line(alert: Alert, destination: Destination) -> bytes:
        return f"{alert['alert_id']} {destination.fingerprint}".encode()


def deliver(
    transaction: Transaction, config: Config, run_id: str, announce: Callable[[Alert], None]
) -> Delivery:
    """Send what is waiting, oldest first, and commit how that went."""
    is_waiting = (pc.field("state") == "pending") | (pc.field("attempts") == 0)
    waiting = transaction.read("alerts", where=is_waiting).sort_by("created_at").to_pylist()
    rounds, problems = [_Round(target) for target in destinations(config.alerts)], dict[str, None]()
    receipts = _Receipts(transaction.folder)
    for alert in waiting:
        done, errors = json.loads(alert["delivered_to"]), []
        if _EVENT not in done:
            announce(alert)
            done.append(_EVENT)
        for turn in rounds if alert["state"] == "pending" else ():
            if turn.destination.fingerprint in done:
                continue
            if not receipts.has(alert, turn.destination):
                if error := turn.send(alert):
                    errors.append(error)
                    continue
                receipts.add(alert, turn.destination)
            done.append(turn.destination.fingerprint)
        alert |= {
            "delivered_to": json.dumps(done),
            "attempts": alert["attempts"] + 1,
            "last_error": " ".join(errors) or None,
        }
        if alert["state"] == "pending" and not errors:
            alert |= (
                {"state": "delivered", "delivered_at": datetime.now(UTC)} if rounds else {"state": "no_url"}
            )
        problems |= dict.fromkeys(errors)
    if waiting:
        merge(transaction, "alerts", pa.Table.from_pylist(waiting, TABLES["alerts"].schema), run_id, REPLACE)
        transaction.commit()
    receipts.discard()
    warnings = [
        f"An alert was not delivered, and the next run tries again: {problem}" for problem in problems
    ]
    return Delivery(len(waiting), sum(alert["state"] == "pending" for alert in waiting), warnings)
