"""A list of trades adds up into positions when the source says so, and is refused otherwise."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.errors import DataError
from tasks.ingest import Source, read_positions
from tasks.ingest.holdings.file import FirmDefaults
from tasks.settings.books import BookSettings
from tests.support.exports import EXPORTS
from tests.support.folder import Folder, cells, sound

HEADER = "Trade Date,Account,Action,Symbol,Quantity,Price\n"
BLOTTER = (
    f"{HEADER}2024-11-04,main,Buy,AAA,1000,98\n2024-11-20,main,Buy,BBB,2000,51\n"
    "2024-12-16,main,Sell,AAA,10,101\n"
)


def snapshots(table):
    found = {}
    for day, name, quantity in sound(table, "date", "instrument", "quantity"):
        found.setdefault(day, {})[name] = quantity
    return found


@pytest.mark.parametrize(
    "text",
    [
        BLOTTER,
        BLOTTER.replace("Action", "Vorgang").replace("Buy", "Kauf").replace("Sell", "Verkauf"),
        BLOTTER.replace("Action", "B/S").replace("Buy", "B").replace("Sell", "S"),
        BLOTTER.replace("Buy", "YOU BOUGHT ALPHA").replace("Sell,AAA,10", "YOU SOLD ALPHA,AAA,-10"),
        BLOTTER.replace("Action,", "").replace("Buy,", "").replace("Sell,AAA,", "AAA,-"),
        f"{BLOTTER}2024-12-17,main,Dividend,AAA,,\n2024-12-18,main,Interest,,,\n".replace(
            "Account", "Account Number"
        ),
    ],
)
def test_a_blotter_is_refused_as_holdings_and_adds_up_as_trades(folder, text):
    with pytest.raises(DataError, match=r'list of trades.*`kind` to "trades"'):
        folder.read("positions", text)
    assert snapshots(folder.read("positions", text, kind="trades")) == {
        "2024-11-04": {"AAA": 1000},
        "2024-11-20": {"AAA": 1000, "BBB": 2000},
        "2024-12-16": {"AAA": 990, "BBB": 2000},
    }


@pytest.mark.slow
@given(
    st.lists(
        st.tuples(st.integers(1, 9), st.sampled_from("ab"), st.sampled_from("XYZ"), st.integers(-3, 3)),
        min_size=1,
    )
)
def test_each_snapshot_is_the_sum_of_the_trades_so_far(tmp_path_factory, trades):
    text = "date,book,instrument,quantity\n" + "".join(
        f"2024-01-0{d},{b},{i},{q / 10}\n" for d, b, i, q in trades
    )
    rows = sound(
        Folder(tmp_path_factory.mktemp("trades")).read("positions", text, kind="trades"),
        "date",
        "book",
        "instrument",
        "quantity",
    )
    for day, book in {(day, book) for day, book, _, _ in trades}:
        tenths = Counter()
        for when, whose, name, quantity in trades:
            tenths[name] += quantity * (whose == book and when <= day)
        found = {
            name: quantity
            for when, whose, name, quantity in rows
            if (when[-1], whose) == (str(day), book) and quantity
        }
        assert found == pytest.approx({name: count / 10 for name, count in tenths.items() if count})


def test_trades_build_on_the_latest_holdings(folder):
    holdings = Source(
        path=folder.write("open.csv", "Symbol,Quantity\nAAA,5\nCCC,7\n"), book="main", date="2024-11-20"
    )
    table = read_positions(
        [holdings, Source(path=folder.write("t.csv", BLOTTER), kind="trades")], folder.path
    )
    assert snapshots(table) == {
        "2024-11-04": {"AAA": 1000},
        "2024-11-20": {"AAA": 5, "CCC": 7},
        "2024-12-16": {"AAA": -5, "CCC": 7},
    }


@pytest.mark.parametrize(
    ("line", "cause"),
    [("Buy,AAA,lots", "'lots'"), ("Split,AAA,3", "neither a purchase"), ("Buy,AAA,-3", "opposite")],
)
def test_a_bad_trade_spoils_every_later_snapshot(folder, line, cause):
    table = folder.read("positions", f"{BLOTTER}2024-11-05,main,{line},1\n", kind="trades")
    spoilt = {day: problem for day, problem in cells(table, "date", "problem") if problem}
    assert sorted(spoilt) == ["2024-11-05", "2024-11-20", "2024-12-16"]
    assert all(cause in problem for problem in spoilt.values())


def test_two_downloads_that_overlap_are_not_counted_twice(folder):
    folder.write("t/1.csv", BLOTTER)
    folder.write("t/2.csv", f"{HEADER}2024-12-16,main,Sell,AAA,10,101\n")
    table = read_positions(Source(path="t/*.csv", kind="trades"), folder.path)
    assert [(day, file) for day, file, problem in cells(table, "date", "file", "problem") if problem] == [
        ("2024-12-16", "t/2.csv")
    ]


def test_the_transactions_below_the_holdings_are_read_when_asked_for(folder):
    table = folder.read("positions", EXPORTS["a broker with its transactions below"].content, kind="trades")
    assert snapshots(table)["2024-12-23"] == {"AAA": 3.5, "BBB": 200}


def test_a_desk_that_moves_or_is_spelt_otherwise_keeps_what_it_bought(tmp_path):
    (tmp_path / "trades.csv").write_text(
        "date,book,instrument,quantity\n2024-11-04,firm/fx,AAA,100\n2024-11-05,firm / fx,AAA,5\n"
        "2024-11-20,firm/macro,AAA,10\n"
    )
    books = BookSettings.model_validate(
        {"moves": [{"date": "2024-11-15", "from": "firm/fx", "to": "firm/macro"}]}
    )
    table = read_positions(Source(path="trades.csv", kind="trades"), tmp_path, FirmDefaults(books=books))
    assert sound(table, "book", "quantity") == [("firm/fx", 100), ("firm/fx", 105), ("firm/macro", 115)]
