import io
from datetime import timedelta

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from tasks.errors import DataError
from tests.support.folder import cells, notes, sound

ONE = [("2024-01-16", "X", 10.5), ("2024-01-17", "X", 11.5)]
TWO = [
    ("2024-01-16", "A", 10.5),
    ("2024-01-16", "B", 20.5),
    ("2024-01-17", "A", 11.5),
    ("2024-01-17", "B", 21.5),
]


def lines(header, row, separator=","):
    days = [("2024-01-16", "10.5", "20.5"), ("2024-01-17", "11.5", "21.5")]
    body = [row.format(d=day, a=a, b=b) for day, a, b in days]
    return "\n".join([header, *body, ""]).lstrip("\n").replace(",", separator)


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,price", "{d},{a}"),
        ("", "{d},{a}"),
        ("Close,DATE", "{a},{d}"),
        (",Date,Open,Close", "7,{d},1,{a}"),
        ("Unnamed: 0,close", "{d},{a}"),
        ('"Open","Close"', '"{d}",1,{a}'),
        ("timestamp,1. open,4. close,5. volume", "{d},1,{a},20240116"),
        ("Datum,Erster,Hoch,Tief,Schlusskurs,Stuecke", "{d},1,2,3,{a},4"),
        ("Séance,Ouverture,Clôture", "{d},1,{a}"),
        ("Data,Apertura,Chiusura", "{d},1,{a}"),
        ("Exchange Date,Close (USD),Net,%Chg", "{d},{a},1,2%"),
        ("when,Prev Close,Close Price", "{d},1,{a}"),
        ("Day,Booked on,Close", "Tuesday,{d},{a}"),
        ("Trade Date,Expiry,Settle,Open Interest", "{d},2024-03-15,{a},5"),
        ("KEY,FREQ,TIME_PERIOD,OBS_VALUE,OBS_STATUS,DECIMALS", "EXR.D,D,{d},{a},A,4"),
        ("Date,High,Low,Last,Close", "{d},1,2,3,{a}"),
        ("Date,NAV", "{d},{a}"),
        ("Date,Bid,Ask,Mid", "{d},1,2,{a}"),
        ("Security,X US Equity\nStart Date,2024-01-16\nPeriod,D\n\nDate,PX_LAST,PX_VOLUME", "{d},{a},5"),
        ("Date,2024-03-01\nRows,2\n\ndate,close", "{d},{a}"),
        ("Prices, as delivered; not advice\n\n,Market data\ndate,close\n,USD", "{d},{a}"),
        ("<TICKER>,<PER>,<DATE>,<TIME>,<OPEN>,<CLOSE>", "X,D,{d},000000,1,{a}"),
        ("date,X.Open,X.Close,X.Volume", "{d},1,{a},5"),
    ],
)
def test_one_instrument(folder, header, row):
    assert sound(folder.prices(lines(header, row))) == ONE


@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("date,instrument,price", "{d},A,{a}\n{d},B,{b}"),
        ("Name,ISIN,Ticker,Date,Open,Close", "Aa,1,A,{d},1,{a}\nBb,2,B,{d},1,{b}"),
        ("Datum,Wertpapier,Kurs", "{d},A,{a}\n{d},B,{b}"),
        ("date,symbol,eod", "{d},A,{a}\n{d},B,{b}"),
        ("date,A,B", "{d},{a},{b}"),
        (",A,B", "{d},{a},{b}"),
        ("index,date,A,B,weekday", "3,{d},{a},{b},Tue"),
        ("B,A,date", "{b},{a},{d}"),
        ("DATE,TIME PERIOD,A,B", "{d},{d},{a},{b}"),
        ("date,A,,date,B", "{d},{a},,{d},{b}"),
        ("Date A,A,Date B,B", "{d},{a},{d},{b}"),
        ("Start,2024-01-16\nName,A,B\nCURRENCY,U$,U$", "{d},{a},{b}"),
        ("Description,Aa,Bb\nUnit:,Pts,Pts\nTime Period,A,B", "{d},{a},{b}"),
        ("Price,Close,Close,Open,Open\nTicker,A,B,A,B\nDate,,,,", "{d},{a},{b},1,2"),
        ("Ticker,A,A,B,B\nPrice,Open,Close,Open,Close\nDate,,,,", "{d},1,{a},2,{b}"),
        (",A,,B,\nDate,Open,Close,Open,Close", "{d},1,{a},2,{b}"),
        (",A,B\nDates,PX_LAST,PX_LAST", "{d},{a},{b}"),
        ("Date,A,B\n,PX_LAST,PX_LAST", "{d},{a},{b}"),
        ("A,,,B,\nDate,PX_LAST,,Date,PX_LAST", "{d},{a},,{d},{b}"),
        ("Date,Close_A,Close_B,Volume_A,Volume_B", "{d},{a},{b},5,6"),
    ],
)
@pytest.mark.parametrize("separator", [",", ";"])
def test_several_instruments(folder, header, row, separator):
    assert sorted(sound(folder.prices(lines(header, row, separator)))) == TWO


def test_tickers_that_are_also_words_stay_instruments(folder):
    names = ["NA", "0700", "LOW", "TIC", "NAV", "PRC", "AAPL", "MSFT"]
    for chosen in (names[:5] + names[6:], names[5:]):
        table = folder.prices(f"date,{','.join(chosen)}\n2024-01-16{',1.5' * len(chosen)}\n")
        assert sound(table, "instrument") == [(name,) for name in chosen]
    long = "date,ticker,close\n" + "".join(f"2024-01-16,{n},1\n" for n in ("NA", " 0700 ", '="007"', "null"))
    assert sound(folder.prices(long), "instrument") == [("NA",), ("0700",), ("007",), ("null",)]


def test_an_accent_stored_either_way_is_one_name(folder):
    table = folder.prices("date,ticker,close\n2024-01-16,Nestle\u0301,1\n2024-01-17,Nestl\u00e9,2\n")
    assert list(table.rows["instrument"].cat.categories) == ["Nestl\u00e9"]


def test_returns_use_the_adjusted_close_and_valuation_the_other(folder):
    table = folder.prices("Date,Close*,Adj. Close**\n2024-01-16,100,90\n")
    assert sound(table, "price", "close") == [(90, 100)]


def test_the_two_closes_are_never_mixed_within_an_instrument(folder):
    table = folder.prices(
        "date,ticker,close,adj close\n2024-01-16,A,100,90\n2024-01-17,A,101,\n2024-01-16,FX,1.1,\n"
    )
    assert sound(table, "instrument", "price", "close") == [("A", 90, 100), ("FX", 1.1, 1.1)]
    assert "first row 3" in notes(table, "skipped_rows")


@pytest.mark.parametrize(
    ("header", "row", "cause", "options"),
    [
        ("date,Last,Settle", "{d},1,{a}", "several columns", {"columns": {"price": "settle"}}),
        ("date,Last,Settle", "{d},1,{a}", "`columns`", {"ignore": ["Last"]}),
        ("date,Last,Close", "{d},1,{a}", "several columns", {"columns": {"price": "Close"}}),
        ("date,Bid,Ask", "{d},{a},1", "closing price", {"columns": {"price": "Bid"}}),
        ("date,Open,High,Low", "{d},{a},1,2", "closing price", {"columns": {"price": "Open"}}),
        ("date,return", "{d},{a}", "closing price", {"columns": {"price": "return"}}),
        ("date,ticker,p,q", "{d},X,{a},1", "closing price", {"columns": {"price": "p"}}),
    ],
)
def test_a_doubtful_price_column_is_refused_until_an_option_settles_it(folder, header, row, cause, options):
    with pytest.raises(DataError, match=f"X.csv, row 1: .*{cause}"):
        folder.prices(lines(header, row))
    assert sound(folder.prices(lines(header, row), **options)) == ONE


@pytest.mark.parametrize("price", ["close", "quote"])
def test_a_long_file_with_unknown_titles_is_not_one_instrument(folder, price):
    text = lines(f"date,paper,{price}", "{d},A,{a}\n{d},B,{b}")
    with pytest.raises(DataError, match="column 'paper'"):
        folder.prices(text.replace(",A,", ",EUR1,").replace(",B,", ",USD1,"))
    with pytest.raises(DataError, match="column 'paper'"):
        folder.prices(text)
    assert sorted(sound(folder.prices(text, columns={"instrument": "paper"}))) == TWO


def test_the_instrument_option_names_one_instrument_only(folder):
    assert (
        cells(folder.prices(lines("date,SP500", "{d},{a}"), instrument="SPX"), "instrument") == [("SPX",)] * 2
    )
    with pytest.raises(DataError, match="the file has 'A', 'B'"):
        folder.prices(lines("date,A,B", "{d},{a},{b}"), instrument="SPX")


def test_header_row_chooses_among_rows_of_names(folder):
    text = lines("Name,Alpha,Beta\nCode,A,B", "{d},{a},{b}")
    assert sorted(sound(folder.prices(text, header_row=2))) == TWO


def test_blocks_keep_their_own_dates_and_lengths(folder):
    table = folder.prices("date,A,date,B\n2024-01-16,1,2024-01-17,2\n2024-01-17,3,,\n")
    assert sound(table) == [("2024-01-16", "A", 1), ("2024-01-17", "A", 3), ("2024-01-17", "B", 2)]


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ("ticker,price\nA,1\n", {}, "no column of dates"),
        ("ticker,2024-01-16,2024-01-17,2024-01-18\nA,1,2,3\n", {}, "must run down"),
        ("2024-01-16,1,2\n2024-01-17,1,2\n", {}, "no header"),
        ("date,price\n", {}, "no prices"),
        ("date,price\n2024-01-16,null\n", {}, "no prices"),
        ("date,price\n2024-01-16,high\n2024-01-17,low\n", {}, "row 2: no price can be read"),
        ("date,A,B\n2024-01-16,1,2\ndate,B,A\n2024-01-17,2,1\n", {}, "row 3: a second table"),
        ("2024-01-15,9\ndate,price\n2024-01-16,1\n", {}, "row 1: has data above its header"),
        ("date,price\n2024-01-16,1\n", {"columns": {"price": "Settle"}}, "no column 'Settle'"),
        ("date,price\n2024-01-16,1\n", {"columns": {"prize": "price"}}, "the key 'prize'"),
    ],
)
def test_faults_of_a_whole_file(folder, text, options, cause):
    with pytest.raises(DataError, match=cause):
        folder.prices(text, **options)


def test_a_curve_that_begins_on_a_holiday_has_a_series_for_each_tenor(folder):
    above = ",A made-up curve,\nMaturity,,\nyears:,0.5,1\nRefresh,Refresh,Refresh\n"
    table = folder.prices(above + "2024-01-01,,\n2024-01-02,4.5,4.25\n")
    assert sound(table) == [("2024-01-02", "0.5", 4.5), ("2024-01-02", "1", 4.25)]


def test_row_numbers_below_two_header_rows_are_no_series(folder):
    table = folder.prices("Price,Date,Close,Close\nTicker,,A,B\n7,2024-01-02,1.5,2.5\n")
    assert sound(table) == [("2024-01-02", "A", 1.5), ("2024-01-02", "B", 2.5)]


@pytest.mark.parametrize(
    ("name", "kind"), [("12345678901", pa.float64()), ("12345678901234567891", pa.decimal128(20))]
)
def test_a_long_number_names_its_instrument_by_its_digits(folder, name, kind):
    """The times are lengths of time, as MySQL gives them."""
    times = pa.array([timedelta(hours=hour) for hour in (15, 16, 17)])
    names = pa.array([name] * 3).cast(kind)
    rows = pa.table({"date": ["2024-01-02"] * 3, "time": times, "symbol": names, "close": [1.0, 2.0, 3.0]})
    content = io.BytesIO()
    pq.write_table(rows, content)
    assert sound(folder.prices(content.getvalue())) == [("2024-01-02", name, 2.0)]
