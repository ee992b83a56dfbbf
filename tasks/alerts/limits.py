"""Alerts on limits: each day of a breach, and the day on which a warning level is reached."""

from collections.abc import Collection, Iterator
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
    """By day and book, for those that were `written`."""
    alerts: dict[tuple[date, str], list[Alert]] = {}
    if not written:
        return alerts
    before: dict[tuple[str, str], str] = {}
    rows = store.read("limit_use", min(written)[0] - _LONGEST_CLOSURE, max(written)[0]).sort_by("as_of")
    for row in rows.to_pylist():
        key = (row["book"], row["measure"])
        state = row["state"]
        if (row["as_of"], row["book"]) in written:
            alerts.setdefault((row["as_of"], row["book"]), []).extend(_of_row(row, before.get(key), currency))
        if state != "unknown":
            before[key] = state
    return alerts


def _of_row(row: dict[str, Any], before: str | None, currency: str) -> Iterator[Alert]:
    as_of = row["as_of"]
    book = row["book"]
    measure = row["measure"]
    is_breach = row["state"] == "breach"
    if not (is_breach or (row["state"] == "warning" and before not in ("warning", "breach"))):
        return
    message = (
        f"The {limited_figure(measure)} of {book} on {as_of} is {money(row['value'])} {currency}, which is "
        f"{row['use']:.1%} of its limit of {money(row['limit'])} {currency}."
    )
    which, identity = ("its limit", as_of) if measure == "var" else (f"its {measure} limit", [as_of, measure])
    if is_breach:
        yield alert(
            AlertKind.LIMIT_BREACH,
            identity,
            as_of,
            book,
            "critical",
            f"{book} over {which} on {as_of}",
            message,
        )
    else:
        yield alert(
            AlertKind.LIMIT_WARNING,
            identity,
            as_of,
            book,
            "warning",
            f"{book} near {which} on {as_of}",
            message,
        )
