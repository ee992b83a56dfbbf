import numpy as np
import pytest

from riskmodels.comparison import Forecasts, compare
from riskmodels.errors import InputError
from tests.riskmodels.backtests.cases import normal_model

pytestmark = pytest.mark.filterwarnings("error")


def contest(official, days=1500, **scales):
    case = normal_model(days, seed=3)
    models = {name: Forecasts(x * case["var"], x * case["es"]) for name, x in scales.items()}
    return compare(case["pnl"], models, official, 0.975)


def test_a_sound_and_clearly_better_challenger_is_favoured():
    found = contest("low", low=0.6, true=1, high=2)
    assert [score.model for score in found.ranking] == ["true", "low", "high"]
    assert found.ranking[0].fz0_loss == min(score.fz0_loss for score in found.ranking)
    assert found.change_to == "true"
    assert found.verdict.startswith("The evidence favours a change from low to true")


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"ours": 1, "rival": 1.5}, "no challenger has a lower"),
        ({"rival": 1, "ours": 1}, "no challenger has a lower"),
        ({"ours": 1.06, "rival": 1}, "luck could explain"),
        ({"ours": 0.4, "rival": 0.7}, "its own backtests reject it"),
        ({"ours": 2, "rival": 1, "days": 100}, "100 days are too few"),
        ({"ours": 1}, "no challenger to compare"),
    ],
)
def test_otherwise_no_change_is_favoured(arguments, words):
    found = contest("ours", **arguments)
    assert found.change_to is None
    assert words in found.verdict


def test_empty_days_are_left_out_and_partial_capital_has_no_average():
    case = normal_model(100)
    pnl, var = (np.append(case[name], np.zeros(50)) for name in ("pnl", "var"))
    models = {"a": Forecasts(var, capital=np.arange(150)), "b": Forecasts(var, capital=[np.nan] + [1] * 149)}
    found = compare(pnl, models, "a", 0.975)
    assert found.observations == 100
    assert [score.average_capital for score in found.ranking] == pytest.approx([49.5, np.nan], nan_ok=True)
    with pytest.raises(InputError, match="at least 20 days"):
        compare(pnl[90:], {"a": Forecasts(var[90:])}, "a")
