"""The terms of a *contract*: a bond, swap, forward or option, which is valued here from its risk factors."""

import datetime
from dataclasses import dataclass, field, fields
from typing import NamedTuple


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
    """As the instruments file gives them, with the defaults filled in. Yields are in percent."""

    type: str
    maturity: datetime.date | None = None
    start: datetime.date | None = None
    coupon: float | None = None
    frequency: int | None = None
    day_count: str | None = None
    curve: str | None = None
    spread: str | None = None
    underlying: str | None = None
    strike: float | None = None
    right: str | None = None
    volatility: str | None = None
    exercise: str | None = None
    dividend_yield: float | None = None
    # The series behind each factor in its pricer's terms. There are none where the terms cannot be used.
    series: dict[str, str] = field(default_factory=dict, compare=False)
    # A sensitivity's: its formula, its node if it is on a curve, and the instrument that it is published
    # under.
    piece: Piece | None = None
    node: int | None = None
    label: str | None = None

    @property
    def is_option(self) -> bool:
        """Or a sensitivity that only an option has."""
        return self.type == "option" or (
            self.piece is not None and self.piece.measure not in ("delta", "dv01")
        )

    def recorded(self) -> dict[str, object]:
        given = {term.name: getattr(self, term.name) for term in fields(self) if term.compare}
        return {
            name: str(value) if isinstance(value, datetime.date) else value
            for name, value in given.items()
            if value is not None
        }


def curve_series(curve: str) -> str:
    """The name under which a whole curve is checked, as if it were one series."""
    return f"curve {curve}"


def currency_series(code: str) -> str:
    """The same for a currency's rate into the base currency, by whichever route."""
    return f"currency {code}"
