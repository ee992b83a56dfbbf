"""Reading the bonds and options among a file's lines. All files are made up."""

import pytest

from tasks.errors import DataError
from tasks.ingest.contract_lines.merging import unvalued
from tests.support.folder import notes, sound

CURVE = {"curve": "UST"}
VOLATILITY = {"volatility": "VOL"}
BONDS = "ISIN,Sector,Nominal,Price,Market Value,Coupon,Maturity,Duration\n"
# Half of a half-year's coupon of 4% has accrued: 92 of 184 days.
PLAIN = "XS0000000001,Government,1000000,99,1000000,4,2030-05-15,5\n"


def read(folder, text, **options):
    return folder.read("positions", text, **{"date": "2024-08-15", "book": "fund"} | options)


def lines(table, *columns):
    return [tuple(row) for row in table.contracts[list(columns)].astype(object).itertuples(index=False)]


def test_a_bonds_line_gives_its_terms_and_its_price_and_cash_gives_none(folder):
    table = read(folder, f"{BONDS}{PLAIN}USD,Cash,500,100,500,0.5,2024-08-16,0\n", terms=CURVE)
    assert sound(table, "instrument", "quantity") == [("XS0000000001", 1e6), ("USD", 500)]
    assert lines(table, "type", "coupon", "curve", "price") == [("bond", 4, "UST", 99)]
    assert table.contracts[["doubt", "lack"]].isna().all(axis=None)
    assert {"coupon": "Coupon", "price": "Price"}.items() <= table.layouts[0].layout.columns.items()
    assert "frequency 2" in notes(table, "assumed")


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("Nominal,Price,Market Value,Coupon\nB,2030-05-15,1000000,99-00,1000000,4.00%", {}),
        ("Quantity,Price,Market Value,Coupon\nB,2030-05-15,1000,99,1000000,4", {}),
        ("Quantity,Price,Market Value,Coupon\nB,2030-05-15,1000,990,990000,4", {}),
        ("Nominal,Price,Market Value,Coupon\nB,2030-05-15,1000000,0.99,990000,4", {}),
        ("Nominal,Price,Market Value,Coupon\nB,2030-05-15,1000000,99,1000000,0.04", {}),
        ("Nominal,Price,Accrued Interest,Market Value,Coupon\nB,2030-05-15,1000000,99,10000,990000,0.04", {}),
        ("Nominal,Price,Coupon\nB,2030-05-15,1000000,99,0.04", {"unit": "fraction"}),
        ("Nominal,Dirty Price,Coupon\nB,2030-05-15,1000000,100,4", {}),
        ("Nominal,Price,Coupon\nB,2030-05-15,1000000,100,4", {"terms": CURVE | {"price": "dirty"}}),
        ("Nominal,Market Value,Coupon\nB,2030-05-15,1000000,990000,4", {}),
        ("Price,Market Value,Coupon\nB,2030-05-15,99,1000000,4", {}),
        ("Nominal,Px,Zins\nB,2030-05-15,1000000,99,4", {"columns": {"price": "Px", "coupon": "Zins"}}),
    ],
)
def test_one_bond_however_it_is_counted_and_quoted(folder, text, options):
    table = read(folder, f"Name,Maturity,{text}\n", **{"terms": CURVE} | options)
    ((quantity,),) = sound(table, "quantity")
    (line,) = table.contracts.fillna({"multiplier": 1}).itertuples()
    assert (quantity * line.multiplier, line.coupon, line.price) == pytest.approx((1e6, 4, 99))
    assert table.contracts[["doubt", "lack"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("line", "doubt", "remedy"),
    [
        ("Agency MBS,1000000,99,1000000,4,2030-05-15,5", "'Agency MBS'", {}),
        ("Floating Rate,1000000,99,1000000,4,2030-05-15,", "'Floating Rate'", {}),
        ("Other,1000000,99,1000000,4,2030-05-15,0.2", "duration of 0.2", {}),
        ("Other,1000000,99,1230000,4,2030-05-15,5", "indexed or partly repaid", {}),
        ("Other,1000000,99,600000,4,2030-05-15,5", "indexed or partly repaid", {}),
        ("Other,1000000,99,1020000,4,2030-11-15,5", "once a year", {"terms": CURVE | {"frequency": 1}}),
        ("Other,1000000,99,990000,0.04,2030-05-15,", "taken as percent", {"unit": "percent"}),
    ],
)
def test_what_may_be_no_plain_bond_is_doubted_until_the_user_says(folder, line, doubt, remedy):
    text = f"{BONDS}XS0000000002,{line}\n"
    assert doubt in read(folder, text, terms=CURVE).contracts["doubt"][0]
    remedy = remedy or {"terms": CURVE | {"type": {line.split(",")[0]: "bond"}}}
    assert read(folder, text, **{"terms": CURVE} | remedy).contracts["doubt"].isna().all()


def test_swaps_and_futures_are_no_bonds_and_a_bill_is_one(folder):
    text = (
        f"{BONDS}S1,Interest Rate Swap,1000000,0.2,2000,4,2030-05-15,5\nF1,Other,10,110,0,0,2024-12-19,6\n"
        "B1,Treasury Bill,1000000,98,980000,,2025-01-16,\nN1,Note,1000000,98,980000,VAR,2025-01-16,\n"
    )
    table = read(folder, text, terms=CURVE)
    assert lines(table, "instrument", "coupon")[0] == ("B1", 0) and len(table.contracts) == 2
    assert "N1 cannot be valued as bonds: a cell in column 'Coupon'" in unvalued(table.contracts)[0].message


@pytest.mark.parametrize("terms", [{}, CURVE])
def test_bonds_under_their_issuers_ticker_are_told_apart(folder, terms):
    text = (
        "Ticker,ISIN,Quantity,Market Value,Coupon,Maturity\nT,,10,200,,\n"
        "T,XS0000000001,1000,1010,4,2030-05-15\nT,,2000,2010,2.5,2031-05-15\n"
    )
    held = sound(read(folder, text, terms=terms), "instrument", "quantity")
    assert held == [("T", 10), ("XS0000000001", 1000), ("T 2.5% 2031-05-15", 2000)]


def test_a_term_may_be_given_by_currency_or_by_any_other_cell(folder):
    text = (
        "ISIN,Sector,Nominal,Coupon,Maturity,Currency\nXS0000000001,Government,1,4,2030-05-15,USD\n"
        "XS0000000002,Industrial,1,4,2030-05-15,EUR\nXS0000000003,Government,1,4,2030-05-15,JPY\n"
    )
    terms = {"curve": {"USD": "UST", "EUR": "BUND"}, "spread": {"industrial": "BBB"}, "day_count": "30/360"}
    table = read(folder, text, terms=terms)
    assert lines(table, "curve", "day_count")[:2] == [("UST", "30/360"), ("BUND", "30/360")]
    assert list(table.contracts["spread"].notna()) == [False, True, False]
    (note,) = unvalued(table.contracts)
    assert "XS0000000003" in note.message and '{ curve = "..." }' in note.message


@pytest.mark.parametrize("terms", [{"colour": "red"}, {"frequency": 5}, {"multiplier": "many"}])
def test_terms_that_make_no_sense_are_refused(folder, terms):
    with pytest.raises(DataError, match="`terms`"):
        read(folder, BONDS + PLAIN, terms=terms)


@pytest.mark.parametrize("terms", [{}, VOLATILITY])
def test_options_under_their_underlyings_ticker_are_instruments_of_their_own(folder, terms):
    held = [("AAA", 100), ("AAA240920P00095000", 5), ("AAA240920C00105000", -2)]
    text = (
        "Symbol,Expiry,Strike,Right,Position,Market Price,Market Value\nAAA,,0,,100,100,10000\n"
        "AAA,20240920,95,P,5,1.2,600\nAAA,20240920,105,C,-2,1.1,-220\n"
    )
    table = read(folder, text, terms=terms)
    assert sound(table, "instrument", "quantity") == held
    assert lines(table, "underlying", "price") == [("AAA", 1.2), ("AAA", 1.1)]
    assert list(table.contracts["multiplier"] == 100) == [bool(terms)] * 2
    trades = (
        "Date,Side,Symbol,Quantity,Price,Expiry,Strike,Option Type\n2024-08-15,Buy,AAA,100,99,,,\n"
        "2024-08-15,Buy,AAA,5,1.2,2024-09-20,95,Put\n2024-08-15,Sell,AAA,2,1.1,2024-09-20,105,Call\n"
    )
    table = read(folder, trades, kind="trades", terms=terms)
    assert set(sound(table, "instrument", "quantity")) == set(held)
    assert table.contracts["price"].isna().all()


@pytest.mark.parametrize(
    "name",
    [
        "AAA   240920P00095500",
        "AAA 09/20/2024 95.50 P",
        "AAA 20SEP24 95.5 P",
        "-AAA240920P95.5",
        "AAA US 09/20/24 P95.5 Equity",
    ],
)
def test_an_options_name_gives_its_terms(folder, name):
    table = read(folder, f"Symbol,Quantity,Price,Market Value\n{name},5,1.2,600\n", terms=VOLATILITY)
    assert lines(table, "underlying", "strike", "right", "multiplier", "price") == [
        ("AAA", 95.5, "put", 100, 1.2)
    ]
    assert str(table.contracts["maturity"][0].date()) == "2024-09-20"


def test_an_options_multiplier_is_never_guessed(folder):
    text = "Symbol,Expiry,Strike,Right,Quantity\nDAX,2024-09-20,18000,Put,5\n"
    assert "multiplier" in read(folder, text, terms=VOLATILITY).contracts["lack"][0]
    terms = {"multiplier": 5, "underlying": {"DAX": "GDAXI"}, "volatility": {"DAX": "VDAX"}}
    assert lines(read(folder, text, terms=terms), "multiplier", "underlying", "volatility") == [
        (5, "GDAXI", "VDAX")
    ]


def test_an_option_that_has_expired_leaves_the_sum_of_trades(folder):
    text = "Date,Side,Symbol,Quantity\n2024-08-15,Buy,AAA240920P00095000,5\n2024-10-01,Buy,AAA,100\n"
    table = folder.read("positions", text, kind="trades", book="a", terms=VOLATILITY)
    held = [
        row[1:] for row in sound(table, "date", "instrument", "quantity") if row[0] == "2024-10-01" and row[2]
    ]
    assert held == [("AAA", 100)]


def test_a_price_that_is_converted_to_the_funds_currency_is_not_used(folder):
    text = (
        "ISIN,Nominal,Price,Market Value,Coupon,Maturity,Currency,Market Currency\n"
        "XS0000000001,1000000,106.92,1080000,4,2030-05-15,USD,EUR\n"
        "XS0000000002,1000000,99,1080000,4,2030-05-15,USD,EUR\n"
    )
    converted, own = read(folder, text, terms=CURVE).contracts.fillna({"price": 0}).itertuples()
    assert (converted.price, own.price) == (0, 99) and "curve alone" in converted.doubt


def test_the_columns_of_a_central_banks_list_mark_what_is_not_plain(folder):
    text = (
        "CUSIP,Security Type,Maturity Date,Coupon (%),Par Value,Inflation Compensation\n"
        "900000AA1,Bills,2024-11-14,,1000,\n900000AB1,NotesBonds,2030-05-15,0.125,1000,\n"
        "900000AC1,FRNs,2026-01-31,,1000,\n900000AD1,Other,2030-01-15,0.125,1000,210\n"
    )
    found = read(folder, text, terms=CURVE).contracts
    assert list(found["lack"].notna()) == [False, False, True, False]
    assert list(found["doubt"].notna()) == [False, False, False, True]


@pytest.mark.parametrize("value", [1_000_000, 990_000], ids=["with interest", "without"])
def test_a_value_stands_for_a_missing_price_as_the_other_lines_values_do(folder, value):
    line = f",Government,1000000,{{}},{value},4,2030-05-15,5\n"
    table = read(folder, f"{BONDS}XS0000000001{line.format(99)}XS0000000002{line.format('')}", terms=CURVE)
    assert table.contracts["price"].tolist() == pytest.approx([99, 99])
