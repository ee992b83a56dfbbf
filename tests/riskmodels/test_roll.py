from dataclasses import dataclass

import numpy as np
import pytest

import riskmodels
from riskmodels import FitError, InputError, OptionError, Request
from riskmodels.models.fallback import FALLBACK_REFITS, forecast_or_fall_back
from riskmodels.models.location_scale import LocationScale
from tests.riskmodels.samples import real_window, sp500_returns

FHS = riskmodels.model("fhs")


@dataclass(frozen=True)
class Failing(LocationScale):
    """Cannot be fitted to a window that ends with one of `endings`."""

    endings: tuple = ()

    def fit(self, returns):
        if returns[-1] in self.endings:
            raise FitError("No peak; none at all.")
        return super().fit(returns)


def failing_on(endings):
    return Failing(FHS.mean, FHS.volatility, FHS.estimator, FHS.tail, endings=tuple(endings))


def test_rows_are_labelled_by_the_return_that_they_forecast():
    returns = sp500_returns()[:530]
    table = riskmodels.rolling(FHS, returns, 500, 21, 0.975, 10, seed=7)
    assert table.index.equals(returns.index[500:])
    assert list(table.columns) == ["var", "es", "status"]
    for day in (0, 20, 21, 29):
        refit = FHS.fit(returns.iloc[day - day % 21 :][:500])
        risk = refit.update(returns.iloc[day : day + 500]).forecast(0.975, 10, 7 + day)
        assert table.iloc[day].tolist() == [risk.var, risk.es, risk.status]


def test_failed_refits_use_an_earlier_one_and_then_historical_simulation():
    returns = real_window(days=510)
    table = riskmodels.rolling(failing_on(returns[500 : 501 + FALLBACK_REFITS]), returns, 500, 1)
    codes = [status.split(":")[0] for status in table["status"]]
    assert codes[:6] == ["ok", *["fallback_previous_fit"] * FALLBACK_REFITS, "fallback_historical", "ok"]
    assert table.at[501, "status"] == "fallback_previous_fit: No peak, none at all"
    assert table.at[502, "var"] == FHS.fit(returns[:500]).update(returns[2:502]).forecast().var
    assert table.at[504, "var"] == -np.sort(returns[4:504])[4]


def test_attempts_are_made_only_as_needed():
    returns = real_window()
    attempts = iter([lambda: failing_on(returns[-1:]).fit(returns), lambda: FHS.fit(returns), None])
    outcome = forecast_or_fall_back(attempts, returns, Request())
    assert (outcome.attempt, outcome.reason, list(attempts)) == (1, "No peak; none at all.", [None])
    first = forecast_or_fall_back([lambda: outcome.fit], returns, Request())
    assert (first.attempt, first.reason, first.risks[0].status) == (0, "", "ok")


def test_constant_returns_have_no_fallback():
    with pytest.raises(InputError, match="constant"):
        forecast_or_fall_back([lambda: FHS.fit(np.zeros(500))], np.zeros(500), Request())


def test_a_window_of_equal_prices_is_withheld_and_the_roll_goes_on():
    table = riskmodels.rolling(FHS, np.r_[np.zeros(252), real_window(days=300)], 250)
    assert table["status"].str.startswith("withheld").tolist() == table["var"].isna().tolist()
    assert table["var"].isna().sum() == 3
    assert (table["status"].iloc[:100] != "ok").any()
    assert table["status"].iloc[-1] == "ok"


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ((FHS, real_window(), 1000), InputError, "none to forecast"),
        ((FHS, sp500_returns()[::-1]), InputError, "oldest first"),
        ((FHS, 100 * real_window(), 990, 21, 0.99, 10), InputError, "percent"),
        ((FHS, real_window(), 100), OptionError, "needs 200 returns"),
        ((FHS, real_window(), 500, 0), OptionError, "refit_every"),
        (("fhs", real_window(), 500), OptionError, "needs a model"),
    ],
)
def test_a_roll_that_cannot_work_is_refused_at_once(arguments, error, message):
    with pytest.raises(error, match=message):
        riskmodels.rolling(*arguments)
