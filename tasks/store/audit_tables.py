"""The tables of the audit trail: findings, alerts, runs, replaced rows, and the inputs as used."""

from tasks.store.fields import (
    AS_OF,
    BOOK,
    INSTRUMENT,
    REPORTED,
    REPORTED_PARTS,
    RUN_ID,
    TableSpec,
    boolean,
    count,
    date,
    json_text,
    money,
    number,
    text,
    time,
)

_SEVERITY = text("severity", "`critical`, `warning` or `info`.")
_RUN_DATE = date("run_date", "The day, in UTC, on which the run started.")
_USER = text("user", "Who [made it](../audit.md#who-did-it).")
_INPUT_DATE = date("date", "The date of the input's row.")
_PRICES = (
    number("price", "The close that returns are taken from, adjusted if the file has that.", "as quoted"),
    number("close", "The close that positions are valued at.", "as quoted"),
)
_AMOUNTS = (
    number("quantity", "The position, if it is given as a quantity.", "shares or contracts"),
    money("value", "The position, if it is given as a constant exposure."),
)
_CONTENT = json_text("content", "The terms, or the overrides, limits or sensitivities of that date.")

DATA_QUALITY = TableSpec(
    "What the [checks](statuses.md) found.",
    (
        date("as_of", "The day on which the finding could first be known, and mattered to a book."),
        text("check", "The check's name."),
        text("book", "The book that it is about, if any."),
        text("instrument", "The instrument that it is about, if any."),
        date("date", "The day that it is about, if any."),
    ),
    (_SEVERITY, text("message", "The file, the row, the cause and the remedy.")),
    "Y",
    added_fields=(
        date("since", "For a `revision`, the first published day that it touches."),
        date("until", "And the last."),
    ),
)

ALERTS = TableSpec(
    "Each [alert](../operations.md#alerts), and whether it arrived.",
    (text("alert_id", "The same however often the alert is raised. Each message ends with it."),),
    (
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
    "Y",
)

RUNS = TableSpec(
    "Each run that changed something.",
    (RUN_ID,),
    (
        text("command", "`daily` or `backfill`."),
        date("first_date", "The first day that it was for."),
        date("last_date", "The last day that it was for."),
        _RUN_DATE,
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
    dated_by="run_date",
    added_fields=(
        _USER,
        text("host", "The machine on which it ran."),
        text("code_hash", "A hash of tailrun's source, which tells apart two builds of one version."),
    ),
)

EXCEPTION_NOTES = TableSpec(
    "The explanations of exceptions, from [`tailrun note`](../how-to/explain-an-exception.md).",
    (
        date("as_of", "The day of the exception."),
        BOOK,
        text("run_id", "The note's own id. Ids sort by time."),
    ),
    (_USER, text("text", "The explanation."), time("noted_at", "When it was given.")),
    "Y",
)

RESTATEMENTS = TableSpec(
    "Each published row that was later replaced or removed.",
    (
        text("run_id", "The run that replaced it."),
        text("table", "The row's table."),
        json_text("key", "The row's key."),
    ),
    (
        AS_OF,
        text("book", "The row's book, if it has one."),
        json_text("row", "The whole row, as it was."),
        time("replaced_at", "When it was replaced."),
        text("reason", "Why."),
    ),
)

INPUT_PRICES = TableSpec("The prices as last used.", (_INPUT_DATE, INSTRUMENT), _PRICES, dated_by="date")

INPUT_POSITIONS = TableSpec(
    "The positions as last used.", (_INPUT_DATE, BOOK, INSTRUMENT), _AMOUNTS, dated_by="date"
)

INPUT_PNL = TableSpec(
    "The front office's P&L as last used.", (_INPUT_DATE, BOOK), (REPORTED, *REPORTED_PARTS), "Y", "date"
)

INPUT_TERMS = TableSpec(
    "The instruments' terms and overrides as last used.",
    (date("date", "1900-01-01 for the terms, and an override's own date."), INSTRUMENT),
    (_CONTENT,),
    "Y",
    "date",
)

INPUT_LIMITS = TableSpec("The limits as last used.", (_INPUT_DATE, BOOK), (_CONTENT,), "Y", "date")

INPUT_SENSITIVITIES = TableSpec(
    "The sensitivities as last used.", (_INPUT_DATE, BOOK, INSTRUMENT), (_CONTENT,), dated_by="date"
)

INPUT_CHANGES = TableSpec(
    "The rows of the `input_*` tables that a later run replaced. Only that table's columns are filled.",
    (
        text("run_id", "The run that replaced the row."),
        text("input", "The row's table."),
        _INPUT_DATE,
        BOOK,
        INSTRUMENT,
    ),
    (
        _RUN_DATE,
        text("previous_run_id", "The run that had brought the row."),
        *_PRICES,
        *_AMOUNTS,
        REPORTED,
        *REPORTED_PARTS,
        _CONTENT,
    ),
    dated_by="run_date",
)
