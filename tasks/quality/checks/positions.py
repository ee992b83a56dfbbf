"""The checks on the positions."""

from tasks.quality.checks.declaration import (
    FLAGS_NOTHING,
    WITHHOLDS,
    Alerts,
    Check,
    Declaration,
    Effect,
    Told,
)
from tasks.quality.subjects import SubjectKind


class PositionCheck(Check):
    """Positions."""

    INVALID_POSITION = Declaration(
        name="invalid_position",
        finds=(
            "A row that cannot be read, or has the wrong kind of amount. The book is withheld while that "
            "snapshot holds."
        ),
        remedy="Correct the row.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=WITHHOLDS,
        is_event=False,
    )
    DUPLICATE_POSITION = Declaration(
        name="duplicate_position",
        finds="An instrument that stands twice in a snapshot.",
        remedy="Add the two up into one row. If a file was sent twice, remove the old one.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=WITHHOLDS,
        is_event=False,
    )
    REJECTED_BOOK = Declaration(
        name="rejected_book",
        finds="[A name that must not become a book](../books.md#names).",
        remedy="Correct it, or add it to `books.opened` or `books.known`.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=WITHHOLDS,
        is_event=False,
    )
    STALE_POSITIONS = Declaration(
        name="stale_positions",
        finds=(
            "A [daily book](../books.md#the-daily-feed) has sent nothing, so its last snapshot is used. It "
            "flags until the next one."
        ),
        remedy="Supply it, or add a `confirm` override.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("positions have not come", Told.EACH_FINDING),
        is_event=False,
    )
    MISSING_SOURCE = Declaration(
        name="missing_source",
        finds=(
            "One of [a book's sources](../books.md#the-daily-feed) of positions or sensitivities has no rows "
            "in a snapshot. It flags until they are back."
        ),
        remedy="Supply them, or `confirm`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a part of a book has not come", Told.EACH_FINDING),
        is_event=False,
    )
    SHORT_SNAPSHOT = Declaration(
        name="short_snapshot",
        finds=(
            "Positions have vanished without a row of zero, and nothing took their place: 40% of a daily "
            "book's, or three that ended any book's snapshot. It flags up to five daily snapshots. Also "
            "the instruments of a book's sensitivities."
        ),
        remedy="Supply the rest, or `confirm`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("positions look cut short", Told.EACH_FINDING),
        is_event=False,
    )
    POSITION_JUMP = Declaration(
        name="position_jump",
        finds=(
            "A position is 50 times its usual size (the median of nine snapshots) and 1% of the book; or 8 "
            "times that and twice the largest of a daily book; or new and 50 times the book; or it has lost "
            "two zeros or more, to within 15%. It flags up to five daily snapshots. Also a sensitivity "
            "that is 30 times the largest of its last five, or a thirtieth of five steady ones. A ladder's "
            "rows are compared per unit of `shift`. Also a new position that is twice the book, and has "
            "about the quantity of one that has vanished; and a snapshot in which 80% of the amounts, and "
            "three at least, have lost one zero."
        ),
        remedy="Correct it, or `confirm`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a position may be a slip", Told.EACH_FINDING),
        is_event=False,
    )
    REVERSED_POSITIONS = Declaration(
        name="reversed_positions",
        finds=(
            "Of a desk's or a file's quantities or values, or of a book's sensitivities, 80% and at least "
            "three have turned their sign and kept about their size. It flags that snapshot."
        ),
        remedy="Correct the signs, or `confirm`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("positions may have the wrong sign", Told.EACH_FINDING),
        is_event=False,
    )
    REPEATED_POSITIONS = Declaration(
        name="repeated_positions",
        finds=(
            "A desk's or a file's quantities or values are all as they were. At least three of them are of "
            "desks that had changed 80% of theirs in each of their last 20 snapshots (five at least)."
        ),
        remedy="Supply the day's own, or `confirm`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("positions may have been sent again", Told.EACH_SPELL),
        is_event=False,
    )
    LIKELY_MOVE = Declaration(
        name="likely_move",
        finds="A new name holds what a silent book held, so both count.",
        remedy="[Declare the move](../how-to/move-a-desk.md), or correct the name.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a book may be counted twice", Told.EACH_FINDING),
        is_event=False,
    )
    VALUE_MISMATCH = Declaration(
        name="value_mismatch",
        finds="[An export's line](../holdings.md#exports) that is not worth what it says.",
        remedy="Check its sign, currency and multiplier, or `confirm`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a position is not worth what its file says", Told.EACH_SPELL),
        is_event=False,
    )
    UNPRICED_LINE = Declaration(
        name="unpriced_line",
        finds="A small line of an export without prices, which is left out.",
        remedy="Add its prices, or `confirm`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a position without prices is left out", Told.EACH_SPELL),
        is_event=False,
    )
    BOOK_GONE = Declaration(
        name="book_gone",
        finds="A published book that the positions no longer have.",
        remedy="Put its rows back, or add it to `books.retired`.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
