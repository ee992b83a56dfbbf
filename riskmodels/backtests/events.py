"""Samples stored as their few days in the tail, so that a statistic costs per exception and not per day.

The observed sample and thousands of simulated ones take the same form and go through the same code.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from riskmodels.numerics.arrays import Floats, Integers, kernel
from riskmodels.numerics.lazy import lazy

_CHUNK = 1_000_000


@dataclass(frozen=True)
class Events:
    """Sample i owns the entries `starts[i]:starts[i + 1]` of `day` (rising) and `probability`."""

    days: int
    starts: Integers
    day: Integers
    probability: Floats

    @classmethod
    def observed(cls, probability: Floats, tail: float) -> "Events":
        day = np.flatnonzero(probability < tail)
        return cls(len(probability), np.array([0, len(day)]), day, probability[day])

    @property
    def samples(self) -> int:
        return len(self.starts) - 1

    @lazy
    def counts(self) -> Integers:
        return np.diff(self.starts)

    @lazy
    def _owner(self) -> Integers:
        return np.repeat(np.arange(self.samples), self.counts)

    def total(self, values: Floats) -> Floats:
        """Each sample's sum of a value given per event."""
        return np.bincount(self._owner, values, self.samples).astype(np.float64)

    def part(self, first: int, samples: int) -> "Events":
        starts = self.starts[first : first + samples + 1]
        kept = slice(starts[0], starts[-1])
        return Events(self.days, starts - starts[0], self.day[kept], self.probability[kept])

    def within(self, days: int, tail: float) -> "Events":
        """The same samples' first days, at a tail no wider than theirs."""
        kept = (self.day < days) & (self.probability < tail)
        return Events(
            days, np.append(0, np.cumsum(kept))[self.starts], self.day[kept], self.probability[kept]
        )

    def lag_products(self, marks: Floats, centre: Floats, lags: int) -> Floats:
        """Σ_t (x_t − centre)(x_{t−j} − centre)' for j = 0 to `lags`, with shape (samples, lags + 1, K, K).

        x is the event's row of `marks` (events × K) on its day, and zero on other days.
        """
        width = marks.shape[1]
        products = np.zeros((self.samples, lags + 1, width, width))
        centres = np.empty((self.samples, width))
        centres[:] = centre
        _lag_products(self.starts, self.day, self.days, np.ascontiguousarray(marks), centres, products)
        return products

    def autocovariances(self, lags: int) -> Floats:
        """Sums of lagged products of the exception indicator around its mean, (samples, lags + 1)."""
        marks = np.ones((len(self.day), 1))
        rate = (self.counts / self.days)[:, None]
        return self.lag_products(marks, rate, lags)[:, :, 0, 0]


@lru_cache(maxsize=12)
def simulate(days: int, tail: float, horizon: int, samples: int, seed: int) -> Events:
    """Samples from a correct model: independent days, or overlapping sums of normal ones."""
    random = np.random.default_rng([seed, days, horizon])
    if horizon == 1:
        expected = samples * days * tail
        position = np.cumsum(random.geometric(tail, int(expected + 10 * np.sqrt(expected)) + 50)) - 1
        position = position[position < samples * days]
        probability = tail * (1 - random.random(len(position)))
    else:
        positions = []
        probabilities = []
        step = max(1, _CHUNK // (days + horizon))
        for first in range(0, samples, step):
            level = random.standard_normal((min(step, samples - first), days + horizon)).cumsum(axis=1)
            move = (level[:, horizon:] - level[:, :-horizon]).ravel() / np.sqrt(horizon)
            found = np.flatnonzero(move < ndtri(tail))
            positions.append(first * days + found)
            probabilities.append(ndtr(move[found]))
        position = np.concatenate(positions)
        probability = np.concatenate(probabilities)
    starts = np.searchsorted(position, days * np.arange(samples + 1))
    return Events(days, starts, position % days, probability)


@kernel
def _lag_products(starts: Integers, day: Integers, n: int, marks: Floats, c: Floats, out: Floats) -> None:
    samples, depth, width = out.shape[:3]
    for s in range(samples):
        for a in range(width):
            for b in range(width):
                for j in range(depth):
                    out[s, j, a, b] = max(n - j, 0) * c[s, a] * c[s, b]
                for e in range(starts[s], starts[s + 1]):
                    for j in range(min(depth, day[e] + 1)):
                        out[s, j, a, b] -= marks[e, a] * c[s, b]
                    for j in range(min(depth, n - day[e])):
                        out[s, j, a, b] -= c[s, a] * marks[e, b]
                    earlier = e
                    while earlier >= starts[s] and day[e] - day[earlier] < depth:
                        out[s, day[e] - day[earlier], a, b] += marks[e, a] * marks[earlier, b]
                        earlier -= 1
