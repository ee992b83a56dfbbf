"""The mathematics of combining forecasts: weights of least past loss, and the law of a mean of quantiles."""

from collections.abc import Callable

import numpy as np

from riskmodels.numerics.arrays import Floats
from riskmodels.numerics.quantile_regression import solve_quantile_regression

# The level at which the members' past VaRs are compared.
JUDGED_CONFIDENCE = 0.99
_OVERWHELMING_WEIGHT = 1e8

# Quantiles are tabulated here. The levels at which VaR is usually counted are among them, so that a
# probability below such a level and an exception are the same thing.
_LOWER_HALF = np.unique(
    [
        *np.geomspace(1e-12, 1e-4, 17),
        *np.geomspace(1.3e-4, 0.11, 40),
        *np.linspace(0.13, 0.49, 13),
        *(0.001, 0.002, 0.0025, 0.005, 0.0075, 0.01, 0.025, 0.05, 0.1),
    ]
)
_LEVELS = np.concatenate([_LOWER_HALF, 1 - _LOWER_HALF[::-1]])
_LOG_ODDS = np.log(_LEVELS / (1 - _LEVELS))


def least_loss_shares(returns: Floats, past_var: Floats) -> Floats:
    """The shares, adding up to 1, under which the members' past VaR had the least quantile loss.

    `past_var` has a row a member, and ends with `returns`. This is Halbleib and Pohlmeier's (2012) quantile
    regression, with one more day of overwhelming weight that holds the sum at 1.
    """
    members, days = past_var.shape
    unit = returns.std()
    columns = np.column_stack([past_var / unit, np.ones(members)])
    # Equal losses would put more days on a vertex than it has coefficients.
    targets = np.append(-returns[-days:] / unit + 1e-9 * np.sin(np.arange(days)), 1.0)
    weights = np.append(np.ones(days), _OVERWHELMING_WEIGHT)
    basis = days + 1 + np.arange(members)  # the search starts with every share at its bound of 0
    tail = 1 - JUDGED_CONFIDENCE
    found = solve_quantile_regression(columns, targets, weights, tail, np.zeros(members), basis)
    shares = np.maximum(found, 0.0)
    return np.asarray(shares / shares.sum()) if shares.sum() > 0 else np.full(members, 1 / members)


def probability_under(quantiles: Callable[[Floats], Floats], outcomes: Floats) -> Floats:
    """The distribution function that goes with a quantile function, from 1e-12 to 1 − 1e-12."""
    log_odds = np.interp(outcomes, np.maximum.accumulate(quantiles(_LEVELS)), _LOG_ODDS)
    return np.asarray(1 / (1 + np.exp(-log_odds)))
