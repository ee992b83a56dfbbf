"""Sending stored alerts: each to each URL once, at a pace that the URL takes."""

import json
import os
import time
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tasks.alerts import destination
from tasks.alerts.destination import Alert, Announce, Destination, destinations
from tasks.alerts.kinds import AlertKind
from tasks.settings.config import Config
from tasks.store import TABLES, Transaction
from tasks.store.merge import REPLACE, merge

_EVENT = "prefect"
# An endpoint that fails this slowly, and this often in a row, is taken to be down until the next run.
_SLOW_SECONDS = 3.0
_FAILURES_TO_GIVE_UP = 3
# The pause between messages once an endpoint has refused one, which may be for coming too fast.
_PAUSE_SECONDS = 1.1
_URGENCY = {"critical": 0, "warning": 1, "info": 2}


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
    failures: int = 0  # slow ones, in a row
    refusals: int = 0  # failures that came at once
    has_accepted: bool = False
    error: str | None = None
    zones_owed: set[str] = field(default_factory=set)  # the books whose change of zone did not arrive

    def send(self, alert: Alert) -> str | None:
        """Send an alert, and return why that failed, if it did."""
        is_zone = alert["kind"] == AlertKind.ZONE_CHANGE
        # A book's older zone must not arrive after its newer one.
        if self.failures >= _FAILURES_TO_GIVE_UP or (is_zone and alert["book"] in self.zones_owed):
            return self.error
        error = self._attempt(alert)
        # A refusal is safe to repeat. A message without an answer may have arrived.
        if error and not self.failures and self._may_be_throttled:
            error = self._attempt(alert)
        if error and is_zone:
            self.zones_owed.add(alert["book"])
        return error

    @property
    def _may_be_throttled(self) -> bool:
        """Whether a refusal may be only for the pace. One that refuses all it gets is not slowed down for."""
        return self.has_accepted or self.refusals == 1

    def _attempt(self, alert: Alert) -> str | None:
        if self.refusals and self._may_be_throttled and not self.destination.fault():
            time.sleep(_PAUSE_SECONDS)
        started = time.monotonic()
        error = self.destination.send(alert)
        is_slow = time.monotonic() - started >= min(_SLOW_SECONDS, destination.SEND_SECONDS)
        self.failures = self.failures + 1 if error and is_slow else 0
        if error and not is_slow:
            self.refusals += 1
        if error:
            self.error = error
        else:
            self.has_accepted = True
        return error


class _Receipts:
    """A file that notes each sending at once. A kill before the commit would otherwise repeat it."""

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


def _in_order(alerts: list[dict[str, Any]]) -> list[dict[str, Any]]:
    """The alerts, critical ones first. To keep their order, a book's zones are as urgent as later ones."""
    urgency = {}
    of_zones = dict[str, int]()
    for alert in sorted(alerts, key=lambda alert: alert["created_at"], reverse=True):
        own = _URGENCY[alert["severity"]]
        if alert["kind"] == AlertKind.ZONE_CHANGE:
            own = of_zones[alert["book"]] = min(own, of_zones.get(alert["book"], own))
        urgency[alert["alert_id"]] = own
    return sorted(alerts, key=lambda alert: (urgency[alert["alert_id"]], alert["created_at"]))


def deliver(transaction: Transaction, config: Config, run_id: str, announce: Announce) -> Delivery:
    """Send what is waiting, the most urgent first, and commit how that went."""
    is_waiting = (pc.field("state") == "pending") | ~pc.match_substring(pc.field("delivered_to"), _EVENT)
    waiting = _in_order(transaction.read("alerts", where=is_waiting).to_pylist())
    rounds = [_Round(target) for target in destinations(config.alerts)]
    receipts = _Receipts(transaction.folder)
    problems: list[str] = []
    event_error = None
    for alert in waiting:
        reached: list[str] = json.loads(alert["delivered_to"])
        # A server that has refused one event is not asked again in this run.
        if _EVENT not in reached and not event_error:
            event_error = announce(alert)
            if not event_error:
                reached.append(_EVENT)
        errors = _send_to_each(alert, rounds, receipts, reached) if alert["state"] == "pending" else []
        _note_attempt(alert, reached, errors, has_urls=bool(rounds))
        problems += [*errors, event_error] if event_error else errors
    if waiting:
        merge(transaction, "alerts", pa.Table.from_pylist(waiting, TABLES["alerts"].schema), run_id, REPLACE)
        transaction.commit()
    receipts.discard()
    warnings = [
        f"An alert was not delivered, and the next run tries again: {problem}"
        for problem in dict.fromkeys(problems)
    ]
    return Delivery(len(waiting), sum(alert["state"] == "pending" for alert in waiting), warnings)


def _send_to_each(alert: Alert, rounds: list[_Round], receipts: _Receipts, reached: list[str]) -> list[str]:
    """Send an alert to each URL that it has not `reached`, and add those that take it. Returns the errors."""
    errors = []
    for turn in rounds:
        if turn.destination.fingerprint in reached:
            continue
        if not receipts.has(alert, turn.destination):
            if error := turn.send(alert):
                errors.append(error)
                continue
            receipts.add(alert, turn.destination)
        reached.append(turn.destination.fingerprint)
    return errors


def _note_attempt(alert: dict[str, Any], reached: list[str], errors: list[str], has_urls: bool) -> None:
    alert["delivered_to"] = json.dumps(reached)
    alert["attempts"] += 1
    alert["last_error"] = " ".join(errors) or None
    if alert["state"] != "pending" or errors:
        return
    if has_urls:
        alert["state"] = "delivered"
        alert["delivered_at"] = datetime.now(UTC)
    else:
        alert["state"] = "no_url"
