import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskmodels.backtests import backtest, backtest_names, battery, describe, moment_test
from riskmodels.errors import InputError, OptionError
from tests.riskmodels.backtests.cases import from_hits, normal_model, run, with_count

pytestmark = pytest.mark.filterwarnings("error")
FIGURES = ["statistic", "p_value", "p_asymptotic"]


def with_exceptions(days, where):
    case = normal_model(days, 0.99)
    shocks = np.maximum(stats.norm.ppf(case["probability"]), -2.2)
    shocks[where] = -2.4 - np.abs(shocks[where]) / 2
    return case | {"pnl": shocks * case["var"] / stats.norm.ppf(0.99), "probability": stats.norm.cdf(shocks)}


def assert_meaningful(table):
    assert not np.isinf(table[FIGURES]).any(axis=None)
    given = table.p_value.notna()
    assert table.p_value[given].between(0, 1, inclusive="right").all()
    assert table.p_asymptotic.dropna().between(0, 1).all()
    assert table.statistic[given].notna().all()
    assert (table.note[~given] != "").all()
    assert table.p_asymptotic[~given].isna().all()


def test_the_table_has_every_test_and_a_meaning_for_each():
    table = backtest(**normal_model())
    assert list(table.index) == [*backtest_names(), "overall"]
    assert list(table.columns) == [*FIGURES, "note"]
    assert table.p_value.notna().all()
    assert len({describe(name) for name in (*table.index, *backtest_names(10))}) == len(table) + 2


@pytest.mark.parametrize("horizon", [1, 10])
@pytest.mark.parametrize("where", [[], [0], [-1], slice(None), slice(1, None)])
@pytest.mark.parametrize("days", [1, 2, 7, 25, 250])
def test_extreme_records(days, where, horizon):
    assert_meaningful(backtest(**with_exceptions(days, where), horizon=horizon))


def test_no_exceptions():
    table = backtest(**with_exceptions(250, []))
    assert table.statistic[["kupiec", "independence"]].tolist() == pytest.approx([5.025168, 0])
    silent = ["first_failure", "independence", "ljung_box_5", "logit", "duration", "acerbi_szekely_z1"]
    assert table.p_value[[*silent, "mcneil_frey", "du_escanciano_conditional"]].isna().all()
    assert (table.p_value[["binomial", "tail_risk", "acerbi_szekely_z2"]] == 1).all()


def test_one_exception_is_no_cluster_and_all_are_a_failure():
    one = backtest(**with_exceptions(250, [100]))
    assert (one.p_value[["independence", "ljung_box_5", "ljung_box_20"]] > 0.5).all() and one.note[
        "overall"
    ].startswith("not rejected")
    assert backtest(**with_exceptions(250, slice(None))).p_value["overall"] < 1e-20


@pytest.mark.slow
@pytest.mark.parametrize("horizon", [1, 10])
def test_fifteen_thousand_days(horizon):
    table = backtest(**normal_model(15_000, 0.95), horizon=horizon)
    assert_meaningful(table)
    assert table.p_value.notna().all()
    if horizon == 1:
        # Whole days are not exponential, so the asymptotic law of `duration` never holds.
        both = table.dropna().drop("duration")
        assert both.p_value.tolist() == pytest.approx(both.p_asymptotic.tolist(), abs=0.08)


@given(st.lists(st.sampled_from([-3.0, -2.0, -1.0, 0.0, 1.0]), min_size=25, max_size=25), st.integers(0, 3))
def test_ties_and_flat_forecasts(pnl, seed):
    var = np.random.default_rng(seed).integers(1, 2 + seed, 25)
    assert_meaningful(backtest(pnl, var, 0.9, var + seed, probability=(np.array(pnl) + 3) / 4))


def test_the_unit_of_money_and_the_thread_do_not_matter():
    case = normal_model(understated=1.2)
    scaled = case | {name: case[name] * 1e9 for name in ("pnl", "var", "es")}
    pd.testing.assert_frame_equal(backtest(**case), backtest(**scaled), rtol=1e-7)
    cases = [normal_model(seed=seed) for seed in range(12)]
    with ThreadPoolExecutor(3) as pool:
        together = list(pool.map(lambda case: battery(**case), cases))
    assert repr(together) == repr([battery(**case) for case in cases])


@pytest.mark.slow
def test_p_values_are_uniform_under_a_correct_model():
    tables = [battery(**normal_model(250, seed=seed), random_ties=True) for seed in range(300)]
    for results in zip(*tables, strict=True):
        if results[0].test != "quantile_regression":
            p = [result.p_value for result in results if not np.isnan(result.p_value)]
            assert stats.kstest(p, "uniform").pvalue > 0.001, results[0].test


def test_ties_count_against_rejection():
    case = normal_model(250)
    plain, random = backtest(**case), backtest(**case, random_ties=True)
    assert (plain.p_value - random.p_value).drop("overall").min() >= 0
    assert plain.p_value["kupiec"] > random.p_value["kupiec"]
    pd.testing.assert_frame_equal(random, backtest(**case, random_ties=True))


def test_the_verdict_allows_for_the_tests_that_could_run():
    case = from_hits(np.arange(250) % 25 == 20)
    table = backtest(**case, tests=["kupiec", "binomial", "tail_risk", "quantile_regression"])
    # Here the two tests are one, so the verdict is no weaker than either, to the simulation's accuracy.
    assert table.p_value["overall"] == pytest.approx(stats.binom.sf(9, 250, 0.01), abs=5e-4)
    assert table.note["overall"] == "rejected by kupiec, binomial at 5%, allowing for 2 tests"
    assert "probability transform" in table.note["tail_risk"]


def test_a_verdict_that_passes_says_which_tests_did_not():
    tables = (backtest(**normal_model(250, seed=seed)).drop("quantile_regression") for seed in range(30))
    table = next(each for each in tables if each.p_value.min() <= 0.05 < each.p_value["overall"])
    assert table.note["overall"].endswith(f"these reject: {', '.join(table.index[table.p_value <= 0.05])}")


def test_the_moment_test_is_the_regressions_and_finds_what_an_instrument_foretells():
    case, random = normal_model(1000), np.random.default_rng(1)
    hits, noise = case["pnl"] < -case["var"], random.normal(size=(1000, 2))
    columns = np.column_stack([np.ones(1000), noise])
    fitted = columns @ np.linalg.lstsq(columns, hits - 0.025)[0]
    found = moment_test(case["pnl"], case["var"], noise, 0.975)
    assert found.statistic == pytest.approx(fitted @ fitted / (0.025 * 0.975))
    assert found.p_value == pytest.approx(stats.chi2.sf(found.statistic, 3), abs=0.06)
    assert moment_test(case["pnl"], case["var"], pd.Series(noise[:, 0] + hits), 0.975).p_value < 0.01


def test_overlapping_pnl_gets_its_own_tests():
    case = from_hits(with_count(250, 7))
    assert backtest(**case).p_value["overall"] < 0.05 < backtest(**case, horizon=10).p_value["overall"]
    assert run("kupiec", **case, horizon=10).note == "not valid for 10-day P&L"


def test_an_empty_book_is_left_out():
    case = normal_model()
    padding = {"pnl": 0, "var": 0, "es": 0, "probability": np.nan}
    padded = backtest(**case | {name: np.append(case[name], [x] * 200) for name, x in padding.items()})
    pd.testing.assert_frame_equal(padded[FIGURES], backtest(**case)[FIGURES])
    assert padded.note.str.contains("left out 200 days").all()
    assert backtest(np.zeros(9), np.zeros(9)).p_value.isna().all()


@pytest.mark.parametrize(("column", "test"), [("probability", "tail_risk"), ("es", "acerbi_szekely_z2")])
def test_a_gap_in_an_optional_series_is_noted(column, test):
    case = normal_model()
    rest = {name: x[3:] if name != "confidence" else x for name, x in case.items()}
    case[column][:3] = np.nan
    assert "left out 3 days" in run(test, **case).note
    assert run(test, **case).p_value == run(test, **rest).p_value
    assert run("kupiec", **case).note == ""


def test_doubtful_input_is_noted():
    case = normal_model()
    assert "check its sign" in run("kupiec", **case | {"var": -case["var"]}).note
    swapped = run("acerbi_szekely_z2", **case | {"var": case["es"], "es": case["var"]})
    assert np.isnan(swapped.p_value) and "below the VaR" in swapped.note
    case["probability"][5] = 0
    assert "impossible" in run("tail_risk", **case).note


@pytest.mark.parametrize(
    ("change", "error", "words"),
    [
        ({"pnl": [1, np.nan, 2]}, InputError, "pnl is missing .* position 1"),
        ({"var": [1, 1]}, InputError, "var has 2 days and pnl 3"),
        ({"pnl": []}, InputError, "one number a day"),
        ({"pnl": ["a", "b", "c"]}, InputError, "must hold numbers"),
        ({"probability": [5, 50, 95]}, InputError, "between 0 and 1"),
        ({"pnl": pd.Series([1, 2, 3]), "var": pd.Series(1, [1, 2, 3])}, InputError, "different indexes"),
        ({"confidence": 0.01}, OptionError, "such as 0.99"),
        ({"tests": ["kupiek"]}, OptionError, "kupiec"),
        ({"other_levels": {0.99: [1, 1, 1]}}, OptionError, "repeats"),
        ({"draws": 10}, OptionError, "at least 999"),
    ],
)
def test_bad_input_is_refused(change, error, words):
    with pytest.raises(error, match=words):
        backtest(**{"pnl": [1, 2, 3], "var": [1, 1, 1]} | change)


@pytest.mark.slow
def test_importing_is_light():
    code = "import sys, riskmodels.backtests; print({'scipy.stats', 'arch'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize("days", [1, 2, 3, 5, 10, 20])
def test_the_verdict_on_a_few_quiet_days_is_no_harsher_than_any_test(days):
    table = backtest(**with_exceptions(days, []))
    assert table.p_value["overall"] >= table.statistic["overall"] > 0.05
