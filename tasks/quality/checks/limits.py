"""The checks on the limits."""

from tasks.quality.checks.declaration import Alerts, Check, Declaration, Effect, Told
from tasks.quality.subjects import SubjectKind


class LimitCheck(Check):
    """Limits."""

    INVALID_LIMIT = Declaration(
        name="invalid_limit",
        finds="A row that makes no sense. The limit before it stays in force.",
        remedy="Correct it.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.BOOK, SubjectKind.SOURCE),
        effect=Effect.NONE,
        alert=Alerts("a limit cannot be used", Told.UNTIL_MENDED),
        is_event=False,
    )
    IDLE_LIMIT = Declaration(
        name="idle_limit",
        finds="A limit of a book that does not exist.",
        remedy="Correct the name.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=Alerts("a limit names no book", Told.UNTIL_MENDED),
        is_event=False,
    )
    LIMIT_ENDED = Declaration(
        name="limit_ended",
        finds="A row without a limit, which ends the one before.",
        remedy="None, if that is meant.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=Alerts("a limit has ended", Told.UNTIL_MENDED),
        is_event=False,
    )
    LIMIT_JUMP = Declaration(
        name="limit_jump",
        finds="A limit, or its warning level, is 50 times the one before or a fiftieth. It is in force.",
        remedy="Correct it, unless it is meant.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=Alerts("a limit may be a slip", Told.UNTIL_MENDED),
        is_event=False,
    )
