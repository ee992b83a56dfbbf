"""Books of bonds, swaps, forwards and options: against a peer, real prices, thirty years, and themselves."""

import io
import json

import pandas as pd
import pytest

from benchmarks.contract_books import FIRST as STUDY_BEGINS
from benchmarks.contract_books import LAST as STUDY_ENDS
from benchmarks.contract_books import TREASURY, scores, treasury_firm
from tests.support.desks import FIRST, TODAY, bond, desks, mixed_firm, option, swap
from tests.support.firm import Firm, assert_same_figures, holding

pytestmark = pytest.mark.slow
ALL_REGIMES = {"regimes": ["basel2", "basel2.5", "frtb"]}


def test_a_book_matches_open_source_risk_engine_in_every_cell(tmp_path, reference_data):
    factors = pd.read_csv(reference_data / "markets/peer_case_factors.csv")
    factors["vol"] *= 100
    terms = {
        "underlying": "spx",
        "volatility": "vol",
        "maturity": "2020-09-18",
        "curve": "USD",
        "dividend_yield": 2,
    }
    book = [
        (bond("bond10", "2030-05-15", 0.625, "USD", day_count="30/360"), 1e7, 9_978_614.46),
        (bond("bond30", "2050-05-15", 1.25, "USD", day_count="30/360"), 5e6, 4_806_812.03),
        (option("call3100", strike=3100, right="call", **terms), -2000, -339_209.86),
        (option("put2950", strike=2950, **terms), -3000, -333_601.26),
        (option("put3100", strike=3100, **terms), -2000, -363_577.57),
        (swap("swap5", "2025-07-15", 0.3, "USD", start="2020-07-15"), -2e7, -7_043.24),
    ]
    nodes = {name.removeprefix("zero_").upper(): name for name in factors if name.startswith("zero")}
    curves = {"USD": {"currency": "USD", "quote": "zero", "unit": "fraction", "nodes": nodes}}
    firm = Firm(
        tmp_path,
        [holding("2020-06-30", "desk", row["instrument"], size) for row, size, _ in book],
        factors,
        curves=curves,
    )
    firm.instruments, firm.settings["risk"]["option_model"] = [row for row, _, _ in book], "hs"
    # The case leaves out the days on which only the bond market was closed.
    firm.settings["extra_holidays"] = ["2019-10-14", "2019-11-11"]
    assert not firm.daily().rejections
    assert firm.table("valuations")["value"].tolist() == pytest.approx(
        [value for *_, value in book], abs=0.05
    )
    assert firm.row("summary")["var"] == pytest.approx(918_665.85, abs=0.05)
    printed = firm.invoke("vectors", "--book", "desk")
    ours = pd.read_csv(io.StringIO(printed.stdout)).pivot(
        index="scenario_date", columns="instrument", values="pnl"
    )
    theirs = pd.read_csv(reference_data / "markets/peer_case_ore_pnl.csv", index_col=0).drop(columns="book")
    assert ours.size == 1500 and ours.index.tolist() == theirs.index.tolist() and not printed.stderr
    assert (ours - theirs).abs().max(axis=None, skipna=False) < 0.05


def test_real_treasuries_are_priced_from_the_publishers_own_curve(tmp_path, reference_data):
    fund = pd.read_csv(reference_data / "markets/ishares_ibtm_holdings_2016-08-04.csv").query(
        "Sector == 'Treasury'"
    )
    inputs = {"prices": str(reference_data / "markets/ust_par_yield_curve_1990_2024.csv")}
    inputs |= {name: f"{name}.csv" for name in ("positions", "instruments")}
    positions = [holding("2016-08-04", "fund", row.ISIN, row.Nominal) for row in fund.itertuples()]
    firm = Firm(tmp_path, positions, inputs=inputs, curves={"UST": TREASURY}, risk={})
    # The file rounds coupons, which are eighths of a percent.
    firm.instruments = [bond(row.ISIN, row.Maturity, round(8 * row.Coupon) / 8) for row in fund.itertuples()]
    assert not firm.daily("2016-08-04").rejections
    ours, theirs = firm.table("valuations").set_index("instrument"), fund.set_index("ISIN")
    assert len(ours) == 17 and (ours["price"] - theirs["Price"]).abs().max(skipna=False) < 0.3
    assert (1e4 * ours["dv01"] / ours["value"] / theirs["Duration"]).between(0.98, 1.03).all()
    assert firm.row("summary")["status"] == "ok"


@pytest.mark.parametrize(
    "books", [["bond ladder"], ["short straddle", "short put"]], ids=["bonds", "options"]
)
def test_coverage_over_thirty_years(tmp_path, reference_data, books):
    firm = treasury_firm(tmp_path, reference_data)
    firm.positions = [row for row in firm.positions if row["book"] in books]
    # The other cores have tests of their own.
    firm.settings["compute"] = {"workers": 1}
    if books != ["bond ladder"]:
        # The default model would run beside the official one, for nothing that is tested here.
        firm.settings["risk"] = {"model": "hs250"}
    # Only the 1-day VaR at 99% is scored.
    firm.settings["risk"] |= {"confidence": [0.99], "multi_day": "sqrt_time"}
    assert not firm.backfill(STUDY_BEGINS, STUDY_ENDS).rejections
    for book, found in scores(firm).loc[books].iterrows():
        assert found["days"] == 7789 and 0.007 <= found["exceptions"] <= 0.014
        assert (found["model"], found["loss"] <= 0.8) == (
            ("evt_rob", False) if book == "bond ladder" else ("factor_evt", True)
        )


def test_japanese_bonds_run_through_the_years_of_negative_rates(tmp_path, reference_data):
    inputs = {"prices": str(reference_data / "markets/mof_jgb_yields.csv")}
    inputs |= {name: f"{name}.csv" for name in ("positions", "instruments")}
    curve = {
        "currency": "JPY",
        "nodes": {f"{years}Y": f"{years}Y" for years in (1, 2, 3, 5, 7, 10, 20, 30, 40)},
    }
    firm = Firm(
        tmp_path,
        inputs=inputs,
        base_currency="JPY",
        calendar="XTKS",
        curves={"JGB": curve},
        risk={"challengers": "factor_evt"},
    )
    firm.instruments = [bond(f"JGB {year}", f"{year}-03-20", 0.1, "JGB") for year in (2018, 2021, 2026, 2036)]
    firm.positions = [holding("2015-01-05", "yen", row["instrument"], 1e9) for row in firm.instruments]
    assert firm.backfill("2015-01-05", "2021-12-30").outcome == "ok"
    summary = firm.table("summary")
    assert (summary["var"] > 0).all() and (summary["status"] == "ok").mean() > 0.98
    assert firm.row("valuations", as_of="2016-07-08", instrument="JGB 2026")["price"] > 103
    for model in ("evt_rob", "factor_evt"):
        assert 0.005 < firm.official(model=model)["exception"].mean() < 0.02


def test_a_backfill_equals_a_replay_across_a_coupon_an_expiry_and_a_first_option(tmp_path):
    def firm_in(folder):
        firm = mixed_firm(tmp_path / folder, capital=ALL_REGIMES)
        firm.instruments.append(option("first"))
        bought = (("SPX", 500), ("first", 500))
        firm.positions += [holding("2017-02-16", "firm/shares", *row) for row in bought]
        firm.prices["T 2027"] = pd.Series(
            [103.9, 104.2, 104.0], pd.to_datetime(["2017-02-03", "2017-02-15", "2017-02-21"])
        )
        firm.prices["first"] = pd.Series(
            [30.0, 26.0, 0.0], pd.to_datetime(["2017-02-13", "2017-02-17", "2017-02-22"])
        )
        firm.pnl = [
            {"date": day, "book": "firm/rates", "reported": 1000} for day in firm.days("2017-02-14", TODAY)
        ]
        return firm

    whole, replay = firm_in("whole"), firm_in("replay")
    whole.backfill("2017-02-13", TODAY)
    for day in whole.days("2017-02-13", TODAY):
        replay.daily(day, cut_off=day)
    assert_same_figures(whole.figures(), replay.figures())
    shares = whole.table("summary", book="firm/shares")
    assert shares["model"].tolist() == ["evt_rob"] * 3 + ["factor_evt"] * 9
    assert shares["change_from_positions"][3] < 0 and shares["change_from_refit"][3] != 0
    assert str(whole.table("valuations", instrument="February put")["as_of"].max()) == "2017-02-16"


def test_a_book_of_shares_has_the_same_figures_beside_contracts(tmp_path):
    beside = mixed_firm(tmp_path / "beside", capital=ALL_REGIMES)
    alone = Firm(
        tmp_path / "alone",
        beside.positions[:2],
        beside.prices[["SPX", "NASDAQ"]],
        capital=ALL_REGIMES,
        risk={"window": 500},
    )
    for firm in (beside, alone):
        firm.backfill("2017-02-22", TODAY)
    for table in ("summary", "forecasts", "fits", "pnl", "capital", "contributions", "stress"):
        ours, theirs = (
            firm.table(table, book="firm/shares").drop(columns="run_id") for firm in (beside, alone)
        )
        pd.testing.assert_frame_equal(ours, theirs, check_exact=True)


def test_what_if_verify_and_check_know_contracts(tmp_path):
    firm = desks(tmp_path, {"shares": [("SPX", 1000)], "rates": [(bond("T"), 1e7)]})
    firm.instruments += [option("hedge", strike=2400), swap("payer", "2027-02-15")]
    firm.prices["T"] = pd.Series(104.0, [pd.Timestamp(TODAY)])
    firm.prices = firm.prices[:TODAY]
    firm.daily()
    (tmp_path / "trades.csv").write_text(
        "book,instrument,quantity\nshares,hedge,1000\nrates,payer,-10000000\n"
    )
    books = json.loads(firm.invoke("what-if", tmp_path / "trades.csv", "--json").stdout)["books"]
    assert {book["book"] for book in books} == {"shares", "rates"}
    for book in books:
        assert 0 < book["after"]["var"] < 0.7 * book["before"]["var"] and book["after"]["status"] == "ok"
    assert "still holds" in firm.invoke("verify").stdout
    checked = firm.invoke("check")
    assert checked.exit_code == 0 and "no prices" not in checked.output
    firm.instruments[0]["coupon"], firm.prices.loc[TODAY, "T"] = 2.5, 105.0
    firm.prices.loc[FIRST, "UST 10Y"] += 0.2
    firm.settings["curves"] = firm.settings["curves"] | {
        "UST": firm.settings["curves"]["UST"] | {"quote": "zero"}
    }
    firm.save()
    said = " ".join(firm.invoke("verify").stdout.split())
    causes = (
        "coupon from 2.25 to 2.5",
        "price from 104 to 105",
        "price of UST 10Y on 2017-01-03",
        "curves.UST.quote",
    )
    assert "no longer holds" in said and all(cause in said for cause in causes)


def test_compare_judges_an_option_book_by_its_official_model(tmp_path):
    firm = desks(
        tmp_path,
        {"options": [(option("put"), -100)], "shares": [("SPX", 10)]},
        risk={"model": "hs", "window": 250},
    )
    firm.backfill(FIRST, TODAY)
    for book, is_compared in (("options", True), ("shares", False)):
        result = firm.invoke("compare", "--book", book)
        assert (result.exit_code, "factor_evt" in result.stdout) == (0, is_compared)
