"""Contracts of any types, priced together."""

from collections.abc import Callable

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from riskmodels.pricing.bond import Bonds
from riskmodels.pricing.contracts import Greeks, Market, Priced, Terms
from riskmodels.pricing.fx_forward import Forwards
from riskmodels.pricing.option import Options
from riskmodels.pricing.sensitivity import Sensitivities
from riskmodels.pricing.swap import Swaps

# A new type is a file with a subclass of `Priced`, and a line here.
PRICERS: dict[str, Callable[[Terms, Market, Floats], Priced]] = {
    "bond": Bonds,
    "swap": Swaps,
    "fx_forward": Forwards,
    "option": Options,
    "sensitivity": Sensitivities,
}
KINDS = {name: kind for kind, name in enumerate(PRICERS)}


class Portfolio(Priced):
    """A contract of no known kind has NaN for every figure."""

    def __init__(self, terms: Terms, market: Market, marks: Floats) -> None:
        self._count = len(terms)
        self._parts: list[tuple[Integers, Priced]] = []
        for kind, pricer in enumerate(PRICERS.values()):
            if len(own := np.flatnonzero(terms["kind"] == kind)):
                self._parts.append((own, pricer(terms[own], market, marks[own])))
        self._is_whole = sum(len(own) for own, _ in self._parts) == len(terms)
        self.values = self._gathered(lambda _, part: part.values)
        self.sizes = self._gathered(lambda _, part: part.sizes)

    def pnl_by_contract(self, moves: Floats) -> Floats:
        return self._gathered(lambda _, part: part.pnl_by_contract(moves), moves.shape[1])

    def pnl(self, quantity: Floats, moves: Floats) -> Floats:
        total = np.full(moves.shape[1], 0.0 if self._is_whole else np.nan)
        for own, part in self._parts:
            total += part.pnl(quantity[own], moves)
        return total

    def paid_by(self, date: int) -> Floats:
        return self._gathered(lambda _, part: part.paid_by(date))

    def greeks(self) -> Greeks:
        return Greeks(*self._gathered(lambda _, part: np.transpose(part.greeks()), len(Greeks._fields)).T)

    def quotes(self) -> Floats:
        return self._gathered(lambda _, part: part.quotes())

    def quote_bounds(self) -> tuple[Floats, Floats]:
        lowest, highest = self._gathered(lambda _, part: np.transpose(part.quote_bounds()), 2).T
        return lowest, highest

    def implied_marks(self, quotes: Floats) -> Floats:
        return self._gathered(lambda own, part: part.implied_marks(quotes[own]))

    def _gathered(self, figures: Callable[[Integers, Priced], Floats], *shape: int) -> Floats:
        whole = np.full((self._count, *shape), np.nan)
        for own, part in self._parts:
            whole[own] = figures(own, part)
        return whole
