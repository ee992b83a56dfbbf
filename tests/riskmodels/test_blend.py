import numpy as np
import pytest

from riskmodels import InputError, OptionError, Request, Risk, model, rolling
from riskmodels.models.blend import DEFAULT_MEMBERS
from tests.riskmodels.samples import garch_returns
from tests.support.numbers import assert_close

RETURNS = garch_returns(700)[0]


@pytest.mark.parametrize("method", ["mean", "median", "max"])
def test_equals_its_members_own_forecasts(method):
    request = Request((0.99, 0.975), (1, 10), seed=4, paths=1000)

    def figures(chosen):
        fit = chosen.fit(RETURNS[:600]).update(1.5 * RETURNS[100:], 1.5)
        return [(risk.var, risk.es) for risk in fit.forecasts(request)]

    members = [figures(model(name)) for name in DEFAULT_MEMBERS["blend"]]
    assert_close(figures(model("blend", method=method)), getattr(np, method)(members, 0), 1e-14)


def test_in_rolling_each_member_falls_back_on_its_own():
    returns = np.concatenate(
        [RETURNS[:260], np.abs(RETURNS[260:560])]
    )  # CAViaR fails once the losses are gone
    members = [model("hs", window=200), model("caviar_sav")]
    own = [rolling(member, returns, 250) for member in members]
    blended = rolling(model("blend", members=members), returns, 250)
    assert own[1]["status"].str.contains("fallback").any()
    assert_close(blended[["var", "es"]], sum(table[["var", "es"]] for table in own) / 2, 1e-14)
    assert blended["status"].str.contains("fallback").equals(own[1]["status"].str.contains("fallback"))


def test_a_withheld_member_withholds_the_day():
    returns = np.concatenate([RETURNS[:200], np.zeros(101)])
    last = rolling(model("blend", members=["hs", "riskmetrics"]), returns, 100).iloc[-1]
    assert np.isnan(last["var"])
    assert last["status"].startswith("withheld")


def test_combine_keeps_every_doubt_once():
    risks = [
        Risk(1, 2, 0.99, 10, "paths"),
        Risk(2, 3, 0.99, 10, "sqrt_time", "a: one; b"),
        Risk(6, 7, 0.99, 10, "paths", "b; c"),
    ]
    blend = model("blend")
    assert blend.combine(risks) == Risk(3, 4, 0.99, 10, "sqrt_time", "a: one; b; c")
    for odd in ([], [Risk(1, 2, 0.975, 10, "paths")], [Risk(np.nan, 2, 0.99, 10, "paths")]):
        with pytest.raises(InputError):
            blend.combine(risks[:2] + odd)


def test_estimates_are_one_record_a_level_named_by_member():
    shared, own = model("blend", members=["chs", "caviar_sav"]).fit(RETURNS).estimates([0.975])
    assert (shared.confidence, own.confidence) == (None, 0.975)
    assert shared.params["0.beta"] == model("chs").fit(RETURNS).params["beta"]
    assert list(own.params) == ["1.intercept", "1.persistence", "1.slope"]


@pytest.mark.parametrize(
    "options", [{"members": "hs"}, {"members": []}, {"members": [1]}, {"members": ["sh"]}, {"method": "min"}]
)
def test_bad_options(options):
    with pytest.raises(OptionError):
        model("blend", **options)
