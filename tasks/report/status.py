"""Is anything wrong, and where? What `tailrun status` and the report's first screen say.

This is run often, so it reads only the newest files and imports none of the mathematics.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import UTC, date, datetime

import pyarrow.compute as pc

from tasks.errors import ConfigError, TailrunError
from tasks.formats import counted
from tasks.report.day_notices import day_notices
from tasks.report.day_status import KINDS, DayStatus, Notice
from tasks.report.pipeline_notices import last_run, run_notices, staleness
from tasks.settings.calendars import LONGEST_CLOSURE
from tasks.settings.config import Config
from tasks.store import Store


def newest_date(store: Store) -> date:
    """The newest published day. Without one, the error says how the last run ended."""
    if span := store.published_span():
        return span[1]
    run = last_run(store)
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
    columns = ["alert_id", "as_of", "book", "kind", "title", "state", "attempts", "last_error"]
    is_pending = pc.field("state") == "pending"
    undelivered = store.read("alerts", None, alerts_until or as_of, columns, is_pending).to_pylist()
    notices = day_notices(store, as_of, books, before=before, undelivered=undelivered)
    return DayStatus(as_of=as_of, books=books, notices=_in_order(notices), undelivered_alerts=undelivered)


def current_status(config: Config, now: datetime | None = None) -> DayStatus:
    """The newest published day, and whether the pipeline has kept up since."""
    store = Store(config.output_folder)
    as_of = newest_date(store)
    status = status_on(store.following(config.books, as_of), as_of, alerts_until=date.max)
    run = last_run(store)
    notices = [*staleness(config, status.as_of, now or datetime.now(UTC)), *run_notices(run, status)]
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
