"""The instruments' terms. The reader adds a column for each term of `portfolio/contract_terms.py`."""

from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import Checks, Header, InputKind, Kept, OpenToSuites, Reach, Touches, named_by

_COLUMNS = (
    required("instrument", Holds.NAME, "Its name, as the positions and the prices have it."),
    optional("currency", Holds.TEXT, "That of its price. The base currency, unless this is given."),
    optional("multiplier", Holds.NUMBER, "The contract's size. 1, unless this is given."),
    optional("type", Holds.WORD, "What it is. Taken as a share, unless this is given."),
    optional("returns", Holds.WORD, "`relative`, or `absolute` for prices that can be zero or negative."),
    optional("proxy", Holds.NAME_OR_NONE, "The instrument whose returns stand in before the first price."),
    optional("risk_class", Holds.TEXT, "Its risk class under FRTB."),
    optional("liquidity_horizon", Holds.NUMBER, "Its liquidity horizon under FRTB, in days."),
    optional("calendar", Holds.TEXT, "Its own market's calendar. The project's, unless this is given."),
    optional("quoted_as", Holds.WORD, "What its series is: a `price`, a `rate` or a `volatility`."),
)

_TELLING_TERMS = ("currency", "multiplier", "type", "returns", "calendar", "proxy", "risk_class", "quoted_as")


def _is_of_instruments(header: Header) -> bool:
    if header.is_of_bars or header.names("date") or header.shows("quantity") or header.shows("value"):
        return False
    return header.shows("instrument") and any(map(header.names, _TELLING_TERMS))


INSTRUMENTS = InputKind(
    name="instruments",
    meaning="Each instrument's currency and terms.",
    guide="inputs.md#instruments",
    is_required=False,
    schema=Schema(columns=_COLUMNS, may_be_empty=True, may_be_typed=True),
    recognised_by=_is_of_instruments,
    # The suite depends on the types of instrument, so its stage makes it.
    checks=Checks(suite=(), touches=Touches.HOLDERS, has_own_stage=True),
    user_suites=OpenToSuites(
        known_by=("currency", "multiplier", "type", "proxy", "risk_class", "maturity", "coupon", "strike")
    ),
    kept=Kept(
        table="input_terms",
        meaning="The instruments' terms, which are dated 1900-01-01, and the overrides, as last used.",
        key=("date", "instrument"),
        cells=named_by(),
        filed_by="Y",
        noun="terms",
        reach=Reach.EVERY_LATER_DAY,
        may_come_late=False,
    ),
)
