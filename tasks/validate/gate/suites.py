"""Our suite for each input. Beside the input's own columns, each judges some that are derived from them."""

from riskmodels.capital.frtb import LIQUIDITY_HORIZONS, RISK_CLASSES
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.catalogue import LISTED_TYPES
from tasks.quality.checks import (
    ContractCheck,
    FileCheck,
    LimitCheck,
    OverrideCheck,
    PnlCheck,
    PositionCheck,
    PriceCheck,
    SensitivityCheck,
    TermCheck,
)
from tasks.settings.tables import QualitySettings
from tasks.validate.gate.expectations import (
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
    present(PriceCheck.UNREADABLE_PRICE, "date", "instrument", "price", "close"),
    readable(PriceCheck.UNREADABLE_PRICE),
    *(filled(PriceCheck.UNREADABLE_PRICE, column) for column in ("date", "price", "close")),
    *(
        positive(PriceCheck.NON_POSITIVE_PRICE, column).where("needs_positive_price")
        for column in ("price", "close")
    ),
    unique(PriceCheck.DUPLICATE, "instrument", "date"),
    never(
        PriceCheck.CONFLICTING_DUPLICATE,
        "differs_from_first",
        "Rows of one instrument and day have one price.",
    ),
    never(PriceCheck.CLOSED_DAY, "is_on_closed_day", "Prices are of business days."),
)

POSITIONS = (
    present(PositionCheck.INVALID_POSITION, "date", "book", "instrument", "quantity", "value"),
    readable(PositionCheck.INVALID_POSITION),
    *(filled(PositionCheck.INVALID_POSITION, column) for column in ("date", "instrument")),
    never(
        PositionCheck.INVALID_POSITION, "needs_quantity", "What has no meaningful value is held by quantity."
    ),
    never(PositionCheck.INVALID_POSITION, "needs_value", "An index of returns is held by value."),
    unique(PositionCheck.DUPLICATE_POSITION, "date", "book", "instrument"),
)

PNL = (
    present(PnlCheck.INVALID_PNL, "date", "book", "reported"),
    readable(PnlCheck.INVALID_PNL),
    *(filled(PnlCheck.INVALID_PNL, column) for column in ("date", "book")),
    never(PnlCheck.INVALID_PNL, "differs_from_first", "Rows of one book and day have the same amounts."),
    unique(PriceCheck.DUPLICATE, "date", "book"),
    never(PriceCheck.CLOSED_DAY, "is_on_closed_day", "P&L is of business days."),
    never(FileCheck.UNKNOWN_BOOK, "is_of_unknown_book", "A book with P&L has positions by then."),
)

_TERM = TermCheck.INVALID_INSTRUMENT
INSTRUMENTS = (
    present(_TERM, "instrument"),
    readable(_TERM),
    one_of(_TERM, "type", LISTED_TYPES),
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

_RISK = SensitivityCheck.INVALID_SENSITIVITY
SENSITIVITIES = (
    present(_RISK, "date", "book", "instrument", "factor", "measure", "value"),
    readable(_RISK),
    *(filled(_RISK, column).else_say(f"the {column} is empty. Fill it in") for column in ("date", "value")),
    one_of(_RISK, "measure", ("delta", "dv01", "gamma", "vega", "ladder")),
    filled(_RISK, "shift")
    .where("measure", "ladder")
    .else_say("a ladder's row needs its `shift`, such as -10%"),
    never(_RISK, "is_of_unknown_factor", "The factor has prices by then.").else_say(
        "there are no prices of the factor {factor!r} by then. Name a series, or for a delta a currency, or "
        "for a dv01 a curve and one of its tenors"
    ),
    never(_RISK, "is_one_sided", "A ladder has falls and rises.").else_say(
        "the ladder of {instrument} has shifts in one direction only. Add the other"
    ),
    never(_RISK, "has_stray_shift", "Only a ladder, or a ladder of vegas, has shifts.").else_say(
        "a single {measure} has no `shift`. Leave it empty"
    ),
    never(_RISK, "lacks_spot", "Vegas by shift go with one ladder, and include the shift 0.").else_say(
        "vegas by `shift` need a shift on each row, one of them 0, and one ladder of {instrument} to say "
        "which price shifts"
    ),
    never(_RISK, "is_repeated", "No two rows are of the same risk.").else_say(
        "an earlier row has this {measure} of {instrument} on {factor}. Add the two up"
    ),
)

_LIMIT = LimitCheck.INVALID_LIMIT
LIMITS = (
    present(_LIMIT, "date", "book", "measure", "limit"),
    readable(_LIMIT),
    *(filled(_LIMIT, column).else_say(f"the {column} is empty. Fill it in") for column in ("date", "book")),
    positive(_LIMIT, "limit").else_say(
        "the limit is {limit:g}. Give a positive amount, for a loss too, or none to end it"
    ),
    between(_LIMIT, "warning", 0, 1, "The warning level is a share of the limit.").else_say(
        "the warning level is no share of the limit. Write it like 80%"
    ),
    never(_LIMIT, "differs_from_first", "A book has one limit on a measure from a date.").else_say(
        "an earlier row gives {book} another limit on {measure} from this date. Keep one"
    ),
)

_OVERRIDE = OverrideCheck.INVALID_OVERRIDE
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
