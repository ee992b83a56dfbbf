"""Faults in prices, each from the file through to the published rows."""

from datetime import date

import numpy as np
import pandas as pd
import pytest

from tasks.ingest import Source, read_prices
from tasks.settings.calendars import Calendar
from tasks.validate import suspect_prices
from tests.support.firm import Firm, holding, market
from tests.support.numbers import assert_close
from tests.support.world import reasons

pytestmark = pytest.mark.slow

FIRST, FAULT, LAST = "2007-05-01", "2007-05-08", "2007-05-18"


@pytest.fixture
def firm(tmp_path):
    positions = [
        holding("2007-01-03", "bank/shares", "SP500", 100),
        holding("2007-01-03", "other", "NASDAQ", 50),
    ]
    return Firm(tmp_path, positions, market("2005-06", "2007-06"))


def statuses(firm, book="bank/shares"):
    return reasons(firm, book)


def findings(firm):
    rows = firm.table("data_quality")
    return [(row.check, str(row.as_of), str(row.date)) for row in rows.itertuples() if pd.isna(row.book)]


def override(action, value=None, day=FAULT, instrument="SP500"):
    return {
        "date": day,
        "instrument": instrument,
        "action": action,
        "value": value,
        "reason": "Checked with the vendor",
    }


def as_long(prices):
    return prices.reset_index(names="date").melt("date", var_name="instrument", value_name="price")


def test_twenty_years_of_real_prices_draw_no_suspicion_but_on_three_wild_days_of_oil(tmp_path):
    positions = [holding("1999-01-04", name, name, 1) for name in ("SP500", "NASDAQ", "WTI")]
    firm = Firm(tmp_path, positions, market("1999", "2018"))
    assert not firm.daily("2018-12-28").warnings
    found = firm.table("data_quality")
    assert list(zip(found.check, found.instrument, strict=True)) == [("price_jump", "WTI")] * 3
    assert (firm.prices.WTI.pct_change()[pd.to_datetime(found.date)].abs() > 0.14).all()


def test_a_missing_price_is_carried_flagged_and_recorded(firm):
    firm.prices.loc[FAULT, "SP500"] = np.nan
    assert not firm.backfill(FIRST, LAST).rejections
    assert findings(firm) == [("price_gap", FAULT, FAULT)]
    assert dict(statuses(firm)[statuses(firm) != "ok"]) == {FAULT: "carried_price"}
    pnl = firm.table("pnl", book="bank/shares").set_index("as_of")
    assert tuple(pnl.loc[date(2007, 5, 8), ["hypothetical", "status"]]) == (0, "carried_price: SP500")
    two_days = firm.prices.SP500["2007-05-09"] - firm.prices.SP500["2007-05-07"]
    assert pnl.hypothetical[date(2007, 5, 9)] == pytest.approx(100 * two_days)


def test_beyond_five_days_the_book_and_its_parent_are_withheld_and_the_days_count_as_missing(firm):
    firm.prices.loc[FAULT:"2007-05-15", "SP500"] = np.nan
    assert firm.backfill(FIRST, LAST).rejections
    for book in ("bank", "bank/shares"):
        assert list(statuses(firm, book)[FAULT:"2007-05-15"]) == ["carried_price"] * 5 + ["withheld"]
    assert set(statuses(firm, "other")) == {"ok"}
    light = firm.official(book="bank")
    assert [str(day) for day in light.index[light.reason == "missing"]] == ["2007-05-15", "2007-05-16"]
    capital = firm.table("capital", book="bank", model="official")
    assert capital.capital.isna().sum() == 1
    assert capital.var_10d_avg60.iloc[-1] == pytest.approx(capital.var_10d.mean())
    assert "incomplete_average: 13 days" in capital.status.iloc[-1]


@pytest.mark.parametrize(
    ("price", "check", "remedy"),
    [
        (-36.98, "non_positive_price", "returns = absolute"),
        (0, "non_positive_price", "absolute"),
        ("12x", "unreadable_price", "12x"),
    ],
)
def test_a_rejected_price_withholds_its_books_from_its_day_on(firm, price, check, remedy):
    firm.prices = firm.prices.astype(object)
    firm.prices.loc[FAULT, "SP500"] = price
    run = firm.backfill(FIRST, LAST)
    assert set(statuses(firm)[:"2007-05-07"]) == set(statuses(firm, "other")) == {"ok"}
    assert set(statuses(firm)[FAULT:]) == {"withheld"}
    assert (check, FAULT, FAULT) in findings(firm)
    assert f"prices.csv, row {firm.prices.index.get_loc(FAULT) + 2}" in run.rejections[0]
    assert remedy in run.rejections[0]


def test_once_the_file_is_mended_the_next_run_fills_the_withheld_days(firm, tmp_path_factory):
    sound = Firm(tmp_path_factory.mktemp("sound"), firm.positions, firm.prices.copy())
    firm.prices.loc[FAULT, "SP500"] = -1
    firm.backfill(FIRST, "2007-05-10")
    firm.prices = sound.prices
    assert not firm.daily("2007-05-11").rejections
    sound.backfill(FIRST, "2007-05-11")
    mended, expected = firm.figures(), sound.figures()
    for name in ("forecasts", "pnl", "traffic_light", "capital", "contributions", "summary", "backtests"):
        pd.testing.assert_frame_equal(mended[name], expected[name], check_exact=True, obj=name)
    assert set(firm.table("restatements", table="forecasts").row.str.contains("withheld")) == {True}


def test_duplicates_that_agree_count_once_and_those_that_disagree_withhold(firm):
    rows = as_long(firm.prices)
    repeated = rows[rows.date == FAULT]
    firm.prices = pd.concat([rows, repeated.assign(price=repeated.price + (repeated.instrument == "SP500"))])
    firm.backfill(FIRST, LAST)
    assert {("conflicting_duplicate", FAULT, FAULT), ("duplicate", FAULT, FAULT)} <= set(findings(firm))
    assert (statuses(firm)[LAST], statuses(firm, "other")[LAST]) == ("withheld", "ok")


def test_a_held_instrument_without_prices_is_named_with_its_nearest(firm):
    firm.positions.append(holding("2007-01-03", "typo", "SP50", 1))
    run = firm.daily(LAST)
    assert "Did you mean 'SP500'?" in run.rejections[0]
    assert list(firm.table("summary")["var"].notna()) == [True, True, True, False]


def test_a_bad_print_is_a_jump_that_day_and_a_spike_from_the_next_and_never_altered(firm):
    firm.prices.loc[FAULT, "SP500"] *= 1.2
    firm.backfill(FIRST, LAST)
    assert findings(firm) == [("price_jump", FAULT, FAULT), ("spike", "2007-05-09", FAULT)]
    assert list(statuses(firm)[:FAULT]) == ["ok"] * 5 + ["price_jump"]
    assert set(statuses(firm)["2007-05-09":]) == {"spike"}
    assert firm.row("pnl", book="bank", as_of=FAULT)["hypothetical"] > 29_000


@pytest.mark.parametrize(
    ("factor", "check"),
    [
        (1 / 4, "likely_split"),
        (10, "likely_split"),
        (100, "unit_change"),
        (0.01, "unit_change"),
        (2.35, "large_move"),
    ],
)
def test_a_lasting_jump_is_flagged_and_kept(firm, factor, check):
    firm.prices.loc[FAULT:, "SP500"] *= factor
    assert not firm.backfill(FIRST, LAST).rejections
    assert findings(firm) == [(check, FAULT, FAULT)]
    assert set(statuses(firm)[:"2007-05-07"]) == {"ok"}
    assert firm.table("summary", book="bank").status[5:].str.contains(check).all()
    move = firm.prices.SP500.diff()[FAULT]
    assert firm.row("pnl", book="bank", as_of=FAULT)["hypothetical"] == pytest.approx(100 * move)


def test_a_suspicion_ends_when_the_price_leaves_the_window(firm):
    firm.prices.loc["2006-05-08", "SP500"] *= 1.5
    firm.backfill(FIRST, LAST)
    assert (statuses(firm)["2007-05-07"], statuses(firm)["2007-05-08"]) == ("spike", "ok")


def test_stale_prices_are_found_once_and_flagged(firm):
    firm.prices.loc["2007-04-23":LAST, "SP500"] = 1480.93
    firm.backfill("2007-04-27", LAST)
    assert findings(firm) == [("stale_price", "2007-04-30", "2007-04-30")]
    assert firm.table("summary", book="bank").status[1:].str.contains("stale_price").all()


def test_prices_that_never_move_give_no_figure(firm):
    firm.prices["SP500"] = 100.0
    assert firm.daily(LAST).rejections
    assert statuses(firm)[LAST] == "withheld"


def test_weekly_prices_are_refused_although_no_gap_is_too_long(firm):
    firm.prices.loc[firm.prices.index.day_of_week != 4, "SP500"] = np.nan
    assert any("not daily" in text for text in firm.daily(LAST).rejections)
    assert (statuses(firm)[LAST], statuses(firm, "other")[LAST]) == ("withheld", "ok")


def test_a_price_on_a_closed_day_is_left_out(firm):
    expected = 100 * (firm.prices.SP500["2007-05-07"] - firm.prices.SP500["2007-05-04"])
    firm.prices.loc[pd.Timestamp("2007-05-05"), "SP500"] = 9999.0
    firm.backfill(FIRST, LAST)
    assert findings(firm) == [("closed_day", "2007-05-07", "2007-05-05")]
    assert firm.row("pnl", book="bank", as_of="2007-05-07")["hypothetical"] == pytest.approx(expected)


def test_an_unannounced_closure_is_handled_by_extra_holidays(firm, tmp_path_factory):
    firm.prices = firm.prices.drop(pd.Timestamp(FAULT))
    assert "extra_holidays" in firm.backfill(FIRST, LAST).warnings[0]
    told = Firm(tmp_path_factory.mktemp("told"), firm.positions, firm.prices, extra_holidays=[FAULT])
    assert not told.backfill(FIRST, LAST).warnings
    assert FAULT not in statuses(told)


@pytest.mark.parametrize(("severity", "status"), [("critical", "withheld"), ("info", "ok")])
def test_the_user_sets_a_checks_severity(firm, severity, status):
    firm.prices.loc[FAULT, "SP500"] *= 1.2
    firm.settings["quality"] = {"severity": {"spike": severity}}
    firm.backfill(FIRST, LAST)
    assert (statuses(firm)[FAULT], statuses(firm)[LAST]) == ("price_jump", status)
    assert firm.row("data_quality", check="spike")["severity"] == severity


@pytest.mark.parametrize("action", ["replace", "split"])
def test_a_correcting_override_gives_the_figures_of_a_sound_file(firm, tmp_path_factory, action):
    sound = Firm(tmp_path_factory.mktemp("sound"), firm.positions, firm.prices.copy())
    if action == "replace":
        firm.prices.loc[FAULT, "SP500"], firm.overrides = -5, [override("replace", sound.prices.SP500[FAULT])]
    else:
        firm.prices.loc[FAULT:, "SP500"] /= 4
        firm.overrides = [override("split", 4)]
    for each in (firm, sound):
        each.backfill(FIRST, LAST)
    assert set(statuses(firm)) == {"ok"}
    assert_close(firm.table("forecasts")["var"], sound.table("forecasts")["var"], rtol=1e-12)
    assert_close(firm.table("pnl").hypothetical, sound.table("pnl").hypothetical, rtol=1e-9)
    assert "Checked with the vendor" in firm.row("data_quality", check="override")["message"]


@pytest.mark.parametrize(("action", "flagged"), [("accept", {}), ("drop", {FAULT: "carried_price"})])
def test_accepting_or_dropping_a_spike_lifts_the_suspicion(firm, action, flagged):
    firm.prices.loc[FAULT, "SP500"] *= 2
    firm.overrides = [override(action)]
    firm.backfill(FIRST, LAST)
    # A fall by half that is accepted as real leaves an ES of ten times the VaR, which the model points out.
    doubted = ~statuses(firm).isin(["ok", "heavy_tail"] if action == "accept" else ["ok"])
    assert dict(statuses(firm)[doubted]) == flagged
    assert "spike" not in " ".join(firm.table("summary").status)


def test_an_override_without_a_reason_or_for_an_unknown_instrument_is_reported(firm):
    firm.overrides = [override("drop") | {"reason": None}, override("drop", instrument="NASDQA")]
    run = firm.backfill(FIRST, LAST)
    assert "overrides.csv, row 2" in run.rejections[0] and "reason" in run.rejections[0]
    assert "Did you mean 'NASDAQ'?" in run.warnings[0]


def test_yahoos_bad_ibex_prints_are_flagged(reference_data):
    table = read_prices(
        [Source(path="vendor/yahoo_classic_ibex_bad_prints.csv")], reference_data, Calendar("XMAD")
    )
    messages = suspect_prices(table)
    assert messages and all("on 1993-" in message for message in messages)
