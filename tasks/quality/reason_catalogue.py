"""The closed list of the reasons that a status can give, besides the name of a data check."""

from dataclasses import dataclass
from enum import Enum, StrEnum
from typing import Self


class Topic(Enum):
    """Where a reason comes from. Each value is its heading in the manual."""

    INPUTS = "From the inputs"
    CAPITAL = "From capital and the scenarios"
    MODELS = "From the models"
    CAVIAR = "From CAViaR"
    INTERVALS = "From the intervals"


@dataclass(frozen=True, kw_only=True)
class Meaning:
    """What the manual says of one reason."""

    name: str
    topic: Topic
    means: str
    remedy: str


class Reason(StrEnum):
    """A reason in a status. It is its own name wherever it is written, and carries its meaning."""

    meaning: Meaning

    def __new__(cls, meaning: Meaning) -> Self:
        reason = str.__new__(cls, meaning.name)
        reason._value_ = meaning.name
        reason.meaning = meaning
        return reason

    WITHHELD = Meaning(
        name="withheld",
        topic=Topic.INPUTS,
        means=(
            "There is no figure: for a critical finding, under 250 days of history (or `window`, if "
            "shorter), or prices that never move."
        ),
        remedy="Mend the cause. The next run fills the day.",
    )
    CARRIED_PRICE = Meaning(
        name="carried_price",
        topic=Topic.INPUTS,
        means="One of today's prices is an older one.",
        remedy="As for `price_gap`.",
    )
    SHORT_HISTORY = Meaning(
        name="short_history",
        topic=Topic.INPUTS,
        means="There are fewer days than `window`, today or for the fit in use.",
        remedy="Keep a refit period more than `window` in the price files.",
    )
    CHANGED_FIT = Meaning(
        name="changed_fit",
        topic=Topic.INPUTS,
        means="Today's inputs no longer allow this period's published fit, so a later one is in use.",
        remedy="Keep a refit period more than `window` in the price files, and the positions of that day.",
    )
    UNMODELLED = Meaning(
        name="unmodelled",
        topic=Topic.INPUTS,
        means="This exposure has too short a history, and is left out.",
        remedy="Give it a `proxy`.",
    )
    ROUNDING_NOISE = Meaning(
        name="rounding_noise",
        topic=Topic.INPUTS,
        means="The book's legs cancel so nearly that its history is only the prices' rounding.",
        remedy="Supply prices with more digits.",
    )
    FIRST_DAY = Meaning(
        name="first_day",
        topic=Topic.INPUTS,
        means="On `pnl`: the book had no positions the day before.",
        remedy="None.",
    )

    NO_CAPITAL = Meaning(
        name="no_capital",
        topic=Topic.CAPITAL,
        means="A figure that capital needs is withheld.",
        remedy="Mend the cause that it gives.",
    )
    INCOMPLETE_AVERAGE = Meaning(
        name="incomplete_average",
        topic=Topic.CAPITAL,
        means="The 60-day mean lacks some withheld days.",
        remedy="Mend those days.",
    )
    ASSUMED_RISK_CLASS = Meaning(
        name="assumed_risk_class",
        topic=Topic.CAPITAL,
        means=(
            "Under FRTB, an instrument without a class is taken as `equity`. The series of a `vega` or a "
            "`dv01` takes that of the first listed contract on it, and a `dv01` otherwise `rates`, which "
            "also decides the shock that it takes."
        ),
        remedy="Give it a `risk_class`.",
    )
    FIRM_WIDE_REGRESSOR = Meaning(
        name="firm_wide_regressor",
        topic=Topic.CAPITAL,
        means="A factor moves by regression on what the whole firm holds of a class, so other books matter.",
        remedy="Name a series for that class in the scenario's `regressors`.",
    )
    SHORT_STRESS_HISTORY = Meaning(
        name="short_stress_history",
        topic=Topic.CAPITAL,
        means="The search for the worst period does not reach far enough back.",
        remedy="Add older prices, or a `proxy`.",
    )
    WEAK_REDUCED_SET = Meaning(
        name="weak_reduced_set",
        topic=Topic.CAPITAL,
        means="Under FRTB, the factors with a long history explain under 75% of the ES.",
        remedy="Add older prices, or a `proxy`.",
    )
    MISSING_FACTORS = Meaning(
        name="missing_factors",
        topic=Topic.CAPITAL,
        means="A factor has no move in the scenario's period, and stands still.",
        remedy="Add older prices, or a `proxy`.",
    )
    UNSHOCKED = Meaning(
        name="unshocked",
        topic=Topic.CAPITAL,
        means="A shock's unit does not suit a factor of its class, which stands still.",
        remedy="Shock that series by name.",
    )

    BELOW_RECENT_MOVES = Meaning(
        name="below_recent_moves",
        topic=Topic.MODELS,
        means=(
            "The model has not heard a rise in volatility. The VaR is under three quarters (two thirds, if "
            "short) of the normal one of the last 15 days, without their largest move. For a model such as "
            "`hs`: under half, without the two largest, or under their median size."
        ),
        remedy="Distrust the VaR, and run `ensemble` beside it.",
    )
    ABOVE_RECENT_MOVES = Meaning(
        name="above_recent_moves",
        topic=Topic.MODELS,
        means=(
            "The VaR is over three times the normal one of the window, and of the last 15 days without their "
            "two largest moves."
        ),
        remedy="Look for a bad price.",
    )
    REFIT_JUMP = Meaning(
        name="refit_jump",
        topic=Topic.MODELS,
        means=(
            "On the day of a refit, the new parameters give over twice the VaR of the last ones, or "
            "under half."
        ),
        remedy="Compare with a challenger.",
    )
    BELOW_ONE_DAY = Meaning(
        name="below_one_day",
        topic=Topic.MODELS,
        means="The VaR of several days is below that of one: the fitted drift outweighs the volatility.",
        remedy="Use a zero mean.",
    )
    HEAVY_TAIL = Meaning(
        name="heavy_tail",
        topic=Topic.MODELS,
        means=(
            "The ES is very uncertain: the tail's shape is 0.75 or more, `nu` is below 2.1, or the ES is "
            "over three times the VaR (five, for a model such as `hs`)."
        ),
        remedy="Check the window's largest losses.",
    )
    RUNAWAY_PATHS = Meaning(
        name="runaway_paths",
        topic=Topic.MODELS,
        means="A simulated ES is over three times its VaR.",
        remedy="Check the window's largest losses.",
    )
    DOMINANT_RETURN = Meaning(
        name="dominant_return",
        topic=Topic.MODELS,
        means="One day is over half of the window's variance, and the estimator is `normal`.",
        remedy="Check that day, or use `evt_rob`.",
    )
    BREAKDOWN = Meaning(
        name="breakdown",
        topic=Topic.MODELS,
        means=(
            "Resampled paths rest on more outliers than the breakdown point, a share 1 − "
            "confidence^(1/horizon) of the residuals (Mancini and Trojani, Proposition 1). An outlier is a "
            "loss beyond 6σ; a move of either sign beyond 15σ counts double."
        ),
        remedy="Use `evt_rob`.",
    )
    BOUNDED_VOLATILITY = Meaning(
        name="bounded_volatility",
        topic=Topic.MODELS,
        means=(
            "EGARCH's volatility was cut to the largest move of the last 60 days, or to twice the window's "
            "standard deviation if that is more."
        ),
        remedy="Use a GJR volatility.",
    )
    NEGATIVE_ALPHA = Meaning(
        name="negative_alpha",
        topic=Topic.MODELS,
        means="In this EGARCH fit, large moves lower the volatility.",
        remedy="Use a GJR volatility.",
    )
    NOT_MONOTONE = Meaning(
        name="not_monotone",
        topic=Topic.MODELS,
        means="The Cornish-Fisher expansion folds back in its middle. Its tails are likely too wide.",
        remedy="Use another tail.",
    )
    STALE_RETURNS = Meaning(
        name="stale_returns",
        topic=Topic.MODELS,
        means="The last 10 returns, or 20 in a row, are zero.",
        remedy="Check the prices.",
    )
    NO_LOSS = Meaning(
        name="no_loss",
        topic=Topic.MODELS,
        means="The VaR is zero, or a gain.",
        remedy="Check the prices and the positions.",
    )
    CAPPED_AT_VALUE = Meaning(
        name="capped_at_value",
        topic=Topic.MODELS,
        means=(
            "The figure reaches, or was cut to, all that a long position can lose. At one day this takes "
            "returns for fractions if they average under 0.15 in size and none is below −1."
        ),
        remedy="Look for a bad price.",
    )
    ASSUMED_FRACTIONS = Meaning(
        name="assumed_fractions",
        topic=Topic.MODELS,
        means="Returns that average over 0.05 in size were compounded as fractions.",
        remedy="If they are in percent, divide them by 100.",
    )
    FALLBACK_PREVIOUS_FIT = Meaning(
        name="fallback_previous_fit",
        topic=Topic.MODELS,
        means="The fit failed, and the newest that works of the three refits before it was used.",
        remedy="Read `message` in `fits`, and look for stale prices.",
    )
    FALLBACK_HISTORICAL = Meaning(
        name="fallback_historical",
        topic=Topic.MODELS,
        means=(
            "The fit failed, as did the three refits before it, so the figure is historical simulation, "
            "scaled by √time."
        ),
        remedy="Read `message` in `fits`, and look for stale prices.",
    )
    FALLBACK_EWMA = Meaning(
        name="fallback_ewma",
        topic=Topic.MODELS,
        means="These factors could not be fitted, and take an EWMA.",
        remedy="Check their prices.",
    )
    FALLBACK_EMPIRICAL_TAIL = Meaning(
        name="fallback_empirical_tail",
        topic=Topic.MODELS,
        means=(
            "The tail could not be fitted, has no finite ES, or is a Cornish-Fisher expansion that folds in "
            "its tails. The residuals or paths themselves were used."
        ),
        remedy="None, unless it lasts.",
    )
    FALLBACK_EMPIRICAL_GAINS = Meaning(
        name="fallback_empirical_gains",
        topic=Topic.MODELS,
        means="As `fallback_empirical_tail`, for the gains, which touches only paths.",
        remedy="None, unless it lasts.",
    )
    ES_FROM_TAIL = Meaning(
        name="es_from_tail",
        topic=Topic.MODELS,
        means="No return lay beyond the VaR to regress on, so the ES is the tail's own.",
        remedy="Use a longer window.",
    )

    REARRANGED = Meaning(
        name="rearranged",
        topic=Topic.CAVIAR,
        means="Levels crossed, and this VaR or ES came from another level's regression.",
        remedy="None.",
    )
    FEW_EXCEPTIONS = Meaning(
        name="few_exceptions",
        topic=Topic.CAVIAR,
        means=(
            "The window should hold fewer than five exceptions at this confidence. An interval's upper "
            "bounds are then low."
        ),
        remedy="Use a longer window.",
    )
    LOW_VAR = Meaning(
        name="low_var",
        topic=Topic.CAVIAR,
        means="The VaR is under a fifth of the window's median, as after a huge gain under a negative slope.",
        remedy="Distrust it, and use a symmetric form.",
    )
    ES_FROM_NORMAL = Meaning(
        name="es_from_normal",
        topic=Topic.CAVIAR,
        means="No day lies beyond the curve, so ES over VaR is the normal distribution's.",
        remedy="Use a longer window.",
    )
    BELOW_ANCHOR = Meaning(
        name="below_anchor",
        topic=Topic.CAVIAR,
        means="`caviar_evt` was asked for a confidence below its anchor, and used the empirical quantile.",
        remedy="Lower the `anchor`.",
    )

    FAILED_REPLICATES = Meaning(
        name="failed_replicates",
        topic=Topic.INTERVALS,
        means="So many could not be fitted, and are left out. More than a fifth is an error.",
        remedy="None, if they are few.",
    )
    FALLBACK_REPLICATES = Meaning(
        name="fallback_replicates",
        topic=Topic.INTERVALS,
        means="So many had no sound tail of the named kind, and used the empirical one.",
        remedy="None, if they are few.",
    )
    EXCLUDES_ESTIMATE = Meaning(
        name="excludes_estimate",
        topic=Topic.INTERVALS,
        means="The figure lies outside its own band.",
        remedy="Try another method.",
    )
    TOO_FEW_REPLICATES = Meaning(
        name="too_few_replicates",
        topic=Topic.INTERVALS,
        means="The bias correction asks for a percentile beyond the most extreme replicate.",
        remedy="Raise `replicates`.",
    )
    NO_ES_INTERVAL = Meaning(
        name="no_es_interval",
        topic=Topic.INTERVALS,
        means="The method has none, and the ES bounds are missing.",
        remedy="Use another method.",
    )
