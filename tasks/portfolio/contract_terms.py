"""The terms of a *contract*: an instrument that is valued here, from its risk factors.

A term is declared once, as a field of `ContractTerms`. The columns of the instruments file, how each is read
and checked, and the manual's list all follow from that.
"""

import datetime
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from typing import Annotated, Any, Literal, NamedTuple, get_type_hints

from riskmodels.pricing.dates import DAY_COUNTS

_EPOCH = datetime.date(1970, 1, 1)
_LONG_AGO = datetime.date(1800, 1, 1)
_DAY_COUNT_SPELLINGS = {
    "ACT/365": "ACT/365F",
    "ACT/365FIXED": "ACT/365F",
    "ACT/ACTICMA": "ACT/ACT",
    "ACT/ACTISMA": "ACT/ACT",
}

# What the numbers of a series are. A `rate` is a yield or a spread.
QuotedAs = Literal["price", "rate", "volatility"]
# What a contract takes each of its factors for, by the pricers' term for it.
READ_AS: Mapping[str, QuotedAs] = {
    "underlying": "price",
    "currency": "price",
    "curve": "rate",
    "income_curve": "rate",
    "spread": "rate",
    "rate": "rate",
    "volatility": "volatility",
}


@dataclass(frozen=True)
class Term:
    """A column of the instruments file that contracts use.

    A `word` is read in lower case, and `text` as it stands. A `series` names one among the prices.
    """

    form: Literal["date", "number", "count", "percent", "word", "text", "series"]
    meaning: str
    hint: str = ""  # follows "Fill it in", where the term is missing
    choices: tuple[object, ...] = ()  # all that it may be, if that is a list
    spellings: Mapping[str, str] = field(default_factory=dict)  # the choice that each other one stands for
    tidy: Callable[[str], str] = str  # what is done to a cell before it is looked up among those
    invites_a_number: bool = False  # whether users write today's level where its series belongs

    def usual_spelling(self, text: str) -> str:
        tidied = self.tidy(text)
        return self.spellings.get(tidied, tidied)

    def value_of(self, cell: Any) -> object:
        """A cell that is not empty, as `ContractTerms` keeps it."""
        if self.form == "date":
            return cell.date()
        return int(cell) if self.form == "count" else cell


def _tidy_day_count(text: str) -> str:
    return re.sub(r"[ ()]", "", text.upper()).replace("ACTUAL", "ACT")


class Piece(NamedTuple):
    """One term of a P&L that is given as sensitivities. `riskmodels.pricing.sensitivity` has the formula."""

    measure: str
    near: float
    far: float
    power: int
    least: float
    most: float


@dataclass(frozen=True)
class ContractTerms:
    """A contract's terms as the instruments file gives them, with its type's defaults filled in."""

    maturity: Annotated[datetime.date | None, Term("date", "The day at whose close the contract is gone")] = (
        None
    )
    start: Annotated[datetime.date | None, Term("date", "The day from which interest runs")] = None
    coupon: Annotated[
        float | None, Term("percent", "The fixed rate for a year", hint=", in percent; a bill's is 0")
    ] = None
    frequency: Annotated[int | None, Term("count", "Coupons a year", choices=(1, 2, 3, 4, 6, 12))] = None
    day_count: Annotated[
        str | None,
        Term(
            "text",
            "How interest accrues",
            choices=DAY_COUNTS,
            spellings=_DAY_COUNT_SPELLINGS,
            tidy=_tidy_day_count,
        ),
    ] = None
    curve: Annotated[
        str | None,
        Term("text", "The table under `[curves]` to use", hint=" with the name of a table under [curves]"),
    ] = None
    spread: Annotated[
        str | None, Term("series", "The credit spread over the curve", invites_a_number=True)
    ] = None
    underlying: Annotated[str | None, Term("series", "What is bought or sold at the strike")] = None
    strike: Annotated[float | None, Term("number", "The agreed price, quoted as the underlying is")] = None
    right: Annotated[
        str | None,
        Term("word", "To buy, or to sell", choices=("call", "put"), spellings={"c": "call", "p": "put"}),
    ] = None
    volatility: Annotated[
        str | None,
        Term(
            "series",
            "The implied volatility",
            hint=" with the name of a series of implied volatilities",
            invites_a_number=True,
        ),
    ] = None
    exercise: Annotated[
        str | None,
        Term(
            "word",
            "At maturity only, or on any day",
            choices=("european", "american"),
            spellings={"e": "european", "a": "american"},
        ),
    ] = None
    dividend_yield: Annotated[float | None, Term("percent", "What the underlying pays in a year")] = None

    # A sensitivity's own: its formula, and its node if it is on a curve.
    piece: Piece | None = None
    node: int | None = None

    def for_pricer(self) -> dict[str, float]:
        """The terms as numbers, under their names in `riskmodels.pricing.contracts.TERMS`.

        Those that name a curve or a series are not among them: they reach the pricer as factors.
        """
        numbers: dict[str, float] = {
            "start": ((self.start or _LONG_AGO) - _EPOCH).days,
            "maturity": ((self.maturity or _LONG_AGO) - _EPOCH).days,
            "frequency": self.frequency or 1,
            "day_count": DAY_COUNTS.index(self.day_count) if self.day_count else 0,
            "coupon": (self.coupon or 0) / 100,
            "dividend_yield": (self.dividend_yield or 0) / 100,
            "strike": self.strike or 0,
            "side": 1 if self.right == "call" else -1,
            "is_american": self.exercise == "american",
        }
        if self.piece:
            numbers["node"] = self.node or 0
            numbers |= {name: getattr(self.piece, name) for name in Piece._fields if name != "measure"}
        return numbers

    def recorded(self) -> dict[str, object]:
        """Those that are given, as `input_terms` keeps them."""
        given = {term.name: getattr(self, term.name) for term in fields(self)}
        return {
            name: str(value) if isinstance(value, datetime.date) else value
            for name, value in given.items()
            if value is not None
        }


# By column of the instruments file.
CONTRACT_TERMS: Mapping[str, Term] = {
    name: hint.__metadata__[0]
    for name, hint in get_type_hints(ContractTerms, include_extras=True).items()
    if hasattr(hint, "__metadata__")
}


def terms_of_form(*forms: str) -> tuple[str, ...]:
    """The names of the terms that are written in any of these forms."""
    return tuple(name for name, term in CONTRACT_TERMS.items() if term.form in forms)


def curve_series(curve: str) -> str:
    """The name under which a whole curve is checked, as if it were one series."""
    return f"curve {curve}"


def currency_series(code: str) -> str:
    """The name under which a currency's rate into the base currency is checked, by whichever route."""
    return f"currency {code}"
