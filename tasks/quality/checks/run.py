"""The checks on the run itself: its configuration, its figures and what is published."""

from tasks.quality.checks.declaration import FLAGS_NOTHING, Alerts, Check, Declaration, Effect, NoAlert, Told
from tasks.quality.subjects import SubjectKind

# How the message of a `revision` or an `undercount` ends.
UNTIL_RESTATED = "Published figures stand until they are restated:"
AFTER_RESTATEMENT = "The days that it touches have been restated."


def as_restated(message: str) -> str:
    """Such a message from the record, as it reads once its days have been restated."""
    cause, _, _ = message.partition(UNTIL_RESTATED.removesuffix(":"))
    return cause + AFTER_RESTATEMENT


class RunCheck(Check):
    """The run and the record."""

    UNKNOWN_SHOCK = Declaration(
        name="unknown_shock",
        finds="A shock that names no series, curve or class.",
        remedy="Correct the name.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.RUN,),
        effect=Effect.BY_SEVERITY,
        alert=NoAlert(
            "It flags only its own scenario's losses, never a VaR or capital. It comes from an edit to the "
            "configuration, and each run warns of it until that is corrected."
        ),
        is_event=False,
    )
    CALENDAR_END = Declaration(
        name="calendar_end",
        finds="A [calendar's holidays](../configuration.md#calendars) are about to run out.",
        remedy="Upgrade `exchange_calendars`, or list next year's.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.RUN,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    REVISION = Declaration(
        name="revision",
        finds="An input has changed that published figures rest on. The daily run that finds it "
        "[flags its own figures](../audit.md#revisions).",
        remedy="Put the input back, or restate if the change is right and matters.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.SOURCE, SubjectKind.POSITIONS),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("an input has changed since it was used", Told.EACH_FINDING),
        is_event=True,
    )
    UNDERCOUNT = Declaration(
        name="undercount",
        finds="Published counts leave out days that were added later.",
        remedy="Restate the days that it names.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.RUN,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=True,
    )
    BOOK_WITHHELD = Declaration(
        name="book_withheld",
        finds="A book has no figure for the day.",
        remedy="Mend the cause that it gives.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=NoAlert("It is the record of a book that raises `withheld`."),
        is_event=True,
    )
    INTERNAL_ERROR = Declaration(
        name="internal_error",
        finds="An error in tailrun, contained to one book.",
        remedy="Report it.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=NoAlert("What it does to a figure raises `fallback` or `withheld`."),
        is_event=True,
    )
