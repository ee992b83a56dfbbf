"""Books given as frames: filtering by factor, the ensemble, and weights fitted on past loss."""

import numpy as np
import pandas as pd
import pytest
from arch.data import nasdaq
from scipy.optimize import linprog

import riskmodels
from riskmodels import InputError, OptionError, model, rolling
from tests.riskmodels.samples import real_window, sp500_returns

FRAME = pd.DataFrame({"SPX": sp500_returns(), "NDX": nasdaq.load()["Adj Close"].pct_change()})[
    :"2008-12-31"
].iloc[-1300:]
WEIGHTS = pd.Series({"NDX": -0.4, "SPX": 0.6})


def test_by_factor_is_each_columns_own_filter_and_one_tail():
    fits = {name: model("chs", volatility="gjr").fit(column) for name, column in FRAME.items()}
    scenarios = sum(WEIGHTS[name] * fit.next_volatility * fit.residuals for name, fit in fits.items())
    found, expected = (
        model("factor_evt").fit(FRAME, weights=WEIGHTS).forecast(),
        model("pot").fit(scenarios).forecast(),
    )
    assert (found.var, found.es) == pytest.approx((expected.var, expected.es), rel=1e-9)


@pytest.mark.slow
def test_the_ensemble_is_its_members_mean_and_every_backtest_runs():
    ensemble = model("ensemble")
    table = rolling(ensemble, FRAME, weights=WEIGHTS, probability=True)
    members = [rolling(member, FRAME, weights=WEIGHTS)[["var", "es"]] for member in ensemble.members]
    pd.testing.assert_frame_equal(table[["var", "es"]], sum(members) / len(members))
    pnl = (FRAME @ WEIGHTS)[table.index]
    assert (pnl < -table["var"]).equals(table["probability"] < 0.01) and (pnl < -table["var"]).any()
    tests = riskmodels.backtest(pnl, table["var"], es=table["es"], probability=table["probability"])
    assert not tests["note"].str.contains("probability transform").any()


def test_the_ensembles_es_is_the_mean_of_its_quantiles():
    fit = model("ensemble").fit(FRAME, weights=WEIGHTS)
    assert -fit.quantiles(0.025 * (np.arange(20_000) + 0.5) / 20_000).mean() == pytest.approx(
        fit.forecast(0.975).es, rel=1e-3
    )
    levels = np.array([3e-5, 0.0123, 0.3, 0.97])
    assert fit.probability(fit.quantiles(levels)) == pytest.approx(levels, rel=0.03)
    with pytest.raises(OptionError, match="distribution"):
        model("ensemble", members=["caviar_as", "fhs"])


def test_weights_by_loss_solve_the_linear_programme():
    returns = real_window()
    fit = model("blend", method="loss", members=["hs", "riskmetrics", "caviar_sav", "gjr_skewt"]).fit(returns)
    past = np.array([member.past_var() for member in fit.members]).T
    costs = np.r_[np.zeros(4), np.full(1000, 0.01), np.full(1000, 0.99)]
    equations = np.vstack([np.hstack([past, -np.eye(1000), np.eye(1000)]), np.r_[np.ones(4), np.zeros(2000)]])
    best = linprog(costs, A_eq=equations, b_eq=np.r_[-returns, 1])
    assert fit.shares == pytest.approx(best.x[:4], abs=1e-5) and max(fit.shares) < 1
    assert fit.forecast().var == pytest.approx(
        np.dot(fit.shares, [each.forecast().var for each in fit.members])
    )


@pytest.mark.parametrize(
    ("frame", "weights", "said"),
    [
        (FRAME, None, "needs `weights`"),
        (FRAME, [1.0], "1 weights and 2 columns"),
        (FRAME, {"SPX": 1, "DAX": 1}, "one weight for each column"),
        (FRAME["SPX"], [1.0], "go with a frame"),
        (FRAME.mask(FRAME < -0.09), WEIGHTS, "of 'SPX' are missing"),
    ],
)
def test_a_frame_and_its_weights_must_agree(frame, weights, said):
    with pytest.raises(InputError, match=said):
        model("fhs").fit(frame, weights=weights)
