"""A list of trades adds up into positions when the source says so, and is refused otherwise."""

from collections import Counter

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.errors import DataError
from tasks.ingest import Source, Table, read_positions
from tasks.ingest.holdings import batches
from tasks.ingest.holdings.file import FirmDefaults
from tasks.ingest.input_tables import read_inputs
from tasks.settings.books import BookSettings
from tasks.settings.loading import load_config
from tests.support.exports import EXPORTS
from tests.support.folder import Folder, cells, problems, sound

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
    [
        ("Buy,AAA,lots", "'lots'"),
        ("Split,AAA,3", "No usual split"),
        ("Journal,AAA,3", "neither a purchase"),
        ("Buy,AAA,-3", "opposite"),
    ],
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


def test_downloads_overlap_though_they_spell_the_book_otherwise(folder):
    folder.write("t/1.csv", BLOTTER.replace("main", "firm/fx"))
    folder.write("t/2.csv", f"{HEADER}2024-12-16,firm / fx,Sell,AAA,-10,101\n")
    (message,) = problems(read_positions(Source(path="t/*.csv", kind="trades"), folder.path)).values()
    assert "The same trade stands in t/1.csv" in message and "trade_id" in message


def test_trades_with_ids_count_once_however_the_downloads_overlap(folder):
    def read(*downloads, **options):
        for number, lines in enumerate(downloads):
            rows = "".join(f"2024-11-04,main,AAA,{line}\n" for line in lines)
            folder.write(f"t/{number}.csv", f"date,book,instrument,quantity,Ticket\n{rows}")
        source = Source(path="t/*.csv", kind="trades", columns={"trade_id": "Ticket"}, **options)
        return read_positions(source, folder.path)

    fills = (["5,a", "5,a", "7,b"], ["5,a", "5,a", "7,c"])
    assert 'ignore = ["Ticket"]' in problems(read(*fills))[3]
    assert snapshots(read(*fills, ignore=["Ticket"])) == {"2024-11-04": {"AAA": 24}}
    assert "with another amount" in problems(read(["5,a"], ["6,a"]))[2]
    assert "The same trade" in problems(read(["5,a"], ["5,"]))[2]


def test_a_trade_stands_twice_in_one_file_only_if_it_was_taken_back(folder):
    header = "Date,Symbol,Side,Quantity,Trade ID\n"
    trade = "2024-11-04,AAA,BUY,5,11\n"
    assert list(problems(folder.read("positions", header + 2 * trade, kind="trades"))) == [3]
    text = f"{header}{trade}2024-11-04,AAA,BUY (Ca.),-5,\n{trade}"
    assert snapshots(folder.read("positions", text, kind="trades")) == {"2024-11-04": {"AAA": 5}}


def configured(folder, positions, **files):
    """The batches of positions, beside some other inputs."""
    folder.write("prices.csv", "date,AAA\n2024-11-04,1\n2024-11-05,2\n")
    inputs = {name: folder.write(f"{name}.csv", text) for name, text in files.items()}
    inputs |= {"prices": "prices.csv", "positions": positions}
    paths = ", ".join(
        f"{name} = {each if name == 'positions' else repr(each)}" for name, each in inputs.items()
    )
    folder.write("tailrun.toml", f"inputs = {{ {paths} }}\n")
    return read_inputs(load_config(folder.path / "tailrun.toml")).positions.batches


def summed_beside(folder, lines, **files):
    folder.write("t.csv", "Date,Action,Symbol,Quantity\n" + "".join(f"2024-11-{line}\n" for line in lines))
    (batch,) = configured(folder, '{ path = "t.csv", kind = "trades" }', **files)
    return Table(batch.rows(), (), {})


def split(ratio, day=11):
    return f"date,instrument,action,value,reason\n2024-11-{day},AAA,split,{ratio},made up\n"


@pytest.mark.parametrize(
    ("ratio", "lines", "expected"),
    [
        (4, [], 100),
        (4, ["11,Buy,AAA,10"], 110),
        (4, ["08,Buy,AAA,10"], 140),
        (4, ["09,Buy,BBB,1"], 100),
        (4, ["11,Buy,AAA,75"], 100),
        (4, ["11,Buy,AAA,75", "11,Sell,AAA,10"], 90),
        (4, ["11,Sell,AAA,25", "11,Buy,AAA,100", "11,Buy,AAA,3"], 103),
        (4, ["11,Stock Split,AAA,75", "12,Buy,AAA,75"], 175),
        (4, ["12,Sell,AAA,10", "13,Stock Split,AAA,75"], 90),
        (4, ["13,Stock Split,AAA,100"], 100),
        (4, ["08,Stock Split,AAA,75"], 100),
        (4, ["25,Buy,AAA,75"], 175),
        (1.5, ["11,Buy,AAA,12"], 37),
        (0.2, ["11,Sell,AAA,20"], 5),
    ],
)
def test_a_split_counts_once_whether_or_not_a_row_books_it(folder, ratio, lines, expected):
    table = summed_beside(folder, ["04,Buy,AAA,25", *lines, "26,Buy,BBB,1"], overrides=split(ratio))
    assert snapshots(table)["2024-11-26"]["AAA"] == expected


def test_the_snapshot_that_holds_on_a_splits_day_is_in_new_shares_or_is_dated_before_it(folder):
    early = summed_beside(folder, ["04,Buy,AAA,25", "08,Split,AAA,75"], overrides=split(4))
    assert snapshots(early)["2024-11-11"] == {"AAA": 100}
    on_saturday = summed_beside(folder, ["04,Buy,AAA,25", "09,Buy,BBB,1"], overrides=split(4))
    assert snapshots(on_saturday) == {"2024-11-04": {"AAA": 25}, "2024-11-09": {"AAA": 100, "BBB": 1}}


def test_a_later_trade_of_just_the_new_shares_is_not_guessed_at(folder):
    table = summed_beside(folder, ["04,Buy,AAA,25", "12,Buy,AAA,25"], overrides=split(2))
    assert "just the shares that the `split` override" in problems(table)[3]


def test_a_split_multiplies_the_holdings_before_it_and_not_those_after(folder):
    folder.write("h.csv", "date,book,instrument,quantity\n2024-11-04,a,AAA,5\n2024-11-11,b,AAA,20\n")
    folder.write("t.csv", "date,book,instrument,quantity\n2024-11-12,a,AAA,1\n2024-11-12,b,AAA,2\n")
    (batch,) = configured(folder, '["h.csv", { path = "t.csv", kind = "trades" }]', overrides=split(4))
    assert batch.rows()["quantity"].tolist() == [5, 20, 21, 22]


def test_a_contract_leaves_the_sum_when_it_has_matured(folder):
    terms = "instrument,type,underlying,right,strike,maturity\nOPT,option,AAA,call,1,2024-11-15\n"
    lines = ["04,Buy,OPT,3", "15,Buy,AAA,1", "18,Buy,AAA,1", "19,Sell,OPT,3", "20,Buy,AAA,1"]
    found = snapshots(summed_beside(folder, lines, instruments=terms))
    assert [each.get("OPT") for each in found.values()] == [3, 3, None, 0, None]


def test_trades_leave_the_batches_monthly_and_the_old_ones_as_they_were(folder, monkeypatch):
    monkeypatch.setattr(batches, "FEWEST_ROWS", 1)
    for month in ("09", "10", "11"):
        folder.write(f"h/{month}.csv", f"date,book,instrument,quantity\n2024-{month}-20,a,AAA,{month}\n")
    trades = "date,book,instrument,quantity\n2024-09-03,b,AAA,1\n2024-10-02,a,AAA,100\n2024-11-04,b,AAA,1\n"
    positions = '["h/*.csv", { path = "t.csv", kind = "trades" }]'
    folder.write("t.csv", trades)
    before = configured(folder, positions)
    assert [batch.rows()["quantity"].tolist() for batch in before] == [[9, 1], [10, 109], [11, 2]]
    folder.write("t.csv", f"{trades}2024-11-05,b,AAA,1\n")
    after = configured(folder, positions)
    assert [old.key == new.key for old, new in zip(before, after, strict=True)] == [True, True, False]
