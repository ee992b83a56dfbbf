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
from tasks.validate.prices.grid import PriceGrid
from tasks.validate.prices.measures import Measures, Scores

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
    """Each price's move as a multiple of the least jump, and the size of a spike that it ends.

    The part that the market shares is taken off both. `adjusted` has its recorded splits taken out.
    """
    is_absolute = np.array([instrument.is_absolute for instrument in instruments], bool)
    jumps = np.zeros_like(measures.surprise)
    spikes = measures.reversal.copy()
    jumps[is_absolute] = measures.surprise[is_absolute] / _SMALL_SIGMAS

    jumped, least = _large_enough(measures)
    ends_spike = np.nonzero((measures.reversal > spike_sigmas) & ~is_absolute[:, None])
    # The moves to set against the market's: first the jumps, and then those that the spikes take back.
    series = np.append(jumped[0], ends_spike[0])
    day = np.append(jumped[1], latest[ends_spike[0], ends_spike[1] - 1])
    if not len(series):
        return jumps, spikes
    before = latest[series, day - 1]
    move = np.log(adjusted[series, day] / adjusted[series, before])
    names = (instruments[each].name for each in series.tolist())
    of_market = np.array(list(map(market.median_move, names, before.tolist(), day.tolist())))
    unshared = _unshared(move, of_market)

    jump_count = len(least)
    jumps[jumped] = unshared[:jump_count] / least
    spikes[ends_spike] *= unshared[jump_count:] / np.abs(move[jump_count:])
    return jumps, spikes


def _large_enough(measures: Measures) -> tuple[tuple[Integers, Integers], Scores]:
    """The rows and days of the moves that are jumps if the market stood still, and each one's least jump."""
    series, day = np.nonzero((measures.surprise > _LARGE_SIGMAS) & (measures.jump > np.exp(_SMALL)))
    size = np.log(measures.jump[series, day])
    sigma = size / measures.surprise[series, day]
    least = np.minimum(np.maximum(_LARGE, _LARGE_SIGMAS * sigma), np.maximum(_SMALL, _SMALL_SIGMAS * sigma))
    is_large = size > least
    return (series[is_large], day[is_large]), least[is_large]


def _unshared(move: Floats, of_market: Floats) -> Floats:
    """The size of each move, less what the market's move in the same direction can explain."""
    along = np.sign(move) * of_market
    shared = np.where(along > _LARGEST_MARKET_MOVE, 0.0, np.maximum(along - _NOISE, 0.0))
    return np.asarray(np.abs(move) - _BETA * shared)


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
        """The median move of an instrument's peers between two days, as a logarithm."""
        moves = self._log_prices[day] - self._log_prices[before]
        is_peer = np.isfinite(moves) & ~self._is_apart & (self._is_pair == (currency_pair(name) is not None))
        if name in self._column_of:
            is_peer[self._column_of[name]] = False
        return float(np.median(moves[is_peer])) if is_peer.any() else 0.0

    @cached_property
    def _log_prices(self) -> Scores:
        """The logarithms of the prices: a row a business day, and a column a series."""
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
