"""A historical scenario: each factor's move from one close to another."""

from collections.abc import Iterator

import numpy as np

from tasks.assemble import RunInputs
from tasks.quality.checks import TermCheck
from tasks.quality.price_flags import PriceState
from tasks.quality.reasons import Flag
from tasks.scenarios.factors import FirmFactors, Moves


def historical_moves(firm: FirmFactors, inputs: RunInputs, start: int, end: int) -> Moves:
    """Before its first price a factor takes its proxy's moves.

    A gap does no harm unless an end lies in it.
    """
    if start < 0 or end <= start:
        return Moves(np.where(firm.is_fixed | (start >= 0), 0.0, np.nan))
    daily = firm.history(start + 1, end)
    total = np.zeros(len(firm.factors))
    for moves in np.nan_to_num(daily).T:
        total += moves + ~firm.is_absolute * total * moves
    begins_in_gap = np.append(inputs.prices.state[:, start] == PriceState.LONG_GAP, False)[firm.series]
    total[np.isnan(daily[:, 0] + daily[:, -1]) | begins_in_gap] = np.nan
    return Moves(total, doubts=tuple(doubts_between(firm, inputs, start, end)))


def doubts_between(
    firm: FirmFactors, inputs: RunInputs, start: int, end: int
) -> Iterator[tuple[int, int, Flag]]:
    """The suspect and the borrowed prices behind the factors' moves."""
    for series, known, flag in firm.market.flags.lasting_between(start, end):
        yield from ((row, known, flag) for row in np.flatnonzero(firm.series == series).tolist())
    for series in firm.market.proxied:
        if inputs.prices.latest[series, start] < 0:
            flag = Flag(TermCheck.PROXY_USED, firm.market.instruments[series].name)
            yield from ((row, 0, flag) for row in np.flatnonzero(firm.series == series).tolist())
