"""Moves that are huge for an instrument, and that the rest of the market does not share.

A jump can be told on its own evening. A spike is surer, and can only be told on the next.
"""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.instruments import Instrument
from tasks.settings.calendars import Dates
from tasks.settings.currencies import currency_pair
from tasks.validate.gate.input_rows import day_of, stretches
from tasks.validate.prices.measures import Measures, Scores
from tasks.validate.prices.rows import PriceGrid

# A jump is a move of at least so much (as a logarithm) and so many standard deviations. Either pair will do.
_LARGE = 0.13
_LARGE_SIGMAS = 3.5
_SMALL = 0.05
_SMALL_SIGMAS = 12.0
# A share may move this many times as far as the market does beyond its everyday noise.
_BETA = 2.0
_NOISE = 0.01
# No market moves further in a day. When all prices do, it is the file that is wrong.
_LARGEST_MARKET_MOVE = 0.25


def unshared_moves(
    instruments: Sequence[Instrument],
    adjusted: Floats,
    latest: Integers,
    measures: Measures,
    market: "WholeMarket",
    spike_sigmas: float,
) -> tuple[Scores, Scores]:
    """For each price, its move as a multiple of the least jump, and the size of a spike that it ends.

    The part that the market shares is taken off both. `adjusted` has its recorded splits taken out.
    """
    is_absolute = np.array([instrument.is_absolute for instrument in instruments], bool)
    jumps = np.zeros_like(measures.surprise)
    spikes = measures.reversal.copy()
    jumps[is_absolute] = measures.surprise[is_absolute] / _SMALL_SIGMAS

    large = np.nonzero((measures.surprise > _LARGE_SIGMAS) & (measures.jump > np.exp(_SMALL)))
    size = np.log(measures.jump[large])
    sigma = size / measures.surprise[large]
    least = np.minimum(np.maximum(_LARGE, _LARGE_SIGMAS * sigma), np.maximum(_SMALL, _SMALL_SIGMAS * sigma))
    may_jump = (large[0][size > least], large[1][size > least])
    least = least[size > least]
    ends_spike = np.nonzero((measures.reversal > spike_sigmas) & ~is_absolute[:, None])
    series = np.append(may_jump[0], ends_spike[0])
    day = np.append(may_jump[1], latest[ends_spike[0], ends_spike[1] - 1])
    if not len(series):
        return jumps, spikes
    before = latest[series, day - 1]
    move = np.log(adjusted[series, day] / adjusted[series, before])
    names = (instruments[each].name for each in series.tolist())
    shared = np.sign(move) * np.array(list(map(market.median_move, names, before.tolist(), day.tolist())))
    shared = np.where(shared > _LARGEST_MARKET_MOVE, 0.0, np.maximum(shared - _NOISE, 0.0))
    own = np.abs(move) - _BETA * shared

    count = len(may_jump[0])
    jumps[may_jump] = own[:count] / least
    spikes[ends_spike] *= own[count:] / np.abs(move[count:])
    return jumps, spikes


class WholeMarket:
    """All the series in the files, held or not. Exchange rates are a market of their own."""

    def __init__(self, grid: PriceGrid, days: Dates) -> None:
        self._rows = grid.rows
        self._days = days
        names = list(grid.rows["instrument"].cat.categories)
        self._column_of = {name: column for column, name in enumerate(names)}
        self._is_pair: Booleans = np.array([currency_pair(name) is not None for name in names], bool)
        self._is_apart: Booleans = np.array([name in grid.apart for name in names], bool)

    def median_move(self, name: str, before: int, day: int) -> float:
        """Of an instrument's peers, between two days."""
        moves = self._log_prices[day] - self._log_prices[before]
        is_peer = np.isfinite(moves) & ~self._is_apart & (self._is_pair == (currency_pair(name) is not None))
        if name in self._column_of:
            is_peer[self._column_of[name]] = False
        return float(np.median(moves[is_peer])) if is_peer.any() else 0.0

    @cached_property
    def _log_prices(self) -> Scores:
        """A row a business day, and a column a series."""
        logs = np.full((len(self._days), len(self._column_of)), np.nan, np.float32)
        columns = self._rows["instrument"].cat.codes.to_numpy()
        prices = self._rows["price"].to_numpy()
        days = np.append(self._days, np.datetime64("NaT"))
        for stretch, dates in stretches(self._rows):
            day = day_of(self._days, dates)
            column = columns[stretch]
            price = prices[stretch]
            chosen = (days[day] == dates) & (column >= 0) & (price > 0)
            logs[day[chosen], column[chosen]] = np.log(price[chosen])
        return logs
