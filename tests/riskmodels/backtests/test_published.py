"""Published p-values of the dynamic quantile and Acerbi-Szekely tests."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tests.riskmodels.backtests.cases import run

RECURSIONS = {
    # The published column comes out only with the return's size cut to a whole number.
    "sav": lambda b, var, y: b[0] + b[1] * var + b[2] * int(abs(y)),
    "as": lambda b, var, y: b[0] + b[1] * var + b[2] * max(y, 0) + b[3] * max(-y, 0),
    "igarch": lambda b, var, y: np.sqrt(b[0] + b[1] * var**2 + b[2] * y**2),
    "adaptive": lambda b, var, y: var + b[0] * (1 / (1 + np.exp(10 * (y + var))) - 0.01),
}


@pytest.mark.parametrize("asset", ["gm", "ibm", "sp500"])
@pytest.mark.parametrize("model", RECURSIONS)
def test_engle_and_manganellis_table(reference_data, model, asset):
    rows = json.loads((reference_data / "benchmarks/caviar_2004_table1.json").read_text())["rows"]
    (row,) = (r["published"] for r in rows if (r["theta"], r["model"], r["asset"]) == (0.01, model, asset))
    returns = pd.read_csv(reference_data / f"series/caviar_{asset}_returns.csv").iloc[:, -1].to_numpy()
    var = [-np.sort(returns[:300])[2]]
    for y in returns[:-1]:
        var.append(RECURSIONS[model](row["beta"], var[-1], y))
    result = run("dynamic_quantile", pnl=returns[-500:], var=var[-500:])
    assert result.p_asymptotic == pytest.approx(row["dq_out_p"], abs=5e-5)


@pytest.mark.parametrize(
    ("law", "days", "z2", "published", "rounding"),
    [
        (stats.norm, 250, -0.70, 0.05, 0.0025),
        (stats.norm, 250, -1.8, 0.0001, 0.00005),
        (stats.norm, 1966, -0.34639, 0.01, 0),
        (stats.t(3), 1966, -0.42986, 0.01, 0),
        (stats.norm, 1966, -0.38265, 0.0054099, 0),
        (stats.t(3), 1966, -0.38265, 0.018566, 0),
    ],
)
def test_acerbi_and_szekelys_and_matlabs_critical_values(law, days, z2, published, rounding):
    var, draws = law.ppf(0.975), 49_999
    es, count = law.expect(lb=var, conditional=True), int(days * 0.025 * (1 - z2))
    pnl = np.where(np.arange(days) < count, -(1 - z2) * days * 0.025 * es / count, 0.0)
    result = run("acerbi_szekely_z2", pnl=pnl, var=var, es=es, confidence=0.975, draws=draws)
    assert result.statistic == pytest.approx(z2)
    assert result.p_value == pytest.approx(published, abs=3 * np.sqrt(published / draws) + rounding)
