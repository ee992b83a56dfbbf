"""The option `where`, and the account of a file's rows. All figures are made up."""

import pandas as pd
import pytest
from typer.testing import CliRunner

from flows.cli import app
from tasks.errors import DataError
from tasks.ingest import Source, read_positions
from tasks.ingest.row_account import RowAccount
from tests.support.folder import cells, notes, problems, sound

ORDERS = """\
Date,Symbol,Quantity,State
2024-03-01,AAA,50,Done
2024-03-01,AAA,680,Pulled
2024-03-01,BBB,-7,part done

2024-03-01,CCC,9,
"""


@pytest.mark.parametrize(
    ("values", "expected"),
    [
        ("done", {"AAA": 50}),
        (["Done", "Part Done"], {"AAA": 50, "BBB": -7}),
        ("", {"CCC": 9}),
        ({"not": ["Pulled", ""]}, {"AAA": 50, "BBB": -7}),
    ],
)
def test_where_picks_rows_by_a_value_or_a_list(folder, values, expected):
    table = folder.read("positions", ORDERS, kind="trades", where={"state": values})
    assert dict(sound(table, "instrument", "quantity")) == expected
    assert (table.account.rows, table.account.unexplained) == (5, 0)


def test_where_picks_prices_and_the_rows_of_any_other_input(folder):
    prices = "date,ticker,close,venue\n2024-03-01,AAA,10,X\n2024-03-01,AAA,11,Y\n"
    assert cells(folder.prices(prices, where={"venue": "Y"})) == [("2024-03-01", "AAA", 11)]
    pnl = "date,book,reported,run\n2024-03-01,a,5,1\n2024-03-01,a,6,2\n"
    table = folder.read("pnl", pnl, where={"run": 2})
    assert sound(table, "reported", "row") == [(6, 3)]
    assert not notes(table, "unknown_column")


def test_where_picks_from_typed_columns(folder):
    rows = {"date": pd.Timestamp("2024-03-01"), "book": "a", "instrument": "AAA", "quantity": [1, 2]}
    pd.DataFrame(rows | {"version": [1, 2], "final": [False, True]}).to_parquet(folder.path / "p.parquet")
    table = read_positions(Source(path="p.parquet", where={"version": 2, "final": True}), folder.path)
    assert sound(table, "quantity") == [(2,)]


@pytest.mark.parametrize(
    ("where", "message"),
    [({"Status": "Done"}, "no column 'Status', which `where` names"), ({"State": "Dnoe"}, "holds 'Done'")],
)
def test_a_slip_in_where_is_refused(folder, where, message):
    with pytest.raises(DataError, match=message):
        folder.read("positions", ORDERS, where=where)


def test_a_row_cut_short_does_not_slip_out_by_where(folder):
    table = folder.read("positions", ORDERS + "2024-03-01,DDD,1,000,Done\n", where={"State": "Done"})
    assert list(problems(table)) == [7]


def test_a_row_that_a_reader_forgets_shows_in_the_account():
    account = RowAccount(rows=3)
    account.read_as("positions", 2)
    assert str(account) == "of 3 rows, read 2 as positions; left out 1 for no stated reason."


def test_read_takes_where_as_a_flag_and_accounts_for_the_rows(folder):
    file = str(folder.path / folder.write("orders.csv", ORDERS))
    flags = ["--kind", "trades", "--where", "State!=Pulled", "--where", "Symbol=AAA", "--where", "Symbol=BBB"]
    result = CliRunner().invoke(app, ["read", file, *flags])
    assert "of 5 rows, read 2 as trades; left out 3 by `where`." in result.stderr
