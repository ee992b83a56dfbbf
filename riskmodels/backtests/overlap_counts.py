"""How many exceptions a correct model has when each day's P&L overlaps the next day's.

The null is independent normal days, summed over `horizon`. The red zone begins at a probability of
1 in 10,000, which plain simulation would need millions of years to place. Instead:

1. Short stretches are simulated *given an exception on their middle day*, so that every path is useful:
   P(N = k) = (tail / k) × the sum over the window's days t of P(N = k | exception on t).
2. Exceptions more than a horizon apart are independent, so each further day multiplies the generating
   function of N by the same factor. That factor is read off windows of two and three horizons.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from riskmodels.errors import OptionError
from riskmodels.numerics.arrays import Floats

_SIMULATED_DAYS = 3_000_000
_WIDEST_TAIL = 0.1


def count_distribution(observations: int, tail: float, horizon: int) -> Floats:
    """The probability of each number of exceptions, from 0 to `observations`."""
    if tail > _WIDEST_TAIL:
        raise OptionError("Overlapping P&L can be judged only at a confidence of 0.9 or more.")
    if observations <= 2 * horizon:
        return _short_windows(tail, horizon)[observations]
    # A power of two for the Fourier transform, with room enough that no mass wraps around.
    size = 1 << (2 * max(observations, 3 * horizon)).bit_length()
    base, per_day = _log_generating_functions(tail, horizon, size)
    mass = np.fft.irfft(np.exp(base + (observations - 2 * horizon) * per_day), size)
    return np.maximum(mass[: observations + 1], 0.0)


@lru_cache(maxsize=64)
def _log_generating_functions(
    tail: float, horizon: int, size: int
) -> tuple[NDArray[np.complex128], NDArray[np.complex128]]:
    """The log of the count's generating function over two horizons, and what each further day adds."""
    windows = _short_windows(tail, horizon)
    two, three = (np.fft.rfft(windows[horizons * horizon], size) for horizons in (2, 3))
    log_two, log_three = (
        np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values)) for values in (two, three)
    )
    return log_two, (log_three - log_two) / horizon


@lru_cache(maxsize=16)
def _short_windows(tail: float, horizon: int) -> dict[int, Floats]:
    """The distribution of the count in windows of up to two horizons, and of three."""
    running = _counts_around_an_exception(tail, horizon)
    middle = 3 * horizon - 1
    paths = running.shape[1]
    windows = {0: np.ones(1)}
    for length in (*range(1, 2 * horizon + 1), 3 * horizon):
        # Errors in the two longest windows compound, so those use every path at every offset.
        share = paths if length >= 2 * horizon else paths // length
        mass = np.zeros(length + 1)
        for offset in range(length):
            first = middle - offset
            column = 0 if share == paths else offset * share
            block = running[:, column : column + share]
            mass += np.bincount(block[first + length] - block[first], minlength=length + 1)
        mass[1:] *= tail / share / np.arange(1, length + 1)
        mass[0] = 1 - mass[1:].sum()
        windows[length] = mass
    return windows


def _counts_around_an_exception(tail: float, horizon: int) -> NDArray[np.int16]:
    """Running counts (days down, paths across) over six horizons whose middle day is an exception."""
    days = 7 * horizon - 2
    middle = 3 * horizon - 1
    paths = max(_SIMULATED_DAYS // days, 10_000)
    moves = np.random.default_rng(horizon).standard_normal((days, paths), dtype=np.float32)
    total = np.sqrt(horizon) * ndtri(tail * (np.arange(paths) + 0.5) / paths)
    forced = moves[middle : middle + horizon]
    # Shuffled, so that any run of columns is a fair sample of the tail.
    forced += (np.random.default_rng(0).permutation(total) - forced.sum(axis=0)) / horizon
    limit = np.float32(np.sqrt(horizon) * ndtri(tail))
    running = np.zeros((days - horizon + 2, paths), dtype=np.int16)
    window = moves[: horizon - 1].sum(axis=0)
    for day in range(days - horizon + 1):
        window += moves[day + horizon - 1]
        running[day + 1] = running[day] + ((window < limit) | (day == middle))
        window -= moves[day]
    return running
