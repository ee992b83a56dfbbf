"""Books that are given as sensitivities, beside the same books priced here."""

import io

import numpy as np
import pandas as pd
import pytest

from tests.support.desks import CURVES, TODAY, bond, desks, option
from tests.support.firm import holding
from tests.support.flat_book import EVE, FLAT, HISTORICAL, put_value

pytestmark = pytest.mark.slow


def risk(factor, measure, value, shift=None, day=TODAY, book="given", instrument="exotic"):
    return {
        "date": day,
        "book": book,
        "instrument": instrument,
        "factor": factor,
        "measure": measure,
        "value": value,
        "shift": shift,
    }


@pytest.fixture
def firm(tmp_path):
    return desks(tmp_path, {"shares": [("NASDAQ", 100)]}, risk=HISTORICAL)


def vectors(firm, book="given"):
    return pd.read_csv(io.StringIO(firm.invoke("vectors", "--book", book).stdout))


@pytest.mark.parametrize("by", ["zero rates", "par yields"])
def test_a_bond_book_as_dv01s_has_the_var_of_the_bonds(tmp_path, by):
    curve = CURVES["UST"] | {"nodes": {tenor: f"par {tenor}" for tenor in CURVES["UST"]["nodes"]}}
    held = [(bond("2y", "2019-02-15"), 2e7), (bond("10y"), 1e7), (bond("28y", "2045-02-15", 3), 3e6)]

    def priced(folder, bumped=None):
        firm = desks(tmp_path / folder, {"priced": held}, curves={"UST": curve})
        firm.prices = firm.prices.rename(columns=lambda name: name.replace("UST", "par"))
        firm.prices.loc[TODAY, [bumped] * bool(bumped)] -= 0.01
        firm.daily(TODAY)
        return firm

    firm = priced("plain")
    if by == "zero rates":
        dv01s = {f"UST {row.tenor}": row.dv01 for row in firm.table("key_rates").itertuples()}
    else:
        today = firm.table("valuations")["value"].sum()
        dv01s = {
            name: priced(name, name).table("valuations")["value"].sum() - today
            for name in curve["nodes"].values()
        }
    firm.sensitivities = [risk(factor, "dv01", value) for factor, value in dv01s.items()]
    firm.daily(TODAY)
    theirs, ours = (firm.row("summary", book=book) for book in ("given", "priced"))
    assert (theirs["model"], theirs["status"]) == ("evt_rob", "ok")
    assert theirs["var"] == pytest.approx(ours["var"], rel=0.02)


# The puts by strike, their maturity, the hedge in shares, and at how many shifts the vega is given.
OPTION_BOOKS = [
    ({2400: -1000}, "2017-04-21", -500, 1),
    ({2400: -1000}, "2017-03-17", -500, 1),
    ({2400: -4000, 2280: -3000}, "2017-05-19", -2000, 1),
    # Far from the money, vega grows so fast as the spot falls that one figure for it is 13% and 27% short.
    ({2250: -1000}, "2017-06-16", 0, 13),
    ({2300: -1000}, "2017-03-17", 0, 13),
]


def ladder_with_vega(book, today, puts, maturity, vegas):
    def value(shift, points=0):
        market = {**today, "SPX": today["SPX"] * (1 + shift), "VIX": today["VIX"] + points}
        return sum(size * put_value(market, TODAY, strike, maturity) for strike, size in puts.items())

    shifts = np.linspace(-0.2, 0.2, 13)
    return [risk("SPX", "ladder", value(shift) - value(0), shift, book=book) for shift in shifts] + [
        risk("VIX", "vega", (value(shift, 1) - value(shift, -1)) / 2, shift, book=book)
        for shift in (shifts if vegas > 1 else [0])
    ]


def test_an_option_book_as_a_ladder_with_vega_has_the_var_of_the_options(tmp_path):
    books = {}
    for number, (puts, maturity, hedge, _) in enumerate(OPTION_BOOKS):
        held = [(option(f"put {strike} {maturity}", maturity, strike), size) for strike, size in puts.items()]
        books |= {f"priced {number}": [*held, ("SPX", hedge)], f"given {number}": [("SPX", hedge)]}
    firm = desks(tmp_path, books, curves=FLAT)
    firm.sensitivities = [
        row
        for number, (puts, maturity, _, vegas) in enumerate(OPTION_BOOKS)
        for row in ladder_with_vega(f"given {number}", firm.prices.loc[TODAY], puts, maturity, vegas)
    ]
    firm.daily(TODAY)
    for number in range(len(OPTION_BOOKS)):
        theirs, ours = (firm.row("summary", book=f"{book} {number}") for book in ("given", "priced"))
        assert theirs["model"] == "factor_evt" and theirs["var"] == pytest.approx(ours["var"], rel=0.1), (
            number
        )


def test_each_measure_gains_what_it_says_and_is_published_under_its_instrument(firm):
    firm.sensitivities = [
        risk(*row, day=day)
        for day in (EVE, TODAY)
        for row in (
            ("SPX", "delta", 1e6),
            ("SPX", "gamma", -4e4),
            ("VIX", "vega", -3000),
            ("BBB", "dv01", 500),
            ("EUR", "delta", 2e5),
        )
    ]
    firm.settings["scenarios"] = {
        "crash": {"shocks": {"equity": "-10%", "VIX": "+5", "BBB": "+20bp", "EURUSD": "-5%"}}
    }
    firm.backfill(EVE, TODAY)
    returns, changes = firm.prices.pct_change()[:TODAY][-250:], firm.prices.diff()[:TODAY][-250:]

    def pnl(vix):
        spot = 1e6 * returns["SPX"] - 4e4 * 50 * returns["SPX"] ** 2
        return spot - 3000 * vix * returns["VIX"] - 500 * 100 * changes["BBB"] + 2e5 * returns["EURUSD"]

    assert vectors(firm)["pnl"].tolist() == pytest.approx(pnl(firm.prices.loc[TODAY, "VIX"]).tolist())
    assert firm.row("pnl", book="given", as_of=TODAY)["hypothetical"] == pytest.approx(
        pnl(firm.prices.loc[EVE, "VIX"]).iloc[-1]
    )
    assert firm.row("scenarios", book="given", as_of=TODAY)["pnl"] == pytest.approx(
        -1e5 - 2e4 - 1.5e4 - 1e4 - 1e4
    )
    summary = firm.row("summary", book="given", as_of=TODAY)
    assert summary["status"] == f"gamma_without_ladder: given {TODAY}" and summary["gross_exposure"] == 1.2e6
    assert firm.row("contributions", book="given", as_of=TODAY, horizon_days=1, confidence=0.99)[
        "var"
    ] == pytest.approx(summary["var"])
    assert set(firm.table("summary")["book"]) == {"given", "shares"} and firm.table("valuations").empty


@pytest.mark.parametrize("shifts", [(-0.1, 0.1), (-10, 10), ("-10%", "+10%")])
def test_a_ladder_stands_in_for_the_delta_and_gamma_beside_it(firm, shifts):
    rungs = [risk("SPX", "ladder", value, shift) for shift, value in zip(shifts, (-1.2e5, 8e4), strict=True)]
    firm.sensitivities = [*rungs, risk("SPX", "delta", 1e6), risk("SPX", "gamma", -4e4)]
    assert firm.daily(TODAY).outcome == "ok"
    returns = firm.prices["SPX"].pct_change()[:TODAY][-250:]
    assert vectors(firm)["pnl"].tolist() == pytest.approx((1e6 * returns - 2e6 * returns**2).tolist())


def test_sensitivities_are_stale_from_the_first_day_without_any(firm):
    firm.sensitivities = [risk("SPX", "delta", 1e6, day=day, book="shares") for day in (EVE, "2017-03-03")]
    firm.backfill(EVE, "2017-03-03")
    stale = f"stale_sensitivities: shares {TODAY}"
    assert firm.table("summary")["status"].tolist() == ["ok", stale, stale, "ok"]
    assert "sensitivities.csv, row 2" in firm.row("data_quality")["message"]


def test_a_firm_may_have_nothing_else_and_a_position_without_prices_is_covered_by_its_sensitivities(firm):
    firm.sensitivities = [risk("SPX", "delta", 1e6, day=day) for day in (EVE, TODAY)]
    firm.positions = None
    assert firm.daily(EVE).outcome == "ok"
    firm.positions = [holding(TODAY, "given", "exotic", 5)]
    assert firm.daily(TODAY).outcome == "ok" and firm.table("summary")["gross_exposure"].tolist() == [
        1e6,
        1e6,
    ]


BAD_ROWS = [
    (risk("SPX", "theta", 1), "Use one of delta, dv01"),
    (risk("SPXX", "delta", 1), "Did you mean 'SPX'?"),
    (risk("UST 7Y", "dv01", 1), "a curve and one of its tenors"),
    (risk("SPX", "ladder", 1), "needs its `shift`"),
    (risk("SPX", "ladder", 1, 0.1), "one direction only"),
    (risk("SPX", "gamma", 1, 0.1), "has no `shift`"),
    (risk("SPX", "delta", 2), "Add the two up"),
    (risk("SPX", "gamma", "much"), "is not a number"),
    (risk("SPX", "gamma", None), "the value is empty"),
]


@pytest.mark.quick
def test_a_bad_row_withholds_its_book_until_it_is_mended(firm):
    cases = {f"given {number}": case for number, case in enumerate(BAD_ROWS)}
    sound = [risk("SPX", "delta", 1e6, book=book) for book in cases]
    firm.sensitivities = sound + [row | {"book": book} for book, (row, _) in cases.items()]
    firm.daily(TODAY)
    statuses = firm.table("summary").set_index("book")["status"]
    assert set(statuses.index) == {*cases, "shares"} and statuses["shares"] == "ok"
    for row, (book, (_, said)) in enumerate(cases.items(), start=len(sound) + 2):
        assert statuses[book].startswith(f"withheld: sensitivities.csv, row {row}") and said in statuses[book]
    firm.sensitivities = sound
    assert firm.daily(TODAY).outcome == "ok"
    assert all(firm.row("summary", book=book)["var"] > 0 for book in cases)


def test_a_revised_sensitivity_is_noticed(firm):
    firm.sensitivities = [risk("SPX", "delta", 1e6, day=day) for day in (EVE, TODAY)]
    firm.daily(EVE)
    firm.sensitivities[0]["value"] = 2e6
    (warning,) = firm.daily(TODAY).warnings
    assert "delta on SPX from 1000000 to 2000000" in warning and f"daily --date {EVE} --restate" in warning


def test_sensitivities_of_a_position_that_is_priced_here_are_flagged(firm):
    firm.positions = [holding(EVE, "given", "SPX", 10), holding(TODAY, "given", "SPX", 0)]
    firm.sensitivities = [risk("SPX", "delta", 1e6, day=day) | {"instrument": "SPX"} for day in (EVE, TODAY)]
    firm.backfill(EVE, TODAY)
    assert firm.table("summary")["status"].tolist() == [f"counted_twice: given {EVE}", "ok"]
    assert (
        "sensitivities.csv, row 2: SPX in given" in firm.row("data_quality", check="counted_twice")["message"]
    )
