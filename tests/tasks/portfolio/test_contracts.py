"""The pipeline's figures for contracts, against sums that are worked out here."""

import io
import pickle
from datetime import date
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from scipy.stats import genpareto

import riskmodels
from tasks.assemble import validate_and_assemble
from tasks.ingest import read_inputs
from tasks.portfolio.holdings import build_holdings
from tasks.settings.business_days import DayRange
from tasks.settings.loading import load_config
from tests.support.desks import FIRST, TODAY, bond, desks, mixed_firm, option, swap
from tests.support.firm import holding
from tests.support.flat_book import (
    BOND,
    EVE,
    FLAT,
    HELD,
    HISTORICAL,
    bond_value,
    book_pnl,
    discounted,
    flat_firm,
    forward_value,
    put_value,
    scenarios,
    years,
)

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("base", ["USD", "EUR"])
def test_values_vectors_and_var_in_either_currency(tmp_path, base):
    firm = flat_firm(tmp_path, base_currency=base)
    firm.instruments.append({"instrument": "SPX", "currency": "USD"})
    assert firm.daily(TODAY).outcome == "ok"

    def in_base(market):
        rate = market["EURUSD"] if base == "EUR" else 1
        return np.array([size * value(market) / rate for _, size, value in HELD]).T

    today = firm.prices.loc[TODAY]
    assert firm.table("valuations")["value"].tolist() == pytest.approx(in_base(today), rel=1e-10)
    pnl = in_base(scenarios(firm.prices)) - in_base(today)
    printed = pd.read_csv(io.StringIO(firm.invoke("vectors", "--book", "desk").stdout))
    assert printed["pnl"].to_numpy() == pytest.approx(pnl.ravel(), abs=1e-6)
    summary = firm.row("summary")
    assert summary["var"] == pytest.approx(-np.sort(pnl.sum(axis=1))[1])
    notionals = (3e6 * bond_value(today) + 1e6 * today["EURUSD"] + 2000 * today["SPX"]) / (
        today["EURUSD"] if base == "EUR" else 1
    )
    assert summary["gross_exposure"] == pytest.approx(notionals)
    totals = firm.table("contributions").groupby(["horizon_days", "confidence"])["es"].sum()
    assert totals.tolist() == pytest.approx(firm.table("forecasts")["es"].tolist())


def test_ten_days_of_an_option_book_scale_the_moves_and_not_the_var(tmp_path):
    period = {"regimes": ["basel2.5"], "stress_period": ["2015-07-01", "2016-06-30"]}
    firm = flat_firm(tmp_path, capital=period)
    firm.daily(TODAY)
    row = firm.row("forecasts", horizon_days=10, confidence=0.99)
    assert row["scaling"] == "scaled_moves"
    assert row["var"] == pytest.approx(-np.sort(book_pnl(firm, scenarios(firm.prices, 10**0.5)))[1])
    assert row["var"] > 1.3 * 10**0.5 * firm.row("summary")["var"]
    stressed = scenarios(firm.prices, 10**0.5, last="2016-06-30", count=1000)["2015-07-01":]
    assert firm.row("stress")["svar_10d"] == pytest.approx(-np.sort(book_pnl(firm, stressed))[1])


def test_frtb_moves_each_class_and_horizon_of_factor_by_itself(tmp_path):
    firm = flat_firm(tmp_path, capital={"regimes": ["frtb"], "stress_period": ["2015-07-01", "2016-06-30"]})
    firm.daily(TODAY)
    moved = scenarios(firm.prices, days=10, last="2016-06-30", count=1000)["2015-07-01":]
    horizons = {"UST 5Y": 10, "BUND 5Y": 10, "SPX": 10, "EURUSD": 10, "VIX": 20, "BBB": 40}

    def cascade(*factors):
        squares = 0
        for horizon, weight in ((10, 1), (20, 1), (40, 2)):
            still = {
                name: firm.prices.loc[TODAY, name]
                for name in horizons
                if name not in factors or horizons[name] < horizon
            }
            squares += weight * np.sort(book_pnl(firm, moved.assign(**still)))[:6].mean() ** 2
        return squares**0.5

    row = firm.row("stress")
    assert row["es_stressed"] == pytest.approx(cascade(*horizons))
    assert row["es_by_class"] == pytest.approx(
        cascade("UST 5Y", "BUND 5Y") + cascade("BBB") + cascade("SPX", "VIX") + cascade("EURUSD")
    )


def test_hypothetical_pnl_freezes_the_date_and_the_time_effect_has_the_rest(tmp_path):
    expiring = option("expiring", "2017-02-17", strike=2400)
    firm = flat_firm(tmp_path, [*HELD, (expiring, 100, None)])
    firm.backfill("2017-02-13", TODAY)
    pnl, values = (
        firm.table("pnl").set_index("as_of"),
        firm.table("valuations").groupby("as_of")["value"].sum(),
    )
    today, eve = firm.prices.loc[TODAY], firm.prices.loc[EVE]
    assert pnl["hypothetical"].iloc[-1] == pytest.approx(
        sum(size * (value(today, EVE) - value(eve, EVE)) for _, size, value in HELD)
    )
    then = "2017-02-14"
    ten_days = sum(
        size * (value(today, then) - value(firm.prices.loc[then], then)) for _, size, value in HELD
    )
    ten_days += 100 * (
        put_value(today, then, 2400, "2017-02-17")
        - put_value(firm.prices.loc[then], then, 2400, "2017-02-17")
    )
    assert pnl["hypothetical_10d"].iloc[-1] == pytest.approx(ten_days)
    cash = pd.Series(
        {date(2017, 2, 15): 120_000, date(2017, 2, 17): 100 * (2400 - firm.prices.loc["2017-02-17", "SPX"])}
    )
    made = values.diff().add(cash, fill_value=0).iloc[1:]
    assert (pnl["hypothetical"] + pnl["time_effect"]).iloc[1:].tolist() == pytest.approx(
        made.tolist(), abs=1e-6
    )


def test_a_swaps_coupon_is_fixed_from_the_curve_of_the_day_it_began(tmp_path):
    firm = flat_firm(
        tmp_path, [(swap("swap", "2019-02-15", 3, start="2015-02-15", day_count="30/360"), 1e6, None)]
    )
    firm.backfill("2017-02-14", "2017-02-15")
    rate = firm.prices["UST 5Y"]
    # The period began on a holiday.
    floating = np.exp(rate["2016-02-12"] / 100 * years("2016-02-15", "2017-02-15"))
    flows = {"2017-02-15": 0.03 - floating, "2018-02-15": 0.03, "2019-02-15": 1.03}
    values = [
        1e6 * discounted(flows, rate["2017-02-14"], "2017-02-14"),
        1e6 * (discounted(flows, rate["2017-02-15"], "2017-02-15") - 1),
    ]
    assert firm.table("valuations")["value"].tolist() == pytest.approx(values)
    row = firm.row("pnl", as_of="2017-02-15")
    assert row["hypothetical"] + row["time_effect"] == pytest.approx(
        values[1] - values[0] + 1e6 * (1.03 - floating)
    )


def test_own_prices_set_the_values_and_their_changes_are_pnl(tmp_path):
    firm = flat_firm(tmp_path, [HELD[0], HELD[2]])
    days = pd.to_datetime(["2017-02-27", EVE])
    firm.prices["bond"], firm.prices["put"] = pd.Series([99.0, 98.5], days), pd.Series([40.0, 44.0], days)
    assert firm.backfill("2017-02-24", TODAY).outcome == "ok"
    values, pnl = firm.table("valuations"), firm.table("pnl").set_index("as_of")
    assert values["price"][2:6].tolist() == pytest.approx([99, 40, 98.5, 44])
    made, explained = values.groupby("as_of")["value"].sum().diff(), pnl["hypothetical"] + pnl["time_effect"]
    assert explained.iloc[2:].tolist() == pytest.approx(made.iloc[2:].tolist())
    # The first prices only correct our values.
    plain = flat_firm(tmp_path / "plain", [HELD[0], HELD[2]])
    plain.daily("2017-02-27")
    assert pnl["hypothetical"].iloc[1] == plain.row("pnl")["hypothetical"]


def test_clean_pnl_is_net_of_the_time_effect_once_in_every_book(tmp_path):
    books = {
        "firm/funded": [HELD[0][:2], HELD[2][:2]],
        "firm/plain": [(BOND, 1e6)],
        "alone/put": [HELD[2][:2]],
    }
    firm = desks(tmp_path, books, curves=FLAT, risk=HISTORICAL)
    firm.pnl = [
        {"date": TODAY, "book": "firm/funded", "reported": 1000, "net_interest": 300},
        {"date": TODAY, "book": "firm/plain", "reported": 1000},
    ]
    firm.backfill(EVE, TODAY)
    pnl = firm.table("pnl", as_of=TODAY).set_index("book")
    theta, carry = pnl.loc[["alone/put", "firm/plain"], "time_effect"]
    assert theta > 0 and carry > 0
    assert pnl.loc[["firm/funded", "firm/plain", "firm"], "clean"].tolist() == pytest.approx(
        [700 - theta, 1000 - carry, 1700 - theta - carry]
    )
    assert firm.official("clean", book="firm/plain")["pnl"].iloc[-1] == pytest.approx(1000 - carry)
    # A restatement of the day before changes this day's time effect, and the clean P&L with it.
    firm.positions[2]["quantity"] = 2e6
    firm.daily(EVE, reason="a late trade")
    assert firm.row("pnl", as_of=TODAY, book="firm/plain")["clean"] == pytest.approx(1000 - 2 * carry)


@pytest.mark.quick
def test_greeks_and_key_rates(tmp_path):
    firm = flat_firm(tmp_path)
    firm.daily(TODAY)
    today, rows = firm.prices.loc[TODAY], firm.table("valuations").set_index("instrument")

    def slope(value, name, step):
        return (value({**today, name: today[name] + step}) - value({**today, name: today[name] - step})) / 2

    put, spot = rows.loc["put"], today["SPX"]
    assert put["delta"] == pytest.approx(-2000 * slope(put_value, "SPX", 1e-4 * spot) * 1e4, rel=1e-4)
    assert put["gamma"] == pytest.approx(
        -2000
        * slope(
            lambda at: (
                (put_value({**at, "SPX": at["SPX"] + 1}) - put_value({**at, "SPX": at["SPX"] - 1})) / 2
            ),
            "SPX",
            1,
        )
        * spot**2
        / 100,
        rel=1e-3,
    )
    assert put["vega"] == pytest.approx(-2000 * slope(put_value, "VIX", 0.001) * 1000, rel=1e-5)
    assert (
        rows.loc["bond", "dv01"] == pytest.approx(-3e6 * slope(bond_value, "UST 5Y", 0.01))
        and rows.loc["bond", "dv01"] > 0
    )
    assert rows.loc["forward", "delta"] == pytest.approx(
        -1e6 * slope(forward_value, "EURUSD", today["EURUSD"])
    )
    assert firm.table("key_rates")["dv01"].sum() == pytest.approx(rows["dv01"].sum())


def test_factor_evt_is_filtered_simulation_with_a_pareto_tail(tmp_path):
    held = [HELD[2], ("SPX", -300, lambda market: market["SPX"])]
    firm = desks(tmp_path, {"a": [row[:2] for row in held], "b": [(option("other"), 5)]}, curves=FLAT)
    firm.daily(TODAY)
    moved, today = {}, firm.prices.loc[TODAY]
    for name in ("SPX", "VIX", "UST 5Y"):
        moves = (firm.prices[name].diff() if name == "UST 5Y" else firm.prices[name].pct_change())[
            :TODAY
        ].iloc[-500:]
        ours = pd.read_json(
            io.StringIO(firm.row("factor_fits", factor=name)["parameters"]), typ="series", precise_float=True
        )
        ours["omega"] *= 1e4 if name == "UST 5Y" else 1
        fit = arch_model(moves, mean="Zero", o=1, rescale=False)
        fit.volatility.backcast = lambda resids: np.mean(resids**2)
        fixed = fit.fix(ours.to_numpy())
        shocks = fixed.std_resid * fixed.forecast().variance.iloc[-1, 0] ** 0.5
        moved[name] = today[name] + shocks if name == "UST 5Y" else today[name] * (1 + shocks)
    losses = np.sort(-book_pnl(firm, moved, held))
    shape, _, scale = genpareto.fit(losses[-50:] - losses[-51], floc=0)
    summary = firm.row("summary", book="a")
    assert (summary["model"], summary["status"]) == ("factor_evt", "ok")
    assert summary["var"] == pytest.approx(losses[-51] + genpareto.ppf(0.9, shape, scale=scale), rel=1e-3)
    assert len(firm.table("factor_fits")) == 3


def test_factor_evt_serves_a_book_of_foreign_shares_and_cash(tmp_path):
    firm = desks(
        tmp_path, {"desk": [("NASDAQ", 100), ("EUR", 2e5)]}, risk={"model": "factor_evt", "window": 500}
    )
    firm.instruments = [{"instrument": "NASDAQ", "currency": "EUR"}]
    assert firm.daily(TODAY).outcome == "ok"
    today, returns = firm.prices.loc[TODAY], firm.prices[["NASDAQ", "EURUSD"]].pct_change()[:TODAY][-500:]
    fits = [riskmodels.model("factor_evt").fit(returns[name]) for name in returns]
    for horizon in (1, 10):
        share, euro = (1 + horizon**0.5 * fit.residuals * fit.next_volatility for fit in fits)
        pnl = today["EURUSD"] * (100 * today["NASDAQ"] * (share * euro - 1) + 2e5 * (euro - 1))
        row = firm.row("forecasts", horizon_days=horizon, confidence=0.99)
        assert row["var"] == pytest.approx(riskmodels.model("pot").fit(pnl).forecast().var)
    assert set(firm.table("factor_fits")["factor"]) == {"NASDAQ", "currency EUR"}


def test_a_factor_that_cannot_be_fitted_takes_an_ewma_and_says_so(tmp_path):
    firm = desks(tmp_path, {"desk": [HELD[2][:2]]}, curves=FLAT, risk={"window": 250})
    firm.settings["models"] = {"short": {"base": "factor_evt", "window": 250, "refit": "yearly"}}
    firm.settings["risk"]["option_model"] = "short"
    firm.prices.loc[:"2016-05-01", "VIX"] = np.nan
    firm.daily("2017-06-01")
    assert "fallback_ewma: VIX" in firm.row("summary")["status"] and firm.row("summary")["var"] > 0
    assert not firm.row("factor_fits", factor="VIX")["converged"]


def test_a_book_leaves_the_option_model_when_its_last_option_expires_and_is_empty_after_its_last_maturity(
    tmp_path,
):
    firm = flat_firm(
        tmp_path,
        [(option("put", "2017-02-17", 2400), 10, None), (bond("bill", "2017-02-25", 0), 1e6, None)],
        risk={"model": "hs", "window": 250},
    )
    assert firm.backfill("2017-02-16", "2017-02-28").outcome == "ok"
    summary = firm.table("summary")
    assert summary["model"].tolist() == ["factor_evt"] + ["hs"] * 7
    assert (summary["var"] > 0).tolist() == [True] * 6 + [False] * 2
    assert firm.daily("2017-02-28").published_days == set()


def test_an_exception_names_the_contracts_behind_it(tmp_path):
    firm = mixed_firm(tmp_path, risk=HISTORICAL)
    firm.prices.loc[TODAY:, [name for name in firm.prices if "UST" in name]] += 0.4
    firm.backfill(EVE, TODAY)
    causes = firm.table("exception_causes", book="firm").set_index("instrument")["pnl"]
    assert causes.idxmin() == "T 2027" and causes.idxmax() == "payer"
    assert causes.sum() == pytest.approx(firm.row("pnl", book="firm", as_of=TODAY)["hypothetical"])


def test_contracts_that_come_and_go_leave_nothing_behind_in_the_arrays(tmp_path):
    def sizes(first):
        firm = flat_firm(tmp_path / first, [HELD[0]])
        days = firm.days(first, TODAY)
        for day, following in pairwise(days):
            firm.instruments += [
                option(f"{day} {strike}", following, strike) for strike in range(2000, 2400, 40)
            ]
            firm.positions += [
                holding(day, "options", row["instrument"], 1) for row in firm.instruments[-10:]
            ]
        config = load_config(firm.save())
        inputs = validate_and_assemble(config, read_inputs(config))
        last = inputs.days.on_or_before(days[-2])
        holdings, _ = build_holdings(inputs.books["options"], inputs.market, DayRange(last - 5, last), 0)
        return (
            inputs.market.close.shape,
            inputs.books["options"].own.quantity.size,
            len(pickle.dumps(holdings)),
        )

    few, thousands = sizes(FIRST), sizes("2016-01-04")
    assert few[:2] == thousands[:2] and thousands[2] < 1.01 * few[2]
