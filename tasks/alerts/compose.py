"""What people must be told about the official figures. Each message stands alone."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from typing import Any

import pyarrow.compute as pc

from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.alerts.limits import limit_alerts
from tasks.alerts.suspect_data import suspect_data
from tasks.formats import money
from tasks.plan.work import Plan
from tasks.publish.news import BlockNews, is_regulatory
from tasks.quality.findings import Finding
from tasks.quality.reasons import ExceptionReason, read_status
from tasks.settings.bases import counted_bases
from tasks.settings.config import Config
from tasks.store import Store

Row = Mapping[str, Any]

_SEVERITY_OF_ZONE = {"green": "info", "yellow": "warning", "red": "critical"}


def compose_alerts(
    config: Config, plan: Plan, news: Sequence[BlockNews], findings: Sequence[Finding], store: Store
) -> list[Alert]:
    """The alerts for the days that a daily run wrote, and for exceptions that it found on earlier ones."""
    since = plan.days.date(plan.last_published or 0)
    written = {(as_of, book) for block in news for as_of, book in block.written if as_of >= since}
    exceptions: dict[tuple[date, str], list[Row]] = {}
    for row in (row for block in news for row in block.exceptions):
        exceptions.setdefault((row["as_of"], row["book"]), []).append(row)
    if not (written or exceptions):
        return []

    first = min(since if not written else date.max, *(as_of for as_of, _ in written | exceptions.keys()))
    quoted = _Quoted(config, store, first, plan.days.date(plan.newest))
    announced = _announced_zones(store.following(config.books))
    alerts: list[Alert] = []
    on_limits = limit_alerts(store, written, config.base_currency)
    for as_of in sorted({as_of for as_of, _ in written}):
        rows = [quoted.summary[key] for key in sorted(written) if key[0] == as_of]
        alerts += suspect_data(findings, plan, as_of, rows)
    for as_of, book in sorted(written | exceptions.keys()):
        # An exception of an earlier day is told with today's count.
        today = quoted.summary.get((as_of, book)) if (as_of, book) in written else quoted.latest(book)
        if today is None:
            continue
        if counted := [
            row for row in exceptions.get((as_of, book), ()) if row["basis"] in quoted.bases(as_of, book)
        ]:
            alerts.append(_exception(as_of, counted, today, quoted))
        if (as_of, book) in written:
            alerts += _of_the_day(today, quoted, announced.setdefault(config.books.origin(book), []))
            alerts += on_limits.get((as_of, book), [])
    return alerts


class _Quoted:
    """The published rows that the messages quote."""

    def __init__(self, config: Config, store: Store, first: date, last: date) -> None:
        self._config = config
        rows = store.read("summary", first - timedelta(days=14), last).to_pylist()
        self.summary = {(row["as_of"], row["book"]): row for row in rows}
        self._dates = sorted({as_of for as_of, _ in self.summary})
        self._judged: dict[tuple[date, str], list[Row]] = {}
        for row in store.read(
            "traffic_light", first, last, where=is_regulatory(config.headline_regime)
        ).to_pylist():
            self._judged.setdefault((row["as_of"], row["book"]), []).append(row)

    def latest(self, book: str, before: date = date.max) -> Row | None:
        """The desk's, under whichever name it had."""
        name_on = self._config.books.name_on
        keys = [(as_of, name_on(book, as_of)) for as_of in self._dates if as_of < before]
        return next((self.summary[key] for key in reversed(keys) if key in self.summary), None)

    def bases(self, as_of: date, book: str) -> list[str]:
        available = {row["basis"] for row in self._judged.get((as_of, book), ())}
        return counted_bases(self._config.backtest.bases, self._config.headline_regime, available)

    def judged(self, as_of: date, book: str) -> list[Row]:
        return [row for row in self._judged.get((as_of, book), ()) if row["basis"] in self.bases(as_of, book)]


def _announced_zones(store: Store) -> dict[str, list[str]]:
    zones: dict[str, list[str]] = {}
    for row in (
        store.read("alerts", where=pc.field("kind") == AlertKind.ZONE_CHANGE)
        .sort_by("created_at")
        .to_pylist()
    ):
        zones.setdefault(row["book"], []).append(row["zone"])
    return zones


def _exception(as_of: date, rows: list[Row], today: Row, quoted: _Quoted) -> Alert:
    book = today["book"]
    message = (
        f"{book} had an exception on {as_of}. {_against_var(rows, today)} {_count_and_capital(today, quoted)}"
    )
    is_loss = any(row["reason"] == ExceptionReason.LOSS for row in rows)
    return alert(
        AlertKind.EXCEPTION,
        [as_of, is_loss],
        as_of,
        book,
        "warning",
        f"{book}: exception on {as_of}",
        message,
    )


def _of_the_day(today: Row, quoted: _Quoted, announced: list[str]) -> Iterator[Alert]:
    as_of = today["as_of"]
    book = today["book"]
    zone = today["zone"]
    status = today["status"]
    previous = announced[-1] if announced else "green"
    if zone != previous:
        judged = _against_var(quoted.judged(as_of, book), today)
        message = (
            f"{book} went from {previous} to {zone} on {as_of}. {judged} {_count_and_capital(today, quoted)}"
        )
        if (before := quoted.latest(book, before=as_of)) and before["zone"] != previous:
            message += (
                f" The record already had it {before['zone']} on {before['as_of']}, which was not announced."
            )
        title = f"{book}: {previous} → {zone} on {as_of}"
        yield alert(
            AlertKind.ZONE_CHANGE,
            [as_of, zone, len(announced)],
            as_of,
            book,
            _SEVERITY_OF_ZONE[zone],
            title,
            message,
            zone,
        )
        announced.append(zone)
    if today["var"] is None:
        message = (
            f"{book} has no VaR, ES or capital for {as_of}. It is {status.rstrip('.')}. The next run fills "
            "the day once that is mended."
        )
        yield alert(
            AlertKind.WITHHELD, as_of, as_of, book, "critical", f"{book} withheld on {as_of}", message
        )
    elif fallbacks := read_status(status).fallbacks:
        message = (
            f"The model {today['model']} could not be used as scheduled for {book} on {as_of} "
            f"({status}). Its VaR of "
            f"{_money(today['var'], today)} comes from the fallback. This is said once a month "
            "while it lasts."
        )
        yield alert(
            AlertKind.FALLBACK,
            [f"{as_of:%Y-%m}", fallbacks[:1]],
            as_of,
            book,
            "warning",
            f"{book}: fallback on {as_of}",
            message,
        )


def _against_var(rows: list[Row], today: Row) -> str:
    sentences = []
    for row in sorted(rows, key=lambda row: (row["basis"] != "hypothetical", row["basis"])):
        basis = row["basis"].capitalize()
        if row["pnl"] is None or row["var"] is None:
            lacking = "the VaR to judge it by" if row["var"] is None else "it"
            verdict = (
                "is pending"
                if row["reason"] == ExceptionReason.PENDING
                else "is missing, which counts as an exception"
            )
            sentences.append(f"{basis} P&L: {lacking} {verdict}.")
        else:
            result = f"a {'loss' if row['pnl'] < 0 else 'gain'} of {_money(abs(row['pnl']), today)}"
            sentences.append(f"{basis} P&L: {result} against a 99% VaR of {_money(row['var'], today)}.")
    return " ".join(sentences)


def _count_and_capital(today: Row, quoted: _Quoted) -> str:
    span = "the record so far" if today["provisional"] else "the last 250 days"
    text = f"Exceptions in {span}, as of {today['as_of']}: {today['exceptions']} (zone {today['zone']})."
    if today["multiplier"] is None:
        return text
    before = quoted.latest(today["book"], before=today["as_of"])
    rows = (before, today) if before and before["multiplier"] is not None else (today,)
    multipliers = " → ".join(f"{row['multiplier']:.2f}" for row in rows)
    capitals = " → ".join(_money(row["capital"], today) for row in rows)
    return f"{text} Multiplier {multipliers}; capital {capitals}."


def _money(amount: float | None, summary: Row) -> str:
    return "withheld" if amount is None else f"{money(amount)} {summary['currency']}"
