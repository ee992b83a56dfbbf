import json

import numpy as np
import pandas as pd
import pytest

from riskmodels.backtests import backtest
from tasks.errors import ConfigError, DataError, TailrunError
from tests.riskmodels.backtests.cases import normal_model
from tests.support.firm import Firm, holding, tailrun
from tests.support.numbers import assert_close

pytestmark = pytest.mark.slow

BOOK = "[bold]desk"


def run(*arguments):
    return tailrun("compare", *arguments).stdout


@pytest.fixture(scope="module")
def firm(tmp_path_factory):
    positions = [
        holding("2006-01-03", BOOK, "SP500", value=1e6),
        holding("2008-12-22", "new", "WTI", value=1e6),
    ]
    risk = {"model": "hs", "challengers": ["riskmetrics"], "window": 250}
    firm = Firm(tmp_path_factory.mktemp("firm"), positions, risk=risk)
    firm.backfill("2006-01-03", "2008-12-31")
    return firm


def test_the_figures_are_those_of_the_published_tables(firm):
    found = json.loads(run("--config", firm.config_path, "--from", "2007-01-01", "--book", BOOK, "--json"))
    (book,) = found["books"]
    assert (book["first"], book["last"]) == ("2007-01-03", "2008-12-31")
    returns = firm.prices["SP500"].pct_change()
    pnl = 1e6 * returns.loc["2007":"2008"]
    losses = []
    for score in book["comparison"]["ranking"]:
        key = {"book": BOOK, "model": score["model"]}
        made = firm.table("forecasts", **key, horizon_days=1, confidence=0.99)
        made = made.set_index(pd.to_datetime(made["target_date"])).loc[pnl.index]
        hits = pnl < -made["var"]
        losses.append(((0.01 - hits) * (pnl + made["var"])).mean())
        assert score["exceptions"] == hits.sum()
        assert score["quantile_loss"] == pytest.approx(losses[-1])
        z2 = next(test for test in score["backtests"] if test["test"] == "acerbi_szekely_z2")
        assert z2["statistic"] == pytest.approx(1 + (hits * pnl / made["es"]).mean() / 0.01)
        assert score["average_capital"] == pytest.approx(
            firm.table("capital", **key).capital[-len(pnl) :].mean()
        )
        assert all(test["p_value"] is not None for test in score["backtests"])
    assert losses == sorted(losses) and len(losses) == 2


def test_names_stay_text_and_a_short_book_does_not_stop_the_others(firm):
    printed = run("--config", firm.config_path)
    assert f"{BOOK}: 754 days" in printed
    assert "hs is rejected by its backtests" in printed
    assert "new: not compared" in printed and "there are 6" in printed


def test_a_challenger_with_no_record_is_named(firm, tmp_path):
    risk = {"model": "hs", "challengers": ["fhs"]}
    config = Firm(tmp_path, risk=risk, output=str(firm.output)).save()
    assert "Left out fhs" in run("--config", config, "--book", BOOK)


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (["--book", "neww"], ConfigError, "Did you mean 'new'"),
        (["--basis", "clean"], ConfigError, "hypothetical"),
        (["--confidence", "0.9"], ConfigError, "0.99"),
        (["--confidence", "99"], ConfigError, "not 0.01 or 99"),
        (["--from", "2020-01-01"], ConfigError, "published from 2006-01-03 to 2008-12-31"),
        (["--from", "2008-01-01", "--to", "2007-01-01"], ConfigError, "Swap"),
        (["--file", "x.csv", "--book", "new"], ConfigError, "no --book"),
        (["--book", "new"], TailrunError, "needs 20 days"),
    ],
)
def test_bad_requests(firm, arguments, error, words):
    with pytest.raises(error, match=words):
        run("--config", firm.config_path, *arguments)


@pytest.mark.parametrize("columns", [("pnl", "var"), ("pnl", "var", "es", "probability")])
def test_a_file_needs_no_configuration_and_may_be_newest_first(tmp_path, monkeypatch, columns):
    monkeypatch.chdir(tmp_path)
    case = {name: normal_model(300, understated=1.6)[name] for name in columns}
    pd.DataFrame({"date": pd.bdate_range("2020-01-01", periods=300), **case})[::-1].to_csv(
        "own.csv", index=False
    )
    found = json.loads(run("--file", "own.csv", "--confidence", "0.975", "--json"))
    assert (found["zone"], found["exceptions"]) == ("red", (case["pnl"] < -case["var"]).sum())
    p_values = np.array([test["p_value"] for test in found["backtests"]], float)
    expected = backtest(**case, confidence=0.975).p_value.to_numpy()
    assert list(np.isnan(p_values)) == list(np.isnan(expected))
    assert_close(p_values[np.isfinite(expected)], expected[np.isfinite(expected)], rtol=1e-6)
    printed = run("--file", "own.csv", "--to", "2020-12-31")
    assert "in 262 days" in printed and "Overall: rejected by kupiec" in printed


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("2020-01-02,1,2,3", "row 3: 2020-01-02 appears twice"),
        ("2020-01-03,,2,3", "row 3: .*pnl"),
        ("2020-01-03,1,{oops},3", "row 3: .*oops"),
        ("2020-01-03,1,3,2", "row 3: es is below var"),
        ("2020-01-03,1,-2,-3\n2020-01-06,1,-2,-3", "row 3: var is negative.*positive losses"),
    ],
)
def test_a_bad_file_is_refused_by_row(tmp_path, row, words):
    (tmp_path / "own.csv").write_text(f"date,pnl,var,es\n2020-01-02,1,2,3\n{row}\n")
    with pytest.raises(DataError, match=rf"own\.csv, {words}"):
        run("--file", tmp_path / "own.csv")


@pytest.mark.parametrize("es_sign", ["", "-"])
def test_vars_that_are_all_negative_are_losses(tmp_path, es_sign):
    def tested(var_sign, es_sign):
        rows = [f"2020-01-{day:02},{-day},{var_sign}8.5,{es_sign}12" for day in range(1, 11)]
        (tmp_path / "own.csv").write_text("\n".join(["date,pnl,var,es", *rows, ""]))
        return json.loads(run("--file", tmp_path / "own.csv", "--json"))

    negative = tested("-", es_sign)
    assert negative["exceptions"] == 2 and "`var` is never positive" in negative["notes"][0]
    assert negative | {"notes": []} == tested("", "")
