import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import riskmodels
from tests.support.firm import Firm, holding
from tests.support.numbers import assert_close

pytestmark = pytest.mark.slow

NAMES = ("SP500", "NASDAQ", "WTI")
BOOKS = st.lists(st.integers(-9, 9), min_size=3, max_size=3).filter(any)
FHS = {"model": "fhs", "window": 500, "paths": 1000}


def snapshot(day, sizes, book="desk"):
    return [holding(day, book, name, value=1e5 * size) for name, size in zip(NAMES, sizes, strict=True)]


@settings(max_examples=6)
@given(BOOKS, BOOKS)
@example([3, 2, 1], [-3, -2, -1])
@example([5, -5, 0], [5, -4, -1])
def test_contributions_add_up(tmp_path_factory, before, after):
    firm = Firm(
        tmp_path_factory.mktemp("firm"),
        snapshot("2007-01-03", before) + snapshot("2007-03-01", after),
        risk=FHS,
    )
    firm.backfill("2007-02-26", "2007-03-05")
    key = ["as_of", "horizon_days", "confidence"]
    totals = firm.table("contributions").groupby(key)[["var", "es"]].sum()
    assert_close(totals, firm.table("forecasts").set_index(key)[["var", "es"]], rtol=1e-9)


@settings(max_examples=4)
@given(BOOKS, BOOKS)
@example([3, 2, 1], [-3, -2, -1])
def test_the_parts_of_a_change_are_those_of_historical_simulation_by_hand(tmp_path_factory, before, after):
    firm = Firm(
        tmp_path_factory.mktemp("firm"), snapshot("2007-01-03", before) + snapshot("2007-02-27", after)
    )
    firm.backfill("2007-02-26", "2007-02-27")

    def var(sizes, as_of):
        return -np.sort(firm.prices.pct_change()[:as_of][list(NAMES)].tail(250) @ (1e5 * np.array(sizes)))[1]

    steps = np.diff([var(before, "2007-02-26"), var(before, "2007-02-27"), var(after, "2007-02-27")])
    row = firm.row("summary", as_of="2007-02-27")
    parts = [row["change_from_market"], row["change_from_positions"], row["change_from_refit"]]
    assert_close(parts, [*steps, 0], atol=1e-6)


def test_a_change_in_capital_is_split_as_the_published_var_and_multiplier_say(tmp_path):
    firm = Firm(tmp_path)
    firm.backfill("2008-01-02", "2008-10-31")
    rows = firm.table("capital", model="official")
    at_old_multiplier = np.maximum(rows.var_10d, rows.multiplier.shift() * rows.var_10d_avg60)
    assert_close(rows.change_from_var[1:], (at_old_multiplier - rows.capital.shift())[1:], atol=1e-6)
    assert_close(
        rows.change_from_multiplier[1:], (rows.multiplier.diff() * rows.var_10d_avg60)[1:], atol=1e-6
    )
    assert (rows.change_from_multiplier > 0).sum() >= 3


def test_each_cause_of_a_change_is_given_its_own_part(tmp_path):
    firm = Firm(tmp_path, snapshot("2007-01-03", [4, 0, 1]) + snapshot("2007-03-05", [8, 0, 2]), risk=FHS)
    firm.backfill("2007-02-26", "2007-03-05")
    summary = firm.table("summary").set_index("as_of")
    crash, refit, doubling = (summary.loc[date(2007, *day)] for day in ((2, 27), (3, 1), (3, 5)))
    assert crash.change_from_positions == crash.change_from_refit == 0 < crash.change_from_market
    assert refit.change_from_positions == 0 != refit.change_from_refit
    assert (doubling.change_from_positions, doubling.change_from_refit) == pytest.approx(
        (doubling["var"] / 2, 0)
    )


def test_a_hedge_contributes_negatively(tmp_path):
    firm = Firm(tmp_path, snapshot("2007-01-03", [-2, 9, 0]))
    firm.daily("2007-03-01")
    parts = firm.table("contributions", horizon_days=1, confidence=0.99).set_index("instrument")
    assert parts["var"]["SP500"] < 0 and parts.es["SP500"] < 0 and parts.exposure["SP500"] == -2e5


def test_a_breach_of_a_limit_is_alerted(tmp_path):
    firm = Firm(tmp_path, limits={"equities": 10_000})
    firm.daily("2007-03-01")
    row = firm.row("summary")
    assert row["limit_use"] == row["var"] / 10_000 > 1
    assert "limit of 10,000 USD" in firm.row("alerts", kind="limit_breach")["message"]


def test_unlabelled_fees_are_found_and_the_capital_that_they_hide_is_published(tmp_path):
    books = {"padded": 6000, "noisy": 0}
    firm = Firm(tmp_path, [holding("2006-01-03", book, "SP500", value=1e6) for book in books])
    market_pnl = 1e6 * firm.prices.SP500.pct_change()["2007"]
    noise = np.random.default_rng(0).normal(0, 3000, len(market_pnl))
    firm.pnl = pd.concat(
        pd.DataFrame(
            {"date": market_pnl.index, "book": book, "reported": market_pnl.to_numpy() + noise + fees}
        )
        for book, fees in books.items()
    )
    firm.backfill("2006-12-29", "2007-12-31")
    assert set(firm.table("data_quality", check="pnl_contamination").book) == {"padded"}
    row, capital = (
        firm.row("summary", as_of="2007-12-31", book="padded"),
        firm.table("capital", book="padded").iloc[-1],
    )
    assert (row["zone"], row["reported_zone"]) == ("yellow", "green")
    assert row["capital_hidden"] == pytest.approx(capital.plus_factor * capital.var_10d_avg60)


def test_what_if_gives_the_figures_of_the_book_with_the_trades_and_publishes_nothing(tmp_path):
    positions = snapshot("2007-01-03", [4, 0, 0], "bank/desk")
    firm, traded = (
        Firm(tmp_path / "firm", positions, risk=FHS),
        Firm(tmp_path / "traded", positions, risk=FHS),
    )
    traded.positions = positions + snapshot("2007-03-05", [3, 0, 2], "bank/desk")
    for each in (firm, traded):
        each.backfill("2007-02-26", "2007-03-05")
    (firm.folder / "trades.csv").write_text(
        "book,instrument,value\nbank/desk,SP500,-100000\nbank/desk,WTI,200000\n"
    )
    files = {path: path.read_bytes() for path in firm.output.rglob("*") if path.is_file()}

    books = json.loads(firm.invoke("what-if", firm.folder / "trades.csv", "--json").stdout)["books"]
    assert [book["book"] for book in books] == ["bank", "bank/desk"]
    for side, source in (("before", firm), ("after", traded)):
        expected = source.row("summary", as_of="2007-03-05", book="bank")
        assert all(books[0][side][name] == pytest.approx(expected[name]) for name in ("var", "es", "capital"))
    assert {path: path.read_bytes() for path in firm.output.rglob("*") if path.is_file()} == files


def test_an_index_hedges_contributions_are_steady_and_those_of_the_true_covariance(tmp_path):
    random, days = np.random.default_rng(0), pd.bdate_range("2015-01-01", "2019-06-28", name="date")
    moves = (
        random.normal(0, 0.01, (len(days), 1))
        + random.normal(0, 0.007, (len(days), 9)) * np.r_[np.ones(8), 0]
    )
    prices = pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), days, [*"ABCDEFGH", "SPX"])
    positions = [
        holding("2019-01-02", "desk", name, value=-7.9e5 if name == "SPX" else 1e5) for name in prices
    ]
    firm = Firm(
        tmp_path,
        positions,
        prices,
        calendar="weekdays",
        risk={"model": "evt_rob", "window": 1000, "paths": 1000},
    )
    firm.backfill("2019-01-02", "2019-06-28")
    parts = firm.table("contributions", horizon_days=1, confidence=0.99).set_index("as_of")
    shares = parts[parts.instrument == "SPX"][["var", "es"]] / parts.groupby("as_of")[["var", "es"]].sum()
    truth = -7.9e5 * 1e4 * 0.01**2 / (1e4**2 * 0.01**2 + 8 * 1e5**2 * 0.007**2)
    # The slope's own standard error is 0.13, and that of ten tail scenarios 0.5.
    assert (shares - truth).abs().max(axis=None) < 0.3 and shares.diff().abs().max(axis=None) < 0.05
    assert (shares["var"] - shares["es"]).abs().max() < 0.02


def test_what_if_shows_a_trade_apart_from_the_refit_that_it_forces(tmp_path):
    firm = Firm(tmp_path, snapshot("2007-01-03", [4, 0, 0]), risk=FHS)
    firm.backfill("2007-03-13", "2007-03-14")

    def what_if(trade):
        (tmp_path / "trades.csv").write_text(f"book,instrument,value\ndesk,{trade}\n")
        return json.loads(firm.command("what-if", tmp_path / "trades.csv", "--json").stdout)["books"][0]

    doubled, turned = what_if("SP500,400000"), what_if("WTI,400000")
    assert (doubled["var_change_from_trades"], doubled["var_change_from_refit"]) == (
        pytest.approx(doubled["before"]["var"]),
        0,
    )
    moves = firm.prices.pct_change()
    old, new = moves["SP500"], (moves["SP500"] + moves["WTI"]) / 2
    scale = new[:"2007-03-14"][-500:].std() / old[:"2007-03-14"][-500:].std()
    held = riskmodels.model("fhs").fit(old[:"2007-03-01"][-500:]).update(new[:"2007-03-14"][-500:], scale)
    assert turned["before"]["var"] + turned["var_change_from_trades"] == pytest.approx(
        8e5 * held.forecast().var, rel=0.005
    )
    assert turned["var_change_from_refit"] == pytest.approx(
        turned["after"]["var"] - turned["before"]["var"] - turned["var_change_from_trades"]
    )
    assert "from a refit" in firm.command("what-if", tmp_path / "trades.csv").stdout
