"""How odd each price is, judged only by the prices up to it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.arrays import Booleans, Floats, kernel

Scores = NDArray[np.float32]

SPACING_SAMPLE = 9
_SPLIT_LOGS = np.log(np.array([2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50], float))


class Measures(NamedTuple):
    """How odd each price is, laid out like the grid. Sizes are in standard deviations of recent moves."""

    unchanged: Scores  # prices in a row, up to this one, that equal the one before
    reversal: Scores  # the size of the previous move, where this one takes it back
    split: Scores  # the size of a move that is close to a usual split ratio
    unit: Scores  # 1 where the price changed about a hundredfold or a thousandfold
    jump: Scores  # the larger of the price's ratio to the last one and its inverse
    spacing: Scores  # the median number of business days between the latest prices
    surprise: Scores  # the size of the move, unless it ends a spike


# Each measure's place among the scores that the kernel fills.
_UNCHANGED, _REVERSAL, _SPLIT, _UNIT, _JUMP, _SPACING, _SURPRISE = range(len(Measures._fields))


def measure(price: Floats, is_absolute: Booleans, spike_sigmas: float) -> Measures:
    """The measures of a grid of prices. `price` has its recorded splits taken out."""
    scores = np.zeros((len(Measures._fields), *price.shape), np.float32)
    _measure(price, is_absolute, spike_sigmas, scores)
    return Measures(*scores)


@kernel
def _measure(price: Floats, is_absolute: Booleans, spike_sigmas: float, scores: Scores) -> None:
    for series in range(price.shape[0]):
        absolute = is_absolute[series]
        last = math.nan
        last_day = 0
        moves = 0
        unchanged = 0
        previous = 0.0
        previous_sigma = 1.0
        mean_move = 0.0
        gaps = np.ones(SPACING_SAMPLE)
        wide_gaps = 0
        for day in range(price.shape[1]):
            now = price[series, day]
            if math.isnan(now):
                continue
            if not math.isnan(last):
                move = now - last if absolute else math.log(now / last)
                sigma = _sigma(mean_move, moves, day - last_day, last, absolute)
                unchanged = unchanged + 1 if move == 0 else 0
                scores[_UNCHANGED, series, day] = unchanged

                reversal = 0.0
                if abs(move + previous) < 0.3 * abs(previous):
                    reversal = abs(previous) / previous_sigma
                scores[_REVERSAL, series, day] = reversal
                scores[_SURPRISE, series, day] = abs(move) / sigma if reversal <= spike_sigmas else 0.0
                if not absolute and reversal <= spike_sigmas:
                    if _is_split(abs(move), sigma):
                        scores[_SPLIT, series, day] = abs(move) / sigma
                    scores[_JUMP, series, day] = math.exp(abs(move))
                if reversal <= spike_sigmas and now * last > 0 and (not absolute or abs(move) > 6 * sigma):
                    size = abs(math.log(now / last)) if absolute else abs(move)
                    if min(abs(size - math.log(100)), abs(size - math.log(1000))) < 0.25:
                        scores[_UNIT, series, day] = 1

                slot = moves % SPACING_SAMPLE
                wide_gaps += int(day - last_day > 1) - int(gaps[slot] > 1)
                gaps[slot] = day - last_day
                scores[_SPACING, series, day] = _median(gaps) if 2 * wide_gaps > SPACING_SAMPLE else 1.0

                # Clipping keeps one bad print from hiding the next.
                moves += 1
                mean_move += (min(abs(move), 4 * sigma) - mean_move) * max(1 / moves, 0.05)
                previous = 0.0 if reversal > spike_sigmas else move
                previous_sigma = sigma
            last = now
            last_day = day


@kernel
def _sigma(mean_move: float, moves: int, days_apart: int, last: float, is_absolute: bool) -> float:
    """The standard deviation of a move, from the mean size of the `moves` before it."""
    if moves < 20:
        return math.inf if is_absolute else 0.04
    least = 1e-3 * abs(last) + 1e-12 if is_absolute else 0.003
    # A normal variable's standard deviation is 1.25 times its mean size.
    return max(1.25 * mean_move * math.sqrt(days_apart), least)


@kernel
def _is_split(size: float, sigma: float) -> bool:
    """Whether a move of this size, as a logarithm, is near a usual split ratio."""
    if size < 0.3:
        return False
    # Three for two is a move that markets also make, so it must be nearer and more surprising.
    if abs(size - math.log(1.5)) < min(2.5 * sigma, 0.04) and size > 12 * sigma:
        return True
    for ratio in _SPLIT_LOGS:  # noqa: SIM110
        if abs(size - ratio) < min(max(3 * sigma, 0.05), 0.1):
            return True
    return False


@kernel
def _median(values: Floats) -> float:
    median = math.inf
    for candidate in values:
        at_most = 0
        for value in values:
            at_most += value <= candidate
        if 2 * at_most > len(values):
            median = min(median, candidate)
    return median
