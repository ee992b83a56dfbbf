"""Sending stored alerts: each to each URL once, in the order in which they were raised."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime

import pyarrow as pa
import pyarrow.compute as pc

from tasks.alerts.destination import Alert, Destination, destinations
from tasks.config import Config
from tasks.store import TABLES, Transaction
from tasks.store.merge import ALWAYS, merge

__all__ = ["Alert", "deliver"]

_EVENT = "prefect"
# An endpoint that fails this often in a row is taken to be down, and waits for the next run.
_FAILURES_TO_GIVE_UP = 3


@dataclass
class _Round:
    """One run's dealings with one URL."""

    destination: Destination
    failures: int = 0
    error: str | None = None
    zones_owed: set[str] = field(default_factory=set)

    def send(self, alert: Alert) -> str | None:
        is_zone = alert["kind"] == "zone_change"
        # A book's older zone must not arrive after its newer one.
        if self.failures >= _FAILURES_TO_GIVE_UP or (is_zone and alert["book"] in self.zones_owed):
            return self.error
        error = self.destination.send(alert)
        self.failures, self.error = self.failures + 1 if error else 0, error or self.error
        if error and is_zone:
            self.zones_owed.add(alert["book"])
        return error


def deliver(
    transaction: Transaction, config: Config, run_id: str, announce: Callable[[Alert], None]
) -> list[str]:
    """Send what is waiting, oldest first, committing whenever something went out. Returns what went wrong."""
    is_waiting = (pc.field("state") == "pending") | (pc.field("attempts") == 0)
    waiting = transaction.read("alerts", where=is_waiting).sort_by("created_at").to_pylist()
    rounds, problems = [_Round(target) for target in destinations(config.alerts)], dict[str, None]()
    unsaved: list[Alert] = []

    def save() -> None:
        if unsaved:
            merge(
                transaction,
                "alerts",
                pa.Table.from_pylist(unsaved, TABLES["alerts"].schema),
                run_id,
                [ALWAYS],
            )
            transaction.commit()
            unsaved.clear()

    for alert in waiting:
        done, errors, went_out = json.loads(alert["delivered_to"]), [], False
        if _EVENT not in done:
            announce(alert)
            done.append(_EVENT)
        for turn in rounds if alert["state"] == "pending" else ():
            if turn.destination.fingerprint in done:
                continue
            if error := turn.send(alert):
                errors.append(error)
            else:
                done.append(turn.destination.fingerprint)
                went_out = True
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
        unsaved.append(alert)
        if went_out:
            save()
    save()
    return [f"An alert was not delivered, and the next run tries again: {problem}" for problem in problems]
