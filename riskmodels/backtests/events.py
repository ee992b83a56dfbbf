"""Samples stored as their few days in the tail, so that a statistic costs per exception and not per day.

The observed sample and thousands of simulated ones take the same form and go through the same code.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.lazy import lazy

_DAYS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Events:
    """The days in the tail of one or more samples, each of `days` days.

    Sample i owns the entries `starts[i]:starts[i + 1]` of `day` (rising) and `probability`.
    """

    days: int
    starts: Integers
    day: Integers
    probability: Floats

    @classmethod
    def observed(cls, probability: Floats, tail: float) -> "Events":
        """The one sample whose days have these probability transforms."""
        day = np.flatnonzero(probability < tail)
        return cls(len(probability), np.array([0, len(day)]), day, probability[day])

    @property
    def samples(self) -> int:
        return len(self.starts) - 1

    @lazy
    def counts(self) -> Integers:
        """Each sample's number of events."""
        return np.diff(self.starts)

    @lazy
    def _owner(self) -> Integers:
        """Each event's sample."""
        return np.repeat(np.arange(self.samples), self.counts)

    def total(self, values: Floats) -> Floats:
        """Each sample's sum of a value given per event."""
        return np.bincount(self._owner, values, self.samples).astype(np.float64)

    def part(self, first: int, samples: int) -> "Events":
        """So many of the samples, from the `first` on."""
        starts = self.starts[first : first + samples + 1]
        kept = slice(starts[0], starts[-1])
        return Events(self.days, starts - starts[0], self.day[kept], self.probability[kept])

    def within(self, days: int, tail: float) -> "Events":
        """The same samples' first days, at a tail no wider than theirs."""
        kept = (self.day < days) & (self.probability < tail)
        kept_before = np.append(0, np.cumsum(kept))
        return Events(days, kept_before[self.starts], self.day[kept], self.probability[kept])

    def lag_products(self, values: Floats, centre: Floats, lags: int) -> Floats:
        """The sums of products of each day's values with those of the days before.

        Σ_t (x_t − centre)(x_{t−j} − centre)' for j = 0 to `lags`, with shape (samples, lags + 1, K, K).

        x is the event's row of `values` (events × K) on its day, and zero on other days.
        """
        width = values.shape[1]
        products = np.zeros((self.samples, lags + 1, width, width))
        centres = np.empty((self.samples, width))
        centres[:] = centre
        _lag_products(self.starts, self.day, self.days, np.ascontiguousarray(values), centres, products)
        return products

    def autocovariances(self, lags: int) -> Floats:
        """Sums of lagged products of the exception indicator around its mean, (samples, lags + 1)."""
        values = np.ones((len(self.day), 1))
        rate = (self.counts / self.days)[:, None]
        return self.lag_products(values, rate, lags)[:, :, 0, 0]


@lru_cache(maxsize=12)
def simulate(days: int, tail: float, horizon: int, samples: int, seed: int) -> Events:
    """Samples from a correct model: independent days, or overlapping sums of normal ones."""
    random = np.random.default_rng([seed, days, horizon])
    # A position counts days through all the samples, laid end to end.
    if horizon == 1:
        position, probability = _independent_events(random, samples * days, tail)
    else:
        position, probability = _overlapping_events(random, days, tail, horizon, samples)
    starts = np.searchsorted(position, days * np.arange(samples + 1))
    return Events(days, starts, position % days, probability)


def _independent_events(random: np.random.Generator, days: int, tail: float) -> tuple[Integers, Floats]:
    """The events' positions and probabilities, from drawing the waits between them."""
    expected = days * tail
    more_than_enough = int(expected + 10 * np.sqrt(expected)) + 50
    position = np.cumsum(random.geometric(tail, more_than_enough)) - 1
    position = position[position < days]
    return position, tail * (1 - random.random(len(position)))


def _overlapping_events(
    random: np.random.Generator, days: int, tail: float, horizon: int, samples: int
) -> tuple[Integers, Floats]:
    """The events' positions and probabilities, from drawing every day, a few samples at a time."""
    positions = []
    probabilities = []
    at_once = max(1, _DAYS_AT_ONCE // (days + horizon))
    for first in range(0, samples, at_once):
        level = random.standard_normal((min(at_once, samples - first), days + horizon)).cumsum(axis=1)
        move = (level[:, horizon:] - level[:, :-horizon]).ravel() / np.sqrt(horizon)
        found = np.flatnonzero(move < ndtri(tail))
        positions.append(first * days + found)
        probabilities.append(ndtr(move[found]))
    return np.concatenate(positions), np.concatenate(probabilities)


@kernel
def _lag_products(
    starts: Integers, day: Integers, n: int, values: Floats, centres: Floats, out: Floats
) -> None:
    samples, depth, width = out.shape[:3]
    for s in range(samples):
        for a in range(width):
            for b in range(width):
                for j in range(depth):
                    out[s, j, a, b] = max(n - j, 0) * centres[s, a] * centres[s, b]
                for e in range(starts[s], starts[s + 1]):
                    for j in range(min(depth, day[e] + 1)):
                        out[s, j, a, b] -= values[e, a] * centres[s, b]
                    for j in range(min(depth, n - day[e])):
                        out[s, j, a, b] -= centres[s, a] * values[e, b]
                    earlier = e
                    while earlier >= starts[s] and day[e] - day[earlier] < depth:
                        out[s, day[e] - day[earlier], a, b] += values[e, a] * values[earlier, b]
                        earlier -= 1
