"""What people must be told about the official figures. Each message stands alone."""

from collections.abc import Iterator, Sequence
from datetime import date

import pyarrow.compute as pc

from tasks.alerts import figures
from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind
from tasks.alerts.limits import limit_alerts
from tasks.alerts.quoted import Quoted, Row
from tasks.alerts.suspect_data import suspect_data
from tasks.alerts.unmended import unmended
from tasks.plan.work import Plan
from tasks.publish.news import BlockNews
from tasks.quality.findings import Finding
from tasks.settings.config import Config
from tasks.store import Store

_BookDay = tuple[date, str]


def compose_alerts(
    config: Config, plan: Plan, news: Sequence[BlockNews], findings: Sequence[Finding], store: Store
) -> list[Alert]:
    """The alerts for the days that a daily run wrote, and for exceptions that it found on earlier ones."""
    since = plan.days.date(plan.last_published or 0)
    written = {(as_of, book) for block in news for as_of, book in block.written if as_of >= since}
    exceptions = _exceptions(news)
    book_days = sorted(written | exceptions.keys())
    first_new = max(plan.asked.first, plan.last_published or 0)
    of_figures = [finding for block in news for finding in block.findings]
    alerts = list(unmended([*findings, *of_figures], plan.days, first_new, plan.newest, store))
    if not book_days:
        return alerts

    earliest = book_days[0][0]
    first = earliest if written else min(earliest, since)
    quoted = Quoted(config, store, first, plan.days.date(plan.newest))
    announced = _announced_zones(store.following(config.books))
    on_limits = limit_alerts(store, written, config.base_currency)
    alerts += _on_flags(findings, plan, written, quoted)
    for as_of, book in book_days:
        is_written = (as_of, book) in written
        # An exception of an earlier day is told with today's count.
        today = quoted.summary.get((as_of, book)) if is_written else quoted.latest(book)
        if today is None:
            continue
        alerts += _on_exceptions(as_of, book, exceptions.get((as_of, book), []), today, quoted)
        if is_written:
            alerts += _on_figures(today, quoted, announced.setdefault(config.books.origin(book), []))
            alerts += on_limits.get((as_of, book), [])
    return alerts


def _exceptions(news: Sequence[BlockNews]) -> dict[_BookDay, list[Row]]:
    """The rows of `traffic_light` that have become exceptions."""
    exceptions: dict[_BookDay, list[Row]] = {}
    for block in news:
        for row in block.exceptions:
            exceptions.setdefault((row["as_of"], row["book"]), []).append(row)
    return exceptions


def _announced_zones(store: Store) -> dict[str, list[str]]:
    """The zones that each book's alerts have told of, oldest first."""
    changes = store.read("alerts", where=pc.field("kind") == AlertKind.ZONE_CHANGE)
    zones: dict[str, list[str]] = {}
    for row in changes.sort_by("created_at").to_pylist():
        zones.setdefault(row["book"], []).append(row["zone"])
    return zones


def _on_flags(
    findings: Sequence[Finding], plan: Plan, written: set[_BookDay], quoted: Quoted
) -> Iterator[Alert]:
    with_figures: dict[date, list[str]] = {}
    for as_of, book in sorted(written):
        if quoted.summary[as_of, book]["var"] is not None:
            with_figures.setdefault(as_of, []).append(book)
    for as_of, books in with_figures.items():
        statuses = {book: quoted.status(as_of, book) for book in books}
        yield from suspect_data(findings, plan.days, as_of, statuses)
        yield from figures.no_capital(as_of, statuses)


def _on_exceptions(as_of: date, book: str, rows: Sequence[Row], today: Row, quoted: Quoted) -> list[Alert]:
    counted = [row for row in rows if row["basis"] in quoted.bases(as_of, book)]
    return [figures.exception(as_of, counted, today, quoted)] if counted else []


def _on_figures(today: Row, quoted: Quoted, announced: list[str]) -> Iterator[Alert]:
    """The alerts on a row of `summary`. A new zone is added to those `announced`."""
    if today["zone"] != figures.last_announced(announced):
        yield figures.zone_change(today, quoted, announced)
        announced.append(today["zone"])
    status = quoted.status(today["as_of"], today["book"])
    if today["var"] is None:
        yield figures.withheld(today["as_of"], today["book"], status)
    elif status.fallbacks:
        yield figures.fallback(today, status)
