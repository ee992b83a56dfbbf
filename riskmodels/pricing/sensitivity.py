"""Sensitivities from another pricing system.

A quantity is an amount in the base currency, and has no value.

A quantity of 1 gains u to the `power`, where u is how far its factor's move has come from `near` towards
`far`, kept between `least` and `most`. A price's move is its return, and a rate's or a volatility's its
difference. One that has both a price and a volatility gains that for each point of volatility.
"""

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.pricing.contracts import NONE, Market, Priced, Terms

_POINT = 0.01


class Sensitivities(Priced):
    def __init__(self, terms: Terms, market: Market, marks: Floats) -> None:
        has_price, has_volatility, on_curve = (
            terms[name] != NONE for name in ("underlying", "volatility", "curve")
        )
        self._terms = terms
        self._rows = np.where(has_price, terms["underlying"], np.maximum(terms["volatility"], terms["rate"]))
        self._rows[on_curve] = market.factors.curves[terms["curve"][on_curve], 0] + terms["node"][on_curve]
        level = market.level_of(self._rows)
        is_absolute = market.factors.is_absolute[self._rows]
        with np.errstate(divide="ignore"):
            scale = np.where(
                has_price, np.where(is_absolute, 1 / level, 1.0), np.where(has_volatility, level, 1.0)
            )
        self._scales = np.column_stack([scale, market.level_of(terms["volatility"]) / _POINT])
        self.values = np.zeros(len(terms))
        # Only a delta is an exposure.
        self.sizes = (has_price & ~has_volatility & (terms["power"] == 1) & (terms["least"] == -np.inf)) * 1.0

    def pnl_by_contract(self, moves: Floats) -> Floats:
        count = len(self._terms)
        return _pnl(self._terms, self._rows, self._scales, np.ones(count), moves, np.arange(count), count)

    def pnl(self, quantity: Floats, moves: Floats) -> Floats:
        together = np.zeros(len(self._terms), np.int64)
        return np.asarray(_pnl(self._terms, self._rows, self._scales, quantity, moves, together, 1)[0])

    def paid_by(self, date: int) -> Floats:
        return self.values


@kernel
def _pnl(
    terms: Terms,
    factors: Integers,
    scales: Floats,
    quantity: Floats,
    moves: Floats,
    rows: Integers,
    row_count: int,
) -> Floats:
    pnl = np.zeros((row_count, moves.shape[1]))
    for i in range(len(terms)):
        term = terms[i]
        own = moves[factors[i]]
        total = pnl[rows[i]]
        size = quantity[i]
        slope = scales[i, 0] / (term.far - term.near)
        start = term.near / (term.far - term.near)
        least = term.least
        most = term.most
        power = term.power
        points = scales[i, 1]
        has_both = term.underlying != NONE and term.volatility != NONE
        volatility = moves[term.volatility]
        for s in range(len(total)):
            u = slope * own[s] - start
            u = least if u < least else most if u > most else u
            u *= (u if power > 1 else 1.0) * (u if power > 2 else 1.0)
            total[s] += size * u * (points * volatility[s] if has_both else 1.0)
    return pnl
