"""Stress tests, against published moves and revaluations that are worked out here."""

import json

import numpy as np
import pandas as pd
import pytest

from benchmarks.contract_books import TREASURY
from tasks.errors import ConfigError
from tasks.settings.scenarios import PERIODS
from tests.support.desks import CURVES, TODAY, bond, desks, scenario_pnl
from tests.support.firm import Firm, holding
from tests.support.flat_book import EVE, HELD, HISTORICAL, book_pnl, flat_firm

pytestmark = pytest.mark.slow

WITH_SHARES = [
    *HELD,
    ("SPX", 300, lambda market: market["SPX"]),
    ("EUR", 2e5, lambda market: market["EURUSD"]),
]


def test_one_position_books_reproduce_the_published_moves(tmp_path, reference_data):
    files = [
        ("series/sp500.csv", "SPX"),
        ("series/eurusd.csv", "EURUSD"),
        ("markets/cboe_vix.csv", "VIX"),
        ("markets/cboe_vix.csv", "VIX points"),
        ("markets/fred_baa10y.csv", "BAA"),
    ]
    prices = [{"path": str(reference_data / path), "instrument": name} for path, name in files]
    inputs = {"prices": [*prices, str(reference_data / "markets/ust_par_yield_curve_1990_2024.csv")]}
    inputs |= {name: f"{name}.csv" for name in ("positions", "instruments")}
    by_value = {"spx_pct": "SPX", "vix_pct": "VIX", "eurusd_pct": "EURUSD"}
    by_points = {
        "vix_points": ("VIX points", 1),
        "ust2y_bp": ("2 Yr", 100),
        "ust10y_bp": ("10 Yr", 100),
        "baa_spread_bp": ("BAA", 100),
    }
    positions = [holding("2024-12-02", book, name, value=100) for book, name in by_value.items()]
    positions += [holding("2024-12-02", book, *held) for book, held in by_points.items()]
    firm = Firm(
        tmp_path,
        positions,
        inputs=inputs,
        scenarios=list(PERIODS),
        books={"opened": [*by_value, *by_points]},
        base_currency="USD",
    )
    firm.instruments = [{"instrument": name, "returns": "absolute"} for name, _ in by_points.values()]
    firm.daily("2024-12-02")
    published = pd.read_csv(reference_data / "markets/stress_scenarios.csv")
    assert list(zip(published["from_close"], published["to_close"], strict=True)) == list(PERIODS.values())
    ours = firm.table("scenarios").pivot(index="scenario", columns="book", values="pnl").loc[list(PERIODS)]
    for book in ours:
        assert ours[book].to_numpy() == pytest.approx(published[book].to_numpy(), abs=0.0051, nan_ok=True), (
            book
        )
    assert firm.row("scenarios", book="vix_pct", scenario="black_monday")["status"].startswith(
        "withheld: this scenario has no moves of VIX"
    )
    # The same for a bond, whose ten-year yield rose 1.35 points while the two-year's rose 1.29.
    firm.settings["curves"], firm.positions = (
        {"UST": TREASURY},
        [*positions, holding("2024-12-03", "bond", "note", 1e6)],
    )
    firm.instruments.append(bond("note", "2034-12-03", 4.23))
    firm.daily("2024-12-03")
    dv01 = firm.row("valuations")["dv01"]
    assert scenario_pnl(firm, "2024-12-03", book="bond")["bond_sell_off_1994"] == pytest.approx(
        -135 * dv01, rel=0.08
    )


# Each scenario's shocks, and what they multiply the market's figures by and add to them.
SHOCKS = [
    (
        {"equity": "-20%", "UST": "+100bp", "EURUSD": "-10%", "VIX": "+15"},
        {"SPX": 0.8, "EURUSD": 0.9},
        {"UST 5Y": 1, "VIX": 15},
    ),
    (
        {"equity": "-20%", "SPX": "-100", "rates": "+50bp", "BUND 5Y": "-0.1", "credit": "+25bp"},
        {},
        {"SPX": -100, "UST 5Y": 0.5, "BUND 5Y": -0.1, "BBB": 0.25},
    ),
    ({"fx": "+5%", "volatility": "+50%", "BBB": "+1"}, {"EURUSD": 1.05, "VIX": 1.5}, {"BBB": 1}),
    ({"fx": "+5%", "EURUSD": "-0.1"}, {}, {"EURUSD": -0.1}),
    ({"EUR": "-10%", "UST": {"2Y": "+10bp", "8Y": "+70bp"}}, {"EURUSD": 0.9}, {"UST 5Y": 0.4}),
    ({"USDEUR": "+25%"}, {"EURUSD": 0.8}, {}),
]


@pytest.fixture(scope="module")
def shocked(tmp_path_factory):
    scenarios = {f"mine_{number}": {"shocks": shocks} for number, (shocks, _, _) in enumerate(SHOCKS)}
    firm = flat_firm(tmp_path_factory.mktemp("shocked"), WITH_SHARES, scenarios=scenarios)
    firm.backfill(EVE, TODAY)
    return firm


@pytest.mark.quick
@pytest.mark.parametrize("number", range(len(SHOCKS)))
def test_a_mixed_book_under_shocks_of_which_the_most_specific_wins(shocked, number):
    firm, (_, times, plus) = shocked, SHOCKS[number]
    today = firm.prices.loc[TODAY]
    moved = today.mul(pd.Series(times, dtype=float), fill_value=1).add(
        pd.Series(plus, dtype=float), fill_value=0
    )
    row = firm.row("scenarios", as_of=TODAY, scenario=f"mine_{number}")
    assert (row["pnl"], row["status"]) == (pytest.approx(book_pnl(firm, moved, WITH_SHARES)), "ok")
    parts = {
        name if isinstance(name, str) else name["instrument"]: size * (value(moved) - value(today))
        for name, size, value in WITH_SHARES
    }
    losers = dict(
        sorted(((name, pnl) for name, pnl in parts.items() if pnl < -0.01), key=lambda item: item[1])[:3]
    )
    assert list(json.loads(row["losers"])) == list(losers) and json.loads(row["losers"]) == pytest.approx(
        losers, abs=0.01
    )


def test_a_mixed_book_in_a_historical_period_which_is_not_used_before_its_end(tmp_path):
    periods = {"brexit": {}, "recent": {"from": "2016-11-05", "to": TODAY}}
    firm = flat_firm(tmp_path, WITH_SHARES, scenarios=periods)
    firm.backfill(EVE, TODAY)
    assert list(scenario_pnl(firm, EVE)) == ["brexit"]
    today, is_rate = firm.prices.loc[TODAY], firm.prices.columns.str.contains("UST|BUND|BBB")
    for name, (first, last) in {"brexit": PERIODS["brexit"], "recent": ("2016-11-04", TODAY)}.items():
        before, after = firm.prices.loc[first], firm.prices.loc[last]
        moved = (today + after - before).where(is_rate, today * after / before)
        assert scenario_pnl(firm)[name] == pytest.approx(book_pnl(firm, moved, WITH_SHARES))


def test_a_currency_shock_moves_every_holding_of_it_alike_in_a_third_currency(tmp_path):
    books = {
        "dollars": [("USD", 1e6)],
        "shares": [("SPX", 100)],
        "pair": [("USDJPY", 1e6)],
        "yen": [("JPY", 1e8)],
    }
    shocks = {"dollar": {"shocks": {"EURUSD": "+25%"}}, "yen": {"shocks": {"USDJPY": "-20%"}}}
    firm = desks(tmp_path, books, base_currency="EUR", risk=HISTORICAL, scenarios=shocks)
    firm.prices["USDJPY"] = 100 * (firm.prices["NASDAQ"] / firm.prices.loc[TODAY, "NASDAQ"])
    firm.instruments = [{"instrument": "SPX", "currency": "USD"}]
    firm.daily(TODAY)
    dollar, spx = 1 / firm.prices.loc[TODAY, "EURUSD"], firm.prices.loc[TODAY, "SPX"]
    assert scenario_pnl(firm, scenario="dollar") == pytest.approx(
        {"dollars": -2e5 * dollar, "shares": -20 * spx * dollar, "pair": -2e5 * dollar, "yen": 0}
    )
    assert scenario_pnl(firm, scenario="yen") == pytest.approx(
        {"dollars": 0, "shares": 0, "pair": -2.5e5 * dollar, "yen": 2.5e5 * dollar}
    )


def test_the_other_factors_can_follow_by_regression_on_series_that_nobody_holds(tmp_path):
    shocks = {"NASDAQ": "-10%", "WTI": "+20%"}
    firm = flat_firm(
        tmp_path,
        WITH_SHARES,
        scenarios={"led": {"shocks": shocks, "others": "regression"}, "alone": {"shocks": shocks}},
    )
    firm.daily(TODAY)
    today, is_rate = firm.prices.loc[TODAY], firm.prices.columns.str.contains("UST|BUND|BBB")
    moves = firm.prices.diff().where(np.tile(is_rate, (len(firm.prices), 1)), firm.prices.pct_change())[
        :TODAY
    ][-250:]
    implied = np.array([-0.1, 0.2]) @ np.linalg.lstsq(moves[list(shocks)], moves)[0]
    moved = (today + implied).where(is_rate, today * (1 + implied))
    assert moved["SPX"] < 0.95 * today["SPX"] and moved["VIX"] > 1.3 * today["VIX"]
    assert scenario_pnl(firm) == pytest.approx({"alone": 0, "led": book_pnl(firm, moved, WITH_SHARES)})


def test_a_class_is_one_regressor(tmp_path):
    scenario = {"shocks": {"equity": "-20%"}, "others": "regression"}
    firm = desks(
        tmp_path,
        {"shares": [("SPX", 1), ("NASDAQ", 1)], "oil": [("WTI", 1000)]},
        risk=HISTORICAL,
        scenarios={"crash": scenario, "named": scenario | {"regressors": ["TRACKER"]}},
    )
    firm.prices["TRACKER"] = firm.prices["SPX"]
    firm.instruments = [{"instrument": "WTI", "risk_class": "commodity"}]
    firm.daily(TODAY)
    returns = firm.prices.pct_change()[:TODAY][-250:]
    mean = returns[["SPX", "NASDAQ"]].mean(axis=1)
    assert scenario_pnl(firm, book="oil")["crash"] == pytest.approx(
        1000 * firm.prices.loc[TODAY, "WTI"] * -0.2 * (mean @ returns["WTI"]) / (mean @ mean)
    )
    index = returns["TRACKER"]
    assert scenario_pnl(firm, book="oil")["named"] == pytest.approx(
        1000 * firm.prices.loc[TODAY, "WTI"] * -0.2 * (index @ returns["WTI"]) / (index @ index)
    )
    flagged = firm.table("scenarios").query("status != 'ok'")[["book", "scenario", "status"]]
    assert flagged.to_numpy().tolist() == [["oil", "crash", "firm_wide_regressor: equity"]]


def test_a_factor_without_prices_takes_its_proxy_or_is_named_with_what_it_carries(tmp_path):
    firm = Firm(tmp_path, scenarios={"old": {"from": "2004-03-05", "to": "2004-03-24"}, "black_monday": {}})
    firm.prices["NEW"] = firm.prices["LISTED"] = firm.prices["NASDAQ"]["2005":]
    firm.instruments = [{"instrument": "LISTED", "proxy": "NASDAQ"}]
    held = {"part": {"SP500": 3e6, "NEW": -1e6}, "none": {"NEW": 1e6}, "proxied": {"LISTED": 1e6}}
    firm.positions = [
        holding("2007-01-03", book, name, value=value)
        for book, own in held.items()
        for name, value in own.items()
    ]
    assert not firm.daily("2007-01-03").rejections
    moves = firm.prices.loc["2004-03-24"] / firm.prices.loc["2004-03-05"] - 1
    rows = firm.table("scenarios", scenario="old").set_index("book")
    assert rows["pnl"].to_dict() == pytest.approx(
        {"none": np.nan, "part": 3e6 * moves["SP500"], "proxied": 1e6 * moves["NASDAQ"]}, nan_ok=True
    )
    assert rows["status"].tolist() == [
        "withheld: this scenario has no moves of NEW (100% of gross exposure, 1,000,000)",
        "missing_factors: NEW (25% of gross exposure, 1,000,000)",
        "proxy_used: LISTED",
    ]
    assert firm.table("scenarios", scenario="black_monday")["pnl"].isna().all()


def test_a_missing_volatility_is_named_with_the_options_that_need_it(tmp_path):
    firm = flat_firm(tmp_path, scenarios={"swiss_franc": {}})
    firm.prices.loc[:"2015-06", "VIX"] = np.nan
    firm.daily(TODAY)
    notional = 2000 * firm.prices.loc[TODAY, "SPX"]
    share = notional / firm.row("summary")["gross_exposure"]
    assert (
        firm.row("scenarios")["status"]
        == f"missing_factors: VIX ({share:.0%} of gross exposure, {notional:,.0f})"
    )


def test_a_split_that_nobody_recorded_flags_the_periods_that_it_lies_in(tmp_path):
    periods = {
        "with": {"from": "2004-03-05", "to": "2004-03-24"},
        "without": {"from": "2004-04-05", "to": "2004-04-26"},
        "worst_day": {},
    }
    firm = Firm(tmp_path, scenarios=periods)
    firm.prices.loc["2004-03-15":, "SP500"] /= 2
    firm.daily("2007-01-03")
    assert firm.table("scenarios")["status"].tolist() == [
        "likely_split: SP500 2004-03-15",
        "ok",
        "likely_split: SP500 2004-03-15",
    ]


def test_a_shock_that_moves_nothing_says_so(tmp_path):
    scenarios = {"typo": {"shocks": {"equities": "-20%"}}, "rates": {"shocks": {"rates": "+100bp"}}}
    firm = Firm(tmp_path, scenarios=scenarios)
    firm.instruments = [{"instrument": "SP500", "risk_class": "rates"}]
    assert "Did you mean 'equity'?" in " ".join(firm.daily("2007-01-03").warnings)
    assert firm.table("scenarios")["status"].tolist() == ["unshocked: SP500", "unknown_shock: equities"]


@pytest.mark.quick
@pytest.mark.parametrize(
    ("scenario", "said"),
    [
        ({}, "no built-in scenario"),
        ({"from": "2008-09-15", "to": "2008-09-12"}, "the earlier first"),
        ({"from": "2008-09-12", "shocks": {"SPX": "-1%"}}, "only one of these"),
        ({"shocks": {"SPX": -0.2}}, "is no shock"),
        ({"shocks": {"SPX": "-120%"}}, "nothing can fall"),
        ({"shocks": {"equity": "-0.2"}}, 'like "-20%"'),
        ({"shocks": {"UST": "+1%"}}, 'like "\\+100bp"'),
        ({"shocks": {"UST": "+100"}}, 'like "\\+100bp"'),
        ({"shocks": {"GILT": {"2Y": "+1bp"}}}, "no such curve"),
    ],
)
def test_a_scenario_that_could_be_misread_is_refused(tmp_path, scenario, said):
    with pytest.raises(ConfigError, match=said):
        Firm(tmp_path, scenarios={"mine": scenario}, curves=CURVES).daily()


def test_the_worst_periods_are_those_of_the_history_so_far(tmp_path):
    firm = Firm(
        tmp_path,
        [holding("2008-01-02", "desk", name, value=value) for name, value in (("SP500", 1e6), ("WTI", -2e5))],
        scenarios=["worst_day", "worst_10_days"],
    )
    firm.backfill("2008-09-26", "2008-10-15")
    for as_of in ("2008-09-26", "2008-10-15"):
        for name, days in (("worst_day", 1), ("worst_10_days", 10)):
            parts = firm.prices[:as_of].pct_change(days)[["SP500", "WTI"]] * [1e6, -2e5]
            worst, row = parts.sum(axis=1).argmin(), firm.row("scenarios", as_of=as_of, scenario=name)
            assert (row["worst_from"], row["worst_to"]) == (
                parts.index[worst - days].date(),
                parts.index[worst].date(),
            )
            assert row["pnl"] == pytest.approx(parts.iloc[worst].sum())
            assert next(iter(json.loads(row["losers"]))) == parts.iloc[worst].idxmin()
