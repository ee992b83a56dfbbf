"""Each rule that finds a price table's titles or its series, on a made-up table that it decides."""

import pytest

from tasks.ingest import Source
from tasks.ingest.faults import Fault
from tasks.ingest.formats.delimited import delimited_sheets
from tasks.ingest.prices import series_rules, title_rules
from tasks.ingest.prices.layout import price_layout

_CLOSES = [10.0, 10.4, 10.1, 10.6, 10.2, 10.7, 10.3]
_BARS = "\n".join(
    f"2024-01-{day},{before},{max(before, close) + 0.1:.1f},{min(before, close) - 0.1:.1f},{close}"
    for day, before, close in zip(range(15, 21), _CLOSES, _CLOSES[1:], strict=False)
)


def layout_of(text):
    return price_layout(next(delimited_sheets(f"{text}\n".encode(), ",")), Source(path="-"))


def series_in(text):
    """Each series as its name, and the positions of its price and its close."""
    _, (group,) = layout_of(text)
    return [(each.name, each.price, each.close) for each in group.series]


def titles_in(text):
    return layout_of(text)[0].titles[1:]


SERIES = {
    series_rules.owners_in_a_second_row: (
        "Ticker,A,A,B,B\nDate,Open,Close,Open,Close\n2024-01-15,1,2,3,4",
        [("A", 2, 2), ("B", 4, 4)],
    ),
    series_rules.column_called_a_close: ("Date,Open,Close,Adj Close\n2024-01-15,1,2,3", [(None, 3, 2)]),
    series_rules.owners_in_the_titles: (
        "Date,AA.Close,AA.Volume,Close_BB\n2024-01-15,1,2,3",
        [("AA", 1, 1), ("BB", 3, 3)],
    ),
    series_rules.close_of_bars_in_another_language: (
        f"Date,Avaus,Ylin,Alin,Loppu\n{_BARS}",
        [(None, 4, 4)],
    ),
    series_rules.column_called_a_level: ("Date,Rate,Source\n2024-01-15,1.5,ECB", [(None, 1, 1)]),
    series_rules.column_for_each_instrument: (
        "Date,id,AAPL,LOW,MSFT\n2024-01-15,0,1,2,3",
        [("AAPL", 2, 2), ("LOW", 3, 3), ("MSFT", 4, 4)],
    ),
    series_rules.only_number_of_a_long_table: ("Date,Ticker,Note,Mark\n2024-01-15,A,x,1.5", [(None, 3, 3)]),
}

TITLES = {
    title_rules.fields_below_the_tickers: (
        "Date,A,B\n,PX_LAST,PX_LAST\n2024-01-15,1,2",
        ["PX_LAST", "PX_LAST"],
    ),
    title_rules.row_that_names_the_date: (",X,Y\nDate,A,B\n2024-01-15,1,2", ["A", "B"]),
    title_rules.last_row_of_fields: ("Price,Open,Close\nTicker,A,A\n2024-01-15,1,2", ["Open", "Close"]),
    title_rules.row_labelled_as_instruments: ("Ticker,A,B\n,X,Y\n2024-01-15,1,2", ["A", "B"]),
    title_rules.first_row_without_a_label: (",A,B\nUnit,X,Y\n2024-01-15,1,2", ["A", "B"]),
    title_rules.last_complete_row: ("Unit,X,Y\nSeries,A,B\nRemark,Z,\n2024-01-15,1,2", ["A", "B"]),
}

CASES = [
    pytest.param(module, rule, read, *case, id=rule.__name__)
    for module, read, cases in ((series_rules, series_in, SERIES), (title_rules, titles_in, TITLES))
    for rule, case in cases.items()
]


def leave_out(monkeypatch, module, rule):
    monkeypatch.setattr(module, "RULES", [other for other in module.RULES if other is not rule])


@pytest.mark.parametrize(("module", "rule", "read", "text", "expected"), CASES)
def test_a_rule_decides_a_table_that_the_others_would_misread(
    monkeypatch, module, rule, read, text, expected
):
    assert read(text) == expected
    leave_out(monkeypatch, module, rule)
    try:
        without_it = read(text)
    except Fault:
        without_it = None
    assert without_it != expected


def test_fields_without_a_close_are_refused_and_not_read_as_instruments(monkeypatch):
    text = "Date,Bid,Ask,Spread\n2024-01-15,1,2,3"
    with pytest.raises(Fault, match="no column that is clearly a closing price"):
        series_in(text)
    leave_out(monkeypatch, series_rules, series_rules.fields_without_a_close)
    assert series_in(text) == [("Spread", 3, 3)]


def test_every_rule_has_its_case():
    assert set(series_rules.RULES) == {*SERIES, series_rules.fields_without_a_close}
    assert set(title_rules.RULES) == set(TITLES)
