"""The tables of backtests and capital, and the summary."""

from tasks.store.fields import (
    AS_OF,
    BOOK,
    CONFIDENCE,
    GROSS_EXPOSURE,
    HORIZON,
    INSTRUMENT,
    MODEL,
    REGIME,
    STATUS,
    STRESS_PERIOD,
    TableSpec,
    boolean,
    count,
    date,
    fraction,
    money,
    number,
    text,
)

_MODEL_OR_OFFICIAL = text(
    "model",
    "The model's name, or `official` for the firm's record. In `traffic_light`, `official_frtb` is what "
    "`frtb` counts.",
)
_SOURCE_MODEL = text("source_model", "The model that made the VaR.")
_BASIS = text("basis", "The P&L: `hypothetical`, `clean`, `actual` or `reported`.")
_EXCEPTIONS = count("exceptions", "The exceptions in the last 250 days, on the counted basis with the most.")
_ZONE = text("zone", "`green`, `yellow` or `red`, by the 250-day table.")
_PROVISIONAL = boolean("provisional", "Whether fewer than 250 days are on the record.")
_VAR_10D = money("var_10d", "The 10-day 99% VaR.")
_MULTIPLIER = number("multiplier", "The base multiplier and the plus factor together.")
_CAPITAL = money("capital", "The capital requirement.")

TRAFFIC_LIGHT = TableSpec(
    "Each VaR against the P&L that followed, and the count of exceptions.",
    (AS_OF, BOOK, _MODEL_OR_OFFICIAL, _BASIS, HORIZON, CONFIDENCE),
    (
        money("var", "The VaR whose `target_date` is this day."),
        money("pnl", "The P&L over the horizon."),
        fraction("probability", "The chance of a P&L this low, where the model has a distribution."),
        boolean("exception", "Whether the day counts as one. Null while it is pending."),
        text("reason", "`loss`, `missing`, `pending`, `retained`, `waived`, or null on an ordinary day."),
        count("observations", "The days judged among the last 250."),
        count("exceptions", "The exceptions among them."),
        text("zone", "`green`, `yellow` or `red`, for that number of observations."),
        _PROVISIONAL,
        _SOURCE_MODEL,
    ),
)

EXCEPTION_CAUSES = TableSpec(
    "On the day of an official exception, each instrument's part of the hypothetical P&L.",
    (AS_OF, BOOK, INSTRUMENT),
    (money("exposure", "The position's size overnight."), money("pnl", "Its P&L on the day.")),
    "Y",
)

BACKTESTS = TableSpec(
    "The [statistical tests](../backtests.md) over the last 250 days.",
    (AS_OF, BOOK, MODEL, _BASIS, HORIZON, CONFIDENCE, text("test", "The test's name, or `overall`.")),
    (
        count("observations", "The days tested."),
        number("statistic", "The test's statistic."),
        fraction("p_value", "Its p-value for this number of days. Null if the test could not be run."),
        fraction("p_asymptotic", "Its textbook p-value, for large samples."),
        text("note", "What the test assumed, or why it could not be run."),
    ),
)

CAPITAL = TableSpec(
    "The [capital requirement](../capital.md) under each model and regime.",
    (AS_OF, BOOK, _MODEL_OR_OFFICIAL, REGIME),
    (
        _VAR_10D,
        money("var_10d_avg60", "Its mean over the last 60 business days."),
        _EXCEPTIONS,
        _ZONE,
        number("plus_factor", "What the exceptions add to the multiplier."),
        _MULTIPLIER,
        _CAPITAL,
        money("rwa", "The risk-weighted assets: 12.5 times the capital."),
        boolean("provisional", "Whether the count has fewer than 250 days, or the mean fewer than 60."),
        _SOURCE_MODEL,
        STATUS,
        money("change", "The change in capital since the day before."),
        money("change_from_var", "The part of it that would have come at yesterday's multiplier."),
        money("change_from_multiplier", "The part of it that the multiplier's change brought."),
        money("var_charge", "`basel2`, `basel2.5`: the charge on the VaR."),
        money("svar_10d", "`basel2.5`: the 10-day 99% stressed VaR."),
        money("svar_10d_avg60", "`basel2.5`: its mean over 60 days."),
        money("svar_charge", "`basel2.5`: the charge on it."),
        *STRESS_PERIOD,
        money("imcc", "`frtb`: the internally modelled capital charge."),
        money("imcc_avg60", "`frtb`: its mean over 60 days."),
        count("exceptions_975", "`frtb`: the exceptions of the 97.5% VaR."),
        boolean("desk_eligible", "`frtb`: whether both counts are within the desk's limits."),
        number("pla_spearman", "`frtb`: the rank correlation of clean and hypothetical P&L."),
        number("pla_ks", "`frtb`: the Kolmogorov-Smirnov distance between them."),
        text("pla_zone", "`frtb`: the zone of that attribution test."),
    ),
)

LIMIT_USE = TableSpec(
    "Each [limit](../stress.md#limits) in force, against the figure that it is on.",
    (
        AS_OF,
        BOOK,
        text("measure", "`var`, `es`, `var_10d`, `capital`, `gross_exposure`, or a scenario's name."),
    ),
    (
        money("limit", "The limit."),
        money("value", "The figure. For a scenario it is the loss."),
        fraction("use", "`value` over `limit`."),
        fraction("warning", "The use from which there is a warning, if any."),
        text("state", "`ok`, `warning`, `breach`, or `unknown` without a figure."),
    ),
    "Y",
)

SUMMARY = TableSpec(
    "The official figures, a row a book and day. Start here.",
    (AS_OF, BOOK),
    (
        text("model", "The day's official model."),
        STATUS,
        text("currency", "The base currency."),
        GROSS_EXPOSURE,
        money("var", "The 1-day 99% VaR."),
        money("es", "The 1-day 99% ES."),
        _VAR_10D,
        money("var_change", "The change in `var` since the day before."),
        money("change_from_positions", "The [part](../capital.md#why-it-moved) of it that trading brought."),
        money("change_from_market", "The part that prices brought."),
        money("change_from_refit", "The part that new parameters or a new model brought."),
        money("diversification", "The children's VaRs less this one. Null for a book with own positions."),
        money("var_limit", "The book's limit on `var` on that day."),
        fraction("limit_use", "`var` over `var_limit`."),
        boolean("exception", "Whether this day is an exception on a basis that counts."),
        _EXCEPTIONS,
        _ZONE,
        _PROVISIONAL,
        text("regime", "The first of `capital.regimes`, under which this row's capital is computed."),
        _MULTIPLIER,
        _CAPITAL,
        money("capital_change", "Its change since the day before."),
        text("next_zone", "The zone that more exceptions would bring. Null in the red one."),
        count("exceptions_to_next_zone", "How many more would bring it."),
        money("next_zone_cost", "The extra capital on entering it."),
        date("oldest_exception_drops", "The first day on which the count falls, if none is added."),
        count("reported_exceptions", "The count on reported P&L, which is never the official one."),
        text("reported_zone", "The zone of that count."),
        money("capital_hidden", "The capital that backtesting on reported P&L would have saved."),
        number("pnl_drift", "How far clean P&L [drifts](../inputs.md#contaminated-pl) up.", "t statistic"),
    ),
    "Y",
)
