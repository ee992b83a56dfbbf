"""The checks on the front office's P&L."""

from tasks.quality.checks.declaration import FLAGS_NOTHING, Alerts, Check, Declaration, Effect, Told
from tasks.quality.subjects import SubjectKind

# P&L that has not come is awaited for so many business days, and then counts as an exception.
PENDING_DAYS = 5


class PnlCheck(Check):
    """P&L."""

    INVALID_PNL = Declaration(
        name="invalid_pnl",
        finds="An unreadable or contradictory row. It counts as not having come, and the VaR is published.",
        remedy="Correct it.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.BOOK, SubjectKind.SOURCE),
        effect=Effect.NONE,
        alert=Alerts("a row of P&L cannot be used", Told.UNTIL_MENDED),
        is_event=False,
    )
    PNL_PENDING = Declaration(
        name="pnl_pending",
        finds="The front office's P&L has not come. After five business days it counts as an exception.",
        remedy="Chase it.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=Alerts(
            "the front office's P&L has not come",
            Told.FIRST_DAY,
            follows_from=(("invalid_pnl", None), ("input_gone", "pnl")),
        ),
        is_event=True,
    )
    PNL_LATE = Declaration(
        name="pnl_late",
        finds="The front office's P&L has come, after it was pending.",
        remedy="None.",
        severity="info",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=True,
    )
    PNL_MISMATCH = Declaration(
        name="pnl_mismatch",
        finds="Clean and hypothetical P&L differ by more than the VaR, and by four times as much as on any "
        "of the last 20 days. The P&L counts as it is.",
        remedy="Correct the row, the prices or the positions, and restate the day.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=Alerts(
            "the front office's P&L may be wrong", Told.UNTIL_MENDED, follows_from=(("repeated_pnl", None),)
        ),
        is_event=False,
    )
    REPEATED_PNL = Declaration(
        name="repeated_pnl",
        finds="A book's P&L is that of the day before, though it used to change daily. It counts as it is.",
        remedy="Supply the day's own, and restate the day.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=Alerts("the front office's P&L may have been sent again", Told.FIRST_DAY),
        is_event=False,
    )
    PNL_CONTAMINATION = Declaration(
        name="pnl_contamination",
        finds="[Revenue that nobody labelled](../inputs.md#contaminated-pl) seems to be in the clean P&L.",
        remedy="Give fees and intraday trading in their own columns.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    PNL_STAND_IN = Declaration(
        name="pnl_stand_in",
        finds=(
            "A desk that has never sent P&L, beside one that does. Its hypothetical P&L stands in for the "
            "books above it. After the first day this is `info`."
        ),
        remedy="Send its P&L, if it trades.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=True,
    )
