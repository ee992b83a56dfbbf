"""Is anything wrong, and where? What `tailrun status` and the report's first screen say.

This is run often, so it reads only the newest files and imports none of the mathematics.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from tasks.errors import ConfigError, TailrunError
from tasks.formats import counted, limited_figure, money, percent
from tasks.quality.checks import RunCheck
from tasks.quality.reasons import ExceptionReason, read_status
from tasks.report.batteries import rejected_batteries
from tasks.report.day_status import KINDS, DayStatus, Notice, Row
from tasks.settings.bases import BASES
from tasks.settings.config import OFFICIAL, OFFICIAL_FRTB, REGULATORY_CONFIDENCE, Config
from tasks.store import Store

IS_HEADLINE = (pc.field("horizon_days") == 1) & (pc.field("confidence") == REGULATORY_CONFIDENCE)
# Longer than any exchange's run of holidays.
LONGEST_CLOSURE = timedelta(days=21)


def newest_date(store: Store) -> date:
    if span := store.published_span():
        return span[1]
    run = _last_run(store)
    cause = f" The last run ended with: {run['message']}" if run and run["message"] else ""
    raise TailrunError(
        f"Nothing is published in {store.folder} yet. Run `tailrun daily` or `tailrun backfill`.{cause}"
    )


def status_on(store: Store, as_of: date, alerts_until: date | None = None) -> DayStatus:
    """The state of a published day. Nothing in it is dated later, unless `alerts_until` says so."""
    recent = store.read("summary", as_of - LONGEST_CLOSURE, as_of)
    books = recent.filter(pc.field("as_of") == as_of).to_pylist()
    if not books:
        raise ConfigError(_not_published(store, as_of))
    books.sort(key=lambda book: book["book"].split("/"))
    earlier = recent.filter(pc.field("as_of") < as_of).sort_by("as_of")
    before = {row["book"]: row for row in earlier.select(["book", "zone", "model"]).to_pylist()}
    rejected = rejected_batteries(store, as_of)
    exceptions = _exceptions(store, as_of, books) if any(book["exception"] for book in books) else {}
    columns = ["alert_id", "as_of", "book", "kind", "title", "state", "attempts", "last_error"]
    is_pending = pc.field("state") == "pending"
    alerts = store.read("alerts", None, alerts_until or as_of, columns, is_pending).to_pylist()

    notices = [*_data_notices(store, as_of), *_restatement_notices(store, as_of), *_alert_notices(alerts)]
    notices += _limit_notices(store, as_of, books)
    for book in books:
        notices += _figure_notices(book)
        previous = before.get(book["book"], {})
        notices += _backtest_notices(book, previous.get("zone"), exceptions.get(book["book"], []))
        notices += _model_notices(book, previous.get("model"), rejected.get((book["book"], book["model"])))
    return DayStatus(as_of, books, _in_order(notices), alerts)


def current_status(config: Config, now: datetime | None = None) -> DayStatus:
    """The newest published day, and whether the pipeline has kept up since."""
    store = Store(config.output_folder)
    as_of = newest_date(store)
    status = status_on(store.following(config.books, as_of), as_of, date.max)
    run = _last_run(store)
    notices = [*_staleness(config, status.as_of, now or datetime.now(UTC)), *_run_notices(run, status)]
    return replace(status, notices=_in_order([*notices, *status.notices]), last_run=run)


def after_run(status: DayStatus, rejections: Sequence[str], warnings: Sequence[str]) -> DayStatus:
    """The status of a run's last day, made no calmer than the run, which may have had other days too."""
    notices = list(status.notices)
    if rejections and status.severity != "critical":
        notices.append(Notice("data_rejected", f"on another day of this run: {rejections[0]}"))
    elif warnings and status.severity == "ok":
        notices.append(Notice("data_warning", f"this run had {counted(len(warnings), 'warning')}, above"))
    return replace(status, notices=_in_order(notices))


def _in_order(notices: Iterable[Notice]) -> list[Notice]:
    return sorted(notices, key=lambda notice: list(KINDS).index(notice.kind))


def _not_published(store: Store, as_of: date) -> str:
    newest = newest_date(store)
    days = store.read("summary", columns=["as_of"])["as_of"].unique().to_pylist()
    nearest = min(days, key=lambda other: abs(other - as_of))
    return (
        f"{as_of} is not published. The record runs from {min(days)} to {newest}, and the nearest "
        f"published day is {nearest}."
    )


def counted_rows(traffic_light: pa.Table, books: Iterable[Row]) -> pa.Table:
    """The rows of the record that counts under each book's regime. `official` stands in before it begins."""
    under_frtb = pa.array([book["book"] for book in books if book["regime"] == "frtb"], pa.string())
    own = traffic_light.filter((pc.field("model") == OFFICIAL_FRTB) & pc.field("book").isin(under_frtb))
    official = traffic_light.filter(pc.field("model") == OFFICIAL)
    keys = ["as_of", "book"]
    return (
        pa.concat_tables(
            [official.join(own.select(keys), keys, join_type="left anti", use_threads=False), own]
        )
        if len(own)
        else official
    )


def _exceptions(store: Store, as_of: date, books: list[Row]) -> dict[str, list[Row]]:
    columns = ["book", "model", "basis", "horizon_days", "confidence", "var", "pnl", "exception", "reason"]
    rows = counted_rows(store.read("traffic_light", as_of, as_of, ["as_of", *columns], IS_HEADLINE), books)
    found: dict[str, list[Row]] = {}
    for row in rows.filter(pc.field("exception")).to_pylist():
        found.setdefault(row["book"], []).append(row)
    return found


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
    """A breach of the VaR limit is told from the summary, which has it on every published day."""
    currency = books[0]["currency"]
    has_figures = {book["book"] for book in books if book["var"] is not None}
    for row in store.read("limit_use", as_of, as_of, where=pc.field("state") != "ok").to_pylist():
        figure = limited_figure(row["measure"])
        if row["state"] == "unknown" and row["book"] in has_figures:
            yield Notice(
                "limit_unknown", f"there is a limit on the {figure}, and no such figure", row["book"]
            )
        elif row["state"] != "unknown" and (row["measure"], row["state"]) != ("var", "breach"):
            use = f"{percent(row['use'])} of its limit of {money(row['limit'])} {currency}"
            yield Notice(
                f"limit_{row['state']}", f"{figure} of {money(row['value'])} {currency} is {use}", row["book"]
            )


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
        yield Notice(
            "model_changed", f"the official model is now {book['model']}; it was {model_before}", book["book"]
        )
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


def _last_run(store: Store) -> Row | None:
    columns = ["run_id", "command", "first_date", "last_date", "started_at", "finished_at", "outcome"]
    runs = store.read_periods("runs", store.periods("runs")[-1:], [*columns, "message", "user"]).to_pylist()
    return max(runs, key=lambda run: run["run_id"], default=None)


def _run_notices(run: Row | None, status: DayStatus) -> Iterator[Notice]:
    if run is None:
        return
    name = f"The {run['command']} run of {run['started_at']:%Y-%m-%d %H:%M} UTC"
    # The run that wrote these rows has its rejections among the day's own notices.
    is_told = any(book["run_id"] == run["run_id"] and book["var"] is None for book in status.books)
    if run["outcome"] == "unfinished":
        yield Notice("run_unfinished", f"{name} is still going, or was cut short. If so, run it again.")
    elif run["outcome"] == "failed" or (run["outcome"] == "rejected" and not is_told):
        first, *rest = (run["message"] or "No cause is recorded.").splitlines()
        verb = "failed" if run["outcome"] == "failed" else "rejected data"
        more = f" ({counted(len(rest), 'more line')} in the runs table)" if rest else ""
        yield Notice("run_failed", f"{name} {verb}: {first}{more}")


def _staleness(config: Config, newest: date, now: datetime) -> Iterator[Notice]:
    """A business day is overdue once it has ended in the schedule's time zone."""
    today = now.astimezone(ZoneInfo(config.schedule.timezone)).date()
    first = np.datetime64(newest) + 1
    last = np.datetime64(today) - 1
    # An exchange's holidays take a while to load, so they are consulted only where they decide.
    weekdays = replace(config.business_calendar, name="24/7" if config.calendar == "24/7" else "weekdays")
    is_stale = today - newest > LONGEST_CLOSURE or (
        len(weekdays.days(first, last)) and len(config.business_calendar.days(first, last))
    )
    if is_stale:
        age = counted((today - newest).days, "day")
        yield Notice("stale", f"The newest published day, {newest}, is {age} old. Run `tailrun daily`.")
