"""Faults in the positions, P&L and instruments files."""

import pytest

from tasks.errors import DataError
from tests.support.firm import Firm, holding

pytestmark = pytest.mark.slow


@pytest.fixture
def firm(tmp_path):
    return Firm(
        tmp_path, [holding("2007-01-03", "bank/a", "SP500", 100), holding("2007-01-03", "b", "WTI", 50)]
    )


def published(firm):
    summary = firm.table("summary")
    return {
        book: "".join(".x"[missing] for missing in rows["var"].isna())
        for book, rows in summary.groupby("book")
    }


@pytest.mark.parametrize("quantities", [["ten"], [10, 10]])
def test_a_bad_snapshot_withholds_its_book_and_parent_while_it_holds(firm, quantities):
    firm.positions += [holding("2007-05-02", "bank/a", "SP500", quantity) for quantity in quantities]
    firm.positions.append(holding("2007-05-04", "bank/a", "SP500", 10))
    run = firm.backfill("2007-05-01", "2007-05-04")
    assert published(firm) == {"b": "....", "bank": ".xx.", "bank/a": ".xx."}
    assert f"positions.csv, row {3 + len(quantities)}" in run.rejections[0]


def test_a_position_without_a_book_stops_the_run_and_is_on_the_record(firm):
    firm.positions.append(holding("2007-01-03", None, "SP500", 1))
    with pytest.raises(DataError, match=r"positions\.csv, row 4"):
        firm.daily("2007-05-01")
    assert firm.row("runs")["outcome"] == "rejected"
    assert firm.row("alerts")["kind"] == "run_failed"


def test_pnl_rows_that_disagree_are_rejected_and_the_var_is_still_published(firm):
    firm.pnl = [{"date": "2007-05-02", "book": "b", "reported": amount} for amount in (1, 2)]
    run = firm.backfill("2007-05-01", "2007-05-02")
    assert "pnl.csv, row 3: it disagrees with row 2" in run.rejections[0]
    assert firm.row("pnl", book="b", as_of="2007-05-02")["front_office"] == "pending"
    assert set(published(firm).values()) == {".."}


def test_unknown_books_are_named_with_their_nearest(firm):
    firm.pnl = [{"date": day, "book": "Bank/A", "reported": 1} for day in ("2007-05-01", "2007-05-02")]
    firm.settings["limits"] = {"bnak": 5}
    warnings = firm.backfill("2007-05-01", "2007-05-02").warnings
    assert [text.rpartition("Did you mean ")[2] for text in warnings] == ["'bank/a'?", "'bank'?"]


def test_a_misspelt_row_of_the_instruments_file_flags_the_instrument_that_it_missed(firm):
    firm.instruments = [{"instrument": "SP50O", "multiplier": 50}]
    assert "Did you mean 'SP500'?" in firm.daily("2007-05-01").warnings[0]
    assert firm.row("summary", book="bank")["status"].startswith("unknown_instrument")


@pytest.mark.parametrize(
    "terms", [{"type": "option"}, {"multiplier": 0}, {"currency": "euros"}, {"calendar": "XXXX"}]
)
def test_terms_that_make_no_sense_withhold_the_book(firm, terms):
    firm.instruments = [{"instrument": "WTI", **terms}]
    assert "instruments.csv, row 2" in firm.daily("2007-05-01").rejections[0]
    assert published(firm) == {"b": "x", "bank": ".", "bank/a": "."}


def test_a_book_that_vanishes_from_the_file_is_reported(firm):
    firm.daily("2007-05-01")
    del firm.positions[1]
    firm.daily("2007-05-02")
    assert "the rows of b for 2007-01-03" in firm.row("data_quality", check="input_gone")["message"]
    assert published(firm)["b"] == ".x"
