import numpy as np
import pytest
from scipy import stats

from riskmodels import FitError, OptionError, Request, model
from tests.riskmodels.refit_spy import patch_refits
from tests.riskmodels.samples import garch_returns

RETURNS = garch_returns(1100)[0]


def test_pools_what_each_refit_predicts_and_refits_only_in_fit(monkeypatch):
    refits = patch_refits(monkeypatch, lambda _: False)
    today = model("bootstrap", mean="ar1", replicates=40).fit(RETURNS[:1000]).update(2 * RETURNS[100:], 2)
    day, days = today.forecasts(Request(horizons=(1, 10), paths=200_000))
    assert len(refits) == 40

    states = [refit.update(today.returns, 2) for refit in refits]
    pooled = np.sort(
        [one.next_mean + one.next_volatility * today.base.residuals for one in states], axis=None
    )
    assert (day.var, day.es) == pytest.approx((-pooled[399], -pooled[:400].mean()))
    assert today.probability([-day.var]) == pytest.approx(0.01, abs=1e-4)
    random = np.random.default_rng(0)
    paths = [one.compound(random.choice(today.base.residuals, (10, 5000)))[-1] for one in states]
    assert days.var == pytest.approx(-np.quantile(paths, 0.01), rel=0.02)
    assert (day.status, days.status, days.scaling) == ("ok", "ok", "paths")


def test_the_refits_vary_as_the_estimator_does():
    returns = stats.norm.rvs(0, 0.01, 400, random_state=1)
    fit = model("bootstrap", mean="constant", volatility="constant", replicates=999).fit(returns)
    error = fit.estimates()[0].diagnostics["bootstrap_error_mu"]
    assert error == pytest.approx(stats.sem(returns), rel=0.07)


def test_horizons_keep_the_order_asked_for():
    fit = model("bootstrap", replicates=20).fit(RETURNS)
    risks = fit.forecasts(Request((0.99, 0.95), (10, 1, 5)))
    assert risks == tuple(fit.forecast(level, horizon) for horizon in (10, 1, 5) for level in (0.99, 0.95))
    assert fit.forecast(horizon=4, multi_day="sqrt_time").var == pytest.approx(2 * risks[2].var)


def test_failed_refits_are_counted_and_too_many_are_an_error(monkeypatch):
    patch_refits(monkeypatch, lambda number: number < 2 or number > 30)
    assert model("bootstrap", replicates=20).fit(RETURNS).forecast().status == "failed_replicates: 2 of 20"
    with pytest.raises(FitError, match="9 of 20"):
        model("bootstrap", replicates=20).fit(RETURNS)


@pytest.mark.parametrize(
    "options", [{"tail": "gpd"}, {"volatility": "ewma"}, {"replicates": 3}, {"seed": 2**70}]
)
def test_bad_options(options):
    with pytest.raises(OptionError):
        model("bootstrap", **options)
