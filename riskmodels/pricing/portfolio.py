"""Contracts of any types, priced together."""

from collections.abc import Callable, Sequence

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from riskmodels.pricing.contracts import Greeks, Priced, Pricer, PricerMarket, PricerTerms


class Portfolio(Priced):
    """Contracts whose `kind` is a place among the `pricers`. One of no kind has NaN for every figure."""

    def __init__(
        self, pricers: Sequence[Pricer], terms: PricerTerms, market: PricerMarket, marks: Floats
    ) -> None:
        self._count = len(terms)
        self._parts: list[tuple[Integers, Priced]] = []
        for kind, pricer in enumerate(pricers):
            if len(own := np.flatnonzero(terms["kind"] == kind)):
                self._parts.append((own, pricer(terms[own], market, marks[own])))
        self._are_all_priced = sum(len(own) for own, _ in self._parts) == len(terms)
        self.values = self._gathered(lambda _, part: part.values)
        self.sizes = self._gathered(lambda _, part: part.sizes)

    def pnl_by_contract(self, moves: Floats) -> Floats:
        return self._gathered(lambda _, part: part.pnl_by_contract(moves), moves.shape[1])

    def pnl(self, quantity: Floats, moves: Floats) -> Floats:
        total = np.full(moves.shape[1], 0.0 if self._are_all_priced else np.nan)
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
        """Each pricer's figures, in the order of the contracts. `shape` is that of one contract's."""
        whole = np.full((self._count, *shape), np.nan)
        for own, part in self._parts:
            whole[own] = figures(own, part)
        return whole
