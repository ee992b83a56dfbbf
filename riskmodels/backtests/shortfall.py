"""Is the ES large enough? Acerbi and Szekely's Z1 and Z2, and McNeil and Frey's test; all one-sided.

Their nulls need the law of a loss beyond the VaR, of which the forecasts give only the start and the mean.
Each simulated loss keeps its day's VaR and ES, and takes the rest of its shape from the Student t (or
normal) law whose ratio of ES to VaR is nearest to the median forecast's.
"""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import gammaln, ndtr, stdtrit

from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, fresh_draws, p_value
from riskmodels.backtests.result import Judgement, MissingInput, Untestable, join_notes
from riskmodels.backtests.sample import Sample, left_out
from riskmodels.numerics.arrays import Floats

_Statistic = Callable[[Events, Floats, float], Floats]
"""Of the exceptions, their losses over the ES, and α. Larger means that risk is understated."""

_NORMAL = 1e6
_DEGREES = np.array([_NORMAL, *(60 / np.arange(1, 46))])
_RARITY = np.linspace(0.0, 25.0, 501)


def acerbi_szekely_z1(sample: Sample) -> Judgement:
    """1 − the mean of loss / ES over the exceptions; negative when they are too large."""
    statistic, p, note = _judge(sample, _mean_ratio, "no exceptions")
    return Judgement(1 - statistic, p, note=note)


def acerbi_szekely_z2(sample: Sample) -> Judgement:
    """1 − Σ (loss / ES) / (nα) over the exceptions; negative when they are too large or too many."""
    statistic, p, note = _judge(sample, _total_ratio, "")
    return Judgement(1 - statistic, p, note=note)


def mcneil_frey(sample: Sample) -> Judgement:
    """The t statistic of (loss − ES) / ES over the exceptions; the ES stands in for the volatility.

    Bootstrapping a handful of residuals says little, so the null is simulated like the other two.
    """
    statistic, p, note = _judge(sample, _studentised, "needs two exceptions of different sizes")
    return Judgement(statistic, p, ndtr(-statistic), note)


def null(sample: Sample, test: str) -> Null:
    statistics = {
        "acerbi_szekely_z1": _mean_ratio,
        "acerbi_szekely_z2": _total_ratio,
        "mcneil_frey": _studentised,
    }
    (events, _), _, law, _ = _exceptions(sample)
    return Null(events.days, sample.tail, _under_law, (statistics[test], sample.tail, law))


def _under_law(events: Events, statistic: _Statistic, tail: float, law: int) -> Floats:
    start = _reference_tails(tail)[0][law]
    return statistic(events, start + (1 - start) * _excesses(events, tail, law), tail)


def _excesses(events: Events, tail: float, law: int) -> Floats:
    """Each loss beyond the VaR, over the mean of those."""
    place = np.minimum(np.log(tail / events.probability) / _RARITY[1], len(_RARITY) - 2)
    below = place.astype(np.int64)
    curve = _reference_tails(tail)[1][law]
    return np.asarray(np.expm1(curve[below] + (place - below) * (curve[below + 1] - curve[below])))


def _judge(sample: Sample, statistic: _Statistic, unless: str) -> tuple[float, float, str]:
    real, simulated, _, note = _exceptions(sample)
    observed = float(statistic(*real, sample.tail)[0])
    if np.isnan(observed):
        raise Untestable(unless)
    return observed, p_value(observed, statistic(*simulated, sample.tail), sample.tie_share), note


@lru_cache(maxsize=4)
def _exceptions(sample: Sample) -> tuple[tuple[Events, Floats], tuple[Events, Floats], int, str]:
    """The real exceptions and the simulated ones, each with their losses over the ES; the law; and a note."""
    if sample.es is None:
        raise MissingInput("needs the ES")
    known = np.isfinite(sample.es) & (sample.es > 0)
    if not known.any():
        raise MissingInput("needs a positive, finite ES")
    es = sample.es[known]
    start = sample.var[known] / es
    loss = -sample.pnl[known] / es
    if (start > 1 + 1e-9).any():
        raise MissingInput(f"the ES is below the VaR on {(start > 1 + 1e-9).sum()} of {len(es)} days")
    events = Events.observed(np.where(sample.hits[known], 0.0, 1.0), sample.tail)

    nearest = int(np.argmin(np.abs(_reference_tails(sample.tail)[0] - np.median(start))))
    draws = fresh_draws(sample, events)
    excess = _excesses(draws, sample.tail, nearest)
    simulated = start[draws.day] + (1 - start[draws.day]) * excess
    law = "normal" if nearest == 0 else f"Student t({_DEGREES[nearest]:.3g})"
    note = join_notes(f"against a {law} tail", left_out(int((~known).sum()), "without a positive, finite ES"))
    return (events, loss[events.day]), (draws, simulated), nearest, note


@lru_cache(maxsize=16)
def _reference_tails(tail: float) -> tuple[Floats, Floats]:
    """For each t law: VaR / ES, and ln(1 + excess / mean excess) at probabilities α·exp(−rarity)."""
    nu = _DEGREES
    loss = -stdtrit(nu[:, None], tail * np.exp(-_RARITY))
    var = loss[:, 0]
    log_density = gammaln((nu + 1) / 2) - gammaln(nu / 2) - (nu + 1) / 2 * np.log1p(var**2 / nu)
    es = np.exp(log_density) / np.sqrt(nu * np.pi) * (nu + var**2) / ((nu - 1) * tail)
    return var / es, np.log1p((loss - var[:, None]) / (es - var)[:, None])


def _total_ratio(events: Events, ratio: Floats, tail: float) -> Floats:
    return events.total(ratio) / (events.days * tail)


def _mean_ratio(events: Events, ratio: Floats, _tail: float) -> Floats:
    return events.total(ratio) / np.where(events.counts > 0, events.counts, np.nan)


def _studentised(events: Events, ratio: Floats, _tail: float) -> Floats:
    count = np.where(events.counts > 1, events.counts, np.nan)
    total = events.total(ratio - 1)
    squares = events.total((ratio - 1) ** 2)
    spread = squares - total**2 / count
    statistic: Floats = total / np.sqrt(
        np.where(spread > 1e-12 * squares + 1e-24, spread, np.nan) * count / (count - 1)
    )
    return statistic
