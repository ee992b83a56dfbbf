"""A trade gets its sign from what the file or the source says, and never from an assumption."""

import re
import sqlite3
import tomllib
from contextlib import closing

import pytest

from tasks.errors import DataError
from tasks.ingest import Source, read_positions
from tests.support.folder import cells, notes, problems, sound


def blotter(*lines, header="Action,Symbol,Quantity"):
    """A line a day."""
    return f"Date,{header}\n" + "".join(f"2024-03-{day:02},{line}\n" for day, line in enumerate(lines, 4))


def held(folder, text, **options):
    table = folder.read("positions", text, kind="trades", **options)
    assert table.account.unexplained == 0
    rows = sound(table, "date", "instrument", "quantity")
    return {name: quantity for day, name, quantity in rows if day == max(rows)[0] and quantity}


def remedy(message, option, *meanings):
    """An option as a message writes it, with these meanings in place of its dots."""
    line = re.search(rf"{option} = (\{{.*?\}}( \}})?|\[.*?\])", message)[0]
    for meaning in meanings:
        line = line.replace('"..."', f'"{meaning}"', 1)
    return tomllib.loads(line)


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        (["Deposit,,", "Market buy,X,70", "Dividend (Ordinary),X,70", "Stop limit sell,X,20"], 50),
        (["BUY_TO_OPEN,X,7", "SellToClose,X,2"], 5),
        (["SS,X,70", "BC,X,20", "B,X,5", "S,X,1"], -46),
        (["BUY,X,70", "BUY (Ca.),X,-70", "BUY,X,60"], 60),
        (["BUY,X,70", "SELL,X,-20", "SELL (Ca.),X,20"], 70),
        (["Buy,X,1", "Sell to Open,OPT,3", "Expired,OPT,3"], 1),
        (["Buy,X,1", "Buy to Open,OPT,3", "Expired,OPT,3"], 1),
        (["Buy,X,1", "Buy to Open,OPT,3", "Expiration,OPT,"], 1),
        (["Buy,X,1", "Expired,OPT,-3"], 1),
        (["Buy,X,20", "Stock Split,X,40"], 60),
        (["Buy,X,25", "Reverse Split,X,-25", "Reverse Split,X,2"], 2),
    ],
)
def test_the_usual_words_need_no_option(folder, lines, expected):
    text = blotter(*lines).replace("03-06,Reverse", "03-05,Reverse")
    assert held(folder, text) == {"X": expected}


@pytest.mark.parametrize(
    ("lines", "meanings", "expected"),
    [
        (["Erwerb,X,70", "Abgang,X,20", "Ertrag,X,50"], ["buy", "sell", "none"], 50),
        (["1,X,70", "2,X,20"], ["buy", "sell"], 50),
        (["Buy,X,70", "XFER,X,-20", "XFER,X,5"], ["signed"], 55),
        (["Sell,X,7", "Assigned,X,2"], ["close"], -5),
        (["Buy,X,70", "Sell,X,20", "Cancel,X,20"], ["cancel"], 70),
        (["Buy,X,70", "Buy Cancelled,X,70"], ["none"], 70),
        (["Buy,X,70", "Sell,X,20", "Sell (Ca.),X,20"], ["cancel"], 70),
        (["Buy,X,70", "Stock Dividend,X,7"], ["buy"], 77),
        (["Buy,X,70", "Dividend,X,0.25"], ["buy"], 70.25),
        (["Buy,X,70", ",X,20"], ["sell"], 50),
        (["GOT 70 X @ 1.5,X,70", "GAVE 15 X @ 2,X,15", "GAVE 5 X @ 3,X,5"], ["buy", "sell"], 50),
    ],
)
def test_an_unknown_word_is_named_with_the_line_that_settles_it(folder, lines, meanings, expected):
    text = blotter(*lines, header="Side,Symbol,Quantity")
    *_, message = problems(folder.read("positions", text, kind="trades")).values()
    word = lines[-1].partition(",")[0]
    assert message.startswith(repr(word) if word else "The empty cell")
    assert held(folder, text, **remedy(message, "sides", *meanings)) == {"X": expected}


@pytest.mark.parametrize(
    ("header", "lines", "meanings"),
    [
        ("Vorgang", ["Zugang", "Abgang"], ["buy", "sell"]),
        ("Code", ["K", "V"], ["buy", "sell"]),
        ("Tag54", ["1", "2"], ["buy", "sell"]),
        ("Way", ["+", "-"], ["buy", "sell"]),
        ("Flag", ["", "V"], ["sell", "buy"]),
        ("Net", ["-700.50", "210.25"], ["buy", "sell"]),
        ("Value", ["(700.50)", "210.25"], ["buy", "sell"]),
        ("Paid,Received", ["700.50,", ",210.25"], ["buy", "sell"]),
        ("Description", ["Bought 70 X", "Sold 20 X"], []),
    ],
)
def test_unsigned_trades_are_refused_beside_a_column_that_could_be_the_side(folder, header, lines, meanings):
    text = blotter(f"X,70,{lines[0]}", f"X,20,{lines[1]}", header=f"Symbol,Quantity,{header}")
    with pytest.raises(DataError, match=f"column '{header.split(',')[0]}' could be it") as refusal:
        held(folder, text)
    message = str(refusal.value)
    options = remedy(message, "columns") | (remedy(message, "sides", *meanings) if meanings else {})
    assert held(folder, text, **remedy(message, "ignore")) == {"X": 90}
    assert held(folder, text, **options) == {"X": 50}


@pytest.mark.parametrize(
    "lines",
    [
        ["Zugang,X,70,-700", "Abgang,X,-20,210", "Ertrag,X,50,12"],
        ["Zugang,X,70,", "Abgang,X,-20,", "Dividend,X,50,"],
    ],
)
def test_signed_trades_are_refused_beside_words_that_show_some_to_be_none(folder, lines):
    text = blotter(*lines, header="Vorgang,Symbol,Quantity,Betrag")
    with pytest.raises(DataError, match="column 'Vorgang' could be it") as refusal:
        held(folder, text)
    message = str(refusal.value)
    options = remedy(message, "columns") | remedy(message, "sides", "buy", "sell", "none")
    assert held(folder, text, **options) == {"X": 50}
    assert held(folder, text.rsplit("2024", 1)[0]) == {"X": 50}


def test_a_side_is_noticed_however_far_down_it_first_stands(folder):
    text = "Date,Symbol,Quantity,Flag\n" + "2024-03-04,X,1,\n" * 150 + "2024-03-05,X,20,V\n"
    with pytest.raises(DataError, match="column 'Flag' could be it"):
        held(folder, text)
    with pytest.raises(DataError, match="column 'Flag' could be it"):
        held(folder, text + "2024-03-06,X,-1,\n", sides={"V": "none"})


def test_purchases_alone_and_signed_trades_need_no_side(folder):
    header = "Symbol,Name,Quantity,Price,Amount,Currency,Broker,Settles,Ticket,Costs"
    lines = ["X,Best Buy,70,2,-140.0,USD,AB,2024-04-01,T100,1", "Y,Yard,5,3,-15.0,GBp,CD,2024-04-02,T101,1"]
    assert held(folder, blotter(*lines, header=header)) == {"X": 70, "Y": 5}
    assert held(folder, blotter("Zugang,X,70", "Abgang,X,-20")) == {"X": 50}


def test_a_sources_words_find_their_column_and_stand_for_longer_cells(folder):
    sides = {"zugang": "buy", "Abgang": "sell", "Dividend": "none"}
    lines = ["Zugang,X,70", "ABGANG (Limit),X,20", "Dividend (Bonus),X,50"]
    assert held(folder, blotter(*lines, header="Was,Symbol,Quantity"), sides=sides) == {"X": 50}
    text = blotter(*lines, "Dividend Reinvestment,X,1", "Zugang storniert,X,70")
    assert list(problems(folder.read("positions", text, kind="trades", sides=sides))) == [5, 6]
    with pytest.raises(DataError, match="list of trades"):
        folder.read("positions", text, sides=sides)


@pytest.mark.parametrize(
    ("lines", "expected"), [(["Buy,X,70", "Buy,X,-20"], 50), (["Sell,X,-70", "Sell,X,20"], -50)]
)
def test_a_sign_that_contradicts_its_side_is_refused(folder, lines, expected):
    (message,) = problems(folder.read("positions", blotter(*lines), kind="trades")).values()
    assert "says the opposite" in message
    assert held(folder, blotter(*lines), **remedy(message, "sides")) == {"X": expected}


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        (["Buy,OPT,1", "Assigned,X,100"], "closes 100 of X, but the book holds 0"),
        (["Buy,X,70", "Cancel,X,20"], "none of its size"),
        (["Buy,X,20", "Sell,X,20", "Cancel,X,20"], "both a purchase and a sale"),
        (["Buy,X,300", "Split,X,4"], "No usual split adds 4 to 300"),
    ],
)
def test_a_row_that_does_not_fit_what_is_held_is_refused(folder, lines, cause):
    sides = {"Assigned": "close", "Cancel": "cancel"}
    (message,) = problems(folder.read("positions", blotter(*lines), kind="trades", sides=sides)).values()
    assert cause in message


@pytest.mark.parametrize("later", ["Sell,X,-1", "Sell,X,1", "Reverse Split,X,-1"])
@pytest.mark.parametrize(
    "lines", [["Sell,X,20"], ["Sell (Ca.),X,20"], ["Sell,X,-20", "Sell (Ca.),X,20"], ["Reverse Split,X,5"]]
)
def test_a_later_row_changes_nothing_of_an_earlier_day(folder, lines, later):
    def days(*lines):
        table = folder.read("positions", blotter("Buy,X,70", *lines), kind="trades")
        return [(day, size, bool(why)) for day, size, why in cells(table, "date", "quantity", "problem")]

    before = days(*lines)
    assert days(*lines, later)[: len(before)] == before


def test_a_sale_of_what_was_never_held_is_noted(folder):
    table = folder.read("positions", blotter("Buy,X,1", "Sell,X,5", "Sell,Y,5"), kind="trades")
    assert "the trades in Y begin with a sale" in notes(table, "assumed")


def test_the_sale_of_what_is_held_long_is_no_purchase(folder):
    text = blotter("Long,Buy,X,70", "Long,Sell,X,20", header="Long/Short,Action,Symbol,Quantity")
    with pytest.raises(DataError, match="'Long/Short' seems to give the direction"):
        held(folder, text)
    assert held(folder, text, ignore=["Long/Short"]) == {"X": 50}


def test_holdings_take_words_for_long_and_short(folder):
    text = "Symbol,Side,Quantity\nX,Lang,7\nY,Kurz,2\n"
    with pytest.raises(DataError, match="row 2: 'Lang'") as refusal:
        folder.read("positions", text, date="2024-03-04")
    message = str(refusal.value)
    table = folder.read("positions", text, date="2024-03-04", **remedy(message, "sides", "long", "short"))
    assert sound(table, "instrument", "quantity") == [("X", 7), ("Y", -2)]


def test_currency_trades_without_an_identifier_are_left_out_by_an_option(folder):
    text = blotter("BUY,XX0000000011,70", "SELL,,500", header="Buy/Sell,ISIN,Quantity")
    (message,) = problems(folder.read("positions", text, kind="trades")).values()
    assert held(folder, text, **remedy(message, "where")) == {"XX0000000011": 70}


def test_a_trade_has_the_date_as_of_which_it_is_booked(folder):
    text = "T/D,S/D,Side,Symbol,Qty\n03/20/2024 as of 03/18/2024,03/21/2024,B,X,5\n"
    assert sound(folder.read("positions", text, kind="trades"), "date", "quantity") == [("2024-03-18", 5)]


@pytest.mark.parametrize(
    "text",
    [
        "Trade Date,Account,Symbol,Side,Quantity,Commission\n",
        "Symbol,Side,Quantity\n",
        "Date,Action,Security Code,Filled\n",
        "date,book,instrument,quantity",
        "Date,Action,Symbol,Quantity\nThere were no transactions in this period\n",
        "Date,Account,Action,Symbol,Quantity\n2024-03-05,main,Wire,,\n",
    ],
)
def test_a_day_without_trades_stops_nothing(folder, text):
    assert cells(folder.read("positions", text, kind="trades"), "instrument") == []
    holdings = Source(path=folder.write("h.csv", "date,book,instrument,quantity\n2024-03-04,main,X,5\n"))
    table = read_positions([Source(path="positions.csv", kind="trades"), holdings], folder.path)
    assert sound(table, "instrument", "quantity") == [("X", 5)]


def test_a_query_without_trades_stops_nothing(tmp_path):
    with closing(sqlite3.connect(tmp_path / "t.db")) as database:
        database.execute("create table t (date text, book text, side text, instrument text, quantity real)")
    source = Source(url=f"sqlite:///{tmp_path / 't.db'}", query="select * from t", kind="trades")
    assert read_positions(source, tmp_path).rows.empty
