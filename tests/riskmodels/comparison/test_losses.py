from dataclasses import astuple

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

from riskmodels.comparison import (
    daily_losses,
    fz0_loss,
    lopez_loss,
    quantile_loss,
    regulatory_loss,
    stability,
)
from riskmodels.errors import InputError, OptionError

OUTCOMES = stats.norm.ppf((np.arange(20_000) + 0.5) / 20_000)
VAR = stats.norm.ppf(0.975)


def test_worked_example():
    pnl = [1.0, -2.0, -5.0]
    assert quantile_loss(pnl, 2.0) == pytest.approx([0.03, 0, 2.97])
    assert quantile_loss(pnl, 2.0, power=2) == pytest.approx([0.025, 0, 0.99 * 10.5])
    assert regulatory_loss(pnl, 2.0) == pytest.approx([0, 0, 9])
    assert fz0_loss(pnl, 2.0, 4.0) == pytest.approx(np.log(4) + np.array([-0.5, -0.5, 74.5]))
    assert astuple(stability([2.0, 3.0, 1.5, 0.0, 1.5])) == pytest.approx((1.6, -0.125, 7.75 / 4, 2 / 3))


@pytest.mark.parametrize("power", [0, 0.5, 1, 2])
def test_the_true_quantile_minimises_every_quantile_loss(power):
    best = optimize.minimize_scalar(
        lambda v: quantile_loss(OUTCOMES, v, 0.975, power=power).mean(), bounds=(1, 4)
    )
    assert best.x == pytest.approx(VAR, abs=1e-3)


def test_the_true_pair_minimises_fz0():
    best = optimize.minimize(lambda x: fz0_loss(OUTCOMES, *x, 0.975).mean(), [1.5, 3], method="Nelder-Mead")
    assert best.x == pytest.approx([VAR, stats.norm.pdf(VAR) / 0.025], abs=2e-3)


def test_impossible_input_is_refused():
    with pytest.raises(InputError, match=r"positive es.*position 1"):
        fz0_loss([1, 1], 1, [2, 0])
    with pytest.raises(InputError, match="positive var"):
        quantile_loss([1, 1], -1, power=0)
    with pytest.raises(OptionError):
        quantile_loss([1, 1], 1, power=-1)


def test_lopez_by_hand_and_with_the_users_own_costs():
    pnl, var = [-5.0, -2.0, 1.0], [2.0, 2.0, 3.0]
    assert lopez_loss(pnl, var).tolist() == [10, 0, 0]
    assert lopez_loss(pnl, var, lambda gain, limit: -gain, lambda gain, limit: limit / 2).tolist() == [
        5,
        1,
        1.5,
    ]


def test_dated_input_gives_dated_losses():
    pnl = pd.Series([-5.0, 1.0], pd.to_datetime(["2020-03-12", "2020-03-13"]))
    losses = daily_losses(pnl, 2.0, 3.0)
    assert losses.index.equals(pnl.index) and losses["quantile"].tolist() == pytest.approx([2.97, 0.03])
