"""How deep are the losses in the tail? Tests on the probability transform u = F(P&L) and on z = Φ⁻¹(u)."""

import math

import numpy as np
from scipy.special import chdtrc, erfcx, log_ndtr, ndtr, ndtri

from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, judge
from riskmodels.backtests.result import Judgement, join_notes
from riskmodels.backtests.sample import Sample, require_days
from riskmodels.numerics.arrays import Floats

_SMALLEST_PROBABILITY = 1e-12
_LAGS = 5
_ENOUGH_EXCEPTIONS = 10
_LOG_ROOT_TWO_PI = math.log(2 * math.pi) / 2


def tail_risk(sample: Sample) -> Judgement:
    """Wong's mean of (Φ⁻¹(α) − z)⁺, against losses that are too deep. `p_asymptotic` is his saddlepoint."""
    events, note = _tail_events(sample)
    total, p_value = judge(sample, events, sample.tail, _total_depth, sample.tail, unless="")
    saddlepoint = saddlepoint_p_value(total / events.days, events.days, sample.tail)
    return Judgement(total / events.days, p_value, saddlepoint, join_notes(note, _floor_note(events)))


def berkowitz_tail(sample: Sample) -> Judgement:
    """The likelihood ratio of any normal law against the standard one, for z censored at Φ⁻¹(α)."""
    events, note = _tail_events(sample)
    unless = "needs two different losses in the tail and a day outside it: the sample is too short or too odd"
    statistic, p_value = judge(sample, events, sample.tail, _censored_ratio, sample.tail, unless=unless)
    if events.days * sample.tail < _ENOUGH_EXCEPTIONS:
        note = join_notes(note, "the sample is too short for the asymptotic p-value")
    return Judgement(statistic, p_value, chdtrc(2, statistic), join_notes(note, _floor_note(events)))


def du_escanciano(sample: Sample) -> Judgement:
    """The standardised mean of the cumulative violations H = (α − u)⁺ / α; two-sided."""
    events, note = _tail_events(sample)
    size, p_value = judge(sample, events, sample.tail, _violation_distance, sample.tail, unless="")
    return Judgement(_violation_score(events, sample.tail)[0], p_value, 2 * ndtr(-size), note)


def du_escanciano_conditional(sample: Sample) -> Judgement:
    """n Σ ρ_j² over five lags of H, centred on its mean under a correct model, α/2."""
    events, note = _tail_events(sample)
    require_days(events.days, _LAGS + 2)
    unless = "needs two days in the tail and one outside it"
    statistic, p_value = judge(sample, events, sample.tail, _violation_box, sample.tail, unless=unless)
    return Judgement(statistic, p_value, chdtrc(_LAGS, statistic), note)


def null(sample: Sample, test: str) -> Null:
    statistics = {
        "tail_risk": _total_depth,
        "berkowitz_tail": _censored_ratio,
        "du_escanciano": _violation_distance,
        "du_escanciano_conditional": _violation_box,
    }
    return Null(len(sample.known_probabilities()[0]), sample.tail, statistics[test], (sample.tail,))


def saddlepoint_p_value(mean_depth: float, days: int, tail: float) -> float:
    """Lugannani and Rice's approximation to P(mean of (q − z)⁺ >= `mean_depth`), q = Φ⁻¹(α)."""
    if mean_depth <= 0:
        return 1.0
    q = float(ndtri(tail))
    density = math.exp(-q * q / 2 - _LOG_ROOT_TWO_PI)

    def cumulants(s: float) -> tuple[float, float, float]:
        part = math.exp(-q * q / 2) * float(erfcx(-(q + s) / math.sqrt(2))) / 2
        first = (q + s) * part + density
        whole = 1 - tail + part
        return math.log(whole), first / whole, (part + (q + s) * first) / whole - (first / whole) ** 2

    low = -200.0
    high = 20.0
    for _ in range(50):
        s = (low + high) / 2
        low, high = (s, high) if cumulants(s)[1] < mean_depth else (low, s)
    s = math.copysign(max(abs(s), 1e-3), s)  # The formula is 0/0 at the mean.
    value, slope, curvature = cumulants(s)
    w = math.copysign(math.sqrt(2 * days * (s * slope - value)), s)
    eta = s * math.sqrt(days * curvature)
    approximation = ndtr(-w) + math.exp(-w * w / 2 - _LOG_ROOT_TWO_PI) * (1 / eta - 1 / w)
    # Near a depth of 0 it breaks down. One day deep enough suffices, and one exception is necessary.
    at_least = -math.expm1(days * log_ndtr(days * mean_depth - q))
    return float(min(max(approximation, at_least, 0.0), -math.expm1(days * math.log1p(-tail))))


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
    n = events.days
    marks = (1 - events.probability / tail)[:, None]
    covariance = events.lag_products(marks, np.array([tail / 2]), _LAGS)[:, :, 0, 0]
    covariance /= n - np.arange(_LAGS + 1)
    # With next to no violations, H − α/2 is nearly constant and so looks perfectly autocorrelated.
    variance = np.where((events.counts >= 2) & (events.counts < n), covariance[:, 0], np.nan)
    statistic: Floats = n * np.square(covariance[:, 1:]).sum(axis=1) / variance**2
    return statistic


def _censored_ratio(events: Events, tail: float) -> Floats:
    """With d = q − z, c = (μ − q)/σ and h = 1/σ, the likelihood is k·ln h − ½Σ(h·d + c)² + m·ln Φ(c).

    The best h is the root of a quadratic, and what remains is concave in c.
    """
    depth = _depth(events, tail)
    first = events.total(depth)
    second = events.total(depth**2)
    possible = (events.counts < events.days) & (events.counts * second > first**2 * (1 + 1e-9))
    k = events.counts[possible]
    first = first[possible]
    second = second[possible]
    m = events.days - k

    def likelihood(c: Floats | float, h: Floats | float) -> Floats:
        value: Floats = k * np.log(h) - (h * h * second + 2 * h * c * first + k * c * c) / 2
        return value + m * log_ndtr(c)

    c = ndtri(m / events.days)
    for _ in range(50):
        h = (np.sqrt((c * first) ** 2 + 4 * k * second) - c * first) / (2 * second)
        mills = np.exp(-c * c / 2 - _LOG_ROOT_TWO_PI - log_ndtr(c))
        curvature = k + m * mills * (c + mills) - first**2 / (second + k / h**2)
        step = (m * mills - h * first - k * c) / curvature
        if not (np.abs(step) > 1e-7).any():
            break
        c = c + step
    ratios = np.full(events.samples, np.nan)
    ratios[possible] = np.maximum(2 * (likelihood(c, h) - likelihood(-float(ndtri(tail)), 1.0)), 0.0)
    return ratios
