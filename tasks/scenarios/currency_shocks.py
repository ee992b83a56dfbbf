"""How far each currency moves against the base currency, given the shocks to currencies, pairs and `fx`."""

from collections.abc import Mapping

import numpy as np

from tasks.assemble import RunInputs
from tasks.portfolio.market import Market
from tasks.scenarios.named_shocks import shock_size
from tasks.settings.currencies import CURRENCIES, currency_pair
from tasks.settings.scenarios import Shock

ALL_CURRENCIES = "fx"


class CurrencyMoves:
    """The currencies' moves in one scenario, on one day."""

    def __init__(self, shocks: Mapping[str, Shock], inputs: RunInputs, base: str, day: int) -> None:
        self._base = base
        self._of_the_rest = shocks[ALL_CURRENCIES].amount / 100 if ALL_CURRENCIES in shocks else None
        # A code that has prices of its own names those.
        codes = [name for name in shocks if name in CURRENCIES and name not in inputs.first_priced]
        self._moves = {code: shocks[code].amount / 100 for code in codes if code != base}
        self._moved_by = {code: code for code in self._moves}
        pairs = [(name, pair) for name in shocks if (pair := currency_pair(name))]
        # A cross builds on the pairs with the base currency, and then on those with the dollar.
        for name, pair in sorted(pairs, key=lambda each: (base not in each[1], "USD" not in each[1])):
            self._follow_pair(name, pair, _growth(name, shocks[name], inputs.market, day))

    def moved_by(self, code: str) -> str:
        """The name of the shock that a currency follows."""
        return self._moved_by.get(code, ALL_CURRENCIES)

    def of_pair(self, first: str, second: str) -> float | None:
        """The return of one currency's price in another, or None if no shock moves either."""
        first_move = self._move_of(first)
        second_move = self._move_of(second)
        if first_move is None and second_move is None:
            return None
        return (1 + (first_move or 0)) / np.float64(1 + (second_move or 0)) - 1

    def _move_of(self, code: str) -> float | None:
        return None if code == self._base else self._moves.get(code, self._of_the_rest)

    def _follow_pair(self, name: str, pair: tuple[str, str], growth: float) -> None:
        """Move a currency of the pair that no other shock has moved, and not the dollar if either can."""
        free = [code for code in pair if code != self._base and code not in self._moves]
        if not free:
            return
        code = min(free, key=lambda code: code == "USD")
        is_first = code == pair[0]
        other_move = self._move_of(pair[1] if is_first else pair[0]) or 0
        with np.errstate(divide="ignore"):
            self._moves[code] = (1 + other_move) * np.float64(growth) ** (1 if is_first else -1) - 1
        self._moved_by[code] = name


def _growth(name: str, shock: Shock, market: Market, day: int) -> float:
    """A pair's rate after its shock, over that before. A shock in points needs the pair's own prices."""
    if shock.unit == "%":
        return 1 + shock.amount / 100
    if name not in market.index:
        return np.nan
    series = market.index[name]
    return float(1 + shock_size(shock, market.series_factors[series]) / market.close[series, day])
