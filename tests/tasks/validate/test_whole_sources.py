"""A source that repeats itself, is reversed or is cut short is doubted, and a quiet one is not."""

import sqlite3
from contextlib import closing

import numpy as np
import pandas as pd
import pytest

from tasks.errors import DataError
from tasks.ingest import read_inputs
from tasks.inputs.pnl import PNL_COLUMNS
from tasks.portfolio.front_office import FrontOffice
from tasks.settings.books import BookSettings
from tasks.settings.loading import load_config
from tasks.validate.repeated_pnl import repeated_pnl
from tests.support import desks
from tests.support.firm import holding
from tests.support.world import DAYS, TODAY, days, found, held, override, validated, world_firm

WEEK = days("2023-06-22")  # seven days, up to TODAY
THREE = {"S0": 1000, "S1": -2000, "S2": 3000}


def repeat(prices, on, columns=slice(None)):
    for day in on:
        prices.loc[day, columns] = prices.shift().loc[day, columns]


def test_a_file_that_repeats_yesterday_is_stale_at_once_and_for_two_days(tmp_path):
    firm = world_firm(tmp_path, held("desk", **THREE))
    repeat(firm.prices, ["2023-06-26"])
    firm.overrides = [override("2023-06-26", "S2", "accept")]
    inputs = validated(firm)
    doubted = {
        mark.instrument: tuple(str(inputs.days.date(day)) for day in (mark.span.start, mark.span.end))
        for mark in inputs.prices.marks
        if mark.check == "stale_price"
    }
    assert doubted == dict.fromkeys(["S0", "S1"], ("2023-06-26", "2023-06-27"))


def test_some_prices_of_a_file_may_stand_still(tmp_path):
    firm = world_firm(tmp_path, held("desk", **THREE))
    repeat(firm.prices, [TODAY], ["S0", "S1"])
    assert found(firm) == []


def test_a_file_that_pads_its_holidays_is_doubted_only_the_first_times(tmp_path):
    firm = world_firm(tmp_path, held("desk", "2023-01-02", **THREE))
    holidays = ["2023-01-16", "2023-02-20", "2023-04-07", "2023-05-29", "2023-06-19"]
    repeat(firm.prices, holidays)
    assert sorted(set(found(firm))) == [("stale_price", day) for day in holidays[:3]]


@pytest.mark.parametrize(("decimals", "is_stale"), [(4, True), (1, False)])
def test_a_frozen_tenor_is_stale_if_it_used_to_move_daily(tmp_path, decimals, is_stale):
    firm = desks.desks(tmp_path, {"rates": [(desks.bond("note"), 1e6)]})
    firm.prices = firm.prices.round({"UST 5Y": decimals})[: desks.TODAY]
    repeat(firm.prices, firm.prices.index[-6:], ["UST 5Y"])
    assert ("stale_price" in dict(found(firm))) is is_stale


def test_a_quote_that_only_comes_again_grows_old(tmp_path):
    firm = desks.desks(tmp_path, {"rates": [(desks.bond("note"), 1e6)]})
    firm.prices = firm.prices[:"2017-01-12"].copy()
    firm.prices.loc[desks.FIRST :, "note"] = 97.0
    assert ("old_quote", "2017-01-11") in found(firm)


def traded(book, amounts, last):
    """Positions that change by 1% a day. Those of the last day are the day before's, times `last`."""
    sizes = [1 + number / 100 for number in range(len(WEEK) - 1)]
    return [
        holding(day, book, name, amount * size)
        for day, size in zip(WEEK, [*sizes, sizes[-1] * last], strict=True)
        for name, amount in amounts.items()
    ]


@pytest.mark.parametrize(
    ("amounts", "last", "expected"),
    [
        (THREE, -1.05, ["reversed_positions"]),
        (THREE, 1, ["repeated_positions"]),
        (THREE, 0.0107, ["position_jump"]),
        (THREE, 0.104, ["position_jump"]),
        (THREE, 0.3, []),
        (THREE, -0.2, []),
        ({"S0": 1000, "S1": -2000}, -1, []),
        ({"S0": 1000, "S1": -2000}, 1, []),
    ],
    ids=[
        "reversed",
        "repeated",
        "two zeros",
        "one zero",
        "cut",
        "past zero",
        "a pair turned",
        "a pair at rest",
    ],
)
def test_what_befalls_all_of_a_desks_positions_is_doubted(tmp_path, amounts, last, expected):
    assert found(world_firm(tmp_path, traded("desk", amounts, last))) == [(each, TODAY) for each in expected]


@pytest.mark.parametrize(("last", "check"), [(-1, "reversed_positions"), (1, "repeated_positions")])
def test_small_desks_are_judged_together_with_their_file_until_confirmed(tmp_path, last, check):
    pairs = traded("a", {"S0": 10, "S1": 20}, last) + traded("b", {"S2": 30, "S3": 40}, last)
    firm = world_firm(tmp_path, pairs)
    firm.overrides = [override(TODAY, "a", "confirm")]
    doubts = [each for each in validated(firm).findings if each.subject.part]
    assert [(each.check, each.book) for each in doubts] == [(check, "b")]


LADDER = [("note", "delta", 1e6, None), ("call", "ladder", -2e5, -0.1), ("call", "ladder", 1e5, 0.1)]


@pytest.mark.parametrize(
    ("tonight", "expected"),
    [
        (LADDER[:1], ["short_snapshot"]),
        ([LADDER[0], ("call", "delta", 0, None)], []),
        ([(*row[:2], -row[2], row[3]) for row in LADDER], ["reversed_positions"]),
        ([*LADDER[:2], ("call", "ladder", 1e5, 0.001)], ["position_jump"]),
        ([*LADDER[:2], ("call", "ladder", 1e3, 0.001)], []),
    ],
    ids=["cut short", "closed", "reversed", "a slip in a shift", "a finer ladder"],
)
def test_sensitivities_are_held_to_the_day_before(tmp_path, tonight, expected):
    firm = world_firm(tmp_path, held("desk", S0=1000))
    firm.sensitivities = [
        {"date": day, "book": "exotics", "factor": "S1"}
        | dict(zip(("instrument", "measure", "value", "shift"), row, strict=True))
        for day in WEEK
        for row in (tonight if day == TODAY else LADDER)
    ]
    assert found(firm) == [(check, TODAY) for check in expected]


@pytest.mark.parametrize(
    ("reported", "books", "expected"),
    [
        ([5, -7, 9, 1234, 1234, 1234, 8], 1, [4, 5]),
        ([5, -7, 9, 1200, 1200], 1, []),
        ([5, -7, 9, 1200, 1200], 3, [4] * 3),
        ([1234, 1234, 3702, 5, 7, 1234, 1234], 1, []),
        ([5, -7, 9, 0, 0], 3, []),
    ],
    ids=["sent again", "round", "round in all books", "an accrual", "flat"],
)
def test_pnl_that_is_sent_again_is_told_from_chance(reported, books, expected):
    own = FrontOffice(0, np.tile(np.array(reported, float)[:, None], len(PNL_COLUMNS)))
    findings = repeated_pnl(dict.fromkeys("abc"[:books], own), DAYS.to_numpy("datetime64[D]"), BookSettings())
    assert [each.day for each in findings] == expected


@pytest.mark.parametrize(("limit", "expected"), [(1e8, True), (1e4, True), (5e6, False)])
def test_a_limit_that_is_out_of_scale_is_found(tmp_path, limit, expected):
    firm = world_firm(tmp_path, held("desk", S0=1000))
    firm.limits = [
        {"date": day, "book": "desk", "measure": "var", "limit": amount}
        for day, amount in ((WEEK[0], 1e6), (TODAY, limit))
    ]
    assert found(firm) == [("limit_jump", TODAY)] * expected


def test_a_sqlite_file_that_is_cut_short_is_refused(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=1000))
    with closing(sqlite3.connect(":memory:")) as database:
        pd.DataFrame(firm.positions).to_sql("sent", database, index=False)
        (tmp_path / "sent.db").write_bytes(database.serialize()[:-2])
    source = {"url": "sqlite:///sent.db", "query": "select * from sent"}
    firm.settings["inputs"] = {"prices": "prices.csv", "positions": source}
    with pytest.raises(DataError, match="damaged or cut short"):
        read_inputs(load_config(firm.save()))
