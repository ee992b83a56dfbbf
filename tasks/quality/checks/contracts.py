"""The checks on contracts, and the quotes and factors that value them."""

from tasks.quality.checks.declaration import Alerts, Check, Declaration, Effect, Told
from tasks.quality.subjects import SubjectKind


class ContractCheck(Check):
    """Contracts."""

    WRONG_UNIT = Declaration(
        name="wrong_unit",
        finds=(
            "A curve, spread or volatility whose level or usual move is a hundred times too large or too "
            "small."
        ),
        remedy="Correct the series, or the curve's `unit`.",
        severity="critical",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a curve, spread or volatility may be in the wrong unit", Told.EACH_SPELL),
        is_event=False,
    )
    MISSING_TENOR = Declaration(
        name="missing_tenor",
        finds="A tenor that has gone, or has never come. A run waits for it on the first day.",
        remedy="Add its quotes, or correct `nodes`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a curve lacks a tenor", Told.EACH_SPELL),
        is_event=False,
    )
    BAD_QUOTE = Declaration(
        name="bad_quote",
        finds="An own price that is unreadable, or outside its no-arbitrage bounds. It is not used.",
        remedy="Correct it.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a contract's price cannot be used", Told.EACH_SPELL),
        is_event=False,
    )
    OLD_QUOTE = Declaration(
        name="old_quote",
        finds="No own price, or only the same again, for over 5 business days.",
        remedy="Supply one.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a contract's price is old", Told.EACH_SPELL),
        is_event=False,
    )
    UNMODELLED_SPREAD = Declaration(
        name="unmodelled_spread",
        finds="A bond without a `spread`, whose price puts it over 100 basis points above its curve.",
        remedy="Give it a `spread`.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a bond's credit risk is left out", Told.EACH_SPELL),
        is_event=False,
    )
    INCOMPLETE_RISK = Declaration(
        name="incomplete_risk",
        finds=(
            "A book whose P&L at its contracts' own prices is far from what the "
            "[model's factors give](../pricing.md#own-prices). It is found once in each month "
            "that it lasts."
        ),
        remedy="Correct the prices, or give those contracts a `spread` or a `volatility` that follows them.",
        severity="warning",
        # Only a run's own days are judged, so to withhold by it would let those change a later fit.
        is_adjustable=False,
        touches=(SubjectKind.BOOK,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a book's model does not describe its risk", Told.EACH_FINDING),
        is_event=False,
    )
    EXPIRED_POSITION = Declaration(
        name="expired_position",
        finds="A row that is dated after its contract's maturity. An older snapshot runs off in silence.",
        remedy="Remove the row, or correct the maturity.",
        severity="warning",
        is_adjustable=True,
        touches=(SubjectKind.POSITIONS,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("a contract is held after its maturity", Told.EACH_SPELL),
        is_event=False,
    )
    SPLIT_UNDERLYING = Declaration(
        name="split_underlying",
        finds="A recorded split of an option's underlying.",
        remedy="Hold the adjusted option under a new name.",
        severity="critical",
        is_adjustable=True,
        touches=(SubjectKind.INSTRUMENT,),
        effect=Effect.BY_SEVERITY,
        alert=Alerts("an option's underlying has split", Told.EACH_SPELL),
        is_event=False,
    )
