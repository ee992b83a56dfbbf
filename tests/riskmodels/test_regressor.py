"""Models that take a regressor, such as the day's range."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize

from riskmodels import InputError, OptionError, model, rolling
from riskmodels.caviar import var_path
from tests.riskmodels.samples import real_window, sp500_ranges, sp500_returns

RETURNS, RANGES = 100 * real_window(days=300), sp500_ranges()
X = RANGES[:"2008-09-12"].to_numpy()[-300:]


@pytest.mark.parametrize("regressor", [None, X])
def test_asymmetric_indirect_garch_is_no_worse_than_a_general_optimiser_finds(regressor):
    fit = model("caviar_aig", regressor=regressor is not None).fit(RETURNS, regressor=regressor)
    (estimate,) = fit.estimates([0.95])

    def loss(values):
        params = dict(zip(estimate.params, np.abs(values), strict=True))
        var = var_path(
            "aig",
            params | {"persistence": min(params["persistence"], 0.995)},
            RETURNS,
            0.95,
            regressor=regressor,
        )[:-1]
        return np.sum((RETURNS + var) * (0.05 - (-var > RETURNS)))

    assert loss(list(estimate.params.values())) == pytest.approx(estimate.diagnostics["objective"])
    starts = np.random.default_rng(0).uniform(0, 1, (3, len(estimate.params)))
    assert estimate.diagnostics["objective"] < 1.001 * min(
        optimize.minimize(loss, start, method="Nelder-Mead").fun for start in starts
    )


@pytest.mark.parametrize("name", ["gjr_skewt", "evt_rob", "caviar_sav", "caviar_evt", "bootstrap"])
def test_a_regressor_is_matched_by_date_has_no_unit_and_looks_no_day_ahead(name):
    returns, own = (
        sp500_returns()["2004":"2008-01-10"],
        model(name, regressor=True, **({"volatility": "garch"} if name in ("gjr_skewt", "evt_rob") else {})),
    )
    table = rolling(own, returns, regressor=RANGES)
    assert rolling(own, returns, regressor=100 * RANGES)["var"].to_numpy() == pytest.approx(
        table["var"], rel=1e-5
    )
    later = rolling(own, returns, regressor=RANGES.mask(RANGES.index == "2008-01-08", 0.1))
    pd.testing.assert_frame_equal(later[:"2008-01-08"], table[:"2008-01-08"])
    assert later.at["2008-01-09", "var"] > table.at["2008-01-09", "var"]


def test_a_regressor_is_never_ignored_or_made_up():
    with pytest.raises(OptionError, match="regressor=True"):
        model("fhs").fit(RETURNS, regressor=X)
    for given, said in ((None, "Pass its series"), (X[1:], "Align"), (X - 0.01, "negative")):
        with pytest.raises(InputError, match=said):
            model("fhs", regressor=True).fit(RETURNS, regressor=given)
