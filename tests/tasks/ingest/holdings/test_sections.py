"""Statements of several sections, and lines out of step with their header. All figures are made up."""

import csv
from datetime import date

import pytest

from tasks.errors import DataError
from tasks.ingest import Source
from tasks.ingest.recognition import input_of
from tests.support.folder import problems, sound, workbook

DAY = date(2025, 1, 10)
RESULTS = "Symbol,Realised,Unrealised\n" + "".join(f"S{n},{n}.5,0\n" for n in range(120))
POSITIONS = "Symbol,Quantity,Price\nAAA,100,10\nBBB,20,5\n"
DIVIDENDS = "Description,Date,Paid\nAAA,2025-01-03,7\n"


def read(folder, content, **options):
    return folder.read("positions", content, date=DAY, **options)


@pytest.mark.parametrize("options", [{}, {"header_row": 122}])
@pytest.mark.parametrize("is_workbook", [False, True])
def test_the_positions_are_read_between_other_sections_however_far_down(folder, options, is_workbook):
    text = RESULTS + POSITIONS + DIVIDENDS
    table = read(folder, workbook(A=csv.reader(text.splitlines())) if is_workbook else text, **options)
    assert sound(table, "instrument", "quantity", "row") == [("AAA", 100, 123), ("BBB", 20, 124)]
    assert str(table.account) == "of 125 rows, read 2 as positions; left out 123 outside its table."


def test_a_statement_is_known_for_positions_however_far_down_they_are(folder):
    assert input_of(Source(path=folder.write("s.csv", RESULTS + POSITIONS)), folder.path).name == "positions"


def test_a_column_chooses_among_tables_whose_rows_move(folder):
    text = POSITIONS + DIVIDENDS + "Symbol,Quantity,Lent To\nAAA,30,X\n"
    with pytest.raises(DataError, match="a column that only it has"):
        read(folder, text)
    assert sound(read(folder, text, where={"Price": {"not": ""}}), "quantity") == [(100,), (20,)]


def test_more_holdings_under_nearly_the_same_titles_are_not_taken_for_another_section(folder):
    with pytest.raises(DataError, match="2 tables"):
        read(folder, POSITIONS + "Symbol,Lots Open,Price\nCCC,5,1\n")


def test_a_header_row_past_the_end_is_refused(folder):
    with pytest.raises(DataError, match="past the file's last row"):
        read(folder, POSITIONS, header_row=500)


@pytest.mark.parametrize("plain_rows", [0, 5])
def test_an_identifier_under_an_empty_last_title_is_no_shifted_cell(folder, plain_rows):
    text = "Date,ISIN,Quantity,Order ID,\n2025-01-10,XX01,10,,1e0-aa\n2025-01-10,XX01,7,,fc1-aa\n"
    text += "".join(f"2025-01-10,XX01,1,b{n}\n" for n in range(plain_rows))
    assert sound(folder.read("positions", text, kind="trades"), "quantity") == [(17 + plain_rows,)]
    shifted = folder.read("positions", text + "2025-01-10,XX01,1,000,7b2-aa\n", kind="trades")
    assert "more cells" in problems(shifted)[4 + plain_rows]
