"""Do exceptions come in clusters? Autocorrelations, and the durations between exceptions."""

import math

import numpy as np
from scipy.special import chdtrc

from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, cached_null, judge, two_sided_p_value
from riskmodels.backtests.result import UnnamedResult, Untestable
from riskmodels.backtests.sample import Sample, require_days
from riskmodels.numerics.arrays import Floats, Integers, kernel

# The likelihood has no maximum when the longest spell is also the only complete one.
_LARGEST_SHAPE = 10.0


def ljung_box(sample: Sample, lags: int) -> UnnamedResult:
    """The Ljung-Box test of the exceptions' autocorrelations.

    n(n + 2) Σ r_j² / (n − j) on the exception indicator (Berkowitz, Christoffersen and Pelletier).
    """
    require_days(sample.days, lags + 2)
    sample.require_variation()
    statistic, p_value = judge(
        sample, sample.events, sample.tail, _ljung_box, lags, untestable="no exceptions"
    )
    return UnnamedResult(statistic, p_value, chdtrc(lags, statistic))


def duration(sample: Sample) -> UnnamedResult:
    """Christoffersen and Pelletier's ratio of a Weibull to an exponential law for the spells.

    The spells before the first exception and after the last are censored. Whole days, and few of them, look
    more regular than exponential spells, so clustering and regularity each get half of the p-value.
    """
    sample.require_variation()
    if sample.exceptions < 2:
        raise Untestable("needs two exceptions")
    signed = float(_duration(sample.events)[0])
    null = cached_null(sample, sample.days, sample.tail, _duration)
    return UnnamedResult(
        abs(signed), two_sided_p_value(signed, null, sample.tie_share), chdtrc(1, abs(signed))
    )


def null(sample: Sample, test: str) -> Null:
    """How the named test judges simulated samples, for the overall verdict."""
    if test == "duration":
        return Null(sample.days, sample.tail, _duration, is_two_sided=True)
    lags = int(test.removeprefix("ljung_box_"))
    return Null(sample.days, sample.tail, _ljung_box, (lags,))


def _ljung_box(events: Events, lags: int) -> Floats:
    days = events.days
    sums = events.autocovariances(lags)
    variance = np.where((events.counts > 0) & (events.counts < days), sums[:, 0], np.nan)
    squares = (sums[:, 1:] ** 2 / (days - np.arange(1, lags + 1))).sum(axis=1)
    statistic: Floats = days * (days + 2) * squares / variance**2
    return statistic


def _duration(events: Events) -> Floats:
    """The likelihood ratio, negative where the spells are more regular than exponential ones."""
    ratios = np.full(events.samples, np.nan)
    _weibull_ratios(events.starts, events.day, events.days, np.empty(events.days + 1), ratios)
    return ratios


@kernel
def _weibull_ratios(starts: Integers, day: Integers, n: int, log_spell: Floats, out: Floats) -> None:
    """Fill `out` with each sample's signed ratio, if it has a complete spell."""
    for sample in range(len(out)):
        first = starts[sample]
        complete = starts[sample + 1] - starts[sample] - 1
        if complete < 1 or complete == n - 1:
            continue
        log_sum = 0.0
        for i in range(complete):
            log_spell[i] = math.log(day[first + i + 1] - day[first + i])
            log_sum += log_spell[i]
        spells = complete
        if day[first] > 0:
            log_spell[spells] = math.log(day[first] + 1)
            spells += 1
        if day[first + complete] < n - 1:
            log_spell[spells] = math.log(n - 1 - day[first + complete])
            spells += 1
        # With the scale profiled out, the likelihood is concave in the shape.
        shape = 1.0
        at_one = 0.0
        profile = 0.0
        for step in range(100):
            m0 = m1 = m2 = 0.0
            for i in range(spells):
                power = math.exp(shape * log_spell[i])
                m0 += power
                m1 += power * log_spell[i]
                m2 += power * log_spell[i] * log_spell[i]
            profile = complete * math.log(shape / m0) + shape * log_sum
            if step == 0:
                at_one = profile
            slope = 1 / shape + log_sum / complete - m1 / m0
            curvature = 1 / (shape * shape) + m2 / m0 - (m1 / m0) * (m1 / m0)
            better = min(max(shape + slope / curvature, shape / 2), _LARGEST_SHAPE)
            if abs(better - shape) < 1e-7:
                break
            shape = better
        out[sample] = math.copysign(max(0.0, 2 * (profile - at_one)), 1 - shape)
