"""Is the ES large enough? Acerbi and Szekely's Z1 and Z2, and McNeil and Frey's test; all one-sided.

Their nulls need the law of a loss beyond the VaR, of which the forecasts give only the start and the mean.
Each simulated loss keeps its day's VaR and ES, and takes the rest of its shape from the Student t (or
normal) law whose ratio of ES to VaR is nearest to the median forecast's.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr, stdtrit

from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, fresh_draws, p_value
from riskmodels.backtests.result import MissingInput, UnnamedResult, Untestable, join_notes
from riskmodels.backtests.sample import Sample, left_out
from riskmodels.numerics.arrays import Floats

_Statistic = Callable[[Events, Floats, float], Floats]
"""Of the exceptions, their losses over the ES, and the tail's probability. Larger means understated risk."""

# The degrees of freedom of the laws to choose from. The first has so many that it is the normal.
_DEGREES = np.array([1e6, *(60 / np.arange(1, 46))])
# The losses of each law are tabulated at the probabilities tail·exp(−rarity).
_RARITY = np.linspace(0.0, 25.0, 501)


class _Exceptions(NamedTuple):
    """The real exceptions and the simulated ones, each with their losses over the ES."""

    real: Events
    real_losses: Floats
    simulated: Events
    simulated_losses: Floats
    law: int  # the place in `_DEGREES` of the one that shapes the simulated losses
    note: str


class _ReferenceTails(NamedTuple):
    """The shape of each law beyond its VaR."""

    var_over_es: Floats
    log_excesses: Floats  # ln(1 + excess / mean excess), by law and rarity


def acerbi_szekely_z1(sample: Sample) -> UnnamedResult:
    """1 − the mean of loss / ES over the exceptions; negative when they are too large."""
    statistic, simulated_p, note = _judge(sample, _mean_ratio, untestable="no exceptions")
    return UnnamedResult(1 - statistic, simulated_p, note=note)


def acerbi_szekely_z2(sample: Sample) -> UnnamedResult:
    """1 − the sum of loss / ES over the exceptions, per expected one; negative if too large or too many."""
    statistic, simulated_p, note = _judge(sample, _total_ratio)
    return UnnamedResult(1 - statistic, simulated_p, note=note)


def mcneil_frey(sample: Sample) -> UnnamedResult:
    """The t statistic of (loss − ES) / ES over the exceptions; the ES stands in for the volatility.

    Bootstrapping a handful of residuals says little, so the null is simulated like the other two.
    """
    statistic, simulated_p, note = _judge(
        sample, _studentised, untestable="needs two exceptions of different sizes"
    )
    return UnnamedResult(statistic, simulated_p, ndtr(-statistic), note)


def null(sample: Sample, test: str) -> Null:
    """How the named test judges simulated samples, for the overall verdict."""
    statistics = {
        "acerbi_szekely_z1": _mean_ratio,
        "acerbi_szekely_z2": _total_ratio,
        "mcneil_frey": _studentised,
    }
    exceptions = _exceptions(sample)
    options = (statistics[test], sample.tail, exceptions.law)
    return Null(exceptions.real.days, sample.tail, _under_law, options)


def _under_law(events: Events, statistic: _Statistic, tail: float, law: int) -> Floats:
    """Each sample's statistic, if its forecasts and its losses are both this law's."""
    var_over_es = _reference_tails(tail).var_over_es[law]
    return statistic(events, var_over_es + (1 - var_over_es) * _excesses(events, tail, law), tail)


def _excesses(events: Events, tail: float, law: int) -> Floats:
    """Each loss beyond the VaR, over the mean of those."""
    place = np.minimum(np.log(tail / events.probability) / _RARITY[1], len(_RARITY) - 2)
    below = place.astype(np.int64)
    curve = _reference_tails(tail).log_excesses[law]
    return np.asarray(np.expm1(curve[below] + (place - below) * (curve[below + 1] - curve[below])))


def _judge(sample: Sample, statistic: _Statistic, untestable: str = "") -> tuple[float, float, str]:
    """The statistic, its p-value and a note; `untestable` is the note for when it has none."""
    exceptions = _exceptions(sample)
    observed = float(statistic(exceptions.real, exceptions.real_losses, sample.tail)[0])
    if np.isnan(observed):
        raise Untestable(untestable)
    simulated = statistic(exceptions.simulated, exceptions.simulated_losses, sample.tail)
    return observed, p_value(observed, simulated, sample.tie_share), exceptions.note


@lru_cache(maxsize=4)
def _exceptions(sample: Sample) -> _Exceptions:
    if sample.es is None:
        raise MissingInput("needs the ES")
    known = np.isfinite(sample.es) & (sample.es > 0)
    if not known.any():
        raise MissingInput("needs a positive, finite ES")
    es = sample.es[known]
    var_over_es = sample.var[known] / es
    loss = -sample.pnl[known] / es
    if inverted := (var_over_es > 1 + 1e-9).sum():
        raise MissingInput(f"the ES is below the VaR on {inverted} of {len(es)} days")
    events = Events.observed(np.where(sample.hits[known], 0.0, 1.0), sample.tail)

    nearest = int(np.argmin(np.abs(_reference_tails(sample.tail).var_over_es - np.median(var_over_es))))
    draws = fresh_draws(sample, events)
    excess = _excesses(draws, sample.tail, nearest)
    simulated = var_over_es[draws.day] + (1 - var_over_es[draws.day]) * excess
    law = "normal" if nearest == 0 else f"Student t({_DEGREES[nearest]:.3g})"
    note = join_notes(f"against a {law} tail", left_out(int((~known).sum()), "without a positive, finite ES"))
    return _Exceptions(
        real=events,
        real_losses=loss[events.day],
        simulated=draws,
        simulated_losses=simulated,
        law=nearest,
        note=note,
    )


@lru_cache(maxsize=16)
def _reference_tails(tail: float) -> _ReferenceTails:
    degrees = _DEGREES
    loss = -stdtrit(degrees[:, None], tail * np.exp(-_RARITY))
    var = loss[:, 0]
    log_constant = gammaln((degrees + 1) / 2) - gammaln(degrees / 2)
    log_density = log_constant - (degrees + 1) / 2 * np.log1p(var**2 / degrees)
    es = np.exp(log_density) / np.sqrt(degrees * np.pi) * (degrees + var**2) / ((degrees - 1) * tail)
    return _ReferenceTails(var / es, np.log1p((loss - var[:, None]) / (es - var)[:, None]))


def _total_ratio(events: Events, ratio: Floats, tail: float) -> Floats:
    return events.total(ratio) / (events.days * tail)


def _mean_ratio(events: Events, ratio: Floats, _tail: float) -> Floats:
    return events.total(ratio) / np.where(events.counts > 0, events.counts, np.nan)


def _studentised(events: Events, ratio: Floats, _tail: float) -> Floats:
    count = np.where(events.counts > 1, events.counts, np.nan)
    total = events.total(ratio - 1)
    squares = events.total((ratio - 1) ** 2)
    spread = squares - total**2 / count
    sizes_differ = spread > 1e-12 * squares + 1e-24
    statistic: Floats = total / np.sqrt(np.where(sizes_differ, spread, np.nan) * count / (count - 1))
    return statistic
