"""Positions that did not come, were cut short, or hold a slip."""

import numpy as np
import pytest

from tests.support.firm import assert_same_figures
from tests.support.world import (
    SHARES,
    TODAY,
    days,
    each_day,
    found,
    held,
    override,
    reasons,
    validated,
    world_firm,
)

DAY = "2023-06-14"


@pytest.fixture
def firm(tmp_path):
    return world_firm(
        tmp_path, each_day("firm/equity", **dict.fromkeys(SHARES, 1000)) + each_day("firm/fx", EURUSD=1e6)
    )


def drop(firm, first, last, book="firm/equity", names=(*SHARES, "EURUSD")):
    firm.positions = [
        row
        for row in firm.positions
        if not (first <= row["date"] <= last and row["book"].startswith(book) and row["instrument"] in names)
    ]


def scale(firm, factor, first=DAY, last=DAY, names=("S3",), book="firm/equity"):
    for row in firm.positions:
        if first <= row["date"] <= last and row["book"] == book and row["instrument"] in names:
            row["quantity"] *= factor


@pytest.mark.slow
def test_thirteen_days_without_a_snapshot_are_all_flagged_and_alerted_once(firm):
    drop(firm, DAY, TODAY)
    firm.backfill("2023-06-12", "2023-06-28")
    for day in days("2023-06-29"):
        firm.daily(day)
    assert (
        list(reasons(firm, "firm"))
        == list(reasons(firm, "firm/equity"))
        == ["ok"] * 2 + ["stale_positions"] * 13
    )
    assert set(reasons(firm, "firm/fx")) == {"ok"}
    assert f"none have come for {DAY}" in firm.row("alerts", kind="suspect_data")["message"]


def test_a_whole_file_that_has_not_come_is_one_finding(firm):
    drop(firm, TODAY, TODAY, "firm")
    (finding,) = validated(firm).findings
    assert finding.message.startswith("firm/equity and firm/fx usually have")


@pytest.mark.parametrize("remedy", ["confirm", "retire", "close"])
def test_each_remedy_for_a_silent_book_works(firm, remedy):
    drop(firm, DAY, TODAY)
    if remedy == "confirm":
        firm.overrides = [override(DAY, "firm/equity", "confirm")]
    elif remedy == "retire":
        firm.settings["books"] = {"retired": [{"date": DAY, "book": "firm/equity"}]}
    else:
        firm.positions += held("firm/equity", DAY, S0=0)
    assert found(firm) == [("override", DAY)] * (remedy == "confirm")


def test_a_book_that_reports_only_its_changes_is_not_late(tmp_path):
    chosen = np.random.default_rng(0).choice(days(), 20, replace=False)
    assert found(world_firm(tmp_path, [row for day in chosen for row in held("book", day, S0=100)])) == []


def a_book_and_a_day_each(firm, cases):
    """Each case gets a book like firm/equity, and a day of its own by which its finding is known."""
    for number, case in enumerate(cases):
        book = f"firm/desk{number}"
        firm.positions += each_day(book, **dict.fromkeys(SHARES, 1000))
        yield book, days(DAY)[number], *case


def test_a_snapshot_is_doubted_when_much_of_it_or_its_end_is_missing(firm):
    cases = [
        (SHARES[2:], True),
        (SHARES[5:], True),
        (SHARES[:5], True),
        (["S7"], False),
        (["S1", "S4"], False),
    ]
    expected = []
    for book, day, missing, is_short in a_book_and_a_day_each(firm, cases):
        drop(firm, day, day, book, missing)
        expected += [("short_snapshot", day)] * is_short
    assert sorted(found(firm)) == expected


def test_positions_closed_with_a_zero_or_swapped_for_others_are_not_missing(firm):
    scale(firm, 0, DAY, DAY, SHARES[2:])
    drop(firm, "2023-06-20", "2023-06-20", names=SHARES[5:])
    firm.positions += held("firm/equity", "2023-06-20", TOYO=50, BRIT=200, BUND=700)
    assert found(firm) == []


def test_a_position_far_from_its_usual_size_is_doubted_once(firm):
    cases = [
        (100, ["S3"], True),
        (1000, SHARES, True),
        (10, SHARES, True),
        (0.01, ["S3"], True),
        (-100, ["S3"], True),
        (3, ["S3"], False),
        (0.07, ["S3"], False),
    ]
    expected = []
    for book, day, factor, names, is_slip in a_book_and_a_day_each(firm, cases):
        scale(firm, factor, day, day, names, book)
        expected += [("position_jump", day)] * is_slip
    assert sorted(found(firm)) == expected


def test_a_recorded_split_is_no_slip(firm):
    scale(firm, 100, DAY, TODAY)
    firm.prices.loc[DAY:, "S3"] /= 100
    firm.overrides = [override(DAY, "S3", "split", 100)]
    assert found(firm) == [("override", DAY)]


@pytest.mark.slow
def test_a_slip_that_stays_is_flagged_for_a_week_or_until_it_is_confirmed(firm):
    scale(firm, 100, DAY, TODAY)
    (warning,) = firm.backfill("2023-06-13", "2023-06-22").warnings
    assert "positions.csv, row" in warning and "S3 in firm/equity" in warning
    assert list(reasons(firm, "firm")) == ["ok", *["position_jump"] * 5, "ok", "ok"]
    firm.overrides = [override(DAY, "firm/equity", "confirm")]
    assert not firm.backfill(DAY, "2023-06-22", reason="It is right").warnings
    assert set(reasons(firm, "firm")) == {"ok"}


@pytest.mark.slow
def test_a_check_that_is_made_critical_withholds(firm):
    scale(firm, 100)
    firm.settings["quality"] = {"severity": {"position_jump": "critical"}}
    assert firm.backfill("2023-06-13", "2023-06-15").rejections
    assert list(reasons(firm, "firm")) == ["ok", "withheld", "incomplete_average"]


@pytest.mark.slow
def test_with_every_fault_backfill_equals_replay(firm):
    scale(firm, 100, "2023-06-20", "2023-06-21")
    drop(firm, "2023-06-22", "2023-06-23", "firm/fx")
    drop(firm, "2023-06-26", "2023-06-26", names=SHARES[3:])
    firm.prices.loc["2023-06-27", "S0"] *= 0.7
    firm.positions += held("firm/equtiy", "2023-06-29", S0=1)
    firm.positions.sort(key=lambda row: row["date"])
    replay = world_firm(firm.folder / "replay", firm.positions)
    replay.prices = firm.prices
    firm.backfill("2023-06-19", TODAY)
    for day in days("2023-06-19"):
        replay.daily(day, cut_off=day)
    for each in (firm, replay):
        assert len(set(each.table("data_quality").check)) == 7
    assert_same_figures(firm.figures(), replay.figures())
