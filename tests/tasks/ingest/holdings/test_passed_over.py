"""No column, heading or table that changes the positions is passed over. All figures are made up."""

import pytest

from tasks.ingest.readers import read_positions
from tasks.settings.sources import Source
from tests.support.folder import notes
from tests.tasks.ingest.holdings.test_meaning import DAY, held, offered, read, refusal

SHARES = "Account,Ticker,Quantity,Price,Market Value\na,AAA,10,2,20\na,BBB,5,4,20\n"
FUTURES = "Account,Contract,Lots,Settle,Open Trade Equity\na,FUT,-10,55,-15\n"
SECTIONS = "Symbol,Quantity,Price\nOwned\nAAA,10,2\n{}\nBBB,7,3\nCCC,3,4\n"


def dated(header, *lines):
    return f"Date,Account,Symbol,{header}\n" + "".join(f"{DAY},a,{line}\n" for line in lines)


@pytest.mark.parametrize("title", ["Nominal", "Position", "Stock on hand"])
def test_a_quantity_beside_tailruns_own_titles_is_not_dropped(folder, title):
    text = dated(f"{title},Price,Market Value", "AAA,100,2,200", "BBB,-70,3,210")
    options = offered(refusal(folder, text), "it is")
    assert held(read(folder, text, **options)) == {"AAA": 100, "BBB": -70}


def test_nor_is_a_side(folder):
    text = dated("Quantity,Entry", "AAA,100,DR", "BBB,70,CR")
    assert offered(refusal(folder, text), "each word")["columns"] == {"side": "Entry"}
    table = read(folder, text, columns={"side": "Entry"}, sides={"DR": "long", "CR": "short"})
    assert held(table) == {"AAA": 100, "BBB": -70}


def test_a_column_of_few_words_is_doubted_unless_the_file_was_written_for_tailrun(folder):
    text = dated("Quantity,Marker", "AAA,100,X", "BBB,70,Y")
    assert "'Marker'" in notes(read(folder, text), "doubtful_column")
    assert not notes(read(folder, text.replace("Account,Symbol", "Book,Instrument")), "doubtful_column")


@pytest.mark.parametrize(
    ("long", "short", "lines"),
    [
        ("Long Qty", "Short Qty", ("AAA,10,4", "BBB,0,25")),
        ("Debit", "Credit", ("AAA,10,-4", "BBB,,-25")),
        ("Quantity", "Qty Sold", ("AAA,7,1", "BBB,5,30")),
        ("Haben", "Soll", ("AAA,6,0", "BBB,0,25")),
    ],
)
@pytest.mark.parametrize("kind", [None, "trades"])
def test_a_second_column_of_amounts_is_refused_and_then_taken_off(folder, long, short, lines, kind):
    text = dated(f"{long},{short}", *lines)
    options = offered(refusal(folder, text, kind=kind, columns={"quantity": long}), "those of")
    assert held(read(folder, text, kind=kind, **options)) == {"AAA": 6, "BBB": -25}


def test_a_net_amount_needs_neither_of_its_parts(folder):
    text = dated("Quantity,Long Qty,Short Qty", "AAA,6,10,4", "BBB,-25,0,25")
    assert held(read(folder, text)) == {"AAA": 6, "BBB": -25}


def test_short_amounts_of_both_signs_are_refused(folder):
    text = dated("Quantity,Sold", "AAA,6,1", "BBB,5,-2")
    assert "with and without a minus" in refusal(folder, text, columns={"short": "Sold"})


@pytest.mark.parametrize("heading", ['"Securities Sold, Not Yet Purchased"', "Written", "Equities - Short"])
def test_a_heading_that_speaks_of_selling_is_refused_until_it_is_mapped(folder, heading):
    text = SECTIONS.format(heading)
    message = refusal(folder, text)
    assert held(read(folder, text, **offered(message, "they are"))) == {"AAA": 10, "BBB": -7, "CCC": -3}
    assert held(read(folder, text, **offered(message, "their signs"))) == {"AAA": 10, "BBB": 7, "CCC": 3}


@pytest.mark.parametrize("heading", ["Short-Term Investments", "Available for Sale"])
def test_other_headings_are_not(folder, heading):
    assert held(read(folder, SECTIONS.format(heading))) == {"AAA": 10, "BBB": 7, "CCC": 3}


def test_a_heading_after_short_lines_must_say_whether_they_go_on(folder):
    text = SECTIONS.format("Written") + "Energy\nDDD,2,5\n"
    message = refusal(folder, text, sides={"Written": "short"})
    assert held(read(folder, text, **offered(message, "it only")))["DDD"] == -2
    assert held(read(folder, text, **offered(message, "their signs")))["DDD"] == 2


@pytest.mark.parametrize("text", [f"{SHARES}\n{FUTURES}", f"{FUTURES}\n{SHARES}"], ids=["below", "above"])
def test_a_second_table_is_flagged_and_can_be_read(folder, text):
    message = notes(read(folder, text), "unread_table")
    table = read(folder, text, **offered(message, "it holds none"))
    assert (held(table), notes(table, "unread_table")) == ({"AAA": 10, "BBB": 5}, "")
    table = read(folder, text, columns={"instrument": "Contract", "quantity": "Lots"})
    assert (held(table), notes(table, "unread_table")) == ({"FUT": -10}, "")


def test_a_table_of_payments_is_not(folder):
    text = f"{SHARES}\nDate,Account,Currency,Paid\n2025-01-06,a,USD,12\n"
    assert not notes(read(folder, text), "unread_table")


def test_the_same_glob_reads_both_tables(tmp_path):
    (tmp_path / f"{DAY}.csv").write_text(f"{SHARES}\n{FUTURES}")
    futures = Source(path="*.csv", columns={"instrument": "Contract", "quantity": "Lots"})
    table = read_positions([Source(path="*.csv"), futures, Source(path="2*.csv")], tmp_path)
    assert sorted(table.rows["instrument"]) == ["AAA", "BBB", "FUT"]
