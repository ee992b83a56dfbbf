import subprocess
import sys
from itertools import cycle, product

import numpy as np
import pytest

import riskmodels
from riskmodels import InputError, OptionError, Request
from riskmodels.models.composition import ESTIMATORS, TAILS, VOLATILITIES
from tests.riskmodels.samples import real_window


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("evt_robust", {}, "nearest is 'evt_rob'"),
        ("fhs", {"tial": "gpd"}, "nearest is 'tail'"),
        ("fhs", {"volatility": "egrach"}, "nearest is 'egarch'"),
        ("fhs", {"tail": ["gpd"]}, "tail cannot be"),
        ("fhs", {"c": 8}, "no option 'c'"),
        ("fhs", {"path_tail": "gpd"}, "nearest is 'empirical'"),
        ("fhs", {"window": 100}, "at least 200"),
        ("fhs", {"nonnegative_gamma": 1}, "true or false"),
        ("evt_rob", {"c": 2}, "above 2.45"),
        ("evt_rob", {"c": True}, "above 2.45"),
        ("evt_rob", {"c": 8, "efficiency": 0.9}, "not both"),
        ("evt_rob", {"efficiency_gpd": 0.01}, "as low as"),
        ("evt_rob", {"volatility": "egarch", "truncate": 30}, "no option 'truncate'"),
        ("pot", {"threshold": 0.9}, "a share below 0.5"),
        ("pot", {"threshold": 3}, "a count of at least 10"),
        ("riskmetrics", {"decay": float("nan")}, "below 1"),
        ("riskmetrics", {"estimator": "robust"}, "nothing to estimate"),
        ("hs", {"window": 250.5}, "whole number"),
    ],
)
def test_a_bad_option_is_named_with_its_remedy(name, options, message):
    with pytest.raises(OptionError, match=message):
        riskmodels.model(name, **options)


@pytest.mark.parametrize(("volatility", "estimator"), list(product(VOLATILITIES, ESTIMATORS)))
def test_every_part_combines_with_every_other(volatility, estimator):
    returns = real_window("2006-12-29", 500)
    for tail, mean in zip([*TAILS, "parametric"], cycle(["constant", "ar1"]), strict=False):
        parts = {"mean": mean, "volatility": volatility, "estimator": estimator, "tail": tail}
        fit = riskmodels.model("hs", multi_day="paths", **parts).fit(returns)
        one, ten = fit.forecasts(Request((0.99,), (1, 10), paths=2000))
        assert 0.005 < one.var <= one.es < 0.03, parts
        assert 2 * one.var < ten.var < 6 * one.var, parts


def test_a_window_keeps_the_newest_returns():
    returns = real_window()
    fit = riskmodels.model("hs", window=250).fit(returns)
    assert fit.forecast().var == -np.sort(returns[-250:])[1]
    assert fit.update(returns[:-1]).returns.tolist() == returns[-251:-1].tolist()


def test_too_little_history_is_refused():
    with pytest.raises(InputError, match="Too little history: 100 returns"):
        riskmodels.model("egarch_t").fit(real_window(days=100))
    with pytest.raises(OptionError, match="needs 1000 returns"):
        riskmodels.model("hs").check(Request((0.999,)), 999)
    with pytest.raises(OptionError, match="needs 1000 paths"):
        riskmodels.model("evt").check(Request((0.999,), (10,), paths=500), 1000)


@pytest.mark.parametrize("returns", [np.ones((300, 2)), ["a", "b"], [], 0.01, None])
def test_what_is_no_series_of_returns_is_refused(returns):
    with pytest.raises(InputError):
        riskmodels.model("hs").fit(returns)


@pytest.mark.slow
def test_the_default_model_loads_no_heavy_library():
    script = (
        "import sys, riskmodels; riskmodels.model('evt_rob');"
        "print([name for name in ('pandas', 'scipy.stats', 'arch') if name in sys.modules])"
    )
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "[]\n"
