"""The tables of forecasts and P&L."""

from tasks.store.fields import (
    AS_OF,
    BOOK,
    CONFIDENCE,
    GROSS_EXPOSURE,
    HORIZON,
    INSTRUMENT,
    MODEL,
    REGIME,
    REPORTED,
    REPORTED_PARTS,
    STATUS,
    STRESS_PERIOD,
    TableSpec,
    boolean,
    count,
    date,
    fraction,
    json_text,
    money,
    number,
    text,
)

FORECASTS = TableSpec(
    "Each model's VaR and ES.",
    (AS_OF, BOOK, MODEL, HORIZON, CONFIDENCE),
    (
        date("target_date", "The last day that the forecast covers."),
        money("var", "The value at risk: the loss that is exceeded with probability 1 − `confidence`."),
        money("es", "The expected shortfall: the mean loss beyond the VaR."),
        GROSS_EXPOSURE,
        money("net_exposure", "The long positions less the short ones."),
        boolean("official", "Whether this was the official model when the day was first published."),
        text("scaling", "How one day became several: `none`, `paths`, `sqrt_time` or `scaled_moves`."),
        date("fit_date", "The fit in use. Null for an empty book, and after `fallback_historical`."),
        STATUS,
    ),
)

FITS = TableSpec(
    "Each estimation that a forecast used or tried. The model sees P&L over gross exposure.",
    (
        date("fit_date", "The last day of the window."),
        BOOK,
        MODEL,
        fraction("confidence", "Null, unless the model is fitted for each level."),
    ),
    (
        text("trigger", "`schedule`, or `turnover` for a book unlike that of the scheduled fit."),
        date("window_start", "The first day of the window."),
        count("observations", "The days in the window."),
        boolean("converged", "Whether the fit succeeded."),
        text("message", "Why it failed."),
        json_text("parameters", "The estimates, by name."),
        json_text("standard_errors", "Their standard errors."),
        json_text("diagnostics", "The fit's statistics, such as its persistence and its tail's shape."),
        json_text("downweighted", "The 25 lowest robust weights, by date."),
        json_text("worst_residuals", "The 25 lowest residuals, by date."),
    ),
    dated_by="fit_date",
)

INTERVALS = TableSpec(
    "How far estimation error could have moved the official model's figures.",
    (
        AS_OF,
        BOOK,
        MODEL,
        HORIZON,
        CONFIDENCE,
        text("method", "The [method](../intervals.md) of the interval."),
    ),
    (
        fraction("level", "The interval's coverage, such as 0.9."),
        money("var_lower", "The lower end for the VaR."),
        money("var_upper", "The upper end for the VaR."),
        money("es_lower", "The lower end for the ES."),
        money("es_upper", "The upper end for the ES."),
        STATUS,
    ),
)

# The `instrument` of the row that sums those beyond `risk.largest_contributors`.
OTHER_CONTRIBUTORS = "(others)"

CONTRIBUTIONS = TableSpec(
    "Each instrument's [part](../capital.md#contributions) of the official figures. The parts add up to "
    "them.",
    (AS_OF, BOOK, INSTRUMENT, HORIZON, CONFIDENCE),
    (
        money("exposure", "The position's size, negative if it is short."),
        money("var", "Its part of the VaR, negative for a hedge."),
        money("es", "Its part of the ES."),
    ),
)

_DV01 = "What it gains if {} a basis point. It is positive for a bond that is held long."

VALUATIONS = TableSpec(
    "The value and the greeks of each position that is [priced here](../pricing.md).",
    (AS_OF, BOOK, INSTRUMENT),
    (
        number("quantity", "The position.", "face value, notional or contracts"),
        number("price", "A bond's clean price per 100, or an option's for one unit.", "as quoted"),
        money("value", "What it is worth, with accrued interest."),
        money("delta", "The holding of the underlying that gains as much. Null for bonds and swaps."),
        money("gamma", "An option's: what a rise of 1% in the underlying adds to `delta`, at today's price."),
        money("vega", "An option's: what it gains from one more point of volatility."),
        money("dv01", _DV01.format("all zero rates fall by")),
    ),
)

KEY_RATES = TableSpec(
    "Each book's DV01 by tenor.",
    (AS_OF, BOOK, text("curve", "The curve's name."), count("months", "The tenor's length.", "months")),
    (
        text("tenor", "The tenor, as `nodes` names it."),
        money("dv01", _DV01.format("this zero rate falls by")),
    ),
)

FACTOR_FITS = TableSpec(
    "The fits of each risk factor under a model that filters by factor. All books share them.",
    (date("fit_date", "The last day of the window."), MODEL, text("factor", "The series, node or currency.")),
    (
        count("observations", "The days in the window."),
        boolean("converged", "Whether the fit succeeded. If not, the factor takes an EWMA."),
        text("message", "Why it failed."),
        json_text("parameters", "The estimates, by name."),
    ),
    dated_by="fit_date",
)

SCENARIOS = TableSpec(
    "Each book's P&L in each [stress test](../stress.md).",
    (AS_OF, BOOK, text("scenario", "The scenario's name.")),
    (
        money("pnl", "What the day's positions would gain. A loss is negative."),
        STATUS,
        json_text("losers", "The three instruments that lose most, with their P&L."),
        date("worst_from", "For a worst period, the close at which it began."),
        date("worst_to", "And the one at which it ended."),
        json_text("definition", "The scenario as it was configured when the day was first published."),
    ),
)

STRESS = TableSpec(
    "The stressed figures behind `basel2.5` and `frtb` [capital](../capital.md#the-regimes).",
    (AS_OF, BOOK, REGIME),
    (
        *STRESS_PERIOD,
        money("svar_10d", "`basel2.5`: the 10-day 99% stressed VaR."),
        money("imcc", "`frtb`: the internally modelled capital charge, the mean of the next two."),
        money("es_stressed", "`frtb`: the whole book's stressed, liquidity-adjusted 97.5% ES."),
        money("es_by_class", "`frtb`: the sum of that figure over the risk classes."),
        fraction("reduced_share", "`frtb`: how much of today's ES the reduced set of factors explains."),
        STATUS,
    ),
    "Y",
    added_fields=(
        money("var_12m", "`frtb`: the 1-day 99% historical VaR of the last 250 days, which it backtests."),
        money("var_12m_975", "`frtb`: the same at 97.5%."),
    ),
)

PNL = TableSpec(
    "Each book's P&L on each [basis](../inputs.md#pl). A gain is positive.",
    (AS_OF, BOOK),
    (
        money("hypothetical", "Yesterday's positions under today's moves."),
        money("hypothetical_10d", "The positions of ten days ago under the moves since."),
        REPORTED,
        money("actual", "`reported` without fees, commissions and net interest."),
        money("clean", "`actual` without intraday trading, reserves and the time effect."),
        *REPORTED_PARTS,
        text("status", "The [status](statuses.md) of `hypothetical`."),
        text("front_office", "`received`, `pending` or `missing`. Null where no P&L is due."),
    ),
    "Y",
    added_fields=(
        money("time_effect", "What the [day's passing](../pricing.md#pl) brought: theta, carry and coupons."),
    ),
)
