"""Historical simulation in which recent days count for more (Boudoukh, Richardson and Whitelaw)."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers, brief_kernel, kernel
from riskmodels.numerics.draws import uniforms
from riskmodels.numerics.samples import require_tail_count
from riskmodels.tails.base import Distribution, Tail

DECAYS = (0.95, 0.96, 0.97, 0.975, 0.98, 0.985, 0.99, 0.9925, 0.995, 0.9975, 0.999)
_WARM_UP = 100
# One decay serves every level: a decay chosen for each could make their VaRs cross.
_CHOICE_PROBABILITY = 0.01


@dataclass(frozen=True)
class AgeWeighted(Tail):
    """The tail of historical simulation, weighted by age.

    Weights are decay^age. "loss" chooses the decay whose past 99% VaRs had the least quantile loss.
    """

    decay: float | Literal["loss"] = 0.99

    @property
    def fewest_outcomes(self) -> int:
        return 2 * _WARM_UP if self.decay == "loss" else 2

    @property
    def has_parameters(self) -> bool:
        return self.decay == "loss"

    @property
    def params(self) -> dict[str, float]:
        return {} if self.decay == "loss" else {"decay": self.decay}

    def check(self, confidence: float, outcomes: int) -> None:
        require_tail_count(outcomes, confidence)

    def calibrate(self, sample: Floats) -> Tail:
        return replace(self, decay=self._decay_for(sample))

    def fit(self, sample: Floats) -> Distribution:
        order = np.argsort(sample, kind="stable")
        return Weighted(sample[order], _weights(order, self._decay_for(sample)))

    def _decay_for(self, sample: Floats) -> float:
        if self.decay != "loss":
            return self.decay
        order = np.argsort(sample, kind="stable")
        values = np.array(sample)
        return min(DECAYS, key=lambda decay: _quantile_loss(values, order, decay))


class Weighted(Distribution):
    """The outcomes in `ordered`, each with a weight of its own.

    The quantile is interpolated between outcomes, each placed at the total weight up to and with it.
    """

    def __init__(self, ordered: Floats, weights: Floats) -> None:
        self._ordered = ordered
        self._weights = weights
        self._cumulative = np.cumsum(weights)

    def risk(self, confidence: float) -> tuple[float, float]:
        require_tail_count(len(self._ordered), confidence)
        tail = 1 - confidence
        quantile = float(np.interp(tail, self._cumulative, self._ordered))
        beyond = int(self._cumulative.searchsorted(tail))
        excess = float((self._weights[:beyond] * (quantile - self._ordered[:beyond])).sum())
        return -quantile, excess / tail - quantile

    def probability(self, outcomes: Floats) -> Floats:
        first = self._weights[0] / 2
        last = 1 - self._weights[-1] / 2
        return np.asarray(np.interp(outcomes, self._ordered, self._cumulative, first).clip(first, last))

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        return np.asarray(self._ordered[self._cumulative[:-1].searchsorted(uniforms(seed, days, paths))])


@brief_kernel
def _powers(decay: float, count: int) -> Floats:
    """The decay to the power of each age, from 0 on."""
    powers = np.empty(count)
    powers[0] = 1.0
    for age in range(1, count):
        powers[age] = max(powers[age - 1] * decay, 1e-300)
    return powers


def _weights(order: Integers, decay: float) -> Floats:
    """The weight of each day in `order`. They add up to 1."""
    powers = _powers(decay, len(order))
    return np.asarray(powers[::-1][order] / powers.sum())


@kernel
def _quantile_loss(sample: Floats, order: Integers, decay: float) -> float:
    """Forecast each day after the warm-up from the days before it, and add up the pinball losses."""
    powers = _powers(decay, len(sample) + 1)
    loss = 0.0
    for day in range(_WARM_UP, len(sample)):
        weight_to_go = _CHOICE_PROBABILITY * (1 - powers[day]) / (1 - decay)
        quantile = np.nan
        for past in order:
            if past < day:
                weight = powers[day - 1 - past]
                below = quantile
                quantile = sample[past]
                if weight >= weight_to_go:
                    if not math.isnan(below):
                        quantile = below + (quantile - below) * weight_to_go / weight
                    break
                weight_to_go -= weight
        loss += (sample[day] - quantile) * (_CHOICE_PROBABILITY - (sample[day] < quantile))
    return loss
