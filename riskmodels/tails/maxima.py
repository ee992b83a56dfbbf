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
from riskmodels.tails.empirical import SampleDistribution
from riskmodels.tails.pareto import LOWEST_SHAPE, excess_beyond, off_zero, survival
from riskmodels.tails.spliced import shape_status

_FEWEST_BLOCKS = 10
# The fitted law speaks for this share of days. The rest of the distribution is the sample's own.
_TAIL_SHARE = 0.1
# The places of the parameters in the kernels' theta.
_LOCATION, _LOG_SCALE, _SHAPE = range(3)


@dataclass(frozen=True)
class BlockMaxima(Tail):
    """A tail from the worst loss in each `block` days, counted back from the newest outcome."""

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
    """The fitted law for the worst tenth of days, and the sample's own outcomes for the rest."""

    def __init__(self, ordered: Floats, block: int, location: float, scale: float, shape: float) -> None:
        self.status = shape_status(shape)
        self._ordered = ordered
        self._block = block
        self._location = location
        self._scale = scale
        self._shape = float(off_zero(shape))
        self._threshold = self._tail_risk(_TAIL_SHARE)[0]

    def _tail_risk(self, tail: float) -> tuple[float, float]:
        """VaR and ES under the fitted law. ES is an incomplete gamma function, here by its series."""
        shape = self._shape
        rate = -math.log1p(-tail)
        rarity = -math.log(self._block * rate)
        var = self._location + excess_beyond(shape, self._scale, rarity)
        series = sum((-rate) ** k / (math.factorial(k + 1) * (k + 1 - shape)) for k in range(10))
        return var, var + self._scale * math.exp(shape * rarity) * rate / tail * series

    def risk(self, confidence: float) -> tuple[float, float]:
        tail = 1 - confidence
        count = len(self._ordered)
        if tail <= _TAIL_SHARE + 1e-12:
            return self._tail_risk(tail)
        # Each outcome counts for the part of its own 1/count that lies between the fitted tail and `tail`.
        edges = np.clip(np.arange(count + 1) / count, _TAIL_SHARE, tail)
        losses = np.minimum(-self._ordered, self._threshold)
        total = _TAIL_SHARE * self._tail_risk(_TAIL_SHARE)[1] + float((np.diff(edges) * losses).sum())
        return float(losses[math.ceil(count * tail - 1e-7) - 1]), total / tail

    def probability(self, outcomes: Floats) -> Floats:
        result = np.maximum(SampleDistribution(self._ordered).probability(outcomes), _TAIL_SHARE)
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
    """The log-likelihood of the maxima. It fills in each one's scores, and their sum."""
    scale = math.exp(theta[_LOG_SCALE])
    shape = off_zero(theta[_SHAPE])
    value = gradient[0] = gradient[1] = gradient[2] = 0.0
    for i in range(len(maxima)):
        x = (maxima[i] - theta[_LOCATION]) / scale
        if not shape * x > -1:
            return -np.inf
        rarity = math.log1p(shape * x) / shape
        rate = math.exp(-rarity)
        value -= theta[_LOG_SCALE] + (1 + shape) * rarity + rate
        pull = 1 + shape - rate
        ratio = x / (1 + shape * x)
        scores[_LOCATION, i] = pull / (scale * (1 + shape * x))
        scores[_LOG_SCALE, i] = pull * ratio - 1
        scores[_SHAPE, i] = pull * (rarity - ratio) / shape - rarity
        for k in range(3):
            gradient[k] += scores[k, i]
    return value


@kernel
def _maximise(maxima: Floats) -> Floats:
    """BFGS from a Gumbel law with the sample's mean 0 and variance 1. The shape is NaN if it fails."""
    theta = np.empty(3)
    trial = np.empty(3)
    step = np.empty(3)
    theta[_LOCATION] = -0.45
    theta[_LOG_SCALE] = -0.25
    theta[_SHAPE] = 0.0
    free = np.empty(3, np.int64)
    normals = np.zeros((2, 3))
    floors = np.empty(2)
    # The shape is kept from its lowest to 1.5.
    normals[0, _SHAPE] = 1.0
    floors[0] = LOWEST_SHAPE
    normals[1, _SHAPE] = -1.0
    floors[1] = -1.5
    scores = np.empty((3, len(maxima)))
    curvature = np.empty((3, 3))
    gradient = np.empty(3)
    next_gradient = np.empty(3)
    value = _log_likelihood(maxima, theta, scores, gradient)
    gain = np.inf
    for iteration in range(200):
        # The first steps take their curvature from the scores, and later ones learn it.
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
        value = reached
        theta, trial = trial, theta
        gradient, next_gradient = next_gradient, gradient
    if not gain < 1e-4:
        theta[_SHAPE] = np.nan
    return theta
