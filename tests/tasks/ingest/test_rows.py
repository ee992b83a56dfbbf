"""No data row is dropped or shifted in silence, and each keeps the number that the user sees."""

import pytest

from tests.support.folder import cells, notes, problems, sound

HEADER = "date,instrument,price\n"


def test_rows_are_numbered_as_in_an_editor(folder):
    text = 'Title\n\ndate,instrument,price,remark\n2024-01-16,A,1,"two\nlines"\n\n  \n,,,\n2024-01-17,A,2,\n'
    for variant in (text, text.replace("\n", "\r\n"), text.replace("\n", "\r")):
        assert sound(folder.prices(variant), "row", "price") == [(4, 1), (9, 2)]
    assert sound(folder.prices(text.replace("two\nlines", "one")), "row") == [(4,), (8,)]


@pytest.mark.parametrize(
    "remark",
    [
        "Total,,3",
        "Source: somewhere, or other, no advice, at all",
        "(2 rows affected)",
        "2 rows",
        "```",
        "# 2024-01-18,A,3",
    ],
)
def test_totals_and_footnotes_are_left_out_and_quoted(folder, remark):
    table = folder.prices(f"{HEADER}2024-01-16,A,1\n2024-01-17,A,2\n\n{remark}\n")
    assert sound(table, "price") == [(1,), (2,)]
    assert "row 5" in notes(table, "skipped_rows")


def test_files_joined_with_their_headers(folder):
    table = folder.prices(f"\ufeff{HEADER}2024-01-16,A,1\n\ufeff{HEADER}2024-01-17,A,2\n")
    assert sound(table, "row") == [(2,), (4,)]


def test_a_section_title_among_the_data_is_a_problem(folder):
    assert list(problems(folder.prices("date,close\n2024-01-16,1\nMSFT\n2024-01-16,2\n"))) == [3]


@pytest.mark.parametrize(
    ("header", "line"),
    [
        ("date,instrument,price", "2024-01-{day},ABC,101.25"),
        ("instrument,price,date", "ABC,101.25,2024-01-{day}"),
        ("date,instrument,price", '"2024-01-{day}","ABC","101.25"'),
        ("date,instrument,price", '"Jan {day}, 2024",ABC,101.25'),
        ("date,close,volume", "2024-01-{day},101.25,7"),
        ("date,A,B", "2024-01-{day},101.25,101.25"),
    ],
)
def test_a_file_cut_anywhere_in_its_last_line_gives_no_wrong_price(folder, header, line):
    whole = "".join(line.format(day=day) + "\n" for day in range(10, 22))
    last = line.format(day=22)
    for length in range(1, len(last)):
        table = folder.prices(f"{header}\n{whole}{last[:length]}")
        rows = [row for row in cells(table, "row", "date", "price", "problem") if row[0] == 14]
        assert rows or "14" in notes(table, "skipped_rows") or last[:length] == '"', last[:length]
        for _, day, price, problem in rows:
            assert day in (None, "2024-01-22") and price in (None, 101.25), last[:length]
            assert problem or (day and price), last[:length]
    assert problems(folder.prices(f"{header}\n{whole}{last}")) == {}


@pytest.mark.parametrize(
    ("header", "good", "bad"),
    [
        ("date,price", "{},5", "{},1,234.5"),
        ("date,price,", "{},5,", "{},12,5,"),
        ("date,price,remark", "{},5,", "{},1,234,"),
        ("date,price", "{},5", '{},"12'),
        ("date,price", '"{}","5"', '"{}","12'),
    ],
)
def test_a_shifted_row_or_stray_quote_spoils_only_itself(folder, header, good, bad):
    text = "\n".join(
        [header, good.format("2024-01-16"), bad.format("2024-01-17"), good.format("2024-01-18"), ""]
    )
    table = folder.prices(text)
    assert cells(table, "date", "price") == [("2024-01-16", 5), ("2024-01-17", None), ("2024-01-18", 5)]
    assert list(problems(table)) == [3]


def test_unquoted_decimal_commas_throughout_give_no_quantity(folder):
    table = folder.read(
        "positions", "date,book,instrument,quantity\n2024-01-16,a,X,1,5\n2024-01-16,a,Y,2,5\n"
    )
    assert cells(table, "book", "quantity") == [("a", None), ("a", None)]


def test_a_short_row_of_a_wide_file_is_a_problem_for_every_instrument(folder):
    table = folder.prices("date,A,B\n2024-01-16,1,2\n2024-01-17,2\n2024-01-18,1,2\n")
    assert [row[:3] for row in cells(table, "row", "instrument", "price", "problem") if row[3]] == [
        (3, "A", None),
        (3, "B", None),
    ]


def test_a_row_without_its_last_unused_cell_is_read_with_a_note(folder):
    table = folder.prices("date,close,volume\n2024-01-16,1,7\n2024-01-17,2\n")
    assert sound(table, "price") == [(1,), (2,)]
    assert "first row 3" in notes(table, "assumed")


def test_what_validation_judges_is_kept(folder):
    table = folder.prices(f"{HEADER}2024-01-13,A,0\n2024-01-16,A,-36.98\n2024-01-16,A,-36.98\n")
    assert sound(table, "price") == [(0,), (-36.98,), (-36.98,)]


def test_a_price_without_an_instrument_is_a_problem(folder):
    assert problems(folder.prices(f"{HEADER}2024-01-16,A,1\n2024-01-17,,2\n")) == {
        3: "Column 'instrument' is empty. Name the instrument."
    }


def test_a_bad_row_far_down_a_file_of_several_blocks(folder):
    rows = [f"2024-01-16,instrument number {number:07},{number}.5" for number in range(160_000)]
    rows[70_000] = "2024-01-16,B,lots"
    rows[110_000] = "2024-01-16,B,1,000.5"
    table = folder.prices(HEADER + "\n".join(rows) + "\n")
    bad = table.rows["problem"].notna()
    assert table.rows.loc[bad, "row"].tolist() == [70_002, 110_002]
    assert (table.rows.loc[~bad, "price"] == table.rows.loc[~bad, "row"] - 1.5).all()


def test_a_bad_cell_in_a_wide_file_of_one_day_is_a_problem(folder):
    table = folder.prices("date,A,B,C,remark\n2024-01-16,1O1,#REF!,2,late\n")
    assert cells(table, "instrument", "price") == [("A", None), ("B", None), ("C", 2)]
