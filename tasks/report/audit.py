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


@dataclass(frozen=True)
class Audit:
    """`writers` are the runs whose figures stand for the day; `replaced` are the day's earlier headlines."""

    writers: list[Row]
    runs: Listing
    restatements: Listing
    replaced: list[Row]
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
    # No run can publish a day before it began, whatever the time zone.
    is_relevant = (pc.field("first_date") <= as_of) & (pc.field("last_date") >= since)
    is_relevant |= (pc.field("last_date") >= since) & (pc.field("last_date") <= as_of)
    runs = store.read("runs", since - timedelta(days=1), None, _RUN_COLUMNS, is_relevant)
    return Audit(
        writers,
        _newest(runs.sort_by("run_id").to_pylist()),
        _newest(_restatements(published)),
        _replaced(published),
        _newest(store.read("data_quality", since, as_of).to_pylist()),
        _newest(store.read("alerts", since, as_of).sort_by("created_at").to_pylist()),
    )


def _newest(rows: list[Row]) -> Listing:
    return Listing(rows[::-1][:_MOST_LISTED], len(rows))


def _restatements(published: Published) -> list[Row]:
    """A line for each run that replaced rows of the days in the charts."""
    columns = ["run_id", "reason", "as_of", "book"]
    rows = published.store.read(
        "restatements",
        published.first,
        published.as_of,
        [*columns, "table"],
        pc.field("table") != "data_quality",
    )
    measures = [("as_of", "min"), ("as_of", "max"), ("book", "count"), ("book", "distinct")]
    lines: list[Row] = rows.group_by(["run_id", "reason"]).aggregate(measures).sort_by("run_id").to_pylist()
    runs = {
        run["run_id"]: run for run in published.runs_by_id([line["run_id"] for line in lines], _RUN_COLUMNS)
    }
    for line in lines:
        run = runs.get(line["run_id"], {})
        changed = json.loads(run.get("exceptions_changed") or "[]")
        line["exceptions"] = [item for item in changed if item["as_of"] <= str(published.as_of)]
        line["started_at"] = run.get("started_at")
        line["user"] = run.get("user")
    return lines


def _replaced(published: Published) -> list[Row]:
    rows = published.store.read(
        "restatements", published.as_of, published.as_of, where=pc.field("table") == "summary"
    )
    return [
        row | {"old": json.loads(row["row"])}
        for row in rows.sort_by([("book", "ascending"), ("run_id", "ascending")]).to_pylist()
        if row["book"] in published.books
    ]
