"""Tests among many forecasts at once, by `arch`'s stationary bootstrap with blocks of √n days."""

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from riskmodels.backtests.series import aligned
from riskmodels.errors import InputError, OptionError
from riskmodels.numerics.arrays import Floats

FEWEST_DAYS = 20
# In units of the largest loss. A difference below this is rounding.
_ROUNDING = 1e-12


def superior_predictive_ability(
    losses: Mapping[str, ArrayLike], benchmark: str, *, draws: int = 999, seed: int = 0
) -> float:
    """Hansen's consistent p-value for "no model has a lower mean loss than `benchmark`".

    It is NaN where a lower loss differs from the benchmark's by a constant, which leaves nothing to resample.

    losses: each model's daily losses, by name.
    draws, seed: the number of simulated samples behind the p-value, and their seed.

    >>> from riskmodels.comparison import quantile_loss, superior_predictive_ability
    >>> wide, narrow = quantile_loss(returns, 0.05), quantile_loss(returns, 0.025)
    >>> superior_predictive_ability({"wide": wide, "narrow": narrow}, "narrow")
    1.0
    """
    from arch.bootstrap import SPA

    if benchmark not in losses:
        raise OptionError(f"The benchmark {benchmark!r} is not among the models: {', '.join(losses)}.")
    scaled = _scaled(losses)
    own = scaled.pop(benchmark)
    # Hansen's statistic is floored at zero, so a benchmark with the lowest mean cannot be rejected.
    if all(loss.mean() >= own.mean() - _ROUNDING for loss in scaled.values()):
        return 1.0
    rivals = [loss for loss in scaled.values() if not _parallel(loss, own)]
    if not any(loss.mean() < own.mean() for loss in rivals):
        return math.nan
    test = SPA(own, np.column_stack(rivals), reps=draws, seed=seed)
    test.compute()
    return _counting_the_sample(float(test.pvalues["consistent"]), draws)


def model_confidence_set(
    losses: Mapping[str, ArrayLike], *, draws: int = 999, seed: int = 0
) -> dict[str, float]:
    """Each model's p-value (Hansen, Lunde and Nason); the 90% set holds those of at least 0.10.

    Equal losses share a p-value. A model that loses a constant more than another has none (NaN).

    losses: each model's daily losses, by name.
    draws, seed: the number of simulated samples behind the p-value, and their seed.

    >>> from riskmodels.comparison import model_confidence_set, quantile_loss
    >>> wide, narrow = quantile_loss(returns, 0.05), quantile_loss(returns, 0.025)
    >>> model_confidence_set({"wide": wide, "narrow": narrow})["narrow"]
    1.0
    """
    from arch.bootstrap import MCS

    scaled = _scaled(losses)
    best_first = sorted(scaled, key=lambda name: scaled[name].mean())
    # Of the models whose losses differ by a constant, only the best enters the test.
    twin = {
        name: next(other for other in best_first if _parallel(scaled[other], scaled[name])) for name in scaled
    }
    distinct = list(dict.fromkeys(twin.values()))
    found = {distinct[0]: 1.0}
    if len(distinct) > 1:
        test = MCS(np.column_stack([scaled[name] for name in distinct]), 0.1, reps=draws, seed=seed)
        test.compute()
        ordered = test.pvalues["Pvalue"].sort_index()
        found = {name: _counting_the_sample(p, draws) for name, p in zip(distinct, ordered, strict=True)}
    return {
        name: found[other] if abs(scaled[name].mean() - scaled[other].mean()) <= _ROUNDING else math.nan
        for name, other in twin.items()
    }


def _scaled(losses: Mapping[str, ArrayLike]) -> dict[str, Floats]:
    """The losses, checked, and in units of the largest."""
    if not losses:
        raise InputError("Give the losses of at least one model.")
    arrays = aligned(losses)
    if len(next(iter(arrays.values()))) < FEWEST_DAYS:
        raise InputError(f"A bootstrap of losses needs at least {FEWEST_DAYS} days.")
    unit = max(np.abs(loss).max() for loss in arrays.values()) or 1.0
    return {name: loss / unit for name, loss in arrays.items()}


def _parallel(one: Floats, other: Floats) -> bool:
    """Whether two series of losses differ by a constant."""
    return bool(np.ptp(one - other) <= _ROUNDING)


def _counting_the_sample(share: float, draws: int) -> float:
    """A simulated p-value with the observed sample counted among the draws, so that it is never 0."""
    return (round(share * draws) + 1) / (draws + 1)
