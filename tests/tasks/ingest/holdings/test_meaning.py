"""Lines are not added up, split by date or taken for long on a guess. All figures are made up."""

import re
import shlex
import tomllib

import pytest
from typer.testing import CliRunner

from flows.cli import app
from tasks.errors import DataError
from tests.support.folder import notes, sound

DAY = "2025-01-10"
BONDS = """\
Ticker,Par Value,Market Value,Effective Date
BD1,1000,1009.40,"Oct 16, 2023"
BD2,2000,2057.60,"Feb 15, 2024"
BD3,100,98.20,-
"""
ORDERS = """\
Date,Side,Symbol,Quantity,Price,Status,Order ID
2025-01-06,Buy,AAA,50,99,Filled,1
2025-01-07,Buy,AAA,700,90,Cancelled,2
2025-01-08,Sell,AAA,20,101,Rejected,3
"""
LOTS = "Symbol,Quantity,Market Value,{}\nAAA,100,1000,{}\nAAA,60,600,{}\nAAA,40,400,{}\nBBB,5,50,{}\n"
ACCOUNTS = "Symbol,Quantity,Market Value,Hülle\nAAA,100,1000,{0}\nAAA,-30,-300,{1}\nBBB,5,50,{1}\n"
SIDES = "Symbol,Quantity,Market Value,{0}\nAAA,100,1000,{1}\nBBB,5,50,{2}\nCCC,7,70,{1}\n"


def read(folder, text, **options):
    if "Date" not in text.split("\n")[0].split(","):
        options = {"date": DAY} | options
    return folder.read("positions", text, **options)


def held(table):
    return dict(sound(table, "instrument", "quantity"))


def refusal(folder, text, **options):
    with pytest.raises(DataError) as refused:
        read(folder, text, **options)
    return str(refused.value)


def offered(message, when):
    """The options on the line of a message that begins with "If" and these words."""
    line = re.search(rf"^  If {when}[^:]*: (.*)  \(or ", message, re.M)[1]
    return tomllib.loads(f"source = {{ {line} }}")["source"]


def test_each_bonds_own_date_gives_way_to_that_of_the_title(folder):
    table = folder.read("positions", f'Fund Holdings as of,"Jan 10, 2025"\n\n{BONDS}')
    assert sound(table, "date", "instrument", "quantity") == [
        (DAY, "BD1", 1000),
        (DAY, "BD2", 2000),
        (DAY, "BD3", 100),
    ]
    assert "'Effective Date'" in notes(table, "assumed")
    assert (table.account.rows, table.account.unexplained) == (5, 0)


def test_without_a_title_each_bonds_own_date_is_refused(folder):
    with pytest.raises(DataError) as refused:
        folder.read("positions", BONDS)
    message = str(refused.value)
    assert held(read(folder, BONDS, **offered(message, "the lines"))) == {
        "BD1": 1000,
        "BD2": 2000,
        "BD3": 100,
    }
    dated = BONDS.rpartition("BD3")[0]
    assert len(folder.read("positions", dated, **offered(message, "each date")).rows["date"].unique()) == 2


def test_days_of_purchase_and_a_stale_price_do_not_split_an_export(folder):
    lots = "Date,Portfolio,Ticker,Quantity,Value\n2024-03-01,a,AAA,1,10\n2024-05-02,a,BBB,2,30\n"
    stale = f"Price Date,Portfolio,Ticker,Quantity\n{DAY},a,AAA,1\n{DAY},a,BBB,2\n2025-01-08,a,CCC,3\n"
    for text in (lots, stale):
        with pytest.raises(DataError, match="each line's own date"):
            folder.read("positions", text)


def test_a_history_keeps_its_dates_under_a_title(folder):
    text = f"Holdings as of {DAY}\nDate,Symbol,Shares\n2025-01-08,AAA,1\n{DAY},AAA,2\n{DAY},BBB,3\n"
    assert sound(folder.read("positions", text), "date") == [("2025-01-08",), (DAY,), (DAY,)]


def test_a_history_under_an_unknown_title_is_not_added_up(folder):
    text = "Symbol,Shares,Value,Päev\nAAA,1,10,2025-01-08\nAAA,2,20,2025-01-10\n"
    options = offered(refusal(folder, text), "it dates")
    assert sound(folder.read("positions", text, **options), "date", "quantity") == [
        ("2025-01-08", 1),
        (DAY, 2),
    ]


@pytest.mark.parametrize(
    "text",
    [
        ORDERS,
        ORDERS.replace("Status", "Olek").replace("Filled", "Tehtud").replace("Cancelled", "Maas"),
        ORDERS.replace("AAA,700", "BBB,700").replace("AAA,20", "CCC,20"),
    ],
    ids=["known words", "unknown words", "in other instruments"],
)
def test_cancelled_orders_are_refused_with_the_line_that_picks_the_others(folder, text):
    text = text.replace("Rejected", "Maas") if "Olek" in text else text
    options = offered(refusal(folder, text, kind="trades"), "only some rows")
    if "Olek" in text:
        assert options == {"where": {"Olek": "..."}}
        options = {"where": {"Olek": "Tehtud"}}
    assert held(read(folder, text, kind="trades", **options)) == {"AAA": 50}


@pytest.mark.parametrize(("title", "done"), [("Filled", "400.00"), ("Tehtud", "400")])
def test_orders_that_are_done_in_part_are_not_counted_in_full(folder, title, done):
    text = f"Date,Side,Symbol,Quantity,{title}\n{DAY},Buy,AAA,70,70\n{DAY},Buy,BBB,1000,{done}\n"
    options = offered(refusal(folder, text, kind="trades"), "it is")
    assert held(read(folder, text, kind="trades", **options)) == {"AAA": 70, "BBB": 400}


def test_two_instruments_under_one_ticker_are_told_apart_by_their_names(folder):
    text = "Ticker,Name,Shares,Value,Country\nMRK,One,10,1000,US\nMRK,Other,5,750,DE\n"
    assert held(read(folder, text, **offered(refusal(folder, text), "it names the"))) == {
        "One": 10,
        "Other": 5,
    }


def test_the_day_on_which_a_statement_was_made_is_not_that_of_its_period(folder):
    text = "Period,2025-01-09\nGenerated,2025-01-10\nSymbol,Shares\nAAA,1\n"
    with pytest.raises(DataError, match="Set `date`"):
        folder.read("positions", text)


def test_the_flags_in_a_refusal_work_as_they_are_printed(folder):
    file = str(folder.path / folder.write("orders.csv", ORDERS.replace("Status", "Order's status")))
    refused = CliRunner().invoke(app, ["read", file, "--kind", "trades"])
    flags = re.search(r"\(or (--where .*)\)$", str(refused.exception), re.M)[1]
    result = CliRunner().invoke(app, ["read", file, "--kind", "trades", *shlex.split(flags)])
    assert result.stdout.splitlines()[1:] == ["2025-01-06,orders,AAA,50.0,"]


def test_a_remedy_keeps_the_options_that_the_source_has(folder):
    message = refusal(folder, ORDERS, kind="trades", ignore=["Price"], where={"Symbol": {"not": "ZZZ"}})
    assert offered(message, "only some")["where"] == {"Symbol": {"not": ["ZZZ"]}, "Status": "Filled"}
    assert offered(message, "it changes nothing") == {"ignore": ["Price", "Status"]}


def test_options_under_their_underlyings_ticker_are_not_added_to_the_shares(folder):
    holdings = "Symbol,Lõpp,Tase,Liik,Position,Market Value\nAAA,,,,100,10000\nAAA,20250321,95,P,5,600\n"
    options = offered(refusal(folder, holdings), "only some rows")
    assert held(read(folder, holdings, **options)) == {"AAA": 100}
    # Even then the lines stay apart, to be refused as duplicates: a unit of each has another value.
    assert len(read(folder, holdings, ignore=["Lõpp", "Tase", "Liik"]).rows) == 2
    trades = f"Date,Side,Symbol,Quantity,Text\n{DAY},Buy,AAA,100,Alpha common stock class A\n"
    assert "'Text'" in refusal(folder, f"{trades}{DAY},Buy,AAA,5,Alpha March 2025 put at 95\n", kind="trades")


@pytest.mark.parametrize(
    "cells",
    [
        ("Tase", "Kokku", "Osa", "Osa", "Kokku"),
        ("Lot", "All", "1", "2", "All"),
        ("Acquired", "", "2024-01-03", "2024-02-05", ""),
    ],
)
def test_totals_are_not_added_to_their_lots(folder, cells):
    text = LOTS.format(*cells)
    options = offered(refusal(folder, text), "only some rows")
    assert held(read(folder, text, **options)) == {"AAA": 100, "BBB": 5}


def test_totals_and_lots_that_no_column_tells_apart_are_refused(folder):
    assert "row 2: this line of 'AAA' is the sum" in refusal(folder, LOTS.format("Fee", *["0.5"] * 4))


@pytest.mark.parametrize("accounts", [("Nord", "Süd"), ("1001", "1002")])
def test_two_accounts_under_an_unknown_title_are_not_netted(folder, accounts):
    text = ACCOUNTS.format(*accounts)
    message = refusal(folder, text)
    assert "rows 2 and 3 of 'AAA' differ in column 'Hülle'" in message
    table = read(folder, text, **offered(message, "it names accounts"))
    assert sound(table, "book", "quantity") == [(accounts[0], 100), (accounts[1], -30), (accounts[1], 5)]
    assert held(read(folder, text, **offered(message, "it changes nothing"))) == {"AAA": 70, "BBB": 5}


def test_an_accounts_number_on_a_line_of_its_own_is_a_heading(folder):
    text = "Symbol,Description,Quantity,Value\nX00000001,,,\nStocks,,,\nAAA,A,100,1000\nBBB,B,20,100\n"
    assert held(read(folder, text)) == {"AAA": 100, "BBB": 20}
    text += "X00000002,,,\nStocks,,,\nAAA,A,5,50\n"
    assert "different headings" in refusal(folder, text)
    assert held(read(folder, text, book="both")) == {"AAA": 105, "BBB": 20}


def test_positions_that_only_a_heading_makes_short_are_refused(folder):
    text = "Symbol,Quantity\nLong positions\nAAA,5\nShort positions\nBBB,7\n"
    assert "row 4: the amounts under 'Short positions'" in refusal(folder, text)
    assert held(read(folder, text.replace("7", "-7"))) == {"AAA": 5, "BBB": -7}


@pytest.mark.parametrize(
    "text",
    [
        SIDES.format("Pool", "L", "S"),
        SIDES.format("Pool", "Pikk", "Lühike") + "Total,,1020,\n",
        SIDES.format("Pool", "Pikk", "Lühike").replace(",50,", ",-50,"),
    ],
    ids=["by its words", "by the total", "by the values"],
)
def test_a_column_that_shows_itself_to_be_of_sides_is_refused(folder, text):
    options = offered(refusal(folder, text), "each word")
    assert held(read(folder, text, **options)) == {"AAA": 100, "BBB": -5, "CCC": 7}


def test_two_words_that_could_be_sides_are_flagged_until_settled(folder):
    text = SIDES.format("Pool", "Pikk", "Lühike")
    flag = notes(read(folder, text), "doubtful_column")
    assert offered(flag, "each word") == {
        "columns": {"side": "Pool"},
        "sides": {"Pikk": "...", "Lühike": "..."},
    }
    assert not notes(read(folder, text, **offered(flag, "it changes nothing")), "doubtful_column")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (SIDES.format("Sector", "Energy", "Banks"), 100),
        (SIDES.format("Nimi", "Alpha", "Beta") + "DDD,1,1,Delta\nEEE,1,1,Eta\n", 100),
        (SIDES.format("Pool", "Pikk", "Lühike").replace("7,70", "-7,-70"), 100),
        ("Symbol,Quantity,Value,Cost,Acquired\nAAA,60,600,500,2024-01-03\nAAA,40,400,450,2024-02-05\n", 100),
        (
            "Date,Side,Symbol,Quantity,Hind,Nimi,Venue,Makse\n"
            "2025-01-06,Buy,AAA,120,9.5,Alpha,X,2025-01-07\n2025-01-06,Sell,AAA,20,9.75,Alpha,Y,2025-01-08\n",
            100,
        ),
    ],
    ids=["a sector", "a name", "signed amounts", "tax lots", "a blotter"],
)
def test_a_harmless_column_is_neither_refused_nor_flagged(folder, text, expected):
    table = read(folder, text, kind="trades" if "Side" in text else None)
    assert held(table)["AAA"] == expected
    assert not notes(table, "doubtful_column")


@pytest.mark.parametrize(
    "layout",
    [
        "Symbol,Quantity,Value\nAAA,1,600\nBBB,1,400\nTotal,,{}\n",
        "Symbol,Quantity,Value\nTotal,,{}\nAAA,1,600\nSubtotal,,600\nBBB,1,400\n",
        f"Date,Symbol,Quantity,Value\n{DAY},AAA,1,600\n{DAY},BBB,1,400\nTotal,,,{{}}\n",
    ],
    ids=["below", "above", "without a date"],
)
def test_a_total_is_set_against_the_lines(folder, layout):
    assert not notes(read(folder, layout.format(1002)), "total_mismatch")
    flag = notes(read(folder, layout.format(1500)), "total_mismatch")
    assert "a total of 1,500.00, but the lines that were read are worth 1,000.00" in flag


def test_weights_are_set_against_the_whole(folder):
    text = "Symbol,Quantity,Weight\nAAA,1,{}\nBBB,1,{}\n"
    for whole in (("60%", "39%"), (0.6, 0.4), (130, -50)):
        assert not notes(read(folder, text.format(*whole)), "total_mismatch")
    flag = notes(read(folder, text.format(40, 20)), "total_mismatch")
    assert "add up to 60" in flag
    assert not notes(read(folder, text.format(40, 20), **offered(flag, "they are not")), "total_mismatch")


def test_the_account_says_what_became_of_each_row(folder):
    text = "A fund\nSymbol,Quantity,Value\nEnergy\nAAA,1,600\nBBB,lots,1\nCash,,400\nTotal,,1001\n"
    assert str(read(folder, text).account) == (
        "of 6 rows, read 1 as positions, 1 as cash; left out 1 above the header, 1 as blank lines or "
        "remarks, 1 as totals, 1 as faulty."
    )
