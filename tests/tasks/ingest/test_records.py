import pytest

from tasks.errors import DataError
from tasks.ingest import Source, instrument_calendars, read_dated_numbers, read_positions
from tasks.settings.calendars import Calendar
from tests.support.folder import cells, notes, problems, sound

POSITIONS = "date,book,instrument,quantity,value\n"
PNL = "date,book,reported,fees\n"


def test_positions_as_a_german_spreadsheet_saves_them(folder):
    text = (
        "Bestand\n\nStichtag;Portfolio;Wertpapier;Stück;Marktwert\n"
        "16.01.2024;a/b;NA;-1.500;\n16.01.2024;a/b;0700;;2.000,50\nSumme;;;;2.000,50\n"
    )
    assert sound(
        folder.read("positions", text.encode("cp1252")), "date", "book", "instrument", "quantity", "value"
    ) == [
        ("2024-01-16", "a/b", "NA", -1500, None),
        ("2024-01-16", "a/b", "0700", None, 2000.5),
    ]


@pytest.mark.parametrize(
    ("row", "cause", "book"),
    [
        ("2024-01-16,b,X,,", "neither quantity nor value", "b"),
        ("2024-01-16,b,X,lots,", "'lots' in column 'quantity'", "b"),
        ("2024-01-16,b,X,#N/A,5", "'#N/A' in column 'quantity'", "b"),
        ("2024-01-16,,X,1,", "'book' is empty", None),
        ("2024-01-16,#REF!,X,1,", "spreadsheet error", None),
        ("2024-01-16,b,X", "neither", "b"),
        ("2024-01-16,b", "fewer cells", None),
        ("soon,a,X,,", "'soon' in column 'date'", "a"),
        (",b,Total,5,", "empty cell in column 'date'", "b"),
    ],
)
def test_a_bad_position_is_a_problem_that_keeps_its_book(folder, row, cause, book):
    table = folder.read("positions", f"{POSITIONS}2024-01-16,a,X,1,\n{row}\n")
    assert list(problems(table)) == [3]
    assert cause in problems(table)[3]
    assert cells(table, "book")[1] == (book,)


def test_every_column_is_there_whatever_the_file_has(folder):
    table = folder.read("pnl", f"{PNL}2024-01-16,a,(5),\n2024-01-17,a,,2\n")
    columns = ["date", "book", "reported", "fees", "commissions", "net_interest", "reserves", "intraday"]
    assert list(table.rows) == [*columns, "file", "row", "problem"]
    assert sound(table, "reported", "fees", "intraday") == [(-5, None, None), (None, 2, None)]


def test_a_short_row_of_pnl_is_not_taken_for_one_without_fees(folder):
    assert list(problems(folder.read("pnl", f"{PNL}2024-01-16,a,5\n2024-01-17,a,5,1\n"))) == [2]


@pytest.mark.parametrize(
    ("kind", "header"),
    [("pnl", PNL), ("instruments", "instrument"), ("overrides", "date,instrument,action\n")],
)
def test_a_header_alone_is_an_empty_table_of_the_same_types(folder, kind, header):
    rows = folder.read(kind, header).rows
    assert rows.empty
    assert set(rows.dtypes.astype(str)) <= {"datetime64[s]", "category", "float64", "int64"}


def test_positions_need_rows(folder):
    with pytest.raises(DataError, match="no rows"):
        folder.read("positions", POSITIONS)


@pytest.mark.parametrize(
    ("title", "meant"),
    [
        *[("comissions", "commissions"), ("fess", "fees"), ("Fee income", "fees"), ("fees (000s)", "fees")],
        *[("intra_dya", "intraday"), ("interest", "net_interest"), ("reserves2", "reserves")],
    ],
)
def test_a_misspelt_column_is_refused(folder, title, meant):
    text = f"date,book,reported,{title}\n2024-01-16,a,5,2\n"
    with pytest.raises(DataError, match=f"row 1: .*looks like {meant}"):
        folder.read("pnl", text)
    assert sound(folder.read("pnl", text, columns={meant: title}, scale={meant: 1}), meant) == [(2,)]
    assert folder.read("pnl", text, ignore=[title]).notes == ()


@pytest.mark.parametrize(
    ("kind", "text", "titles"),
    [
        ("pnl", "date,book,reported,{}\n2024-01-16,a,5,x\n", ["trader", "comment", "entry date", "region"]),
        (
            "positions",
            "date,book,instrument,qty,{}\n2024-01-16,a,X,5,x\n",
            ["price", "ISIN", "value date", "notes"],
        ),
        ("instruments", "instrument,{}\nX,x\n", ["name", "sector", "country", "description", "exchange"]),
    ],
)
def test_an_unknown_column_gets_a_note(folder, kind, text, titles):
    for title in titles:
        assert f"column {title!r} is not read" in notes(
            folder.read(kind, text.format(title)), "unknown_column"
        )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (
            "date,book,instrument,quantty\n2024-01-16,a,X,1\n",
            'no column quantity or value.*quantty.*quantity = "[.]{3}"',
        ),
        ("book,instrument,quantity\na,X,1\n", "no column date"),
        ("date,book,instrument,quantity,Qty\n2024-01-16,a,X,1,2\n", "several columns that may be quantity"),
        ("date,desk,portfolio,instrument,quantity\n2024-01-16,a,b,X,1\n", "several columns that may be book"),
        ("trade date,cob date,book,instrument,qty\n2024-01-10,2024-01-16,a,X,1\n", "that may be date"),
        ("date,book,instrument,quantity,Side\n2024-01-16,a,X,1,-1\n", "negative numbers"),
        (f"{POSITIONS}2024-01-16,a,X,,$5\n2024-01-16,a,Y,,€5\n", "base currency"),
        ("date,book,instrument,value,ccy\n2024-01-16,a,X,5,USD\n2024-01-16,a,Y,5,JPY\n", "base currency"),
    ],
)
def test_what_would_change_a_number_unseen_is_refused(folder, text, cause):
    with pytest.raises(DataError, match=f"positions.csv.*{cause}"):
        folder.read("positions", text)


def test_instruments_as_a_person_types_them(folder):
    text = (
        "Instrument,Currency,Multiplier,Type,Returns,Proxy,Calendar\n# London\nVOD,GBp,,Cash,-,NA,XLON\n"
        "CL,USD,1000,FUTURE,Absolute,n/a,nowhere\nNA,CAD\nSource: the desk\n"
    )
    table = folder.read("instruments", text)
    assert sound(table, "instrument", "currency", "multiplier", "type", "returns", "proxy") == [
        ("VOD", "GBp", None, "cash", None, "NA"),
        ("CL", "USD", 1000, "future", "absolute", None),
        ("NA", "CAD", None, None, None, None),
    ]
    assert instrument_calendars(table) == {"VOD": Calendar("XLON")}


def test_overrides_keep_their_reasons_whole(folder):
    reason = 'Said "fine"; see a, b\nand 2024-01-15'
    quoted = reason.replace('"', '""')
    table = folder.read(
        "overrides",
        f'date,instrument,action,value,reason\n2024-01-16,X,Accept,,"{quoted}"\nsoon,Y,drop,,#1!\n',
    )
    assert cells(table, "action", "reason") == [("accept", reason), ("drop", "#1!")]
    assert list(problems(table)) == [4]


def test_trades_need_no_dates(folder):
    table = folder.read("trades", "book,instrument,quantity\na,X,-5\nTotal,,-5\n")
    assert sound(table, "book", "instrument", "quantity", "value") == [("a", "X", -5, None)]


def test_timestamps_of_records_are_dates_in_their_zone(folder):
    text = f"{PNL}2024-01-15T23:00:00Z,a,1,\n"
    assert "`timezone`" in notes(folder.read("pnl", text.replace(":00:00", ":07:00")), "assumed")
    with pytest.raises(DataError, match="`timezone`"):
        folder.read("pnl", text)
    assert sound(folder.read("pnl", text, timezone="Europe/Berlin"), "date") == [("2024-01-16",)]


def test_a_glob_of_records_stops_at_a_file_that_cannot_be_read(folder):
    for day in (16, 17):
        folder.write(f"p/{day}.csv", f"{POSITIONS}2024-01-{day},a,X,{day},\n")
    source = Source(path="p/*.csv")
    assert sound(read_positions(source, folder.path), "file", "quantity") == [
        ("p/16.csv", 16),
        ("p/17.csv", 17),
    ]
    folder.write("p/18.csv", "")
    with pytest.raises(DataError, match=r"p/18\.csv: is empty"):
        read_positions(source, folder.path)


def test_dated_numbers(folder):
    source = Source(path=folder.write("own.csv", ",P&L,VaR\n2024-01-16,-3,2.5\n"))
    table = read_dated_numbers(source, folder.path, ["pnl", "var"], ["es"])
    assert sound(table, "date", "pnl", "var", "es") == [("2024-01-16", -3, 2.5, None)]


def test_a_ticker_that_looks_like_a_number_settles_no_decimal_mark(folder):
    with pytest.raises(DataError, match="`decimal`"):
        folder.read("positions", "date;book;instrument;quantity\n2024-01-16;a;7203.1;1.000\n")


def test_a_row_commented_out_is_no_position(folder):
    table = folder.read("positions", "book,date,instrument,quantity\n# a,2024-01-16,X,1\nb,2024-01-16,#X,2\n")
    assert sound(table, "book", "instrument") == [("b", "#X")]
    assert "row 2" in notes(table, "skipped_rows")


def test_headers_in_two_currencies_are_refused(folder):
    with pytest.raises(DataError, match="'EUR', 'USD'"):
        folder.read("pnl", "date,book,reported (EUR),fees_usd\n2024-01-16,a,100,1\n")
