"""Alerts on limits: each day of a breach, and the day on which a warning level is reached."""

from collections.abc import Collection
from datetime import date, timedelta
from typing import Any

from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.formats import limited_figure, money
from tasks.store import Store

_LONGEST_CLOSURE = timedelta(days=21)


def limit_alerts(
    store: Store, written: Collection[tuple[date, str]], currency: str
) -> dict[tuple[date, str], list[Alert]]:
    """The alerts on the limits of each day and book that was `written`."""
    alerts: dict[tuple[date, str], list[Alert]] = {}
    if not written:
        return alerts
    last_known: dict[tuple[str, str], str] = {}
    rows = store.read("limit_use", min(written)[0] - _LONGEST_CLOSURE, max(written)[0]).sort_by("as_of")
    for row in rows.to_pylist():
        book_day = (row["as_of"], row["book"])
        limit = (row["book"], row["measure"])
        if book_day in written and _is_news(row["state"], before=last_known.get(limit)):
            alerts.setdefault(book_day, []).append(_limit_alert(row, currency))
        if row["state"] != "unknown":
            last_known[limit] = row["state"]
    return alerts


def _is_news(state: str, before: str | None) -> bool:
    return state == "breach" or (state == "warning" and before not in ("warning", "breach"))


def _limit_alert(row: dict[str, Any], currency: str) -> Alert:
    as_of = row["as_of"]
    book = row["book"]
    measure = row["measure"]
    is_breach = row["state"] == "breach"
    which = "its limit" if measure == "var" else f"its {measure} limit"
    return alert(
        AlertKind.LIMIT_BREACH if is_breach else AlertKind.LIMIT_WARNING,
        identity=as_of if measure == "var" else [as_of, measure],
        as_of=as_of,
        book=book,
        severity="critical" if is_breach else "warning",
        title=f"{book} {'over' if is_breach else 'near'} {which} on {as_of}",
        message=(
            f"The {limited_figure(measure)} of {book} on {as_of} is {money(row['value'])} {currency}, which "
            f"is {row['use']:.1%} of its limit of {money(row['limit'])} {currency}."
        ),
    )
