"""Moves that are huge for an instrument, and that the rest of the market does not share.

A jump can be told on its own evening. A spike is surer, and can only be told on the next.
"""

import numpy as np

from riskmodels.arrays import Floats, Integers
from tasks.settings.calendars import Dates
from tasks.settings.currencies import currency_pair
from tasks.validate.input_rows import dates_of, day_of
from tasks.validate.measures import Measures, Scores
from tasks.validate.price_rows import PriceGrid

# A jump is a move of at least so much (as a logarithm) and so many standard deviations. Either pair will do.
_LARGE, _LARGE_SIGMAS = 0.13, 3.5
_SMALL, _SMALL_SIGMAS = 0.05, 12.0
# A share may move this many times as far as the market does beyond its everyday noise.
_BETA, _NOISE = 2.0, 0.01
# No market moves further in a day. When all prices do, it is the file that is wrong.
_LARGEST_MARKET_MOVE = 0.25
_ROWS_AT_ONCE = 250_000


def unshared_moves(
    grid: PriceGrid, adjusted: Floats, latest: Integers, measures: Measures, days: Dates, spike_sigmas: float
) -> tuple[Scores, Scores]:
    """For each price, its move as a multiple of the least jump, and the size of a spike that it ends.

    The part that the market shares is taken off both. `adjusted` has its recorded splits taken out.
    """
    is_absolute = np.array([instrument.is_absolute for instrument in grid.instruments], bool)
    jumps, spikes = np.zeros_like(measures.surprise), measures.reversal.copy()
    jumps[is_absolute] = measures.surprise[is_absolute] / _SMALL_SIGMAS

    large = np.nonzero((measures.surprise > _LARGE_SIGMAS) & (measures.jump > np.exp(_SMALL)))
    size = np.log(measures.jump[large])
    sigma = size / measures.surprise[large]
    least = np.minimum(np.maximum(_LARGE, _LARGE_SIGMAS * sigma), np.maximum(_SMALL, _SMALL_SIGMAS * sigma))
    may_jump, least = (large[0][size > least], large[1][size > least]), least[size > least]
    ends_spike = np.nonzero((measures.reversal > spike_sigmas) & ~is_absolute[:, None])
    series = np.append(may_jump[0], ends_spike[0])
    day = np.append(may_jump[1], latest[ends_spike[0], ends_spike[1] - 1])
    if not len(series):
        return jumps, spikes
    before = latest[series, day - 1]
    move = np.log(adjusted[series, day] / adjusted[series, before])
    shared = np.sign(move) * _market_moves(grid, days, series, before, day)
    shared = np.where(shared > _LARGEST_MARKET_MOVE, 0.0, np.maximum(shared - _NOISE, 0.0))
    own = np.abs(move) - _BETA * shared

    count = len(may_jump[0])
    jumps[may_jump] = own[:count] / least
    spikes[ends_spike] *= own[count:] / np.abs(move[count:])
    return jumps, spikes


def _market_moves(grid: PriceGrid, days: Dates, series: Integers, before: Integers, day: Integers) -> Floats:
    """The median move, between each two days, of all other series in the files. Rates are a market apart."""
    names = list(grid.rows["instrument"].cat.categories)
    is_pair = np.array([currency_pair(name) is not None for name in names], bool)
    is_apart = np.array([name in grid.apart for name in names], bool)
    column_of = {name: column for column, name in enumerate(names)}
    wanted = np.unique(np.append(before, day))
    logs = _log_prices(grid, days, wanted, len(names))

    medians = np.zeros(len(series))
    first, last = np.searchsorted(wanted, before), np.searchsorted(wanted, day)
    for number, each in enumerate(series):
        name = grid.instruments[each].name
        moves = logs[last[number]] - logs[first[number]]
        is_peer = np.isfinite(moves) & ~is_apart & (is_pair == (currency_pair(name) is not None))
        if name in column_of:
            is_peer[column_of[name]] = False
        medians[number] = np.median(moves[is_peer]) if is_peer.any() else 0.0
    return medians


def _log_prices(grid: PriceGrid, days: Dates, wanted: Integers, width: int) -> Scores:
    """A row for each wanted day, and a column for each series in the files."""
    logs = np.full((len(wanted), width), np.nan, np.float32)
    row_of_day = np.full(len(days) + 1, -1, np.int32)
    row_of_day[wanted] = np.arange(len(wanted))
    for start in range(0, len(grid.rows), _ROWS_AT_ONCE):
        rows = grid.rows.iloc[start : start + _ROWS_AT_ONCE]
        dates, column, price = (
            dates_of(rows),
            rows["instrument"].cat.codes.to_numpy(),
            rows["price"].to_numpy(),
        )
        row = row_of_day[day_of(days, dates)]
        chosen = np.flatnonzero((row >= 0) & (column >= 0) & (price > 0))
        chosen = chosen[dates[chosen] == days[wanted[row[chosen]]]]
        logs[row[chosen], column[chosen]] = np.log(price[chosen])
    return logs
