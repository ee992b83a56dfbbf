"""The suites on derived measures, and that on the types of instrument. `tasks/inputs` has the rest."""

from typing import get_args

from riskmodels.capital.frtb import LIQUIDITY_HORIZONS, RISK_CLASSES
from tasks.inputs.expectations import (
    Expectation,
    at_most,
    between,
    like,
    never,
    one_of,
    positive,
    present,
    readable,
)
from tasks.portfolio.contract_terms import CONTRACT_TERMS, QuotedAs
from tasks.portfolio.instrument_types.catalogue import LISTED_TYPES
from tasks.quality.checks import (
    ContractCheck,
    PriceCheck,
    TermCheck,
)
from tasks.settings.tables import QualitySettings

_TERM = TermCheck.INVALID_INSTRUMENT
INSTRUMENTS = (
    present(_TERM, "instrument"),
    readable(_TERM),
    one_of(_TERM, "type", LISTED_TYPES),
    one_of(_TERM, "returns", ("relative", "absolute")),
    one_of(_TERM, "quoted_as", get_args(QuotedAs)),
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
    *(one_of(_TERM, name, term.choices) for name, term in CONTRACT_TERMS.items() if term.choices),
    never(_TERM, "contradicts_itself", "The terms fit the type, and what they name exists.").else_say(
        "{contradiction}"
    ),
)

FACTORS = (
    never(
        ContractCheck.WRONG_UNIT,
        "is_in_wrong_unit",
        "Curves, spreads and volatilities are in their stated units.",
    ),
)

QUOTES = (
    readable(ContractCheck.BAD_QUOTE),
    never(
        ContractCheck.BAD_QUOTE, "is_out_of_bounds", "The price of a bond or an option allows no arbitrage."
    ),
    at_most(
        PriceCheck.PRICE_JUMP,
        "unexplained_move",
        0.05,
        "It moves with its factors, within 5% of the value or the strike.",
    ),
)


def price_moves(quality: QualitySettings) -> tuple[Expectation, ...]:
    """On a row for each held instrument and business day. Sigmas are standard deviations of recent moves."""
    return (
        at_most(PriceCheck.PRICE_GAP, "days_without_price", 0, "Each of its market's days has a price."),
        at_most(PriceCheck.NOT_DAILY, "usual_days_between_prices", 2, "The prices are daily."),
        at_most(PriceCheck.STALE_PRICE, "days_unchanged", quality.stale_days - 1, "The price moves."),
        at_most(
            PriceCheck.SPIKE, "spike_sigmas", quality.spike_sigmas, "No large move is taken back by the next."
        ),
        at_most(PriceCheck.LIKELY_SPLIT, "split_sigmas", 6, "No large move is near a usual split ratio."),
        at_most(
            PriceCheck.UNIT_CHANGE,
            "unit_changes",
            0,
            "The price does not change a hundredfold or a thousandfold.",
        ),
        at_most(PriceCheck.LARGE_MOVE, "price_ratio", 2, "The price neither doubles nor halves."),
        at_most(PriceCheck.PRICE_JUMP, "unshared_jump", 1, "No move is huge beyond what the market shares."),
    )
