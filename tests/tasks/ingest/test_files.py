import bz2
import gzip
import hashlib
import io
import lzma
import zipfile
from datetime import date, datetime
from decimal import Decimal

import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from pydantic import ValidationError

from tasks.errors import DataError
from tasks.ingest import MissingFile, Source, limits, read_prices
from tasks.settings.calendars import Calendar
from tests.support.folder import cells, notes, problems, saved, sound, workbook

TEXT = "date,instrument,price\n2024-01-16,Société,1.5\n"
ROWS = [("2024-01-16", "Société", 1.5)]
SHEET = [["Date", "Close"], [date(2024, 1, 16), 1.234]]


def zipped(*contents):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for number, each in enumerate(contents):
            archive.writestr(f"{number}.csv", each)
    return content.getvalue()


def parquet(**columns):
    content = io.BytesIO()
    pq.write_table(pa.table(columns), content)
    return content.getvalue()


def read(folder, *sources):
    return read_prices([Source.model_validate(each) for each in sources], folder.path, Calendar())


def test_a_clean_file_gives_the_declared_types_and_no_notes(folder):
    table = folder.prices(TEXT, name="in/p.csv")
    assert table.rows.dtypes.astype(str).to_dict() == {
        **{"date": "datetime64[s]", "instrument": "category", "price": "float64", "close": "float64"},
        **{"file": "category", "row": "int64", "problem": "category"},
    }
    assert table.notes == ()
    assert table.digests == {"in/p.csv": hashlib.sha256(TEXT.encode()).hexdigest()}
    assert cells(table, "price", "close", "file") == [(1.5, 1.5, "in/p.csv")]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
def test_encodings(folder, encoding):
    table = folder.prices(TEXT.encode(encoding))
    assert sound(table) == ROWS
    assert ("`encoding`" in notes(table, "assumed")) == (encoding == "cp1252")


def test_other_code_pages(folder):
    assert sound(folder.prices("Дата;Тикер;Цена\n16.01.2024;Лукойл;1,5\n".encode("cp1251")))[0][1] == "Лукойл"
    chinese = TEXT.replace("Société", "腾讯控股").encode("gbk")
    with pytest.raises(DataError, match=r"row 2: .*`encoding`"):
        folder.prices(chinese)
    assert sound(folder.prices(chinese, encoding="gbk"))[0][1] == "腾讯控股"
    mixed = TEXT.encode() + "2024-01-17,Société,2\n".encode("cp1252")
    assert sound(folder.prices(mixed), "instrument") == [("Société",)] * 2


@pytest.mark.parametrize("separator", [";", "\t", "|", ", ", "  "])
def test_separators(folder, separator):
    assert sound(folder.prices(TEXT.replace(",", separator))) == ROWS


def test_a_declared_separator(folder):
    assert sound(folder.prices("sep=~\n" + TEXT.replace(",", "~"))) == ROWS
    assert sound(folder.prices(TEXT.replace(",", "~"), separator="~")) == ROWS


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_compressed_files(folder, pack):
    content = pack(b"date,close\n2024-01-16,1.5\n")
    assert sound(folder.prices(content, name="BRK.B.CSV.gz")) == [("2024-01-16", "BRK.B", 1.5)]
    with pytest.raises(DataError, match="damaged or cut short"):
        folder.prices(content[:-10])


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        (b"\xef\xbb\xbf\n\n", "is empty"),
        (b"<!DOCTYPE html><html>Too many requests</html>", "a web page"),
        (b'{"error": "no such symbol"}', "JSON"),
        (TEXT.encode() + b"\0\0\0", "row 3: holds zero bytes"),
        (b"PAR1 and no more", "damaged or incomplete Parquet"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "not a workbook"),
        (zipped(TEXT, TEXT), "archive of 2 files"),
    ],
    ids=range(8),
)
def test_what_is_no_table_is_named(folder, content, cause):
    with pytest.raises(DataError, match=f"X.csv.*{cause}"):
        folder.prices(content)


def test_parquet_types(folder):
    for dates in ([date(2024, 1, 16)], [datetime(2024, 1, 16)], ["16 Jan 2024"], [20240116]):
        for prices in (pa.array([101.2], pa.float32()), [Decimal("101.20")], ["101,2"], [101.2]):
            table = folder.prices(parquet(date=dates, ticker=[700], price=prices, tags=[[1]]))
            assert sound(table, "date", "instrument", "price", "row") == [("2024-01-16", "700", 101.2, 1)]


def test_parquet_nulls(folder):
    days = [date(2024, 1, 16), None, date(2024, 1, 18), date(2024, 1, 19)]
    table = folder.prices(parquet(date=days, ticker=["A", "A", "A", None], price=[1, 2, None, 4]))
    assert cells(table, "row") == [(1,), (2,), (4,)]
    assert list(problems(table)) == [2, 4]


def test_parquet_from_pandas_with_an_index_and_two_header_levels(folder):
    index = pd.DatetimeIndex(["2024-01-16"], tz="Asia/Tokyo")
    frame = pd.DataFrame([[1.0, 2, 3, 4]], index, pd.MultiIndex.from_product([["Close", "Open"], ["A", "B"]]))
    for each in (frame, frame.rename_axis("Date"), frame["Close"]):
        assert sound(folder.prices(each.to_parquet())) == [("2024-01-16", "A", 1), ("2024-01-16", "B", 2)]


def test_the_sheet_with_the_table_is_found_or_asked_for(folder):
    table = folder.prices(workbook(Notes=[["Exported for risk"]], Empty=[], Data=[[], *SHEET]))
    assert sound(table, "row", "price") == [(3, 1.234)]
    two = workbook(A=SHEET, B=SHEET)
    with pytest.raises(DataError, match=r"sheets 'A', 'B'\. Set `sheet`"):
        folder.prices(two)
    assert sound(folder.prices(two, sheet="B", decimal=","), "price") == [(1.234,)]
    with pytest.raises(DataError, match="no sheet 'C'"):
        folder.prices(two, sheet="C")


def test_a_workbook_may_mix_stored_and_typed_cells(folder):
    content = workbook(A=[*SHEET, ["17 Jan 2024", "2,5"]])
    assert sound(folder.prices(content), "date", "price") == [("2024-01-16", 1.234), ("2024-01-17", 2.5)]


@pytest.mark.parametrize("cell", ["#DIV/0!", "#N/A", "=B9*2", True, date(2024, 3, 1)])
def test_a_workbooks_error_is_not_an_empty_cell(folder, cell):
    content = workbook(A=[["instrument", "multiplier"], ["A", 50], ["B", cell]])
    assert list(problems(folder.read("instruments", content))) == [3]


def test_globs_and_files_named_outright(folder):
    for name in ("p/b.csv", "p/a.csv", "p/~$a.csv", "p/old.csv/c.txt", "q [1].csv"):
        folder.write(name, "date,close\n2024-01-16,1\n")
    table = read(folder, "p/*.csv", {"path": "p/b.csv", "instrument": "SPX"}, "q [1].csv", "p/a*")
    assert sound(table, "instrument") == [("a",), ("SPX",), ("q [1]",)]
    for path, cause in (("nothing/*.csv", "No file matches"), ("p", "is a folder")):
        with pytest.raises(MissingFile, match=cause):
            read(folder, "p/*.csv", path)


def test_one_unreadable_price_file_does_not_stop_the_others(folder):
    folder.write("a.csv", TEXT)
    folder.write("b.csv", "date,close\n03/04/2024,1\n")
    table = read(folder, "*.csv")
    with pytest.raises(DataError) as alone:
        read(folder, "b.csv")
    assert sound(table) == ROWS
    assert notes(table, "unreadable_file") == str(alone.value)
    assert list(table.digests) == ["a.csv", "b.csv"]


@pytest.mark.parametrize(
    ("limit", "most", "content"),
    [
        ("FILE_BYTES", 20, TEXT),
        ("UNPACKED_BYTES", 20, gzip.compress(TEXT.encode(), mtime=0)),
        ("UNPACKED_BYTES", 20, zipped(TEXT)),
        ("ROWS", 1, TEXT + "2024-01-17,A,1\n"),
        ("ROWS", 1, parquet(date=["2024-01-16"] * 2, price=[1, 2])),
        ("CELLS", 2, TEXT),
    ],
    ids=range(6),
)
def test_limits_refuse_what_is_past_them(folder, monkeypatch, limit, most, content):
    assert len(folder.prices(content).rows)
    monkeypatch.setattr(limits, limit, limits.Limit(most, "things"))
    with pytest.raises(DataError, match=f"X.csv: is over the limit of {most} things"):
        folder.prices(content)


def test_the_real_limits_on_columns_lines_and_sheets(folder):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = "far apart"
    for content, limit in [
        ("a," * 20_001, "20,000 columns"),
        ("a" * 5_000_000, "a line"),
        (saved(book), "a sheet"),
    ]:
        with pytest.raises(DataError, match=limit):
            folder.prices(content)


@pytest.mark.parametrize(
    "option",
    [
        {"date_format": "DD/MM/YYYY"},
        {"date_format": "%m/%Y"},
        {"timezone": "Berlin"},
        {"encoding": "ansi-x"},
        {"separator": ";;"},
    ],
)
def test_senseless_options_are_refused_before_any_reading(option):
    with pytest.raises(ValidationError, match=next(iter(option))):
        Source(path="a.csv", **option)
