"""The checks on any input: how it is read, the names in it, and the user's own suites."""

from tasks.quality.checks.declaration import FLAGS_NOTHING, Alerts, Check, Declaration, Effect, Told
from tasks.quality.subjects import SubjectKind

# A source that cannot be read and the rows that it takes with it are one cause, and share an alert.
_INPUT_IS_MISSING = Alerts("some of the inputs are missing", Told.UNTIL_MENDED)


class FileCheck(Check):
    """Any input."""

    UNREADABLE_FILE = Declaration(
        name="unreadable_file",
        finds="A price file that cannot be read.",
        remedy="Do as the message says. `tailrun read` helps.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.SOURCE,),
        effect=Effect.NONE,
        alert=_INPUT_IS_MISSING,
        is_event=False,
    )
    INPUT_GONE = Declaration(
        name="input_gone",
        finds="[Rows or a column that the record has](../missing-inputs.md), which a new figure would use.",
        remedy="Put them back, or add them to `quality.forget`.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.SOURCE),
        effect=Effect.BY_SEVERITY,
        alert=_INPUT_IS_MISSING,
        is_event=False,
    )
    LAYOUT_CHANGED = Declaration(
        name="layout_changed",
        finds="A file whose [layout](../files.md#a-layout-that-changes) is not that on the record, so "
        "that its rows may mean something else.",
        remedy="Have it sent as it was, or give the source a new `layout_checked`.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.SOURCE),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("the layout of an input has changed", Told.UNTIL_MENDED),
        is_event=False,
    )
    COLUMNS_CHANGED = Declaration(
        name="columns_changed",
        finds="A file that has gained or lost a column from which no figure is read. Only one run finds it.",
        remedy="See that the column does not matter.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.SOURCE,),
        effect=Effect.NONE,
        alert=Alerts("an input has gained or lost a column", Told.UNTIL_MENDED),
        is_event=True,
    )
    UNKNOWN_COLUMN = Declaration(
        name="unknown_column",
        finds="A header that matches nothing.",
        remedy="Correct it, or add it to `ignore`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.SOURCE,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    DOUBTFUL_COLUMN = Declaration(
        name="doubtful_column",
        finds=(
            "[An unread column](../holdings.md#the-rules) whose few words could be sides or statuses, or "
            "foreign cash whose value may be converted already."
        ),
        remedy="Add one of the lines in the message to the source.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a column may change the positions", Told.EACH_SPELL),
        is_event=False,
    )
    UNREAD_TABLE = Declaration(
        name="unread_table",
        finds="A further table of figures in a file of holdings, unless it lists trades or other events.",
        remedy="Name the file again to read it. Then add one of its titles to `ignore`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a table that is not read may hold positions", Told.EACH_SPELL),
        is_event=False,
    )
    TOTAL_MISMATCH = Declaration(
        name="total_mismatch",
        finds=(
            "Holdings that are over 2% from their file's largest total, or all long with weights over 10% "
            "from the whole. A source with `where` is not checked."
        ),
        remedy="Export the file again, or do as the message says.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("holdings do not add up to their file's total", Told.EACH_SPELL),
        is_event=False,
    )
    UNKNOWN_BOOK = Declaration(
        name="unknown_book",
        finds="A book's name that matches nothing, or rows under a name that has moved.",
        remedy="Correct the name.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    UNKNOWN_INSTRUMENT = Declaration(
        name="unknown_instrument",
        finds="An instrument's name that matches nothing.",
        remedy="Correct the name.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("an instrument may be listed under another name", Told.EACH_SPELL),
        is_event=False,
    )
    EMPTY_FILE = Declaration(
        name="empty_file",
        finds="A file of positions that has only its header, while others have rows. It counts as absent.",
        remedy="Export it again, or remove it.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.SOURCE,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    FILE_NOTE = Declaration(
        name="file_note",
        finds="How a file was read.",
        remedy="Check it once.",
        severity="info",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.SOURCE),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    EXPECTATION = Declaration(
        name="expectation",
        finds=(
            "A row that fails [one of your suites](../suites.md#your-own-suites). It has that expectation's "
            "severity."
        ),
        remedy="Correct the row, or the suite.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.POSITIONS, SubjectKind.BOOK, SubjectKind.SOURCE),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a row fails one of your expectations", Told.EACH_SPELL),
        is_event=False,
    )
