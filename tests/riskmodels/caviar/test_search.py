"""The search and the standard errors, against Engle and Manganelli's Table 1 and a general optimiser."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize

import riskmodels
from riskmodels.caviar import var_path
from riskmodels.caviar.inference import standard_errors
from riskmodels.caviar.recursions import PARAMETERS
from tests.riskmodels.samples import garch_returns

SPECIFICATIONS = ["sav", "as", "ig", "adaptive"]
CASES = [(tail, asset) for tail in (0.01, 0.05) for asset in ("gm", "ibm", "sp500")]


def objective(specification, params, returns, tail, weights=1.0):
    margins = returns + var_path(specification, params, returns, 1 - tail)[:-1]
    return np.sum(weights * margins * (tail - (margins < 0)))


def published(folder, specification, tail, asset):
    rows = json.loads((folder / "benchmarks/caviar_2004_table1.json").read_text())["rows"]
    key = (tail, "igarch" if specification == "ig" else specification, asset)
    (row,) = (row for row in rows if (row["theta"], row["model"], row["asset"]) == key)
    row = row.get("refit_here_true_abs", row["published"])
    params = dict(zip(PARAMETERS[specification], [*row["beta"], 10.0], strict=False))
    return (
        row,
        params,
        pd.read_csv(folder / f"series/caviar_{asset}_returns.csv")["return_pct"].to_numpy()[:2892],
    )


@pytest.mark.parametrize(("tail", "asset"), CASES)
@pytest.mark.parametrize("specification", SPECIFICATIONS)
def test_reaches_the_published_objective(reference_data, specification, tail, asset):
    row, params, returns = published(reference_data, specification, tail, asset)
    options = {"sharpness": 10 * returns.std()} if specification == "adaptive" else {}
    (estimate,) = riskmodels.model(f"caviar_{specification}", **options).fit(returns).estimates([1 - tail])
    ours = objective(specification, estimate.params, returns, tail)
    assert objective(specification, params, returns, tail) == pytest.approx(row["rq"], abs=0.02)
    assert ours <= row["rq"] + 0.02
    assert estimate.diagnostics["objective"] == pytest.approx(ours)


@pytest.mark.parametrize(("tail", "asset"), CASES)
@pytest.mark.parametrize("specification", ["as", "adaptive"])
def test_standard_errors_at_the_published_bandwidth(reference_data, specification, tail, asset):
    row, params, returns = published(reference_data, specification, tail, asset)
    neighbours = 40 if tail == 0.01 else 60
    errors = standard_errors(specification, params, returns, tail, np.ones(len(returns)), neighbours)
    assert list(errors.values()) == pytest.approx(row["se"], rel=0.02)


@pytest.mark.parametrize("efficient", [False, True])
@pytest.mark.parametrize("specification", ["sav", "as", "ig"])
def test_nelder_mead_finds_nothing_better(specification, efficient):
    returns = garch_returns(800)[0]
    returns /= returns.std()
    plain, ours = (
        riskmodels.model(f"caviar_{specification}", efficient=each).fit(returns).estimates([0.95])[0].params
        for each in (False, efficient)
    )
    weights = 1 / var_path(specification, plain, returns, 0.95)[:-1] if efficient else 1.0

    def loss(values):
        return objective(specification, dict(zip(ours, values, strict=True)), returns, 0.05, weights)

    bounds = [(0, 0.995 if name == "persistence" else 9) for name in ours]
    starts = np.random.default_rng(0).uniform(0.05, 0.95, (5, len(ours)))
    best = min(minimize(loss, start, method="Nelder-Mead", bounds=bounds).fun for start in starts)
    assert loss(ours.values()) <= best + 1e-3
    assert (ours != plain) == efficient


def test_indirect_garch_recovers_a_garch():
    returns, _ = garch_returns(30_000, seed=1)
    (estimate,) = riskmodels.model("caviar_ig").fit(returns).estimates([0.95])
    truth = {"intercept": 5e-6 * 1.6449**2, "persistence": 0.85, "slope": 0.1 * 1.6449**2}
    for name, value in truth.items():
        assert abs(estimate.params[name] - value) < 3 * estimate.standard_errors[name] < 0.6 * value
    assert estimate.diagnostics["exception_rate"] == pytest.approx(0.05, abs=2e-4)
