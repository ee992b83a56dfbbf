"""Sensitivities from another pricing system.

A quantity is an amount in the base currency, and has no value.

A quantity of 1 gains u to the `power`, where u is how far its factor's move has come from `near` towards
`far`, kept between `least` and `most`. A price's move is its return, and a rate's or a volatility's its
difference. One that has both a price and a volatility gains that for each point of volatility.
"""

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.pricing.contracts import NONE, Priced, PricerMarket, PricerTerms

_POINT = 0.01


class SensitivityPieces(Priced):
    """Deltas, gammas, vegas, DV01s and the pieces of ladders."""

    def __init__(self, terms: PricerTerms, market: PricerMarket, marks: Floats) -> None:
        has_price = terms["underlying"] != NONE
        has_volatility = terms["volatility"] != NONE
        self._terms = terms
        self._factors = _main_factors(terms, market)
        # What turns a factor's move into a price's return, or into a difference.
        level = market.level_of(self._factors)
        with np.errstate(divide="ignore"):
            to_return = np.where(market.factors.is_absolute[self._factors], 1 / level, 1.0)
        to_difference = np.where(has_volatility, level, 1.0)
        to_points = market.level_of(terms["volatility"]) / _POINT
        self._scales = np.column_stack([np.where(has_price, to_return, to_difference), to_points])

        self.values = np.zeros(len(terms))
        is_delta = has_price & ~has_volatility & (terms["power"] == 1) & (terms["least"] == -np.inf)
        self.sizes = is_delta.astype(np.float64)

    def pnl_by_contract(self, moves: Floats) -> Floats:
        count = len(self._terms)
        return self._revalued(np.ones(count), moves, rows=np.arange(count), row_count=count)

    def pnl(self, quantity: Floats, moves: Floats) -> Floats:
        together = np.zeros(len(self._terms), np.int64)
        return np.asarray(self._revalued(quantity, moves, rows=together, row_count=1)[0])

    def paid_by(self, date: int) -> Floats:
        return self.values

    def _revalued(self, quantity: Floats, moves: Floats, rows: Integers, row_count: int) -> Floats:
        """Each piece's P&L in each scenario, added up in its one of the `rows`."""
        return _pnl(self._terms, self._factors, self._scales, quantity, moves, rows=rows, row_count=row_count)


def _main_factors(terms: PricerTerms, market: PricerMarket) -> Integers:
    """The factor whose move gives each piece its u: its price if it has one, and else its only factor."""
    volatility_or_rate = np.maximum(terms["volatility"], terms["rate"])
    factors = np.where(terms["underlying"] != NONE, terms["underlying"], volatility_or_rate)
    on_curve = terms["curve"] != NONE
    factors[on_curve] = market.factors.curves[terms["curve"][on_curve], 0] + terms["node"][on_curve]
    return factors


@kernel
def _pnl(
    terms: PricerTerms,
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
