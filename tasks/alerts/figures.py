"""Alerts on a book's own figures: an exception, a change of zone, a withheld figure and a fallback."""

from collections.abc import Mapping, Sequence
from datetime import date

from tasks.alerts.destination import Alert
from tasks.alerts.kinds import AlertKind, alert
from tasks.alerts.quoted import Quoted, Row
from tasks.formats import a_few, money
from tasks.quality.reasons import ExceptionReason, Reason, Status

_SEVERITY_OF_ZONE = {"green": "info", "yellow": "warning", "red": "critical"}


def exception(as_of: date, judged: Sequence[Row], today: Row, quoted: Quoted) -> Alert:
    """The alert for the `judged` rows of a day, with the count and the capital of `today`."""
    book = today["book"]
    is_loss = any(row["reason"] == ExceptionReason.LOSS for row in judged)
    return alert(
        AlertKind.EXCEPTION,
        identity=[as_of, is_loss],
        as_of=as_of,
        book=book,
        severity="warning",
        title=f"{book}: exception on {as_of}",
        message=(
            f"{book} had an exception on {as_of}. {_against_var(judged, today)} "
            f"{_count_and_capital(today, quoted)}"
        ),
    )


def last_announced(zones: Sequence[str]) -> str:
    """The zone that people take a book to be in. One that was never announced is green."""
    return zones[-1] if zones else "green"


def zone_change(today: Row, quoted: Quoted, announced: Sequence[str]) -> Alert:
    """The alert for a zone that differs from the last of those `announced` for the book."""
    as_of = today["as_of"]
    book = today["book"]
    zone = today["zone"]
    previous = last_announced(announced)
    judged = _against_var(quoted.judged(as_of, book), today)
    message = (
        f"{book} went from {previous} to {zone} on {as_of}. {judged} {_count_and_capital(today, quoted)}"
    )
    before = quoted.latest(book, before=as_of)
    if before and before["zone"] != previous:
        message += (
            f" The record already had it {before['zone']} on {before['as_of']}, which was not announced."
        )
    return alert(
        AlertKind.ZONE_CHANGE,
        identity=[as_of, zone, len(announced)],
        as_of=as_of,
        book=book,
        severity=_SEVERITY_OF_ZONE[zone],
        title=f"{book}: {previous} → {zone} on {as_of}",
        message=message,
        zone=zone,
    )


def withheld(as_of: date, book: str, status: Status) -> Alert:
    return alert(
        AlertKind.WITHHELD,
        identity=as_of,
        as_of=as_of,
        book=book,
        severity="critical",
        title=f"{book} withheld on {as_of}",
        message=(
            f"{book} has no VaR, ES or capital for {as_of}. It is {status.text.rstrip('.')}. The next run "
            "fills the day once that is mended."
        ),
    )


def no_capital(as_of: date, statuses: Mapping[str, Status]) -> list[Alert]:
    """One alert for all the books that have their VaR, and lack another figure that capital needs."""
    books = sorted(book for book, status in statuses.items() if Reason.NO_CAPITAL in status.reasons)
    if not books:
        return []
    return [
        alert(
            AlertKind.WITHHELD,
            identity=[f"{as_of:%Y-%m}", books],
            as_of=as_of,
            book=books[0] if len(books) == 1 else None,
            severity="warning",
            title=f"no capital for {a_few(books)} on {as_of}",
            message=(
                f"The VaR of {a_few(books)} for {as_of} is published, and the capital is not. The status of "
                f"{books[0]} is {statuses[books[0]].text.rstrip('.')}. This is said once a month while it "
                "lasts."
            ),
        )
    ]


def fallback(today: Row, status: Status) -> Alert:
    as_of = today["as_of"]
    book = today["book"]
    return alert(
        AlertKind.FALLBACK,
        identity=[f"{as_of:%Y-%m}", status.fallbacks[:1]],
        as_of=as_of,
        book=book,
        severity="warning",
        title=f"{book}: fallback on {as_of}",
        message=(
            f"The model {today['model']} could not be used as scheduled for {book} on {as_of} "
            f"({status.text}). Its VaR of {_money(today['var'], today)} comes from the fallback. This is "
            "said once a month while it lasts."
        ),
    )


def _against_var(judged: Sequence[Row], today: Row) -> str:
    """A sentence for each basis, the hypothetical first."""
    in_order = sorted(judged, key=lambda row: (row["basis"] != "hypothetical", row["basis"]))
    return " ".join(f"{row['basis'].capitalize()} P&L: {_result(row, today)}." for row in in_order)


def _result(row: Row, today: Row) -> str:
    if row["pnl"] is None or row["var"] is None:
        lacking = "the VaR to judge it by" if row["var"] is None else "it"
        is_pending = row["reason"] == ExceptionReason.PENDING
        return f"{lacking} is {'pending' if is_pending else 'missing, which counts as an exception'}"
    direction = "loss" if row["pnl"] < 0 else "gain"
    return (
        f"a {direction} of {_money(abs(row['pnl']), today)} against a 99% VaR of {_money(row['var'], today)}"
    )


def _count_and_capital(today: Row, quoted: Quoted) -> str:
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
