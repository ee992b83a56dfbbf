"""The checks on the price files."""

from tasks.quality.checks.declaration import (
    FLAGS_NOTHING,
    WITHHOLDS,
    Alerts,
    Check,
    Declaration,
    Effect,
    NoAlert,
    Told,
)
from tasks.quality.subjects import SubjectKind

# A missing price is carried for so many business days.
MAX_CARRY_DAYS = 5


class PriceCheck(Check):
    """Prices."""

    UNREADABLE_PRICE = Declaration(
        name="unreadable_price",
        finds=(
            "Text for a number or a date. If the severity is lowered, the price counts as missing, as with "
            "`non_positive_price` and `conflicting_duplicate`."
        ),
        remedy="Correct the row.",
        severity="critical",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.SOURCE),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a price cannot be read", Told.EACH_SPELL),
        is_event=False,
    )
    NON_POSITIVE_PRICE = Declaration(
        name="non_positive_price",
        finds="A price of zero or less, under relative returns.",
        remedy="Correct it, or set `returns` to `absolute`.",
        severity="critical",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a price is not positive", Told.EACH_SPELL),
        is_event=False,
    )
    CONFLICTING_DUPLICATE = Declaration(
        name="conflicting_duplicate",
        finds="Two prices for one day.",
        remedy="Remove one, or add a `replace` [override](../inputs.md#overrides).",
        severity="critical",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a day has two prices", Told.EACH_SPELL),
        is_event=False,
    )
    DUPLICATE = Declaration(
        name="duplicate",
        finds="A repeated row, which counts once. It flags no figure unless you set its severity.",
        remedy="Remove it.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.BOOK, SubjectKind.SOURCE),
        effect=Effect.IF_SEVERITY_IS_SET,
        alert=Alerts("a price is repeated", Told.EACH_SPELL),
        is_event=False,
    )
    CLOSED_DAY = Declaration(
        name="closed_day",
        finds=(
            "A row on a closed day, which is left out. Padding is reported once. It flags no figure unless "
            "you set its severity."
        ),
        remedy="Give the instrument its `calendar`, if it trades elsewhere.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.BOOK, SubjectKind.SOURCE),
        effect=Effect.IF_SEVERITY_IS_SET,
        alert=Alerts("a price is dated on a closed day", Told.EACH_SPELL),
        is_event=False,
    )
    NOT_DAILY = Declaration(
        name="not_daily",
        finds="The median of the last 9 spacings is over 2 business days.",
        remedy="Export daily prices.",
        severity="critical",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("prices are not daily", Told.EACH_SPELL),
        is_event=False,
    )
    NO_PRICES = Declaration(
        name="no_prices",
        finds="An instrument is needed before its first price.",
        remedy="Add its prices, or correct its name.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.MISSING_PRICE,
        alert=WITHHOLDS,
        is_event=False,
    )
    PRICE_GAP = Declaration(
        name="price_gap",
        finds="A missing price. The last one is carried for up to 5 business days.",
        remedy="Supply it. If the exchange was closed, list the day in `extra_holidays`.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.MISSING_PRICE,
        alert=NoAlert(
            "A run waits for the price, and a scheduled one raises `files_late` at its cut-off. If the gap "
            "lasts, the book raises `withheld`."
        ),
        is_event=False,
    )
    LONG_GAP = Declaration(
        name="long_gap",
        finds=(
            "No price for over 5 business days. The book returns with the prices, and the gap's later days "
            "drop out of its history. A book to which the holding is immaterial goes on at the last price, "
            "and if all its books do, this is a warning."
        ),
        remedy="Supply the prices, or close the position.",
        severity="critical",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.MISSING_PRICE,
        alert=WITHHOLDS,
        is_event=False,
    )
    STALE_PRICE = Declaration(
        name="stale_price",
        finds=(
            "No change for `stale_days` prices in a row, or for one day in all the prices of a file or a "
            "folder, if that is unlike them. A run of under 2% of the window stops flagging 20 days after "
            "its end, and one of under `stale_days` a day after."
        ),
        remedy="Correct them, or add an `accept` override. Give cash the `type` `balance`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a price has stopped moving", Told.EACH_SPELL),
        is_event=False,
    )
    PRICE_JUMP = Declaration(
        name="price_jump",
        finds=(
            "[A huge move that the market does not share](../inputs.md#jumps). It flags its own day, or five "
            "days if it is of 25% or more. Also a contract's own price that is over 5% of the value or the "
            "strike from what its factors' moves give."
        ),
        remedy="Correct it, or add an `accept` override.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a price may be wrong", Told.EACH_MOVE),
        is_event=False,
    )
    SPIKE = Declaration(
        name="spike",
        finds=(
            "A move of over `spike_sigmas` recent standard deviations beyond the market's, which the next "
            "price takes back to within 30%."
        ),
        remedy="Correct it, or add an `accept` override.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a price may be wrong", Told.UNLESS_MOVE_WAS_TOLD),
        is_event=False,
    )
    LIKELY_SPLIT = Declaration(
        name="likely_split",
        finds="A move near a usual split ratio.",
        remedy="Add a `split` override, or `accept`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a split may be unrecorded", Told.EACH_MOVE),
        is_event=False,
    )
    UNIT_CHANGE = Declaration(
        name="unit_change",
        finds="A move of about 100 or 1,000 times.",
        remedy="Give all prices in one unit.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a price may have changed its unit", Told.EACH_MOVE),
        is_event=False,
    )
    LARGE_MOVE = Declaration(
        name="large_move",
        finds="Any other doubling or halving.",
        remedy="Correct it, or add an `accept` override.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a price may be wrong", Told.EACH_MOVE),
        is_event=False,
    )
    DOUBTFUL_UNIT = Declaration(
        name="doubtful_unit",
        finds=(
            "Returns in percent that are small enough to be fractions; coupons that look like fractions; a "
            "strike far from the spot."
        ),
        remedy="Correct the `unit` or the term.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.SOURCE),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a term may be in the wrong unit", Told.EACH_SPELL),
        is_event=False,
    )
    UNCLOSED_DAY = Declaration(
        name="unclosed_day",
        finds="A bar of a day that has not closed, which is left out.",
        remedy="Export again after the close.",
        severity="warning",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT, SubjectKind.SOURCE),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )
    MARKET_CLOSED = Declaration(
        name="market_closed",
        finds="An instrument's own market was closed, so its last price stands.",
        remedy="None.",
        severity="info",
        is_adjustable=False,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.NONE,
        alert=FLAGS_NOTHING,
        is_event=False,
    )


# These judge a series by the days on which it should have a price.
NEED_A_CALENDAR = frozenset(
    {
        PriceCheck.PRICE_GAP,
        PriceCheck.LONG_GAP,
        PriceCheck.NOT_DAILY,
        PriceCheck.MARKET_CLOSED,
        PriceCheck.CLOSED_DAY,
    }
)
