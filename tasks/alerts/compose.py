"""What people must be told about the official figures. Each message stands alone."""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import UTC, date, datetime, timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tasks.capital import counted_bases
from tasks.config import Config
from tasks.formats import money
from tasks.pnl import BASES
from tasks.publish import IS_REGULATORY, Publisher
from tasks.store import TABLES, Store, Transaction
from tasks.store.merge import merge

Row = Mapping[str, Any]

_SEVERITY_OF_ZONE = {"green": "info", "yellow": "warning", "red": "critical"}
_FALLBACK = re.compile(r"\bfallback_[a-z_]+")


def alert(
    kind: str,
    identity: object,
    as_of: date,
    book: str | None,
    severity: str,
    title: str,
    message: str,
    zone: str | None = None,
) -> Row:
    """Alerts of one kind, book and `identity` are one alert, however often they are raised."""
    alert_id = hashlib.sha256(json.dumps([kind, book, identity], default=str).encode()).hexdigest()[:16]
    texts = {
        "kind": kind,
        "severity": severity,
        "title": f"tailrun: {title}",
        "message": message,
        "zone": zone,
    }
    return {"alert_id": alert_id, "as_of": as_of, "book": book, **texts}


def run_failed(config_path: Path, as_of: date, cause: str) -> Row:
    message = f"The daily run of {config_path} for {as_of} failed. {cause}"
    return alert(
        "run_failed", [as_of, cause], as_of, None, "critical", f"the run for {as_of} failed", message
    )


def files_late(config_path: Path, as_of: date, cutoff: str, missing: str, published: str) -> Row:
    message = f"The files of {config_path} for {as_of} were not complete by {cutoff}. {missing} {published}"
    return alert("files_late", as_of, as_of, None, "critical", f"the files for {as_of} are late", message)


def trial(config_path: Path) -> Row:
    message = f"This is a trial of the alerts of {config_path}. Nothing is wrong, and nothing needs doing."
    return alert("test", datetime.now(UTC), date.today(), None, "info", "a trial alert", message)


def store_alerts(transaction: Transaction, alerts: Iterable[Row], config: Config, run_id: str) -> None:
    """Stage those that are not on the record yet. Without a URL they are kept, but never sent later."""
    known = set(transaction.read("alerts", columns=["alert_id"])["alert_id"].to_pylist())
    fresh = {item["alert_id"]: item for item in alerts if item["alert_id"] not in known}
    state, now = "pending" if config.alerts.urls else "no_url", datetime.now(UTC)
    rows = [
        {
            **item,
            "created_at": now + timedelta(microseconds=turn),
            "state": state,
            "attempts": 0,
            "delivered_to": "[]",
        }
        for turn, item in enumerate(fresh.values())
    ]
    merge(transaction, "alerts", pa.Table.from_pylist(rows, TABLES["alerts"].schema), run_id)


def compose_alerts(publisher: Publisher) -> list[Row]:
    """The alerts for the days that a daily run wrote, and for exceptions that it found on earlier ones."""
    plan, store = publisher.plan, publisher.transaction
    config = plan.project.config
    since = plan.project.date(plan.last_published or 0)
    written = {(row["as_of"], row["book"]) for row in publisher.written_days if row["as_of"] >= since}
    exceptions: dict[tuple[date, str], list[Row]] = {}
    for row in publisher.new_exceptions:
        exceptions.setdefault((row["as_of"], row["book"]), []).append(row)
    if not (written or exceptions):
        return []

    first = min(since if not written else date.max, *(day for day, _ in written | exceptions.keys()))
    bases = counted_bases(config, next(iter(config.regimes), None))
    days = _Days(store, first, plan.project.date(plan.newest), bases)
    announced = _announced_zones(store)
    alerts = []
    for day, book in sorted(written | exceptions.keys()):
        # An exception of an earlier day is told with today's count.
        today = days.summary.get((day, book)) if (day, book) in written else days.latest(book)
        if today is None:
            continue
        if counted := [
            row for row in exceptions.get((day, book), ()) if row["basis"] in days.bases(day, book)
        ]:
            alerts.append(_exception(day, counted, today, days))
        if (day, book) in written:
            alerts += _of_the_day(today, days, announced.setdefault(book, []))
    return alerts


class _Days:
    """The published rows that the messages quote."""

    def __init__(self, store: Store, first: date, last: date, bases: tuple[str, ...]) -> None:
        self._bases = bases
        rows = store.read("summary", first - timedelta(days=14), last).to_pylist()
        self.summary = {(row["as_of"], row["book"]): row for row in rows}
        self._judged: dict[tuple[date, str], list[Row]] = {}
        counted = IS_REGULATORY & (pc.field("basis") != "reported")
        for row in store.read("traffic_light", first, last, where=counted).to_pylist():
            self._judged.setdefault((row["as_of"], row["book"]), []).append(row)

    def latest(self, book: str, before: date = date.max) -> Row | None:
        days = [day for day, name in self.summary if name == book and day < before]
        return self.summary[max(days), book] if days else None

    def bases(self, day: date, book: str) -> tuple[str, ...]:
        """The bases that count. For a book with none of the official ones, hypothetical P&L stands in."""
        present = {row["basis"] for row in self._judged.get((day, book), ())}
        return self._bases if not present or present.intersection(self._bases) else ("hypothetical",)

    def judged(self, day: date, book: str) -> list[Row]:
        return [row for row in self._judged.get((day, book), ()) if row["basis"] in self.bases(day, book)]


def _announced_zones(store: Store) -> dict[str, list[str]]:
    zones: dict[str, list[str]] = {}
    for row in (
        store.read("alerts", where=pc.field("kind") == "zone_change").sort_by("created_at").to_pylist()
    ):
        zones.setdefault(row["book"], []).append(row["zone"])
    return zones


def _exception(day: date, rows: list[Row], today: Row, days: _Days) -> Row:
    book = today["book"]
    message = f"{book} had an exception on {day}. {_against_var(rows, today)} {_standing(today, days)}"
    is_loss = any(row["reason"] == "loss" for row in rows)
    return alert("exception", [day, is_loss], day, book, "warning", f"{book}: exception on {day}", message)


def _of_the_day(today: Row, days: _Days, announced: list[str]) -> Iterator[Row]:
    day, book, zone, status = today["as_of"], today["book"], today["zone"], today["status"]
    previous = announced[-1] if announced else "green"
    if zone != previous:
        judged = _against_var(days.judged(day, book), today)
        message = f"{book} went from {previous} to {zone} on {day}. {judged} {_standing(today, days)}"
        if (before := days.latest(book, before=day)) and before["zone"] != previous:
            message += (
                f" The record already had it {before['zone']} on {before['as_of']}, which was not announced."
            )
        title = f"{book}: {previous} → {zone} on {day}"
        yield alert(
            "zone_change",
            [day, zone, len(announced)],
            day,
            book,
            _SEVERITY_OF_ZONE[zone],
            title,
            message,
            zone,
        )
        announced.append(zone)
    if today["var"] is None:
        message = (
            f"{book} has no VaR, ES or capital for {day}. It is {status.rstrip('.')}. The next run fills "
            "the day once that is mended."
        )
        yield alert("withheld", day, day, book, "critical", f"{book} withheld on {day}", message)
    elif fallbacks := sorted(set(_FALLBACK.findall(status))):
        message = (
            f"The model {today['model']} could not be used as scheduled for {book} on {day} "
            f"({status}). Its VaR of "
            f"{_money(today['var'], today)} comes from the fallback. This is said once a month "
            "while it lasts."
        )
        yield alert(
            "fallback",
            [f"{day:%Y-%m}", fallbacks[:1]],
            day,
            book,
            "warning",
            f"{book}: fallback on {day}",
            message,
        )
    if (today["limit_use"] or 0) > 1:
        message = (
            f"The 1-day 99% VaR of {book} on {day} is {_money(today['var'], today)}, which is "
            f"{today['limit_use']:.1%} of its limit of {_money(today['var_limit'], today)}."
        )
        yield alert("limit_breach", day, day, book, "critical", f"{book} over its limit on {day}", message)


def _against_var(rows: list[Row], today: Row) -> str:
    sentences = []
    for row in sorted(rows, key=lambda row: BASES.index(row["basis"])):
        basis = row["basis"].capitalize()
        if row["pnl"] is None or row["var"] is None:
            lacking = "the VaR to judge it by" if row["var"] is None else "it"
            verdict = (
                "is pending" if row["reason"] == "pending" else "is missing, which counts as an exception"
            )
            sentences.append(f"{basis} P&L: {lacking} {verdict}.")
        else:
            result = f"a {'loss' if row['pnl'] < 0 else 'gain'} of {_money(abs(row['pnl']), today)}"
            sentences.append(f"{basis} P&L: {result} against a 99% VaR of {_money(row['var'], today)}.")
    return " ".join(sentences)


def _standing(today: Row, days: _Days) -> str:
    span = "the record so far" if today["provisional"] else "the last 250 days"
    text = f"Exceptions in {span}, as of {today['as_of']}: {today['exceptions']} (zone {today['zone']})."
    if today["multiplier"] is None:
        return text
    before = days.latest(today["book"], before=today["as_of"])
    rows = (before, today) if before and before["multiplier"] is not None else (today,)
    multipliers = " → ".join(f"{row['multiplier']:.2f}" for row in rows)
    capitals = " → ".join(_money(row["capital"], today) for row in rows)
    return f"{text} Multiplier {multipliers}; capital {capitals}."


def _money(amount: float | None, summary: Row) -> str:
    return "withheld" if amount is None else f"{money(amount)} {summary['currency']}"
