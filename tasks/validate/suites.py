"""Our suite for each input. Beside the input's own columns, each judges some that are derived from them."""

from riskmodels.capital.frtb import LIQUIDITY_HORIZONS, RISK_CLASSES
from riskmodels.pricing.dates import DAY_COUNTS
from riskmodels.pricing.portfolio import PRICERS
from tasks.settings.config import QualitySettings
from tasks.validate.expectations import (
    Expectation,
    at_most,
    between,
    filled,
    like,
    never,
    one_of,
    positive,
    present,
    readable,
    unique,
)

ACTIONS = ("accept", "replace", "split", "drop", "confirm")

PRICES = (
    present("unreadable_price", "date", "instrument", "price", "close"),
    readable("unreadable_price"),
    *(filled("unreadable_price", column) for column in ("date", "price", "close")),
    *(positive("non_positive_price", column).where("needs_positive_price") for column in ("price", "close")),
    unique("duplicate", "instrument", "date"),
    never("conflicting_duplicate", "differs_from_first", "Rows of one instrument and day have one price."),
    never("closed_day", "is_on_closed_day", "Prices are of business days."),
)

POSITIONS = (
    present("invalid_position", "date", "book", "instrument", "quantity", "value"),
    readable("invalid_position"),
    *(filled("invalid_position", column) for column in ("date", "instrument")),
    never("invalid_position", "needs_quantity", "What has no meaningful value is held by quantity."),
    never("invalid_position", "needs_value", "An index of returns is held by value."),
    unique("duplicate_position", "date", "book", "instrument"),
)

PNL = (
    present("invalid_pnl", "date", "book", "reported"),
    readable("invalid_pnl"),
    *(filled("invalid_pnl", column) for column in ("date", "book")),
    never("invalid_pnl", "differs_from_first", "Rows of one book and day have the same amounts."),
    unique("duplicate", "date", "book"),
    never("closed_day", "is_on_closed_day", "P&L is of business days."),
    never("unknown_book", "is_of_unknown_book", "A book with P&L has positions by then."),
)

_TERM = "invalid_instrument"
INSTRUMENTS = (
    present(_TERM, "instrument"),
    readable(_TERM),
    one_of(_TERM, "type", ("cash", "share", "future", "balance", *PRICERS)),
    one_of(_TERM, "returns", ("relative", "absolute")),
    one_of(_TERM, "risk_class", RISK_CLASSES),
    one_of(_TERM, "liquidity_horizon", LIQUIDITY_HORIZONS),
    positive(_TERM, "multiplier").else_say(
        "the multiplier is not positive. Give a short position a negative quantity instead"
    ),
    like(_TERM, "currency", "^[A-Za-z]{3}$", "A currency is a three-letter code.").else_say(
        "the currency is {currency!r}. Use a three-letter code such as EUR"
    ),
    positive(_TERM, "strike").else_say("the strike is {strike:g}. Make it positive"),
    between(_TERM, "coupon", -5, 100, "The coupon is in percent.").else_say(
        "the coupon is {coupon:g}. Give it in percent"
    ),
    between(_TERM, "dividend_yield", -50, 100, "The dividend yield is in percent.").else_say(
        "the dividend yield is {dividend_yield:g}. Give it in percent"
    ),
    one_of(_TERM, "frequency", (1, 2, 3, 4, 6, 12)),
    one_of(_TERM, "day_count", DAY_COUNTS),
    one_of(_TERM, "right", ("call", "put")),
    one_of(_TERM, "exercise", ("european", "american")),
    never(_TERM, "contradicts_itself", "The terms fit the type, and what they name exists.").else_say(
        "{contradiction}"
    ),
)

FACTORS = (
    never("wrong_unit", "is_in_wrong_unit", "Curves, spreads and volatilities are in their stated units."),
)

QUOTES = (
    readable("bad_quote"),
    never("bad_quote", "is_out_of_bounds", "The price of a bond or an option allows no arbitrage."),
    at_most(
        "price_jump",
        "unexplained_move",
        0.05,
        "It moves with its factors, within 5% of the value or the strike.",
    ),
)

_OVERRIDE = "invalid_override"
_SPLIT = "split needs the number of new shares for one old share in `value`"
OVERRIDES = (
    present(_OVERRIDE, "date", "instrument", "action"),
    readable(_OVERRIDE),
    filled(_OVERRIDE, "date").else_say("the date is empty. Give the date of the price"),
    one_of(_OVERRIDE, "action", ACTIONS).else_say(
        "the action is {action!r}. Use accept, replace, split, drop or confirm"
    ),
    filled(_OVERRIDE, "value")
    .where("action", "replace")
    .else_say("replace needs the right price in `value`"),
    filled(_OVERRIDE, "value").where("action", "split").else_say(_SPLIT),
    positive(_OVERRIDE, "value").where("action", "split").else_say(_SPLIT),
    filled(_OVERRIDE, "reason").else_say("the reason is empty. Say why, for the record"),
)


def price_moves(quality: QualitySettings) -> tuple[Expectation, ...]:
    """On a row for each held instrument and business day. Sigmas are standard deviations of recent moves."""
    return (
        at_most("price_gap", "days_without_price", 0, "Each of its market's days has a price."),
        at_most("not_daily", "usual_days_between_prices", 2, "The prices are daily."),
        at_most("stale_price", "days_unchanged", quality.stale_days - 1, "The price moves."),
        at_most("spike", "spike_sigmas", quality.spike_sigmas, "No large move is taken back by the next."),
        at_most("likely_split", "split_sigmas", 6, "No large move is near a usual split ratio."),
        at_most(
            "unit_change", "unit_changes", 0, "The price does not change a hundredfold or a thousandfold."
        ),
        at_most("large_move", "price_ratio", 2, "The price neither doubles nor halves."),
        at_most("price_jump", "unshared_jump", 1, "No move is huge beyond what the market shares."),
    )
