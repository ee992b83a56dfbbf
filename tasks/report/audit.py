"""For the auditor: the runs behind the day, their inputs, and what was replaced since."""

import json
from dataclasses import dataclass
from datetime import timedelta

import pyarrow.compute as pc

from tasks.report.day_status import Row
from tasks.report.published import Published

RECENT_DAYS = 20
_MOST_LISTED = 100
_RUN_COLUMNS = [
    "run_id",
    "command",
    "first_date",
    "last_date",
    "started_at",
    "outcome",
    "user",
    "exceptions_changed",
]


@dataclass(frozen=True)
class Listing:
    """The newest rows, out of `total`."""

    rows: list[Row]
    total: int


@dataclass(frozen=True, kw_only=True)
class Audit:
    """The contents of the audit page."""

    writers: list[Row]  # the runs whose figures stand for the day
    runs: Listing
    restatements: Listing
    replaced: list[Row]  # the day's earlier headlines
    findings: Listing
    alerts: Listing


def audit(published: Published) -> Audit:
    store = published.store
    as_of = published.as_of
    since = published.days[-RECENT_DAYS:][0].item()
    writers = [
        run | {name: json.loads(run[name]) for name in ("versions", "configuration", "input_hashes")}
        for run in reversed(published.runs.values())
    ]
    # A daily run that failed early has only a last date.
    begins_by_then = (pc.field("first_date") <= as_of) | (pc.field("last_date") <= as_of)
    is_relevant = begins_by_then & (pc.field("last_date") >= since)
    # No run can publish a day before that day has begun, whatever the time zone.
    runs = store.read("runs", since - timedelta(days=1), None, _RUN_COLUMNS, is_relevant)
    return Audit(
        writers=writers,
        runs=_newest(runs.sort_by("run_id").to_pylist()),
        restatements=_newest(_restatements(published)),
        replaced=_replaced(published),
        findings=_newest(store.read("data_quality", since, as_of).to_pylist()),
        alerts=_newest(store.read("alerts", since, as_of).sort_by("created_at").to_pylist()),
    )


def _newest(rows: list[Row]) -> Listing:
    return Listing(rows[::-1][:_MOST_LISTED], len(rows))


def _restatements(published: Published) -> list[Row]:
    """A line for each run that replaced rows of the days in the charts."""
    columns = ["run_id", "reason", "as_of", "book", "table"]
    is_figure = pc.field("table") != "data_quality"
    rows = published.store.read("restatements", published.first, published.as_of, columns, is_figure)
    measures = [("as_of", "min"), ("as_of", "max"), ("book", "count"), ("book", "distinct")]
    lines: list[Row] = rows.group_by(["run_id", "reason"]).aggregate(measures).sort_by("run_id").to_pylist()
    runs = published.runs_by_id([line["run_id"] for line in lines], _RUN_COLUMNS)
    for line in lines:
        run = runs.get(line["run_id"], {})
        changed = json.loads(run.get("exceptions_changed") or "[]")
        line["exceptions"] = [item for item in changed if item["as_of"] <= str(published.as_of)]
        line["started_at"] = run.get("started_at")
        line["user"] = run.get("user")
    return lines


def _replaced(published: Published) -> list[Row]:
    """The day's rows of `summary` that were replaced, each decoded as `old`."""
    rows = published.store.read(
        "restatements", published.as_of, published.as_of, where=pc.field("table") == "summary"
    )
    return [
        row | {"old": json.loads(row["row"])}
        for row in rows.sort_by([("book", "ascending"), ("run_id", "ascending")]).to_pylist()
        if row["book"] in published.books
    ]
