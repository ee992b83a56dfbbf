"""Ho and Lee's smoothed and iterated smoothed bootstraps of a quantile: Nieto and Ruiz (2010), (28) to (34).

The k-th smallest of n draws from a distribution F is F⁻¹(U), with U ~ Beta(k, n + 1 − k). So the plain
interval, and the inner level of the iterated one, are computed exactly instead of being simulated.
"""

import math

import numpy as np

from riskmodels.errors import FitError
from riskmodels.intervals.band import Band, Design, percentiles
from riskmodels.intervals.methods import variant
from riskmodels.intervals.residuals import real_figures, thin_tail
from riskmodels.models.base import Request
from riskmodels.models.location_scale import LocationScaleFit
from riskmodels.numerics.arrays import Floats, kernel
from riskmodels.numerics.replicates import Stage, draw_days, draw_uniforms
from riskmodels.numerics.samples import tail_count
from riskmodels.statuses import join_statuses


def smoothed_bands(fit: LocationScaleFit, request: Request, method: str, design: Design) -> tuple[Band, ...]:
    """An interval for the residuals' quantile, times a volatility that is taken as known."""
    from scipy.special import betaincinv  # SciPy's import is slow, and the other methods do without it

    model = variant(fit.model, method, len(fit.returns))
    ordered = np.sort(fit.residuals)
    found = []
    for risk in real_figures(fit, model, request):
        tail = 1 - risk.confidence
        rank = tail_count(len(ordered), risk.confidence)
        bandwidth = _bandwidth(ordered, rank)
        if method == "smoothed":
            probabilities = betaincinv(rank, len(ordered) + 1 - rank, design.ends)
        else:
            outer = _outer_level(ordered, rank, tail, bandwidth, design.replicates, request.seed)
            probabilities = percentiles(outer, design.ends)
        truth = _quantile(ordered, tail, bandwidth)
        lower, upper = (
            risk.var + fit.next_volatility * (_quantile(ordered, probability, bandwidth) - truth)
            for probability in probabilities.tolist()
        )
        status = join_statuses(risk.status, thin_tail(fit, model, risk.confidence), "no_es_interval")
        found.append(
            Band(
                var_lower=lower,
                var_upper=upper,
                es_lower=math.nan,
                es_upper=math.nan,
                confidence=risk.confidence,
                horizon=risk.horizon,
                status=status,
            )
        )
    return tuple(found)


def _bandwidth(ordered: Floats, rank: int) -> float:
    """The distance between the outcomes at half and at twice the rank: the tail's own spread."""
    bandwidth = float(ordered[min(2 * rank, len(ordered)) - 1] - ordered[max(rank // 2, 1) - 1])
    if bandwidth <= 0.0:
        raise FitError("The worst outcomes are all equal, so there is no tail to smooth.")
    return bandwidth


def _outer_level(
    ordered: Floats, rank: int, tail: float, bandwidth: float, samples: int, seed: int
) -> Floats:
    """Where each sample's error in the quantile falls in that sample's own smoothed distribution."""
    days = len(ordered)
    truth = _quantile(ordered, tail, bandwidth)
    probabilities = np.empty(samples)
    for replicate in range(samples):
        uniforms = draw_uniforms(2 * days, seed, Stage.NOISE, replicate)
        triangular = uniforms[:days] - uniforms[days:]
        sample = np.sort(ordered[draw_days(days, seed, Stage.TAIL, replicate)] + bandwidth * triangular)
        error = sample[rank - 1] - truth
        probabilities[replicate] = _probability(sample, _quantile(sample, tail, bandwidth) + error, bandwidth)
    return probabilities


@kernel
def _probability(ordered: Floats, point: float, bandwidth: float) -> float:
    """The distribution function under a triangular kernel."""
    total = 0.0
    for outcome in ordered:
        x = min((point - outcome) / bandwidth, 1.0)
        if x <= -1.0:
            break
        total += 0.5 + x - 0.5 * x * abs(x)
    return total / len(ordered)


@kernel
def _quantile(ordered: Floats, probability: float, bandwidth: float) -> float:
    """The inverse of `_probability`, by halving."""
    near = ordered[min(int(probability * len(ordered)), len(ordered) - 1)]
    low = ordered[0] - bandwidth
    high = near + bandwidth
    for _ in range(52):
        middle = 0.5 * (low + high)
        # The margin settles which end of a flat stretch is meant, whatever the rounding.
        if _probability(ordered, middle, bandwidth) < probability - 1e-14:
            low = middle
        else:
            high = middle
    return float(high)
