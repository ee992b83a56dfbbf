"""Units, cash, sides and headers that an export could be misread by. All figures are made up."""

import pytest

from tasks.errors import DataError
from tasks.ingest.recognition import input_of
from tasks.settings.sources import Source
from tests.support.folder import notes, sound
from tests.tasks.ingest.holdings.test_meaning import held, offered, read, refusal

CASH = "Name,Quantity,Market Value,Weight\nAAA,10,6000,60\nBBB,10,3000,30\nEUR CASH,{0},{0},10\n"
BLOTTER = "Ticker,Art,Quantity\nAAA,{},10\nBBB,{},20\nCCC,{},30\nDDD,{},40\n"


def values(table):
    return dict(sound(table, "instrument", "value"))


@pytest.mark.parametrize(
    ("unit", "factor"),
    [
        *[(unit, 1e3) for unit in ("($thousands)", "(000s)", "in TEUR", "$'000", "x1000", "(k)", "kUSD")],
        *[(unit, 1e6) for unit in ("mn", "($m)", "USDm", "Mio. EUR", "(MM)", "in millions", "000,000")],
        ("(bn)", 1e9),
    ],
)
def test_a_title_with_a_unit_is_refused_until_it_is_scaled(folder, unit, factor):
    text = f'Ticker,"Value {unit}"\nAAA,25\n'
    columns = {"value": f"Value {unit}"}
    scale = offered(refusal(folder, text, columns=columns), "so")
    assert values(read(folder, text, columns=columns, **scale)) == {"AAA": 25 * factor}


@pytest.mark.parametrize(
    "title", ["Value (USD)", "M/V", "MTM", "Value T-1", "Value 2000", "Value (MXN)", "Value T"]
)
def test_other_titles_have_no_unit(folder, title):
    assert values(read(folder, f"Ticker,{title}\nAAA,25\n", columns={"value": title})) == {"AAA": 25}


def test_a_unit_above_the_table_counts_and_the_total_is_scaled_too(folder):
    text = "(in thousands of dollars)\n\nTicker,Market Value\nAAA,25\nBBB,5\nTotal,30\n"
    table = read(folder, text, **offered(refusal(folder, text), "so"))
    assert values(table) == {"AAA": 25_000, "BBB": 5000}
    assert not notes(table, "total_mismatch")


@pytest.mark.parametrize(
    "line", ["Net assets (millions),25.3", "Russell 1000", "Fund M", "Index,Growth 1000"]
)
def test_a_fact_of_the_fund_is_no_unit(folder, line):
    assert values(read(folder, f"{line}\n\nTicker,Market Value\nAAA,25\n")) == {"AAA": 25}


@pytest.mark.parametrize(
    "text",
    [
        "Ticker,Shares,Value\nAAA,10,25\n\nAll amounts in thousands\n",
        "All amounts in thousands\n\nTicker,Shares,Value\nAAA,10,25\n\nSymbol,Quantity,Commission\nAAA,1,2\n",
    ],
)
def test_a_unit_outside_the_table_may_be_of_the_values_alone(folder, text):
    table = read(folder, text, **offered(refusal(folder, text), "only the value"))
    assert sound(table, "quantity", "stated_value") == [(10, 25_000)]


def test_a_column_of_short_amounts_is_scaled_too(folder):
    options = {"columns": {"quantity": "Long (000s)", "short": "Short (000s)"}, "scale": {"quantity": 1000}}
    assert held(read(folder, "Ticker,Long (000s),Short (000s)\nAAA,5,2\n", **options)) == {"AAA": 3000}


def test_a_scale_of_a_column_that_is_not_read_is_refused(folder):
    assert "`scale` has the key 'value'" in refusal(folder, "Ticker,Shares\nAAA,1\n", scale={"value": 1000})


@pytest.mark.parametrize(
    ("title", "cell"), [("Coupon,Maturity", "3.8,2031-11-15"), ("CUSIP,Sector", "000000AB1,Energy")]
)
def test_a_bond_near_par_without_a_ticker_is_no_cash(folder, title, cell):
    text = f"Ticker,Name,Par,Market Value,{title}\n-,MADE UP,5000,5001,{cell}\n-,USD CASH,70,70,-,-\n"
    quantities = held(read(folder, text))
    assert (quantities["USD"], sorted(quantities.values())) == (70, [70, 5000])


def test_lines_keep_the_names_that_their_price_files_have_had(folder):
    text = "CUSIP,StockTicker,Shares\n000000101,AAA,1\n"
    assert held(read(folder, text)) == {"000000101": 1}
    assert held(read(folder, text, columns={"instrument": "StockTicker"})) == {"AAA": 1}


def test_foreign_cash_whose_weight_shows_it_converted_keeps_its_value(folder):
    table = read(folder, CASH.format(1000))
    assert (values(table)["EUR"], notes(table, "doubtful_column")) == (1000, "")


def test_foreign_cash_whose_weight_shows_it_unconverted_is_a_quantity(folder):
    table = read(folder, CASH.format(850))
    assert (held(table)["EUR"], notes(table, "doubtful_column")) == (850, "")


def test_converted_cash_beside_its_own_currency_keeps_its_quantity(folder):
    text = "Ticker,Quantity,Market Value,Weight,Currency\nAAA,10,9000,90,USD\nEUR CASH,850,1000,10,EUR\n"
    assert held(read(folder, text))["EUR"] == 850


def test_foreign_cash_that_may_be_either_is_flagged(folder):
    text = "Name,Quantity,Market Value\nAAA,10,6000\nEUR CASH,850,850\n"
    doubt = notes(read(folder, text), "doubtful_column")
    own = read(folder, text, **offered(doubt, "it is in its own"))
    converted = read(folder, text, **offered(doubt, "it is in USD"))
    assert (held(own)["EUR"], values(converted)["EUR"]) == (850, 850)
    assert not notes(own, "doubtful_column") + notes(converted, "doubtful_column")


def test_holdings_beside_codes_of_trades_are_refused(folder):
    text = BLOTTER.format("B", "S", "SS", "BC")
    table = read(folder, text, **offered(refusal(folder, text), "the lines are trades"))
    assert held(table) == {"AAA": 10, "BBB": -20, "CCC": -30, "DDD": 40}


def test_four_unknown_codes_are_flagged(folder):
    table = read(folder, BLOTTER.format("KL", "VL", "KS", "VS"))
    assert offered(notes(table, "doubtful_column"), "the lines are trades")["columns"] == {"side": "Art"}


def test_an_instrument_that_repeats_with_other_codes_may_be_traded(folder):
    text = BLOTTER.format("KL", "VL", "KS", "VS").replace("BBB", "AAA")
    assert offered(refusal(folder, text), "the lines are trades")["kind"] == "trades"


@pytest.mark.parametrize(
    "table",
    [
        "Date,ISIN,Price,B/S\n2025-01-10,X,9.5,B",
        "Date,ISIN,Price,Fund\n2025-01-10,X,9.5,F",
        "Date,Paper,Price,Quantity\n2025-01-10,X,9.5,3",
        "Date,ISIN,Price,Way\n2025-01-10,X,9.5,buy\n2025-01-10,Y,9.5,sell",
    ],
)
def test_a_blotter_is_not_taken_for_prices(folder, table):
    with pytest.raises(DataError, match="--kind trades"):
        input_of(Source(path=folder.write("t.csv", f"{table}\n")), folder.path)


def test_prices_of_funds_stay_prices(folder):
    path = folder.write("p.csv", "Date,Fund,Price\n2025-01-10,X,9.5\n")
    assert input_of(Source(path=path), folder.path).name == "prices"


def test_a_remedy_offers_no_guess(folder):
    message = refusal(folder, "Ticker,Basket,Contract Size\nAAA,0.5,5000\n")
    assert "'Basket'" in message
    assert 'quantity = "..."' in message


def test_a_table_without_rows_names_header_row(folder):
    assert "`header_row`" in refusal(folder, "Ticker,Quantity\n")


def test_a_file_without_a_header_is_told_so(folder):
    text = "2025-01-10,AAA,2\n2025-01-10,BBB,3\n"
    assert "has no header" in refusal(folder, text, columns={"instrument": "AAA", "quantity": "2"})


@pytest.mark.parametrize(("second_price", "rows"), [(9.5, [(30,)]), (9.9, [(10,), (20,)])])
def test_lots_without_values_are_added_at_one_price(folder, second_price, rows):
    text = f"Ticker,Quantity,Price\nAAA,10,9.5\nAAA,20,{second_price}\n"
    assert sound(read(folder, text), "quantity") == rows


@pytest.mark.parametrize("multiplier", [0.01, {"AAA": 0.01}])
def test_a_multiplier_that_does_nothing_is_said_to_be_unused(folder, multiplier):
    table = read(folder, "Ticker,Quantity\nAAA,10\n", terms={"multiplier": multiplier})
    assert "`multiplier` in `terms` is not used for 'AAA'" in notes(table, "assumed")
