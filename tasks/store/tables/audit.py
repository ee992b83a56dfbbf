"""The tables of the audit trail: findings, alerts, runs, notes and replaced rows."""

from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack
from tasks.store.fields import (
    AS_OF,
    BOOK,
    RUN_DATE,
    RUN_ID,
    boolean,
    count,
    date,
    json_text,
    text,
    time,
)
from tasks.store.overwriting import (
    NoFigures,
)

_SEVERITY = text("severity", "`critical`, `warning` or `info`.")
_USER = text("user", "Who [made it](../audit.md#who-did-it).")
_HOLDS_NO_FIGURES = NotVerified(because="it holds nothing that is computed")

DATA_QUALITY = TableSpec(
    name="data_quality",
    meaning="What the [checks](statuses.md) found.",
    key_fields=(
        date("as_of", "The day on which the finding could first be known, and mattered to a book."),
        text("check", "The check's name."),
        text("book", "The book that it is about, if any."),
        text("instrument", "The instrument that it is about, if any."),
        date("date", "The day that it is about, if any."),
    ),
    other_fields=(_SEVERITY, text("message", "The file, the row, the cause and the remedy.")),
    added_fields=(
        date("since", "For a `revision`, the first published day that it touches."),
        date("until", "And the last."),
    ),
    period="Y",
    dated_by="as_of",
    overwrite=NoFigures(
        changed_by="a run that finds the fault mended, or that restates the days of a revision"
    ),
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_HOLDS_NO_FIGURES,
    describes_runs=False,
)

ALERTS = TableSpec(
    name="alerts",
    meaning="Each [alert](../operations.md#alerts), and whether it arrived.",
    key_fields=(text("alert_id", "The same however often the alert is raised. Each message ends with it."),),
    other_fields=(
        date("as_of", "The day that it is about."),
        text("book", "The book that it is about, if any."),
        text("kind", "What happened, such as `exception`."),
        _SEVERITY,
        text("title", "The subject line."),
        text("message", "The body."),
        text("zone", "The new zone, for a `zone_change`."),
        time("created_at", "When it was raised."),
        text("state", "`pending`, `delivered`, or `no_url` if there was nowhere to send it."),
        count("attempts", "The runs that have tried to send it.", "runs"),
        json_text("delivered_to", "A fingerprint of each URL that has it, and `prefect` for its event."),
        time("delivered_at", "When the last URL took it."),
        text("last_error", "Why the latest attempt failed."),
    ),
    period="Y",
    dated_by="as_of",
    overwrite=NoFigures(changed_by="each attempt to send the alert"),
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_HOLDS_NO_FIGURES,
    describes_runs=True,
)

RUNS = TableSpec(
    name="runs",
    meaning="Each run that changed something.",
    key_fields=(RUN_ID,),
    other_fields=(
        text("command", "`daily` or `backfill`."),
        date("first_date", "The first day that it was for."),
        date("last_date", "The last day that it was for."),
        RUN_DATE,
        time("started_at", "When it started."),
        time("finished_at", "When it last committed."),
        text("outcome", "`ok`, `warnings`, `rejected`, `failed`, or `unfinished` for a backfill under way."),
        text("message", "What was rejected, or why it failed."),
        text("reason", "A restatement's reason."),
        boolean("exceptions_waived", "Whether the restatement let go the exceptions that it removed."),
        json_text("exceptions_changed", "The exceptions that the restatement added or removed."),
        json_text(
            "versions", "The versions of Python, tailrun and its main libraries, and the kind of processor."
        ),
        json_text("configuration", "The settings, without secrets."),
        json_text("input_hashes", "The SHA-256 of each input file."),
    ),
    added_fields=(
        _USER,
        text("host", "The machine on which it ran."),
        text("code_hash", "A hash of tailrun's source, which tells apart two builds of one version."),
    ),
    period="M",
    dated_by="run_date",
    overwrite=NoFigures(changed_by="the run itself, at each of its commits"),
    moved_book=MovedBook.HAS_NO_BOOK,
    taken_back=TakenBack.NEVER,
    verify=_HOLDS_NO_FIGURES,
    describes_runs=True,
)

EXCEPTION_NOTES = TableSpec(
    name="exception_notes",
    meaning="The explanations of exceptions, from [`tailrun note`](../how-to/explain-an-exception.md).",
    key_fields=(
        date("as_of", "The day of the exception."),
        BOOK,
        text("run_id", "The note's own id. Ids sort by time."),
    ),
    other_fields=(_USER, text("text", "The explanation."), time("noted_at", "When it was given.")),
    period="Y",
    dated_by="as_of",
    overwrite=NoFigures(changed_by="nothing: a later note is another row"),
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_HOLDS_NO_FIGURES,
    describes_runs=False,
)

RESTATEMENTS = TableSpec(
    name="restatements",
    meaning="Each published row that was later replaced or removed.",
    key_fields=(
        text("run_id", "The run that replaced it."),
        text("table", "The row's table."),
        json_text("key", "The row's key."),
    ),
    other_fields=(
        AS_OF,
        text("book", "The row's book, if it has one."),
        json_text("row", "The whole row, as it was."),
        time("replaced_at", "When it was replaced."),
        text("reason", "Why."),
    ),
    period="M",
    dated_by="as_of",
    overwrite=NoFigures(changed_by="nothing"),
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.NEVER,
    verify=_HOLDS_NO_FIGURES,
    describes_runs=True,
)
