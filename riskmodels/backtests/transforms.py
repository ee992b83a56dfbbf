"""How deep are the losses in the tail? Tests on each day's probability transform.

That is u, the forecast probability of a P&L this low or lower, and z is the normal quantile at u. The
VaR lies at u = tail, where z = q. A loss's depth is q − z.
"""

import math

import numpy as np
from scipy.special import chdtrc, erfcx, log_ndtr, ndtr, ndtri

from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, judge
from riskmodels.backtests.result import UnnamedResult, join_notes
from riskmodels.backtests.sample import Sample, require_days
from riskmodels.numerics.arrays import Floats

_SMALLEST_PROBABILITY = 1e-12
_LAGS = 5
_ENOUGH_EXCEPTIONS = 10
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def tail_risk(sample: Sample) -> UnnamedResult:
    """Wong's mean depth, against losses that are too deep. `p_asymptotic` is his saddlepoint."""
    events, note = _tail_events(sample)
    total, p_value = judge(sample, events, sample.tail, _total_depth, sample.tail)
    saddlepoint = saddlepoint_p_value(total / events.days, events.days, sample.tail)
    return UnnamedResult(total / events.days, p_value, saddlepoint, join_notes(note, _floor_note(events)))


def berkowitz_tail(sample: Sample) -> UnnamedResult:
    """The likelihood ratio of any normal law against the standard one, for z censored at the VaR."""
    events, note = _tail_events(sample)
    untestable = (
        "needs two different losses in the tail and a day outside it: the sample is too short or too odd"
    )
    statistic, p_value = judge(
        sample, events, sample.tail, _censored_ratio, sample.tail, untestable=untestable
    )
    if events.days * sample.tail < _ENOUGH_EXCEPTIONS:
        note = join_notes(note, "the sample is too short for the asymptotic p-value")
    return UnnamedResult(statistic, p_value, chdtrc(2, statistic), join_notes(note, _floor_note(events)))


def du_escanciano(sample: Sample) -> UnnamedResult:
    """The standardised mean of the cumulative violations H = (tail − u)⁺ / tail; two-sided."""
    events, note = _tail_events(sample)
    size, p_value = judge(sample, events, sample.tail, _violation_distance, sample.tail)
    return UnnamedResult(_violation_score(events, sample.tail)[0], p_value, 2 * ndtr(-size), note)


def du_escanciano_conditional(sample: Sample) -> UnnamedResult:
    """The Box-Pierce statistic over five lags of H, centred on its mean under a correct model, tail/2."""
    events, note = _tail_events(sample)
    require_days(events.days, _LAGS + 2)
    untestable = "needs two days in the tail and one outside it"
    statistic, p_value = judge(
        sample, events, sample.tail, _violation_box, sample.tail, untestable=untestable
    )
    return UnnamedResult(statistic, p_value, chdtrc(_LAGS, statistic), note)


def null(sample: Sample, test: str) -> Null:
    """How the named test judges simulated samples, for the overall verdict."""
    statistics = {
        "tail_risk": _total_depth,
        "berkowitz_tail": _censored_ratio,
        "du_escanciano": _violation_distance,
        "du_escanciano_conditional": _violation_box,
    }
    return Null(len(sample.known_probabilities()[0]), sample.tail, statistics[test], (sample.tail,))


def saddlepoint_p_value(mean_depth: float, days: int, tail: float) -> float:
    """Lugannani and Rice's approximation to the chance of a mean depth this large or larger."""
    if mean_depth <= 0:
        return 1.0
    q = float(ndtri(tail))
    density = math.exp(-q * q / 2 - _LOG_ROOT_TWO_PI)

    def cumulants(tilt: float) -> tuple[float, float, float]:
        """The cumulant generating function of a day's depth, with its first two derivatives."""
        part = math.exp(-q * q / 2) * float(erfcx(-(q + tilt) / math.sqrt(2))) / 2
        first = (q + tilt) * part + density
        whole = 1 - tail + part
        return math.log(whole), first / whole, (part + (q + tilt) * first) / whole - (first / whole) ** 2

    # The saddlepoint is the tilt under which the depth has the observed mean.
    low = -200.0
    high = 20.0
    for _ in range(50):
        tilt = (low + high) / 2
        low, high = (tilt, high) if cumulants(tilt)[1] < mean_depth else (low, tilt)
    tilt = math.copysign(max(abs(tilt), 1e-3), tilt)  # The formula is 0/0 at the mean.
    value, slope, curvature = cumulants(tilt)
    signed_root = math.copysign(math.sqrt(2 * days * (tilt * slope - value)), tilt)
    standard_tilt = tilt * math.sqrt(days * curvature)
    density_at_root = math.exp(-signed_root * signed_root / 2 - _LOG_ROOT_TWO_PI)
    approximation = ndtr(-signed_root) + density_at_root * (1 / standard_tilt - 1 / signed_root)
    # Near a depth of 0 it breaks down. One day deep enough suffices, and one exception is necessary.
    at_least = -math.expm1(days * log_ndtr(days * mean_depth - q))
    at_most = -math.expm1(days * math.log1p(-tail))
    return float(min(max(approximation, at_least, 0.0), at_most))


def _tail_events(sample: Sample) -> tuple[Events, str]:
    known, note = sample.known_probabilities()
    return Events.observed(known, sample.tail), note


def _floor_note(events: Events) -> str:
    if (events.probability < _SMALLEST_PROBABILITY).any():
        return f"a loss that the model held impossible was given a probability of {_SMALLEST_PROBABILITY:g}"
    return ""


def _depth(events: Events, tail: float) -> Floats:
    depth: Floats = ndtri(tail) - ndtri(np.maximum(events.probability, _SMALLEST_PROBABILITY))
    return depth


def _total_depth(events: Events, tail: float) -> Floats:
    return events.total(_depth(events, tail))


def _violation_score(events: Events, tail: float) -> Floats:
    mean = events.total(1 - events.probability / tail) / events.days
    return (mean - tail / 2) * math.sqrt(events.days / (tail * (1 / 3 - tail / 4)))


def _violation_distance(events: Events, tail: float) -> Floats:
    return np.abs(_violation_score(events, tail))


def _violation_box(events: Events, tail: float) -> Floats:
    days = events.days
    violations = (1 - events.probability / tail)[:, None]
    covariance = events.lag_products(violations, np.array([tail / 2]), _LAGS)[:, :, 0, 0]
    covariance /= days - np.arange(_LAGS + 1)
    # With next to no violations, H − tail/2 is nearly constant and so looks perfectly autocorrelated.
    variance = np.where((events.counts >= 2) & (events.counts < days), covariance[:, 0], np.nan)
    statistic: Floats = days * np.square(covariance[:, 1:]).sum(axis=1) / variance**2
    return statistic


def _censored_ratio(events: Events, tail: float) -> Floats:
    """Each sample's likelihood ratio for `berkowitz_tail`.

    Let h be one over the law's standard deviation, and c = (its mean − q)·h. With k days in the tail at
    depths d, and m outside it, the likelihood is k·ln h − ½Σ(h·d + c)² + m·ln P(z < c). The best h is the
    root of a quadratic, and what remains is concave in c.
    """
    depth = _depth(events, tail)
    depths = events.total(depth)
    squares = events.total(depth**2)
    possible = (events.counts < events.days) & (events.counts * squares > depths**2 * (1 + 1e-9))
    k = events.counts[possible]
    depths = depths[possible]
    squares = squares[possible]
    m = events.days - k

    def likelihood(c: Floats | float, h: Floats | float) -> Floats:
        value: Floats = k * np.log(h) - (h * h * squares + 2 * h * c * depths + k * c * c) / 2
        return value + m * log_ndtr(c)

    c = ndtri(m / events.days)
    for _ in range(50):
        h = (np.sqrt((c * depths) ** 2 + 4 * k * squares) - c * depths) / (2 * squares)
        mills = np.exp(-c * c / 2 - _LOG_ROOT_TWO_PI - log_ndtr(c))
        curvature = k + m * mills * (c + mills) - depths**2 / (squares + k / h**2)
        step = (m * mills - h * depths - k * c) / curvature
        if not (np.abs(step) > 1e-7).any():
            break
        c = c + step
    ratios = np.full(events.samples, np.nan)
    if_correct = likelihood(c=-float(ndtri(tail)), h=1.0)
    ratios[possible] = np.maximum(2 * (likelihood(c, h) - if_correct), 0.0)
    return ratios
