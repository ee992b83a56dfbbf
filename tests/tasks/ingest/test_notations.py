"""Cells that are easily misread: percentages, thirty-seconds, and another zone's midnight."""

import io
import zipfile

import openpyxl
import pandas as pd
import pytest

from tasks.errors import DataError
from tasks.portfolio.contract_terms import terms_of_form
from tests.support.folder import cells, problems, saved, sound

DAYS = ["2024-08-27", "2024-08-28", "2024-08-29"]


def formatted(rows, columns, number_format="0.00%"):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    for column in columns:
        for cell in book.active[column][1:]:
            cell.number_format = number_format
    return saved(book)


@pytest.mark.parametrize("term", terms_of_form("percent"))
@pytest.mark.parametrize(
    ("stored", "number_format", "read"),
    [
        (0.0425, "0.00%", 4.25),
        (0.07, "0%", 7),
        (0.04125, "0.000%;[Red]-0.000%", 4.125),
        (4.25, '0.00"%"', 4.25),
    ],
)
def test_a_workbooks_percentage_is_what_it_shows(folder, term, stored, number_format, read):
    content = formatted([["instrument", "type", term], ["A", "bond", stored]], "C", number_format)
    assert sound(folder.read("instruments", content), term) == [(read,)]


def test_so_it_is_in_an_open_document(folder):
    def row(*texts, last=""):
        cell = '<table:table-cell office:value-type="string"><text:p>{}</text:p></table:table-cell>'
        words = "".join(map(cell.format, texts))
        return f"<table:table-row>{words}{last}</table:table-row>"

    spaces = " ".join(
        f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
        for name in ("office", "table", "text")
    )
    coupon = (
        '<table:table-cell table:number-columns-repeated="2"/>'
        '<table:table-cell office:value-type="percentage" office:value="0.0425"/>'
    )
    table = row("instrument", "type", "curve", "spread", "coupon") + row("A", "bond", last=coupon)
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Terms">{table}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    assert sound(folder.read("instruments", content.getvalue()), "coupon") == [(4.25,)]


@pytest.mark.parametrize("columns", ["BC", "C"])
def test_yields_in_percent_are_read_as_from_a_csv_and_never_as_fractions(folder, columns):
    content = formatted([["date", "AAA", "U10"], *([day, 0.03, 0.0425] for day in DAYS)], columns)
    try:
        table = folder.prices(content, "rates.xlsx")
        told = " ".join([*problems(table).values(), *(note.message for note in table.notes)])
        assert not table.rows["price"].eq(0.0425).any()
    except DataError as error:
        told = str(error)
    assert '`kind` to "prices"' in told
    assert (DAYS[0], "U10", 4.25) in sound(folder.prices(content, "rates.xlsx", kind="prices"))


@pytest.mark.parametrize("unit", ["percent", "fraction"])
def test_returns_that_show_their_sign_are_right_in_either_unit(folder, unit):
    content = formatted([["date", "return"], [DAYS[1], 0.01], [DAYS[2], -0.02]], "B")
    levels = folder.prices(content, "X.xlsx", kind="returns", unit=unit).rows.sort_values("date")["price"]
    assert list(levels) == pytest.approx([100, 101, 98.98])


def test_a_percentage_is_a_share_where_one_is_wanted_and_no_quantity(folder):
    limits = formatted(
        [["date", "book", "measure", "limit", "warning"], [DAYS[0], "a", "var", 100, 0.8]], "E"
    )
    assert sound(folder.read("limits", limits), "warning") == [(0.8,)]
    held = formatted([["date", "book", "instrument", "quantity"], [DAYS[0], "a", "X", 0.25]], "D")
    assert "'25%'" in problems(folder.read("positions", held))[2]


@pytest.mark.parametrize(
    ("written", "price"),
    [("99-08", 99.25), ("99-16+", 99.515625), ("101-162", 101.5078125), ("99-16 3/4", 99.5234375)],
)
@pytest.mark.parametrize(
    "layout", ["date,instrument,price\n{day},T30,{cell}\n", "date,T30,AAA\n{day},{cell},7\n"]
)
def test_prices_in_thirty_seconds(folder, layout, written, price):
    header, line = layout.splitlines(keepends=True)
    text = header + "".join(line.format(day=day, cell=written) for day in DAYS)
    assert (DAYS[0], "T30", price) in sound(folder.prices(text))


@pytest.mark.parametrize("written", ["99-32", "12-05", "99-8"])
def test_what_only_resembles_them_is_no_price(folder, written):
    table = folder.prices(f"date,price\n{DAYS[0]},99-08\n{DAYS[1]},{written}\n{DAYS[2]},99.5\n")
    assert list(problems(table)) == [3] and cells(table, "price")[0] == (99.25,)


@pytest.mark.parametrize(
    ("zone", "shown_in"), [("Europe/Berlin", "UTC"), ("Asia/Kolkata", "UTC"), ("UTC", "America/New_York")]
)
@pytest.mark.parametrize(
    ("kind", "column", "rest"),
    [("instruments", "maturity", {"type": "bond"}), ("positions", "date", {"book": "a", "quantity": 1})],
)
def test_another_zones_midnight_is_never_a_day_early(folder, zone, shown_in, kind, column, rest):
    stamp = pd.Timestamp("2024-05-15", tz=zone).tz_convert(shown_in)
    content = pd.DataFrame([{"instrument": "A", column: stamp, **rest}]).to_parquet()
    with pytest.raises(DataError, match=f"'{column}'.*`timezone`"):
        folder.read(kind, content)
    assert sound(folder.read(kind, content, timezone=zone), column) == [("2024-05-15",)]
