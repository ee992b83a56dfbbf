"""`incomplete_risk`: the P&L of the model's factors against that at own prices. All prices are made up."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.completeness import comparison
from tasks.completeness.findings import judged_on
from tasks.completeness.verdict import DAYS_COMPARED, Sample, is_incomplete
from tasks.settings.business_days import DayRange
from tests.support.desks import bond, option
from tests.support.firm import Firm, assert_same_figures, holding
from tests.support.own_prices import assembled, black_scholes_put, is_flagged, years_until

DAYS = pd.bdate_range("2019-01-01", "2020-12-31")
FIRST, SOLD, LAST = date(2020, 2, 3), date(2020, 6, 1), date(2020, 12, 31)
MATURITY, EXPIRY = "2030-02-15", "2021-12-17"
CURVES = {"UST": {"currency": "USD", "quote": "zero", "nodes": {"1Y": "Z1", "30Y": "Z30"}}}


def share_flagged(modelled, unexplained):
    """Of many samples, a row each, in which every day has a new price."""
    ones = np.ones(modelled.shape[1])
    samples = zip(modelled + unexplained, unexplained, strict=True)
    return np.mean([is_incomplete(Sample(real, rest, ones, ones)) for real, rest in samples])


def draws(days=DAYS_COMPARED):
    """Two independent sets of 1,000 heavy-tailed samples."""
    return np.random.default_rng(7).standard_t(4, (2, 1000, days))


@pytest.mark.parametrize("days", [5, 10, 20, DAYS_COMPARED])
def test_a_model_that_leaves_a_quarter_of_the_variance_is_seldom_flagged(days):
    modelled, missing = draws(days)
    assert share_flagged(modelled, missing / np.sqrt(3)) < 0.01


def test_a_model_that_misses_most_or_sees_too_much_or_has_the_wrong_days_is_flagged():
    first, second = draws()
    assert share_flagged(first, 2 * second) > 0.9
    assert share_flagged(2 * first, -first) > 0.99
    assert share_flagged(first, second - first) > 0.99
    assert share_flagged(1.4 * first, -0.4 * first) == 0


def test_noise_that_the_next_price_takes_back_is_no_missing_risk():
    modelled, noise = draws(DAYS_COMPARED + 1)
    as_large_as_the_moves = np.diff(noise) / np.sqrt(2)
    assert share_flagged(modelled[:, 1:], as_large_as_the_moves) < 0.02
    assert share_flagged(modelled[:, 1:], noise[:, 1:]) > 0.1


def test_noise_that_dwarfs_all_that_the_model_sees_is_flagged():
    modelled, noise = draws(DAYS_COMPARED + 1)
    assert share_flagged(modelled[:, 1:], 10 * np.diff(noise)) > 0.95


def test_one_bad_price_is_no_missing_risk():
    modelled, _ = draws()
    unexplained = np.zeros_like(modelled)
    unexplained[:, 30:32] = 1000, -1000
    assert share_flagged(modelled, unexplained) == 0


def test_the_last_digit_of_a_perfect_hedge_is_no_missing_risk():
    _, rounding = draws()
    assert share_flagged(0 * rounding, 1e-6 * rounding) == 0
    assert share_flagged(0 * rounding, 1e-4 * rounding) > 0.99


def quoted_firm(folder, books=None, **settings):
    generator = np.random.default_rng(26)

    def walk(size):
        return size * generator.standard_t(6, len(DAYS)).cumsum()

    def noise(size):
        return generator.normal(0, size, len(DAYS))

    rate, spread = 2 + walk(0.04), 0.5 + walk(0.01)
    index, vix = 3000 * np.exp(walk(0.007)), 20 * np.exp(walk(0.03))
    long_volatility = 20 * (vix / 20) ** 0.2
    years = years_until(MATURITY, DAYS)
    corporate = 100 * np.exp(-(rate + spread) / 100 * years)
    option_years = years_until(EXPIRY, DAYS)
    # The put is struck at the money, and valued at the curve's rate.
    strike = round(index[DAYS.get_loc(str(FIRST))])
    discounted = strike * np.exp(-rate / 100 * option_years)
    put, delta, _ = black_scholes_put(index, discounted, option_years, long_volatility / 100)
    prices = {"Z1": rate, "Z30": rate, "credit": spread, "SPX": index, "VIX": vix, "long": long_volatility}
    prices |= {
        "corporate": corporate,
        "weekly": np.where(DAYS.day_of_week == 0, corporate, np.nan),
        "with spread": corporate + noise(0.01),
        "noisy": 100 * np.exp(-rate / 100 * years) + noise(0.1),
        "put on VIX": put,
        "put on long": put + noise(0.2),
    }
    hedge = ("government", -9.5e6)
    held = {
        "firm/hedged": [("corporate", 1e7), hedge],
        "firm/large": [("SPX", 1e4), ("corporate", 1e6)],
        "group/desk": [("corporate", 1e7), hedge],
        "group/small": [("SPX", 1)],
        "across/long": [("corporate", 1e7)],
        "across/short": [hedge],
        "weekly": [("weekly", 1e7), hedge],
        "with spread": [("with spread", 1e7), hedge],
        "noisy": [("noisy", 1e7)],
        "sold": [("corporate", 1e7), hedge],
        "unquoted": [hedge],
    }
    positions = [holding(FIRST, book, *row) for book, rows in held.items() for row in rows]
    positions.append(holding(SOLD, "sold", *hedge))
    for name in ("put on VIX", "put on long"):
        for day, shares in pd.Series(1000 * delta, DAYS)[str(FIRST) :].items():
            positions += [holding(day.date(), name, name, -1000), holding(day.date(), name, "SPX", shares)]
    positions = [row for row in positions if books is None or row["book"] in books]
    frame = pd.DataFrame(prices, DAYS).round(4)
    firm = Firm(folder, positions, frame, calendar="weekdays", curves=CURVES, **settings)
    firm.instruments = [
        *(bond(name, MATURITY, 0) for name in ("corporate", "government", "weekly", "noisy")),
        bond("with spread", MATURITY, 0, spread="credit"),
        *(option(f"put on {series}", EXPIRY, strike, volatility=series) for series in ("VIX", "long")),
    ]
    return firm


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    return assembled(quoted_firm(tmp_path_factory.mktemp("quoted")))


@pytest.fixture(scope="module")
def flagged(inputs):
    return is_flagged(inputs, FIRST, LAST)


def findings_on(inputs, first, last):
    days = DayRange(inputs.days.on_or_after(first), inputs.days.on_or_before(last))
    return [each for each in judged_on(inputs, days).findings if each.check == "incomplete_risk"]


@pytest.mark.parametrize("book", ["firm/hedged", "put on VIX", "across"])
def test_a_book_whose_model_is_wrong_is_flagged_within_a_month_and_stays_so(flagged, book):
    assert not flagged[book].iloc[:5].any()
    assert flagged[book].iloc[21:].all()


def test_weekly_prices_are_judged_by_the_week(flagged):
    assert flagged["weekly"].iloc[DAYS_COMPARED:].mean() > 0.9


@pytest.mark.parametrize("book", ["with spread", "noisy", "put on long", "unquoted"])
def test_a_sound_book_is_not_flagged(flagged, book):
    assert not flagged[book].any()


@pytest.mark.parametrize("book", ["firm", "firm/large", "across/long", "across/short"])
def test_the_same_bond_flags_no_book_to_which_its_spread_is_immaterial(flagged, book):
    assert not flagged[book].any()


def test_the_flag_goes_with_the_last_quoted_position(flagged):
    assert flagged["sold"]["2020-05"].all()
    assert not flagged["sold"][str(SOLD) :].any()


def test_a_parent_carries_the_finding_of_the_desk_that_causes_it(inputs):
    day = inputs.days.on_or_before(SOLD)
    books = judged_on(inputs, DayRange(day, day)).books
    assert books["group"].model_flags[day].text == "incomplete_risk: group/desk 2020-06-01"
    found = {each.book for each in findings_on(inputs, SOLD, SOLD)}
    assert found == {"firm/hedged", "group/desk", "across", "weekly", "put on VIX"}


def test_the_message_has_the_sizes_the_contract_and_its_types_remedy(inputs, tmp_path):
    messages = {each.book: each.message for each in findings_on(inputs, SOLD, SOLD)}
    prices = quoted_firm(tmp_path).prices[: str(SOLD)]
    # Yesterday's date in today's market, and the spread that yesterday's price had.
    eve = prices.shift().assign(years=np.roll(years_until(MATURITY, prices.index), 1))
    move = prices - prices.shift()
    gain = 1e5 * eve["corporate"] * np.exp(-move["Z1"] / 100 * eve["years"])
    unexplained = (gain * np.expm1(-move["credit"] / 100 * eve["years"])).abs().iloc[-DAYS_COMPARED:].mean()
    stated = messages["firm/hedged"].partition("are off by ")[2].split()[0]
    assert float(stated.replace(",", "")) == pytest.approx(unexplained, rel=0.005)
    assert "prices of corporate." in messages["firm/hedged"] and "`spread`" in messages["firm/hedged"]
    assert "prices of put on VIX." in messages["put on VIX"] and "`volatility`" in messages["put on VIX"]


def test_a_day_is_judged_alike_whatever_else_is_asked_or_comes_later(inputs, flagged, tmp_path):
    day = date(2020, 5, 13)
    then = assembled(quoted_firm(tmp_path), cut_off=day)
    pd.testing.assert_frame_equal(is_flagged(then, day, day), flagged[str(day) : str(day)])
    of_may = {(each.date, each.message) for each in findings_on(inputs, FIRST, day) if each.date.month == 5}
    assert {(each.date, each.message) for each in findings_on(then, day, day)} == of_may != set()


def test_a_book_without_quotes_is_not_valued_for_this(inputs, monkeypatch):
    monkeypatch.setattr(comparison, "build_holdings", None)
    days = DayRange(inputs.days.on_or_after(FIRST), inputs.days.on_or_before(LAST))
    for book in ("unquoted", "group/small"):
        assert comparison.compare(inputs.books[book], inputs.market, days) is None


@pytest.mark.slow
def test_a_run_flags_and_alerts_as_a_backfill_does_and_the_remedy_works(tmp_path):
    settings = {"books": ["group/desk"], "scenarios": {"up": {"shocks": {"rates": "+100bp"}}}}
    days = [date(2020, 3, 30), date(2020, 3, 31), date(2020, 4, 1), date(2020, 4, 2)]
    firm, backfilled = (quoted_firm(tmp_path / name, **settings) for name in ("daily", "backfill"))
    for day in days:
        firm.daily(day, cut_off=day)
    backfilled.backfill(days[0], days[-1], cut_off=days[-1])
    assert_same_figures(firm.figures(), backfilled.figures())

    for table in ("summary", "forecasts", "scenarios"):
        assert firm.table(table)["status"].str.contains("incomplete_risk: group/desk").all()
    assert firm.table("pnl")["status"].eq("ok").all()
    alerts = firm.table("alerts", kind="suspect_data").sort_values("as_of")
    assert alerts["as_of"].tolist() == [days[0], days[2]]
    assert "The figures of group and group/desk" in alerts["message"].iloc[0]
    assert "The VaR of group/desk does not describe" in " ".join(firm.invoke("check").output.split())
    assert "incomplete_risk" in firm.invoke("stress", "--shock", "rates=+50bp", "--json").output
    assert "incomplete_risk" in firm.invoke("vectors", "--book", "group/desk").output

    firm.daily(days[-1], cut_off=days[-1])
    assert firm.table("data_quality", check="incomplete_risk")["date"].tolist() == [date(2020, 3, 2), days[2]]

    flagged_var = firm.row("summary", as_of=days[-1], book="group/desk")["var"]
    firm.instruments[0]["spread"] = "credit"
    firm.backfill(days[0], days[-1], reason="The bond has its spread")
    assert not firm.table("summary")["status"].str.contains("incomplete_risk").any()
    assert firm.row("summary", as_of=days[-1], book="group/desk")["var"] > 5 * flagged_var
