"""Holdings as brokers, custodians and funds export them. All figures are made up."""

import csv
import gzip
import io
from datetime import date

import pytest

from tasks.errors import DataError
from tasks.ingest import Source, read_positions
from tasks.ingest.holdings.file import FirmDefaults
from tasks.settings.calendars import Calendar
from tests.support.exports import DAY, EXPORTS, SHARES
from tests.support.folder import cells, notes, problems, sound, workbook

COLUMNS = ("date", "book", "instrument", "quantity", "value")
HOLDINGS = "Symbol,Description,Quantity,Market Value\n"


def read(folder, content, name=f"main {DAY}.csv", base="USD", **options):
    source = Source(path=folder.write(name, content), **options)
    return read_positions(source, folder.path, FirmDefaults(base, Calendar()))


def held(table):
    return dict(sound(table, "instrument", "quantity"))


def rows_of(text):
    return list(
        csv.reader(io.StringIO(text.removeprefix("\ufeff")), delimiter=";" if ";" in text[:30] else ",")
    )


def written(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue()


SAVED_AS = {
    "downloaded": lambda text: text,
    "UTF-16 with tabs": lambda text: written(rows_of(text), delimiter="\t").encode("utf-16"),
    "all quoted": lambda text: written(rows_of(text), quoting=csv.QUOTE_ALL),
    "padded by a spreadsheet": lambda text: written([*row, *[""] * (16 - len(row))] for row in rows_of(text)),
    "a workbook of text": lambda text: workbook(Sheet=rows_of(text)),
    "compressed": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("saved_as", SAVED_AS)
@pytest.mark.parametrize("layout", EXPORTS)
def test_an_export_gives_its_holdings_however_it_is_saved(folder, layout, saved_as):
    export = EXPORTS[layout]
    content = export.content if isinstance(export.content, bytes) else SAVED_AS[saved_as](export.content)
    options = dict(export.options or {})
    if (
        saved_as == "a workbook of text"
    ):  # Text in a workbook's other columns is no evidence of the decimal mark.
        options["decimal"] = "," if "100000,00" in str(export.content).replace(".", "") else "."
    table = read(folder, content, export.name, **options)
    assert held(table) == pytest.approx(SHARES | export.others)
    assert set(cells(table, "date", "book", "value")) == {(DAY, export.book, None)}
    assert not notes(table, "unknown_column")


@pytest.mark.parametrize(
    "name",
    [
        "main_2025-01-10.csv",
        "20250110-main.csv",
        "main Jan-10-2025 (2).csv",
        "main_10Jan2025.csv",
        "main.2025_01_10.csv",
    ],
)
def test_each_days_file_is_of_the_same_book(folder, name):
    assert sound(read(folder, f"{HOLDINGS}AAA,A,1,100\n", name), "date", "book") == [(DAY, "main")]


def test_the_title_beats_the_name_and_an_option_beats_both(folder):
    text = f"Holdings as at 8 January 2025\nPrinted 10 January 2025\n{HOLDINGS}AAA,A,1,100\n"
    assert sound(read(folder, text), "date") == [("2025-01-08",)]
    assert sound(read(folder, text, date=date(2025, 1, 7), book="a/b"), "date", "book") == [
        ("2025-01-07", "a/b")
    ]


def test_the_name_settles_a_date_that_may_be_either_way_round(folder):
    text = f"As of 01/10/2025\n{HOLDINGS}AAA,A,1,100\n"
    assert sound(read(folder, text), "date") == [(DAY,)]
    with pytest.raises(DataError, match="day first or month first"):
        read(folder, text, "main.csv")


def test_no_other_date_passes_for_the_snapshots(folder):
    text = "Inception Date,2020-01-02\nTicker,Shares,Maturity,Purchase Date\nAAA,5,2030-01-02,2021-03-04\n"
    with pytest.raises(DataError, match="no date in its title or its name"):
        read(folder, text, "main.csv")


def test_an_option_does_not_overrule_a_column_of_other_dates(folder):
    with pytest.raises(DataError, match="other dates than 2025-01-10"):
        read(folder, "date,ticker,shares\n2025-01-08,AAA,1\n2025-01-10,AAA,2\n", date=DAY)


def test_shares_that_are_named_like_a_total_or_like_cash_are_shares(folder):
    text = f"{HOLDINGS}TOTAL,TOTAL SA,10,500\nCASH,CASH AMERICA,10,700\nMAX,MEDIA,20,300\nAAA,ALPHA,5,5\n"
    assert held(read(folder, text)) == {"TOTAL": 10, "CASH": 10, "MAX": 20, "AAA": 5}


def test_a_total_among_values_is_known_by_its_sum(folder):
    text = "date,book,instrument,value\n2025-01-10,a,AAA,70\n2025-01-10,a,BBB,30\n2025-01-10,a,Total,{}\n"
    assert len(read(folder, text.format(100)).rows) == 2
    assert len(read(folder, text.format(55)).rows) == 3


def test_foreign_cash_and_shares_keep_their_currencies(folder):
    text = (
        "Ticker,Name,Asset Class,Market Value,Quantity,Currency,Market Currency,Multiplier\n"
        "7203,TOYO,Equity,2000,100,USD,JPY,1\nJPY,JPY CASH,Cash,10,1500,USD,JPY,\n-,EUR "
        "CASH,Cash,110,,USD,EUR,\nESH5,INDEX FUTURE,Futures,0,2,USD,USD,50\n"
    )
    table = read(folder, text)
    assert sound(table, "instrument", "quantity", "value") == [
        ("7203", 100, None),
        ("JPY", 1500, None),
        ("EUR", None, 110),
        ("ESH5", 2, None),
    ]
    stated = {(each.instrument, each.term, each.text) for each in table.statements}
    assert {("7203", "currency", "JPY"), ("ESH5", "multiplier", "50.0")} <= stated
    assert ("7203", "currency", "USD") not in stated


def test_cash_without_a_currency_is_in_the_base_currency(folder):
    assert held(read(folder, f"{HOLDINGS}AAA,A,1,100\nCash,,,50\n", base="CHF")) == {"AAA": 1, "CHF": 50}


def test_accounts_add_up_under_one_book_and_a_repeated_line_does_not(folder):
    text = (
        "Account Number,Symbol,Quantity,Market "
        "Value\n1,AAA,10,1000\n2,AAA,10,1000\n2,BBB,5,250\n2,BBB,5,250\n"
    )
    assert sound(read(folder, text, book="all"), "instrument", "quantity") == [
        ("AAA", 20),
        ("BBB", 5),
        ("BBB", 5),
    ]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("BBB,BETA,lots,100", "'lots'"),
        ("BBB,BETA,,", "neither"),
        ("BB", "fewer cells"),
        ("BBB,B,1,000,50", "more cells"),
    ],
)
def test_a_bad_line_is_never_taken_for_a_remark(folder, line, cause):
    assert cause in problems(read(folder, f"{HOLDINGS}AAA,A,1,100\n{line}\n"))[3]


def test_two_tables_of_holdings_are_named_and_never_added(folder):
    text = (
        f"Account 1\n{HOLDINGS}"
        + "".join(f"A{n},A,1,100\n" for n in range(150))
        + f"\nAccount 2\n{HOLDINGS}BBB,B,2,100\n"
    )
    with pytest.raises(DataError, match=r"2 tables: row 2 has .*row 155 has"):
        read(folder, text)
    assert len(held(read(folder, text, header_row=2))) == 150
    assert sound(read(folder, text, header_row=155), "instrument", "row") == [("BBB", 156)]


def test_columns_with_unknown_titles_are_told_by_their_content(folder):
    text = "Kod,Sztuk,Kurs,Razem PLN,Strona\nXX0000000011,10,5.5,55,long\nXX0000000022,4,2.5,10,short\n"
    assert held(read(folder, text)) == {"XX0000000011": 10, "XX0000000022": -4}


def test_a_misspelt_column_of_books_does_not_merge_them(folder):
    with pytest.raises(DataError, match="looks like book"):
        read(folder, "date,bok,instrument,quantity\n2025-01-10,a,AAA,1\n2025-01-10,b,BBB,1\n")


def test_a_real_fund_of_bonds(reference_data):
    source = Source(path="markets/ishares_ibtm_holdings_2016-08-04.csv")
    table = read_positions(source, reference_data)
    quantities = held(table)
    assert (len(quantities), quantities["US912828D564"], quantities["GBP"]) == (19, 209_492_000, 569)
    assert set(cells(table, "date", "book")) == {("2016-08-04", "ishares_ibtm_holdings")}


def test_undated_holdings_above_transactions_name_both_tables(folder):
    with pytest.raises(DataError, match=r"tables at rows 1, 8.*Set `date`"):
        read(folder, EXPORTS["a broker with its transactions below"].content, "main.csv")
