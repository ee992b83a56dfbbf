"""What the record has, and the inputs have lost, touches the figures that would use it."""

import re
import shutil
import sqlite3
import tomllib
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from tasks.store import Store
from tests.support import world
from tests.support.desks import bond, desks, option
from tests.support.firm import Firm, holding, market
from tests.support.flat_book import HISTORICAL
from tests.support.world import each_day, held, override, validated, world_firm

pytestmark = pytest.mark.slow

FIRST, EVE, TONIGHT, NEXT, THIRD = "2023-06-20", "2023-06-27", "2023-06-28", "2023-06-29", "2023-06-30"


def made_up_firm(folder):
    """Four desks under one firm and a book apart, with every kind of input."""
    positions = [
        *each_day("firm/daily", "2023-05-25", EVE, S0=1000, S1=500),
        *held("firm/static", "2023-05-02", S2=100, S3=200, S4=300),
        *held("firm/abroad", "2023-05-02", TOYO=1000, NEW=10),
        *held("apart", "2023-05-02", S5=100),
    ]
    firm = world_firm(folder, positions)
    firm.prices["NEW"] = firm.prices["S7"]["2023-03-01":]
    firm.prices.loc["2023-06-01":, "S3"] /= 2
    firm.prices.loc["2023-04-03", "S4"] *= 10
    firm.instruments = [
        {"instrument": "TOYO", "currency": "JPY"},
        {"instrument": "S2", "multiplier": 50},
        {"instrument": "NEW", "proxy": "S6"},
        *({"instrument": name} for name in ("S0", "S1", "S3", "S4", "S5")),
    ]
    firm.overrides = [
        override("2023-06-01", "S3", "split", 2),
        override("2023-04-03", "S4", "replace", world.prices().loc["2023-04-03", "S4"]),
    ]
    firm.limits = [
        {"date": day, "book": book, "measure": "var", "limit": 1e6, "warning": 0.5}
        for day, book in (("2023-05-02", "firm"), ("2023-06-01", "firm"), ("2023-05-02", "apart"))
    ]
    firm.sensitivities = [
        {
            "date": day,
            "book": "firm/greeks",
            "instrument": "note",
            "factor": name,
            "measure": "delta",
            "value": 1e4,
        }
        for day in world.days(FIRST, THIRD)
        for name in ("S0", "S1")
    ]
    firm.pnl = [
        {"date": day, "book": "apart", "reported": 30, "fees": 20} for day in world.days(FIRST, THIRD)
    ]
    return firm


@pytest.fixture(scope="module")
def record(tmp_path_factory):
    firm = made_up_firm(tmp_path_factory.mktemp("record"))
    firm.backfill(FIRST, EVE)
    return firm.output


@pytest.fixture
def firm(tmp_path, record):
    firm = made_up_firm(tmp_path)
    firm.positions += each_day("firm/daily", TONIGHT, THIRD, S0=1000, S1=500)
    shutil.copytree(record, firm.output)
    return firm


def without(input, is_gone):
    return lambda firm: setattr(firm, input, [row for row in getattr(firm, input) if not is_gone(row)])


def without_column(input, column):
    return lambda firm: setattr(firm, input, pd.DataFrame(getattr(firm, input)).drop(columns=column))


def emptied(input):
    return lambda firm: setattr(firm, input, pd.DataFrame(getattr(firm, input)).iloc[:0])


def unpriced(name, first, last):
    def edit(firm):
        firm.prices.loc[first:last, name] = np.nan

    return edit


def all_of(*edits):
    return lambda firm: [edit(firm) for edit in edits]


def missed(firm):
    return {(each.kind.name, each.name) for each in validated(firm).absences.standing}


def withheld(firm, as_of):
    rows = firm.table("summary", as_of=as_of)
    return set(rows["book"][rows["var"].isna()])


GONE = {
    "the start of a series": (unpriced("S5", None, "2022-09-01"), "prices", ["S5"]),
    "a month of a series": (unpriced("S5", "2023-02-01", "2023-02-28"), "prices", ["S5"]),
    "the start of an exchange rate": (unpriced("USDJPY", None, "2022-09-01"), "prices", ["USDJPY"]),
    "a proxy": (unpriced("S6", None, None), "prices", ["S6"]),
    "a desk": (without("positions", lambda row: row["book"] == "firm/static"), "positions", ["firm/static"]),
    "a snapshot's end": (
        without("positions", lambda row: row["instrument"] == "S4"),
        "positions",
        ["firm/static"],
    ),
    "the latest snapshots": (
        without("positions", lambda row: row["date"] > FIRST),
        "positions",
        ["firm/daily"],
    ),
    "the eve's snapshot, between others": (
        without("positions", lambda row: row["book"] == "firm/daily" and row["date"] == EVE),
        "positions",
        ["firm/daily"],
    ),
    "all terms": (emptied("instruments"), "instruments", ["TOYO", "S2", "NEW"]),
    "a row of terms": (without("instruments", lambda row: row["instrument"] == "S2"), "instruments", ["S2"]),
    "a column of terms": (without_column("instruments", "multiplier"), "instruments", ["S2"]),
    "all overrides": (emptied("overrides"), "overrides", ["S3", "S4"]),
    "all limits": (emptied("limits"), "limits", ["firm", "apart"]),
    "the latest limit": (without("limits", lambda row: row["date"] == "2023-06-01"), "limits", ["firm"]),
    "a column of limits": (without_column("limits", "warning"), "limits", ["firm", "apart"]),
    "all sensitivities": (emptied("sensitivities"), "sensitivities", ["firm/greeks"]),
    "one sensitivity": (
        without("sensitivities", lambda row: row["factor"] == "S1"),
        "sensitivities",
        ["firm/greeks"],
    ),
    "a column of P&L": (without_column("pnl", "fees"), "pnl", ["apart"]),
}


@pytest.mark.parametrize("case", GONE)
def test_what_is_gone_is_missed_until_it_is_forgotten(firm, case):
    edit, input, names = GONE[case]
    edit(firm)
    inputs = validated(firm)
    assert {(each.kind.name, each.name) for each in inputs.absences.standing} == {
        (input, name) for name in names
    }
    (message,) = [each.message for each in inputs.findings if each.check == "input_gone"]
    entry = tomllib.loads("entry = " + re.search(r"add (\{.*\}) to", message)[1])["entry"]
    assert (entry["input"], set(entry["names"])) == (input, set(names))
    firm.settings["quality"] = {"forget": [entry | {"until": str(entry["until"])}]}
    assert not missed(firm)


def test_desks_whose_file_has_lost_its_column_of_books_are_gone(firm):
    without_column("positions", "book")(firm)
    inputs = validated(firm)
    desks = {"firm/daily", "firm/static", "firm/abroad", "apart"}
    assert {each.name for each in inputs.absences.standing} == {*desks, "positions"}
    assert set(inputs.books) == {*desks, "firm", "firm/greeks"}
    assert [each.check for each in inputs.findings if each.severity == "critical" or each.day is None] == [
        "layout_changed"
    ]


def test_a_retired_books_limit_may_go(firm):
    firm.limits = [row for row in firm.limits if row["book"] != "apart"]
    assert missed(firm)
    firm.settings["books"] = {"retired": [{"book": "apart", "date": TONIGHT}]}
    assert not missed(firm)


def rebooked(firm):
    next(row for row in firm.positions if row["instrument"] == "S4")["book"] = "apart"


def retired(firm):
    firm.settings["books"] = {"retired": [{"book": "firm/static", "date": TONIGHT}]}


def adjusted_by_the_vendor(firm):
    firm.prices[["S3", "S4"]] = world.prices()[["S3", "S4"]]


def with_an_empty_cell(firm):
    firm.instruments[1]["multiplier"] = None


SOUND = {
    "nothing": all_of(),
    "history beyond the window": unpriced(slice(None), None, "2022-05-31"),
    "a few prices": unpriced("S5", "2023-02-01", "2023-02-03"),
    "a proxy's prices since it was last needed": unpriced("S6", "2023-04-03", None),
    "archived snapshots": without("positions", lambda row: row["book"] == "firm/daily" and row["date"] < EVE),
    "the eve's snapshot and all before": without(
        "positions", lambda row: row["book"] == "firm/daily" and row["date"] <= EVE
    ),
    "archived sensitivities and P&L": all_of(
        without("sensitivities", lambda row: row["date"] < EVE),
        without("pnl", lambda row: row["date"] <= EVE),
    ),
    "a superseded limit": without("limits", lambda row: (row["book"], row["date"]) == ("firm", "2023-05-02")),
    "limits that are given up": lambda firm: setattr(firm, "limits", None),
    "a position that was another desk's": rebooked,
    "a retired desk": all_of(retired, without("positions", lambda row: row["book"] == "firm/static")),
    "overrides that the prices do not need": all_of(adjusted_by_the_vendor, emptied("overrides")),
    "a term that is taken back": with_an_empty_cell,
}


@pytest.mark.parametrize("case", SOUND)
def test_what_no_new_figure_would_use_may_go(firm, case):
    SOUND[case](firm)
    assert not missed(firm)


def test_books_are_withheld_while_their_inputs_are_gone_and_filled_when_those_are_back(
    firm, tmp_path_factory
):
    sound = made_up_firm(tmp_path_factory.mktemp("sound"))
    sound.positions = firm.positions
    sound.backfill(FIRST, THIRD)
    for case in ("a desk", "a month of a series", "all sensitivities", "all limits", "a column of P&L"):
        GONE[case][0](firm)
    without("instruments", lambda row: row["instrument"] == "TOYO")(firm)
    for day in (TONIGHT, NEXT):
        run = firm.daily(day)
        assert withheld(firm, day) == {"firm", "firm/static", "firm/greeks", "firm/abroad", "apart"}
        assert "Gone from `inputs.limits`" in " ".join(run.rejections)
        assert firm.row("pnl", as_of=day, book="apart")["front_office"] == "pending"
    assert sum("inputs are missing" in title for title in firm.table("alerts")["title"]) == 1

    back = made_up_firm(firm.folder)
    back.positions = sound.positions
    assert not back.daily(THIRD).rejections
    for table, columns in {
        "summary": ["var", "capital", "status"],
        "pnl": ["hypothetical", "actual"],
    }.items():
        pd.testing.assert_frame_equal(
            back.table(table)[columns], sound.table(table)[columns], check_exact=True
        )
    assert back.table("input_changes").empty and back.table("data_quality", check="revision").empty


def test_a_restatement_of_all_their_days_lets_rows_go(firm):
    GONE["all sensitivities"][0](firm)
    firm.backfill(FIRST, EVE, reason="They were another firm's")
    assert not firm.daily(TONIGHT).rejections
    assert firm.table("input_sensitivities").empty


def test_a_sound_evening_reads_only_the_newest_month_of_inputs_on_the_record(firm, monkeypatch):
    firm.daily(TONIGHT)
    read = []
    read_periods = Store.read_periods

    def spy(store, table, periods, *more):
        read.extend((table, period) for period in periods)
        return read_periods(store, table, periods, *more)

    monkeypatch.setattr(Store, "read_periods", spy)
    firm.daily(NEXT)
    assert {period for table, period in read if table in ("input_prices", "input_positions")} == {"2023-06"}


def test_trades_that_are_cut_off_at_the_start_are_missed_unless_holdings_stand_for_them(tmp_path):
    firm = world_firm(tmp_path, [*held("desk", "2023-05-02", S0=100), *held("desk", "2023-06-01", S0=10)])
    trades = {"path": "positions.csv", "kind": "trades"}
    firm.settings["inputs"] = {"prices": "prices.csv", "positions": [trades]}
    firm.daily(EVE)
    del firm.positions[0]
    firm.daily(TONIGHT)
    assert withheld(firm, TONIGHT) == {"desk"}
    pd.DataFrame(held("desk", "2023-05-31", S0=100)).to_csv(tmp_path / "opening.csv", index=False)
    firm.settings["inputs"]["positions"].append("opening.csv")
    firm.daily(NEXT)
    assert not withheld(firm, TONIGHT) and not withheld(firm, NEXT)


def test_a_curves_tenor_and_a_contracts_own_prices_are_missed(tmp_path):
    firm = desks(
        tmp_path, {"rates": [(bond("bond"), 1e6)], "options": [(option("put"), 10)]}, risk=HISTORICAL
    )
    firm.prices.loc["2017-02-01":, "bond"] = 97.0
    firm.daily("2017-02-27")
    firm.prices = firm.prices.drop(columns=["bond"])
    firm.daily("2017-02-28")
    assert withheld(firm, "2017-02-28") == {"rates"}
    firm.prices = firm.prices.drop(columns=["UST 10Y"])
    assert missed(firm) == {("prices", "bond"), ("prices", "UST 10Y")}


@pytest.fixture
def stressed(tmp_path):
    """Its stress period is in 2008. The prices up to 2009 are in a database, and the others in a file."""
    prices = market("2005", "2012-03")
    with closing(sqlite3.connect(tmp_path / "old.db")) as database:
        old = prices[:"2009"].reset_index(names="date")
        old.assign(date=old["date"].dt.strftime("%Y-%m-%d")).to_sql("prices", database, index=False)
    positions = [holding("2011-01-03", "equities", "SP500", value=1e6)]
    firm = Firm(tmp_path, positions, prices["2010":], capital={"regimes": ["basel2.5"]})
    old = {"url": "sqlite:///old.db", "query": "select * from prices"}
    firm.settings["inputs"] = {"prices": [old, "prices.csv"], "positions": "positions.csv"}
    return firm


def test_a_database_that_is_away_withholds_what_it_fed(stressed):
    database = stressed.folder / "old.db"
    stressed.daily("2012-03-01")
    away = database.rename(stressed.folder / "away.db")
    stressed.daily("2012-03-02")
    assert withheld(stressed, "2012-03-02") == {"equities"}
    alerts = stressed.table("alerts").set_index("kind")["message"]
    assert "old.db" in alerts["suspect_data"] and "SP500 up to 2009-12-31" in alerts["withheld"]
    away.replace(database)
    stressed.daily("2012-03-05")
    assert stressed.table("stress")["svar_10d"].tolist() == [stressed.table("stress")["svar_10d"][0]] * 3
    assert stressed.table("summary")["capital"].notna().all()


def test_a_source_that_is_away_on_the_first_run_may_have_the_stress_period(stressed):
    away = (stressed.folder / "old.db").rename(stressed.folder / "away.db")
    for day in ("2012-03-01", "2012-03-02"):
        stressed.daily(day)
        assert withheld(stressed, day) == {"equities"}
    away.replace(stressed.folder / "old.db")
    stressed.daily("2012-03-05")
    assert [start.year <= 2008 for start in stressed.table("stress")["stress_start"]] == [True] * 3


def test_old_years_may_be_trimmed_up_to_the_stress_period_and_beyond_if_that_is_meant(stressed):
    stressed.daily("2012-03-01")
    query = stressed.settings["inputs"]["prices"][0]
    query["query"] = "select * from prices where date >= '2006'"
    assert stressed.daily("2012-03-02").outcome == "ok"
    query["query"] = "select * from prices where date >= '2009'"
    for day in ("2012-03-05", "2012-03-06"):
        stressed.daily(day)
        assert withheld(stressed, day) == {"equities"}
    stressed.settings["quality"] = {"forget": [{"input": "prices", "until": "2008-12-31"}]}
    assert not stressed.daily("2012-03-07").rejections
    assert stressed.table("summary")["var"].notna().all()
