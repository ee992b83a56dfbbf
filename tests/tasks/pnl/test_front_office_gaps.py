"""Front-office P&L that is never sent, is late, or is dated on a closed day. All figures are made up."""

import numpy as np
import pytest

from tasks.report.status import status_on
from tasks.store import Store
from tests.support.desks import desks
from tests.support.firm import as_date, assert_same_figures
from tests.support.flat_book import BOND, FLAT, HISTORICAL
from tests.support.numbers import assert_close
from tests.support.world import days, held, prices, validated, world_firm

OPENED, FIRST, LOSS_DAY, LAST = "2023-06-19", "2023-06-20", "2023-06-21", "2023-06-22"
LOSS = -1e6


def rows(book, first=FIRST, last=LAST, loss_on=None):
    return [
        {"date": day, "book": book, "reported": LOSS if day == loss_on else 10.0} for day in days(first, last)
    ]


def bank(folder, *silent):
    positions = held("bank/a", OPENED, S0=1000)
    for book in silent:
        positions += held(book, OPENED, S1=500)
    firm = world_firm(folder, positions)
    firm.pnl = rows("bank/a", loss_on=LOSS_DAY)
    return firm


def notices(firm, day, kind):
    found = status_on(Store(firm.output), as_date(day)).notices
    return [(notice.book, notice.message) for notice in found if notice.kind == kind]


@pytest.mark.slow
def test_silent_desks_stand_in_at_every_level_and_the_firms_exception_counts(tmp_path):
    silent = ("bank/quiet", "bank/east/quiet", "bank")
    firm, replay = bank(tmp_path / "whole", *silent), bank(tmp_path / "replay", *silent)
    for each in firm, replay:
        each.positions += held("bank/east/b", OPENED, S2=100)
        each.pnl += rows("bank/east/b", first=LOSS_DAY)
    firm.backfill(OPENED, LAST)

    moves = prices().diff()
    actual = firm.table("pnl", book="bank").actual.to_numpy()[1:]
    theirs = [10 + 100 * moves.S2[FIRST], LOSS + 10, 20]
    assert_close(actual, theirs + 3 * 500 * moves.S1[FIRST:LAST], rtol=1e-12)
    assert list(firm.official("actual", book="bank").exception) == [False, True, False]
    assert firm.table("pnl", book="bank/quiet").actual.isna().all()
    said = firm.table("data_quality", check="pnl_stand_in", book="bank/quiet")
    assert list(said.severity) == ["warning", "info", "info"]

    for day in days(OPENED, LAST):
        replay.daily(day, cut_off=day)
    assert_same_figures(firm.figures(), replay.figures())


@pytest.mark.slow
def test_the_clean_pnl_of_a_silent_desk_with_a_bond_is_its_hypothetical(tmp_path):
    books = {"bank/a": [(BOND, 1e6)], "bank/quiet": [(BOND, 3e6)]}
    firm = desks(tmp_path, books, curves=FLAT, risk=HISTORICAL)
    firm.pnl = [{"date": "2017-02-28", "book": "bank/a", "reported": 10.0}]
    firm.daily("2017-02-28")
    whole, own, quiet = (firm.row("pnl", book=book) for book in ("bank", *books))
    assert quiet["time_effect"] != 0
    assert whole["clean"] == pytest.approx(own["clean"] + quiet["hypothetical"], rel=1e-9)


@pytest.mark.slow
def test_nothing_stands_in_for_a_desk_whose_rows_are_lost(tmp_path):
    firm = bank(tmp_path, "bank/b")
    own = list(firm.pnl)
    firm.pnl += rows("bank/b")
    firm.backfill(OPENED, FIRST, cut_off=FIRST)
    firm.pnl = own
    firm.daily(LOSS_DAY)
    assert firm.row("pnl", book="bank", as_of=LOSS_DAY)["front_office"] == "pending"
    assert firm.table("data_quality", check="pnl_stand_in").empty


def test_nothing_stands_in_for_a_parent_whose_own_row_is_late(tmp_path):
    firm = bank(tmp_path, "bank/quiet")
    firm.pnl += rows("bank", last=FIRST)
    front_office = validated(firm).front_office["bank"]
    assert front_office.has_come.sum() == 1 and not front_office.silent


@pytest.mark.slow
def test_the_first_rows_of_a_silent_desk_ask_for_a_restatement_that_takes_them_in(tmp_path):
    firm = bank(tmp_path, "bank/b")
    firm.backfill(OPENED, FIRST)
    firm.pnl += rows("bank/b", loss_on=FIRST)
    (warning,) = firm.daily(LOSS_DAY).warnings
    assert "bank/b has come for 2023-06-20" in warning and "--restate" in warning
    firm.daily(FIRST, reason="The desk's P&L came")
    assert firm.row("pnl", book="bank", as_of=FIRST)["actual"] == LOSS + 10


def test_the_pnl_of_closed_days_joins_the_next_business_day(tmp_path):
    firm = world_firm(tmp_path, held("desk", S0=100), extra_holidays=["2023-06-12"])
    given = [
        ("2023-06-10", 1, None),
        ("2023-06-12", 20, 2),
        ("2023-06-12", 20, 2),  # a repeat
        ("2023-06-13", 300, None),
        ("2023-06-17", 5, None),  # Monday's own row has not come
        ("2023-06-24", "much", None),
        ("2023-06-26", 7, None),
    ]
    firm.pnl = [{"date": day, "book": "desk", "reported": pnl, "fees": fees} for day, pnl, fees in given]
    inputs = validated(firm)
    front_office = inputs.front_office["desk"]
    (day,) = np.flatnonzero(front_office.has_come)
    assert str(inputs.days.date(day)) == "2023-06-13"
    assert list(front_office.amounts[day, :2]) == [321, 2]


@pytest.mark.slow
def test_a_late_row_of_a_closed_day_revises_the_next_business_day(tmp_path):
    firm = world_firm(tmp_path, held("desk", OPENED, S0=100), extra_holidays=[FIRST])
    firm.pnl = rows("desk", first=LOSS_DAY)
    firm.daily(LOSS_DAY)
    firm.pnl += rows("desk", last=FIRST, loss_on=FIRST)
    (warning,) = (each for each in firm.daily(LAST).warnings if "--restate" in each)
    assert LOSS_DAY in warning.partition("tailrun")[2]
    firm.daily(LOSS_DAY, reason="A holiday's P&L came")
    assert firm.row("pnl", as_of=LOSS_DAY)["actual"] == LOSS + 10


@pytest.mark.slow
def test_a_late_file_is_one_warning_and_its_loss_is_in_the_status_and_in_verify(tmp_path):
    firm = bank(tmp_path, "bank/b")
    everything = firm.pnl + rows("bank/b")
    firm.pnl = [row for row in everything if row["date"] == FIRST]
    firm.backfill(OPENED, FIRST)
    (warning,) = firm.daily(LOSS_DAY).warnings
    assert warning.startswith("bank, bank/a and bank/b: The front office's P&L for 2023-06-21 has not come")
    assert len({message for _, message in notices(firm, LOSS_DAY, "data_warning")}) == 1

    firm.pnl = everything
    firm.daily(LAST)
    found = dict(notices(firm, LAST, "exception"))
    assert set(found) == {"bank", "bank/a"}
    assert status_on(Store(firm.output), as_date(LAST)).notices[0].kind == "exception"
    assert found["bank/a"].startswith("on 2023-06-21, whose P&L was late: clean loss of 1,000,000 USD")
    verified = firm.invoke("verify", "--date", LOSS_DAY)
    assert verified.exit_code == 0 and "What changed" not in verified.output
    assert "The P&L of bank/a and bank/b for 2023-06-21 came late" in verified.output
    assert "figures of bank and bank/a, in counts and capital" in verified.output

    # It excuses nothing else, and is not blamed for anything else.
    firm.positions[1]["quantity"] *= 2
    firm.save()
    verified = firm.invoke("verify", "--date", LOSS_DAY)
    (cause,) = verified.output.partition("What changed:")[2].strip().splitlines()[:-1]
    assert verified.exit_code == 1 and "position of S1 in bank/b" in cause


@pytest.mark.slow
def test_pnl_that_never_comes_is_in_the_status_of_the_day_from_which_it_counts(tmp_path):
    firm = bank(tmp_path)
    firm.pnl = [row for row in rows("bank/a", last="2023-06-29") if row["date"] != LOSS_DAY]
    firm.backfill(OPENED, "2023-06-29")
    shown = [day for day in days(LAST, "2023-06-29") if "was late" in str(notices(firm, day, "exception"))]
    counts = firm.official("clean", book="bank").exceptions
    assert shown == [str(counts.idxmax())] == ["2023-06-28"]
