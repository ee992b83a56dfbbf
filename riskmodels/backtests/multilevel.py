"""Tests of several VaR levels at once. A day's state is the number of levels that its loss breached."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc, xlogy

from riskmodels.backtests.events import Events
from riskmodels.backtests.monte_carlo import Null, judge
from riskmodels.backtests.result import MissingInput, UnnamedResult, join_notes
from riskmodels.backtests.sample import Sample, left_out, require_days
from riskmodels.numerics.arrays import Floats

Tails = tuple[float, ...]
"""Tail probabilities, widest first."""

_USUAL_TAILS = (0.05, 0.025, 0.01)
_LAGS = 5
_KRATZ_LEVELS = 4
_SUPER_EXCEPTION_RATIO = 5


class Breaches(NamedTuple):
    """The days beyond the widest of several levels, those levels, and a note that names them."""

    events: Events
    tails: Tails
    note: str


def risk_map(sample: Sample) -> UnnamedResult:
    """Colletaz, Hurlin and Pérignon's joint test of exceptions and super exceptions, five times as rare."""
    return _multinomial_test(sample, *_super_exceptions(sample))


def perignon_smith(sample: Sample) -> UnnamedResult:
    """The multinomial likelihood ratio of the states' frequencies."""
    return _multinomial_test(sample, *_breaches(sample))


def kratz_lok_mcneil(sample: Sample) -> UnnamedResult:
    """Pearson's statistic on four levels that cut the tail evenly, with Nass's small-sample scaling."""
    events, tails, note = _even_slices(sample)
    require_days(events.days, 2)
    pearson, p_value = judge(sample, events, tails[0], _pearson, tails)
    levels = len(tails)
    variance = 2 * levels + ((1 / _cells(tails)).sum() - levels**2 - 4 * levels - 1) / events.days
    scale = 2 * levels / variance
    return UnnamedResult(scale * pearson, p_value, chdtrc(scale * levels, scale * pearson), note)


def hurlin_tokpavi(sample: Sample) -> UnnamedResult:
    """The portmanteau statistic n Σ tr(C_j' C_0⁻¹ C_j C_0⁻¹) of the centred indicators, over five lags."""
    events, tails, note = _breaches(sample)
    require_days(events.days, _LAGS + 2)
    untestable = "needs a loss beyond each level that stops short of the next, and a day with no exception"
    statistic, p_value = judge(sample, events, tails[0], _portmanteau, tails, untestable=untestable)
    return UnnamedResult(statistic, p_value, chdtrc(_LAGS * len(tails) ** 2, statistic), note)


def leccadito_markov(sample: Sample) -> UnnamedResult:
    """The likelihood ratio of a Markov chain over the states, against independent days at the right rates."""
    events, tails, note = _breaches(sample)
    require_days(events.days, 2)
    statistic, p_value = judge(sample, events, tails[0], _markov_ratio, tails)
    return UnnamedResult(statistic, p_value, chdtrc(len(tails) * (len(tails) + 1), statistic), note)


def leccadito_pearson(sample: Sample) -> UnnamedResult:
    """Pearson's statistic for pairs of states, summed over five lags. It has no asymptotic law."""
    events, tails, note = _breaches(sample)
    require_days(events.days, _LAGS + 2)
    statistic, p_value = judge(sample, events, tails[0], _pair_pearson, tails)
    return UnnamedResult(statistic, p_value, note=note)


def null(sample: Sample, test: str) -> Null:
    """How the named test judges simulated samples, for the overall verdict."""
    select, statistic = {
        "risk_map": (_super_exceptions, _multinomial_ratio),
        "perignon_smith": (_breaches, _multinomial_ratio),
        "kratz_lok_mcneil": (_even_slices, _pearson),
        "hurlin_tokpavi": (_breaches, _portmanteau),
        "leccadito_markov": (_breaches, _markov_ratio),
        "leccadito_pearson": (_breaches, _pair_pearson),
    }[test]
    events, tails, _ = select(sample)
    return Null(events.days, tails[0], statistic, (tails,))


def _super_exceptions(sample: Sample) -> Breaches:
    """The breaches of the VaR and of a rarer level: five times as rare, or else the rarest given."""
    rare = round(sample.tail / _SUPER_EXCEPTION_RATIO, 12)
    stricter = [tail for tail in sample.others if tail < sample.tail]
    if rare in stricter or (stricter and not sample.has_probabilities):
        return _from_forecasts(sample, [rare if rare in stricter else min(stricter)])
    if sample.has_probabilities:
        return _from_probabilities(sample, (sample.tail, rare))
    raise MissingInput("needs the VaR at a higher confidence, or each day's probability transform")


def _even_slices(sample: Sample) -> Breaches:
    """The breaches of levels that cut the tail evenly or, without probabilities, of those given."""
    if sample.has_probabilities:
        cuts = (sample.tail * (level + 1) / _KRATZ_LEVELS for level in range(_KRATZ_LEVELS))
        return _from_probabilities(sample, cuts)
    return _breaches(sample)


def _multinomial_test(sample: Sample, events: Events, tails: Tails, note: str) -> UnnamedResult:
    statistic, p_value = judge(sample, events, tails[0], _multinomial_ratio, tails)
    return UnnamedResult(statistic, p_value, chdtrc(len(tails), statistic), note)


def _breaches(sample: Sample) -> Breaches:
    """The breaches of the VaRs that were given or, with only one, of the usual levels too."""
    if sample.others:
        return _from_forecasts(sample, list(sample.others))
    if sample.has_probabilities:
        return _from_probabilities(sample, {sample.tail, *_USUAL_TAILS})
    raise MissingInput("needs the VaR at another confidence, or each day's probability transform")


def _from_probabilities(sample: Sample, levels: Iterable[float]) -> Breaches:
    tails = tuple(sorted(levels, reverse=True))
    known, note = sample.known_probabilities()
    return Breaches(Events.observed(known, tails[0]), tails, join_notes(_levels_note(tails), note))


def _from_forecasts(sample: Sample, others: list[float]) -> Breaches:
    tails = tuple(sorted([sample.tail, *others], reverse=True))
    var = np.array([sample.var, *(sample.others[tail] for tail in others)])
    known = np.isfinite(var).all(axis=0)
    if not known.any():
        raise MissingInput("no day has a VaR at every level")
    state = (sample.pnl[known] < -var[:, known]).sum(axis=0)
    # Any probability inside the state's cell stands for it.
    edges = np.array([1.0, *tails, 0.0])
    events = Events.observed((edges[state] + edges[state + 1]) / 2, tails[0])
    note = left_out(int((~known).sum()), "without a VaR at every level")
    return Breaches(events, tails, join_notes(_levels_note(tails), note))


def _levels_note(tails: Tails) -> str:
    return "at " + ", ".join(f"{100 * (1 - tail):g}%" for tail in tails)


def _cells(tails: Tails) -> Floats:
    """The probability of each state under a correct model."""
    return -np.diff([1.0, *tails, 0.0])


def _indicators(events: Events, tails: Tails) -> Floats:
    """Whether each event (row) breached each level (column)."""
    return (events.probability[:, None] < np.array(tails)).astype(np.float64)


def _state_counts(events: Events, tails: Tails) -> Floats:
    """The number of days in each state, with a row for each sample."""
    beyond = [events.total(column) for column in _indicators(events, tails).T]
    return -np.diff([np.full(events.samples, events.days), *beyond, np.zeros(events.samples)], axis=0).T


def _pair_counts(events: Events, tails: Tails, lags: int) -> Floats:
    """The number of days by (sample, lag from 1, state, state that many days before)."""
    one_hot = np.eye(len(tails) + 1)
    state = _indicators(events, tails).sum(axis=1).astype(np.int64)
    return events.lag_products(one_hot[state] - one_hot[0], -one_hot[0], lags)[:, 1:]


def _multinomial_ratio(events: Events, tails: Tails) -> Floats:
    counts = _state_counts(events, tails)
    ratio: Floats = 2 * xlogy(counts, counts / (events.days * _cells(tails))).sum(axis=1)
    return np.maximum(ratio, 0.0)


def _pearson(events: Events, tails: Tails) -> Floats:
    expected = events.days * _cells(tails)
    statistic: Floats = ((_state_counts(events, tails) - expected) ** 2 / expected).sum(axis=1)
    return statistic


def _portmanteau(events: Events, tails: Tails) -> Floats:
    possible = (_state_counts(events, tails) > 0).all(axis=1)
    sums = events.lag_products(_indicators(events, tails), np.array(tails), _LAGS)[possible]
    inverse = np.linalg.inv(sums[:, :1])
    lagged = sums[:, 1:]
    statistic = np.full(events.samples, np.nan)
    statistic[possible] = events.days * ((inverse @ lagged @ inverse) * lagged).sum(axis=(1, 2, 3))
    return statistic


def _markov_ratio(events: Events, tails: Tails) -> Floats:
    pairs = _pair_counts(events, tails, 1)[:, 0]
    expected = _cells(tails)[:, None] * np.maximum(pairs.sum(axis=1, keepdims=True), 1.0)
    ratio: Floats = 2 * xlogy(pairs, pairs / expected).sum(axis=(1, 2))
    return np.maximum(ratio, 0.0)


def _pair_pearson(events: Events, tails: Tails) -> Floats:
    cells = _cells(tails)
    expected = (events.days - np.arange(1, _LAGS + 1))[:, None, None] * np.outer(cells, cells)
    statistic: Floats = ((_pair_counts(events, tails, _LAGS) - expected) ** 2 / expected).sum(axis=(1, 2, 3))
    return statistic
