"""Could exceptions have been foreseen? The moment condition of Nieto and Ruiz (2016), equation (13)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from riskmodels.backtests.events import Events
from riskmodels.backtests.levels import whole_number
from riskmodels.backtests.monte_carlo import fresh_draws, p_value
from riskmodels.backtests.result import Result
from riskmodels.backtests.sample import Sample, checked_sample
from riskmodels.backtests.series import aligned
from riskmodels.errors import InputError
from riskmodels.inputs import is_pandas
from riskmodels.numerics.arrays import Floats


def moment_test(
    pnl: ArrayLike,
    var: ArrayLike,
    instruments: ArrayLike,
    confidence: float = 0.99,
    *,
    draws: int = 999,
    seed: int = 0,
) -> Result:
    """Test that exceptions come at the right rate whatever the instruments say. It gives a `Result`.

    pnl, var: each day's P&L, positive for a gain, and the VaR that was forecast for it, in one unit.
    instruments: a series or a frame, with a row for each day. A row may hold only what was known the evening
        before.
    confidence: that of the VaR, like 0.99.
    draws, seed: the number of simulated samples behind the p-value, and their seed.

    >>> from riskmodels.backtests import moment_test
    >>> moment_test(returns, 0.025, returns.abs().shift(fill_value=0)).p_value < 0.05
    True
    """
    columns = {f"instrument {number}": column for number, column in enumerate(_columns(instruments), start=1)}
    outcomes, var_by_day, *known = aligned({"pnl": pnl, "var": var} | columns).values()
    draws = whole_number(draws, "draws", 999)
    seed = whole_number(seed, "seed", 0)
    sample = checked_sample(outcomes, var_by_day, confidence, draws=draws, seed=seed)
    if not known or sample.days <= len(known) + 1:
        raise InputError(
            f"The test needs an instrument, and more days at risk than instruments. It has {len(known)} and "
            f"{sample.days} days."
        )
    at_risk = (outcomes != 0) | (var_by_day != 0)
    return orthogonality("moment", sample, np.column_stack(known)[at_risk])


def _columns(instruments: Any) -> list[ArrayLike]:
    """Each column of a frame or a matrix, or the one series. Labels are kept, so that they can be checked."""
    if is_pandas(instruments):
        return [instruments] if instruments.ndim < 2 else [column for _, column in instruments.items()]
    matrix = np.asarray(instruments)
    return [matrix] if matrix.ndim < 2 else list(matrix.T)


def orthogonality(name: str, sample: Sample, instruments: Floats) -> Result:
    """The score test that exceptions, less their rate, are orthogonal to a constant and to each column."""
    basis = orthonormal(np.column_stack([np.ones(sample.days), instruments]))

    def score(events: Events) -> Floats:
        sums = [events.total(column[events.day]) - sample.tail * column.sum() for column in basis.T]
        statistic: Floats = np.square(sums).sum(axis=0) / (sample.tail * (1 - sample.tail))
        return statistic

    observed = float(score(sample.events)[0])
    p = p_value(observed, score(fresh_draws(sample, sample.events)), sample.tie_share)
    return Result(name, observed, p, float(chdtrc(basis.shape[1], observed)), sample.note)


def orthonormal(columns: Floats) -> Floats:
    """An orthonormal basis of the columns, which leaves out those that repeat others."""
    length = np.linalg.norm(columns, axis=0)
    vectors, values, _ = np.linalg.svd(columns / np.where(length > 0, length, 1.0), full_matrices=False)
    return vectors[:, values > 1e-9]
