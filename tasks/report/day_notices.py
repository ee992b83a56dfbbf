"""The notices of a published day: on its data, its limits, and each book's figures and backtests."""

from collections.abc import Iterator
from datetime import date

import pyarrow.compute as pc

from tasks.formats import counted, limited_figure, money, percent
from tasks.quality.checks import PENDING_DAYS, PnlCheck, RunCheck
from tasks.quality.reasons import ExceptionReason, read_status
from tasks.regimes.declaration import COUNTABLE_BASES
from tasks.report.batteries import rejected_batteries
from tasks.report.day_status import Notice, Row
from tasks.report.headline import IS_HEADLINE, counted_rows
from tasks.settings.bases import BASES
from tasks.settings.calendars import LONGEST_CLOSURE
from tasks.store import Store


def day_notices(
    store: Store, as_of: date, books: list[Row], *, before: dict[str, Row], undelivered: list[Row]
) -> Iterator[Notice]:
    """The day's notices. `books` are its rows of `summary`, and `before` each book's previous one."""
    rejected = rejected_batteries(store, as_of)
    exceptions = _exceptions(store, as_of, books) if any(book["exception"] for book in books) else {}
    yield from _earlier_exception_notices(store, as_of, books)
    yield from _data_notices(store, as_of)
    yield from _restatement_notices(store, as_of)
    yield from _alert_notices(undelivered)
    yield from _limit_notices(store, as_of, books)
    for book in books:
        name = book["book"]
        previous = before.get(name, {})
        yield from _figure_notices(book)
        yield from _backtest_notices(book, previous.get("zone"), exceptions.get(name, []))
        yield from _model_notices(book, previous.get("model"), rejected.get((name, book["model"])))


def _exceptions(store: Store, as_of: date, books: list[Row]) -> dict[str, list[Row]]:
    """By book, the day's rows of `traffic_light` that count as exceptions."""
    columns = ["book", "model", "basis", "horizon_days", "confidence", "var", "pnl", "exception", "reason"]
    rows = counted_rows(store.read("traffic_light", as_of, as_of, ["as_of", *columns], IS_HEADLINE), books)
    found: dict[str, list[Row]] = {}
    for row in rows.filter(pc.field("exception")).to_pylist():
        found.setdefault(row["book"], []).append(row)
    return found


def _earlier_exception_notices(store: Store, as_of: date, books: list[Row]) -> Iterator[Notice]:
    """The exceptions of earlier days that count from this one: their P&L came late, or is overdue."""
    for day, names in sorted(_settled_on(store, as_of).items()):
        for name, rows in _exceptions(store, day, books).items():
            theirs = [
                row for row in rows if row["basis"] in COUNTABLE_BASES and row["basis"] != "hypothetical"
            ]
            if name in names and theirs:
                text = _exception_text(theirs, books[0]["currency"])
                yield Notice("exception", f"on {day}, whose P&L was late: {text}", name)


def _settled_on(store: Store, as_of: date) -> dict[date, set[str]]:
    """By earlier day, the books whose front-office P&L came on this one, or has been awaited for too long."""
    settled: dict[date, set[str]] = {}
    for row in store.read(
        "data_quality", as_of, as_of, where=pc.field("check") == PnlCheck.PNL_LATE
    ).to_pylist():
        if row["date"] < as_of:
            settled.setdefault(row["date"], set()).add(row["book"])
    recent = store.read("pnl", as_of - LONGEST_CLOSURE, as_of, ["as_of", "book", "front_office"])
    days = sorted(recent["as_of"].unique().to_pylist())
    if len(days) > PENDING_DAYS:
        due = days[-1 - PENDING_DAYS]
        overdue = recent.filter((pc.field("as_of") == due) & (pc.field("front_office") == "missing"))
        for name in overdue["book"].to_pylist():
            settled.setdefault(due, set()).add(name)
    return settled


def _figure_notices(book: Row) -> Iterator[Notice]:
    name = book["book"]
    status = read_status(book["status"])
    currency = book["currency"]
    if book["var"] is None:
        yield Notice("withheld", status.cause, name)
    elif not status.is_ok:
        yield Notice("fallback" if status.fallbacks else "flagged", status.text, name)
    if (book["limit_use"] or 0) > 1:
        use = f"{percent(book['limit_use'])} of its limit of {money(book['var_limit'])} {currency}"
        yield Notice("limit_breach", f"VaR of {money(book['var'])} {currency} is {use}", name)


def _limit_notices(store: Store, as_of: date, books: list[Row]) -> Iterator[Notice]:
    currency = books[0]["currency"]
    has_figures = {book["book"] for book in books if book["var"] is not None}
    for row in store.read("limit_use", as_of, as_of, where=pc.field("state") != "ok").to_pylist():
        name = row["book"]
        figure = limited_figure(row["measure"])
        # A breach of the VaR limit is told from the summary, which has it on every published day.
        is_told = row["measure"] == "var" and row["state"] == "breach"
        if row["state"] == "unknown":
            if name in has_figures:
                yield Notice("limit_unknown", f"there is a limit on the {figure}, and no such figure", name)
        elif not is_told:
            use = f"{percent(row['use'])} of its limit of {money(row['limit'])} {currency}"
            message = f"{figure} of {money(row['value'])} {currency} is {use}"
            yield Notice(f"limit_{row['state']}", message, name)


def _backtest_notices(book: Row, zone_before: str | None, exceptions: list[Row]) -> Iterator[Notice]:
    name = book["book"]
    zone = book["zone"]
    if book["exception"]:
        yield Notice("exception", _exception_text(exceptions, book["currency"]), name)
    has_moved = zone_before not in (None, zone)
    if zone != "green" or has_moved:
        span = "so far" if book["provisional"] else "in 250 days"
        message = f"{counted(book['exceptions'], 'exception')} {span}"
        message += f"; it was {zone_before} the day before" if has_moved else ""
        yield Notice("back_to_green" if zone == "green" else f"{zone}_zone", message, name)
    if book["provisional"]:
        yield Notice("provisional", "under 250 days on the record; the zone is of the count so far", name)


def _model_notices(book: Row, model_before: str | None, rejection: Row | None) -> Iterator[Notice]:
    if model_before not in (None, book["model"]):
        message = f"the official model is now {book['model']}; it was {model_before}"
        yield Notice("model_changed", message, book["book"])
    if rejection:
        message = f"the battery of {rejection['as_of']} rejects {book['model']} on {rejection['basis']} P&L"
        yield Notice("backtest_rejected", message, book["book"])


def _exception_text(exceptions: list[Row], currency: str) -> str:
    if not exceptions:
        return "counted when the day was published"
    row = min(exceptions, key=lambda row: BASES.index(row["basis"]))
    if row["reason"] == ExceptionReason.RETAINED:
        return "removed by a restatement, and still counted"
    if row["var"] is None or row["pnl"] is None:
        lacking = "VaR" if row["var"] is None else f"{row['basis']} P&L"
        return f"the {lacking} is missing, which counts as an exception"
    result = f"{row['basis']} {'loss' if row['pnl'] < 0 else 'gain'} of {money(abs(row['pnl']))} {currency}"
    return f"{result} against a VaR of {money(row['var'])} {currency}"


def _data_notices(store: Store, as_of: date) -> Iterator[Notice]:
    is_news = (pc.field("severity") != "info") & (pc.field("check") != RunCheck.BOOK_WITHHELD)
    for row in store.read("data_quality", as_of, as_of, where=is_news).to_pylist():
        kind = "data_rejected" if row["severity"] == "critical" else "data_warning"
        yield Notice(kind, row["message"], row["book"] or None)


def _restatement_notices(store: Store, as_of: date) -> Iterator[Notice]:
    rows = store.read(
        "restatements", as_of, as_of, ["book", "reason", "table"], pc.field("table") != "data_quality"
    )
    pairs = set(zip(rows["reason"].to_pylist(), rows["book"].to_pylist(), strict=True))
    return (Notice("restated", reason, book) for reason, book in sorted(pairs))


def _alert_notices(alerts: list[Row]) -> Iterator[Notice]:
    if alerts:
        errors = dict.fromkeys(alert["last_error"] for alert in alerts if alert["last_error"])
        waiting = f"{counted(len(alerts), 'alert')}, the oldest for {min(row['as_of'] for row in alerts)}."
        yield Notice("undelivered", " ".join([waiting, *errors, "The next daily run tries again."]))
