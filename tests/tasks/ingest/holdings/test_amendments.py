"""A trade that was amended, cancelled or never done does not count as it was first written."""

import pytest

from tasks.errors import DataError
from tasks.ingest import Source, Table, read_positions
from tests.support.folder import cells, problems
from tests.tasks.ingest.holdings.test_meaning import offered, refusal
from tests.tasks.ingest.holdings.test_trades import configured, snapshots, split

LATER = "a later row"


def blotter(more, *lines):
    return f"Date,Account,Side,Symbol,Quantity,{more}\n" + "".join(
        f"2024-11-{line[:2]},main,{line[3:]}\n" for line in lines
    )


def read(folder, *texts, **options):
    for number, text in enumerate(texts):
        folder.write(f"t/{number}.csv", text)
    return read_positions(Source(path="t/*.csv", kind="trades", **options), folder.path)


def held(table, name="AAA"):
    assert not problems(table)
    return {day[-2:]: each.get(name, 0) for day, each in snapshots(table).items()}


def test_sales_in_unrelated_files_without_ids_do_not_clash(folder):
    texts = [f"Date,Account,Symbol,Quantity\n2024-11-04,{line}\n" for line in ("a,AAA,-7", "b,BBB,-3")]
    assert snapshots(read(folder, *texts)) == {"2024-11-04": {"AAA": -7, "BBB": -3}}


@pytest.mark.parametrize("in_one_file", [True, False])
@pytest.mark.parametrize(
    ("titles", "first", "second", "expected"),
    [
        ("Trade ID", "T1", "04,Buy,AAA,110,T1", {"04": 110}),
        ("Deal No", "T1", "06,Buy,AAA,110,T1", {"04": 100, "06": 110}),
        ("Trade ID", "T1", "06,Sell,AAA,100,T1", {"04": 100, "06": -100}),
        ("Trade ID", "T1", "06,Buy,AAA,0,T1", {"04": 100, "06": 0}),
        ("Trade ID,Orig Trade ID", "T1,", "06,Buy,AAA,110,T2,T1", {"04": 100, "06": 110}),
    ],
)
def test_an_amendment_is_refused_until_it_replaces_from_its_own_date(
    folder, in_one_file, titles, first, second, expected
):
    lines = [f"04,Buy,AAA,100,{first}", second]
    texts = [blotter(titles, *lines)] if in_one_file else [blotter(titles, line) for line in lines]
    ((day, message),) = [each for each in cells(read(folder, *texts), "date", "problem") if each[1]]
    assert day[-2:] == second[:2] and "t/0.csv, row 2" in message
    assert held(read(folder, *texts, **offered(message, LATER))) == expected


def test_a_chain_of_pointers_is_known_by_its_content(folder):
    text = blotter("Trade ID,Viide", "04,Buy,AAA,100,T1,", "05,Buy,AAA,110,T2,T1", "06,Buy,AAA,90,T3,T2")
    table = read(folder, text, last_row_of=["Trade ID", "Viide"])
    assert held(table) == {"04": 100, "05": 110, "06": 90}
    assert offered(problems(read(folder, text))[3], LATER) == {"last_row_of": ["Trade ID", "Viide"]}


def test_fills_that_share_an_id_add_up_once_the_source_says_so(folder):
    text = blotter("Trade ID", "04,Buy,AAA,100,T1", "04,Buy,AAA,10,T1")
    assert held(read(folder, text, **offered(problems(read(folder, text))[3], "each is"))) == {"04": 110}


@pytest.mark.parametrize("overlap", [0, 2])
def test_a_trade_whose_last_row_is_left_out_is_gone(folder, overlap):
    lines = ["04,Buy,AAA,100,T1,New", "04,Buy,AAA,5,T2,New", "06,Buy,AAA,100,T1,Cancelled"]
    texts = [blotter("Trade ID,Status", *each) for each in (lines[:2], lines[2 - overlap :])]
    options = {"where": {"Status": "New"}, "columns": {"trade_id": "Trade ID"}}
    (message,) = problems(read(folder, *texts, **options)).values()
    assert held(read(folder, *texts, **options, **offered(message, LATER))) == {"04": 105, "06": 5}


def test_a_source_whose_only_trade_is_gone_has_no_rows(folder):
    text = blotter("Trade ID,Status", "04,Buy,AAA,1,T1,New", "04,Buy,AAA,1,T1,Cancelled")
    assert read(folder, text, where={"Status": "New"}, last_row_of=["Trade ID"]).rows.empty


@pytest.mark.parametrize("last", ["120,Corrected", "100,Cancelled"])
def test_the_words_to_keep_are_not_guessed(folder, last):
    lines = ["04,Buy,AAA,100,New", "04,Buy,AAA,5,Cancelled", f"04,Buy,AAA,{last}"]
    message = refusal(folder, blotter("Status", *lines), kind="trades")
    assert offered(message, "only some rows") == {"where": {"Status": "..."}}


def test_a_last_row_that_may_not_be_the_trades_latest_version_is_refused(folder):
    lines = ["06,Buy,AAA,1,T2", "04,Buy,AAA,110,T1", "04,Buy,AAA,100,T1"]
    with pytest.raises(DataError, match="newest rows first"):
        read(folder, blotter("Trade ID", *lines), last_row_of=["Trade ID"])
    legs = blotter("Trade ID", "04,Buy,AAA,1,T1", "04,Sell,BBB,1,T1")
    assert "another book or instrument" in problems(read(folder, legs, last_row_of=["Trade ID"]))[3]


def test_an_amendment_is_not_taken_back_across_a_split(folder):
    folder.write("t.csv", blotter("Trade ID", "04,Buy,AAA,100,T1", "12,Buy,AAA,110,T1"))
    source = '{ path = "t.csv", kind = "trades", last_row_of = ["Trade ID"] }'
    (batch,) = configured(folder, source, overrides=split(4))
    assert "before a split" in problems(Table(batch.rows(), (), {}))[3]


@pytest.mark.parametrize(("title", "left"), [("Leaves", (0, 50, 0)), ("Jääk", (0, 50, 70))])
def test_orders_with_a_remainder_are_refused(folder, title, left):
    lines = [f"04,Buy,{order},{rest}" for order, rest in zip(("A,100", "B,80", "C,70"), left, strict=True)]
    message = refusal(folder, blotter(title, *lines), kind="trades")
    assert offered(message, "it is") == {"columns": {"quantity": "..." if title == "Leaves" else title}}
    assert held(read(folder, blotter(title, "04,Buy,AAA,100,0"))) == {"04": 100}


@pytest.mark.parametrize("title", ["Comment", "Märkus"])
def test_a_comment_that_calls_a_trade_off_is_refused(folder, title):
    lines = [f"04,Buy,AAA,1,as agreed with client {number}" for number in range(30)]
    assert held(read(folder, blotter("Comment", *lines))) == {"04": 30}
    text = blotter(title, *lines, "04,Buy,AAA,500,BUSTED by the exchange")
    options = offered(refusal(folder, text, kind="trades"), "those rows")
    assert held(read(folder, text, **options)) == {"04": 30}


def test_a_column_of_dates_is_no_currency(folder):
    table = read(folder, blotter("Valuta,Währung", "04,Buy,AAA,1,06.11.2024,EUR"))
    assert [each.text for each in table.statements] == ["EUR"]
