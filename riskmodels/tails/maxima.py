"""Block maxima: a generalised extreme value law H for each block's worst loss, so H^(1/block) for one day."""

import math
from dataclasses import dataclass

import numpy as np

from riskmodels.errors import FitError
from riskmodels.estimators.steps import constrained_step, learn_curvature
from riskmodels.numerics.arrays import Floats, kernel
from riskmodels.numerics.draws import uniforms
from riskmodels.numerics.samples import mean_and_spread
from riskmodels.numerics.simd import dot
from riskmodels.tails.base import Distribution, Tail
from riskmodels.tails.empirical import Sample
from riskmodels.tails.pareto import LOWEST_SHAPE, excess_beyond, off_zero, survival
from riskmodels.tails.spliced import shape_status

_FEWEST_BLOCKS = 10
# The fitted law speaks for this share of days. The rest of the distribution is the sample's own.
_TAIL_SHARE = 0.1


@dataclass(frozen=True)
class BlockMaxima(Tail):
    """Blocks of `block` days are counted back from the newest outcome."""

    block: int = 10

    @property
    def fewest_outcomes(self) -> int:
        return _FEWEST_BLOCKS * self.block

    def fit(self, sample: Floats) -> Distribution:
        maxima = -sample[len(sample) % self.block :].reshape(-1, self.block).min(axis=1)
        return ExtremeValue(np.sort(sample), self.block, *fit_extreme_value(maxima))


def fit_extreme_value(maxima: Floats) -> tuple[float, float, float]:
    """Location, scale and shape of H(x) = exp(−(1 + shape·(x − location)/scale)^(−1/shape)), by ML."""
    mean, spread = mean_and_spread(maxima)
    if spread > 0:
        location, log_scale, shape = _maximise((maxima - mean) / spread).tolist()
        if math.isfinite(shape):
            return mean + spread * location, spread * math.exp(log_scale), shape
    raise FitError("The extreme value fit did not converge.")


class ExtremeValue(Distribution):
    def __init__(self, ordered: Floats, block: int, location: float, scale: float, shape: float) -> None:
        self.status = shape_status(shape)
        self._ordered = ordered
        self._block = block
        self._location = location
        self._scale = scale
        self._shape = float(off_zero(shape))
        self._threshold = self._tail_risk(_TAIL_SHARE)[0]

    def _tail_risk(self, p: float) -> tuple[float, float]:
        """ES is an incomplete gamma function in s = −log(1 − p), here by its series."""
        shape = self._shape
        s = -math.log1p(-p)
        rarity = -math.log(self._block * s)
        var = self._location + excess_beyond(shape, self._scale, rarity)
        series = sum((-s) ** k / (math.factorial(k + 1) * (k + 1 - shape)) for k in range(10))
        return var, var + self._scale * math.exp(shape * rarity) * s / p * series

    def risk(self, confidence: float) -> tuple[float, float]:
        p = 1 - confidence
        n = len(self._ordered)
        if p <= _TAIL_SHARE + 1e-12:
            return self._tail_risk(p)
        edges = np.clip(np.arange(n + 1) / n, _TAIL_SHARE, p)
        losses = np.minimum(-self._ordered, self._threshold)
        total = _TAIL_SHARE * self._tail_risk(_TAIL_SHARE)[1] + float((np.diff(edges) * losses).sum())
        return float(losses[math.ceil(n * p - 1e-7) - 1]), total / p

    def probability(self, outcomes: Floats) -> Floats:
        result = np.maximum(Sample(self._ordered).probability(outcomes), _TAIL_SHARE)
        for i in np.flatnonzero(outcomes < -self._threshold):
            rate = survival(self._shape, self._scale, -float(outcomes[i]) - self._location) / self._block
            result[i] = -math.expm1(-rate)
        return result

    def draw(self, seed: int, days: int, paths: int) -> Floats:
        ranks = uniforms(seed, days, paths)
        out = np.maximum(self._ordered, -self._threshold)[(ranks * len(self._ordered)).astype(np.intp)]
        in_tail = np.flatnonzero(ranks < _TAIL_SHARE)
        rarities = -np.log(-self._block * np.log1p(-ranks.take(in_tail)))
        out.put(in_tail, -self._location - self._scale * np.expm1(self._shape * rarities) / self._shape)
        return out

    @property
    def diagnostics(self) -> dict[str, float]:
        return {"tail_location": self._location, "tail_scale": self._scale, "tail_shape": self._shape}


@kernel
def _log_likelihood(maxima: Floats, theta: Floats, scores: Floats, gradient: Floats) -> float:
    scale = math.exp(theta[1])
    shape = off_zero(theta[2])
    value = gradient[0] = gradient[1] = gradient[2] = 0.0
    for i in range(len(maxima)):
        x = (maxima[i] - theta[0]) / scale
        if not shape * x > -1:
            return -np.inf
        rarity = math.log1p(shape * x) / shape
        rate = math.exp(-rarity)
        value -= theta[1] + (1 + shape) * rarity + rate
        pull = 1 + shape - rate
        ratio = x / (1 + shape * x)
        scores[0, i] = pull / (scale * (1 + shape * x))
        scores[1, i] = pull * ratio - 1
        scores[2, i] = pull * (rarity - ratio) / shape - rarity
        for k in range(3):
            gradient[k] += scores[k, i]
    return value


@kernel
def _maximise(maxima: Floats) -> Floats:
    """BFGS from a Gumbel law with the sample's mean 0 and variance 1. The shape is NaN if it fails."""
    theta = np.empty(3)
    trial = np.empty(3)
    step = np.empty(3)
    theta[0] = -0.45
    theta[1] = -0.25
    theta[2] = 0.0
    free = np.empty(3, np.int64)
    normals = np.zeros((2, 3))
    floors = np.empty(2)
    normals[0, 2] = 1.0
    floors[0] = LOWEST_SHAPE
    normals[1, 2] = -1.0
    floors[1] = -1.5
    scores = np.empty((3, len(maxima)))
    curvature = np.empty((3, 3))
    gradient = np.empty(3)
    next_gradient = np.empty(3)
    value = _log_likelihood(maxima, theta, scores, gradient)
    gain = np.inf
    for iteration in range(200):
        if iteration < 4:
            for i in range(3):
                free[i] = i
                for j in range(3):
                    curvature[i, j] = dot(scores[i], scores[j])
        gain = constrained_step(curvature, gradient, theta, free, normals, floors, step)
        reached = -np.inf
        for _ in range(30 if gain > 1e-10 else 0):
            for k in range(3):
                trial[k] = theta[k] + step[k]
            reached = _log_likelihood(maxima, trial, scores, next_gradient)
            if reached > value:
                break
            for k in range(3):
                step[k] /= 2
        if not reached > value:
            break
        learn_curvature(curvature, step, gradient, next_gradient)
        value, theta, trial, gradient, next_gradient = reached, trial, theta, next_gradient, gradient
    if not gain < 1e-4:
        theta[2] = np.nan
    return theta
