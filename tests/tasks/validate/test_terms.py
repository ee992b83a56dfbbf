"""Currencies and multipliers: those that some file states, and those that are only assumed."""

import pandas as pd
import pytest

from tests.support.firm import holding
from tests.support.world import OPENED, TODAY, found, held, reasons, validated, world_firm, worth_in


def as_long(prices, **stated):
    """Each keyword is a column, given for some instruments."""
    rows = prices.reset_index(names="date").melt("date", var_name="ticker", value_name="close")
    return rows.assign(**{column: rows.ticker.map(values) for column, values in stated.items()})


def terms_of(firm, name):
    inputs = validated(firm)
    instrument = inputs.market.instruments[inputs.market.index[name]]
    return instrument.currency, instrument.multiplier, [each.check for each in inputs.findings]


@pytest.fixture
def firm(tmp_path):
    return world_firm(tmp_path, held("book", S0=100, TOYO=1000))


@pytest.mark.slow
def test_a_price_files_currency_is_used(firm):
    close = firm.prices.iloc[-1]
    firm.prices = as_long(firm.prices, currency={"S0": "USD", "TOYO": "JPY", "USDJPY": "JPY"})
    assert not firm.daily().warnings
    assert firm.row("summary")["gross_exposure"] == pytest.approx(
        100 * close.S0 + 1000 * close.TOYO / close.USDJPY
    )


@pytest.mark.parametrize(
    ("title", "cell", "terms"),
    [
        ("Close (JPY)", "{}", ("JPY", 1)),
        ("Price GBp", "{}", ("GBP", 0.01)),
        ("Close", "€{}", ("EUR", 1)),
        ("Close", "${}", (None, 1)),
    ],
)
def test_a_currency_in_a_title_or_a_sign_is_used(firm, title, cell, terms):
    own = firm.prices.pop("TOYO").map(cell.format).rename(title)
    firm.settings["inputs"] = {"prices": ["prices.csv", "TOYO.csv"], "positions": "positions.csv"}
    own.rename_axis("Date").to_csv(firm.folder / "TOYO.csv")
    assert terms_of(firm, "TOYO") == (*terms, [])


def test_the_positions_files_currency_and_multiplier_are_used(firm):
    firm.positions[1] |= {"Currency": "JPY", "Contract size": 100}
    assert terms_of(firm, "TOYO") == ("JPY", 100, [])


def test_a_price_files_multiplier_is_used(firm):
    firm.prices = as_long(firm.prices, multiplier={"TOYO": 50})
    assert terms_of(firm, "TOYO") == (None, 50, [])


# What the instruments file lists, a column of the price file with its cells, and whether they disagree.
STATED_TWICE = [
    ({"currency": "USD"}, "currency", "JPY", True),
    ({"currency": "GBP"}, "currency", "GBp", True),
    ({"currency": "GBX"}, "currency", "GBp", False),
    ({"currency": "GBP", "multiplier": 0.01}, "currency", "GBp", False),
    ({"multiplier": 10}, "multiplier", 100, True),
    ({"multiplier": 10}, "multiplier", 10, False),
    ({"currency": "JPY"}, "currency", "Japanese yen", True),
]


def test_a_contradiction_is_critical_and_names_both_places(firm):
    cases = {f"TOYO{number}": case for number, case in enumerate(STATED_TWICE)}
    firm.positions = held("book", S0=100, **dict.fromkeys(cases, 1000))
    firm.instruments, in_prices = (
        [{"instrument": "S0", "currency": "USD"}],
        {"currency": {}, "multiplier": {}},
    )
    for name, (listed, column, stated, _) in cases.items():
        firm.prices[name], in_prices[column][name] = firm.prices.TOYO, stated
        firm.instruments.append({"instrument": name, **listed})
    firm.prices = as_long(firm.prices, **in_prices)
    inputs = validated(firm)
    assert {finding.instrument for finding in inputs.findings} <= set(cases)
    for row, (name, (*_, is_contradiction)) in enumerate(cases.items(), start=3):
        findings = [finding for finding in inputs.findings if finding.instrument == name]
        assert [each.check for each in findings] == ["invalid_instrument"] * is_contradiction
        assert (inputs.market.index[name] in inputs.market.flags.rejected) == is_contradiction
        for finding in findings:
            assert "prices.csv, row" in finding.message
            assert f"instruments.csv, row {row}" in finding.message or "three-letter code" in finding.message


def test_a_currency_that_changes_within_a_file_is_refused_from_then(firm):
    firm.prices = as_long(firm.prices, currency={"TOYO": "JPY"})
    firm.prices.loc[(firm.prices.ticker == "TOYO") & (firm.prices.date >= "2023-06-15"), "currency"] = "EUR"
    assert found(firm) == [("invalid_instrument", "2023-06-15")]


@pytest.mark.slow
def test_a_share_left_out_of_an_instruments_file_with_other_currencies_is_flagged_until_listed(firm):
    firm.positions += held("book", BRIT=10) + held("home", S1=100)
    firm.instruments = [{"instrument": "S0"}, {"instrument": "S1"}, {"instrument": "BRIT", "currency": "GBX"}]
    firm.daily(TODAY)
    assert [reasons(firm, book)[TODAY] for book in ("book", "home")] == ["assumed_currency", "ok"]
    assert "TOYO" in firm.row("alerts", kind="suspect_data")["message"]
    firm.instruments += [{"instrument": "TOYO", "currency": "JPY"}]
    firm.daily(TODAY, reason="The currency was left out")
    assert reasons(firm, "book")[TODAY] == "ok"


def test_one_message_names_all_that_share_a_doubt(firm):
    firm.instruments = [{"instrument": "BRIT", "currency": "GBX"}]
    (finding,) = validated(firm).findings
    assert "S0 and TOYO" in finding.message and finding.check == "unlisted_currency"
    firm.positions += held("book", "2023-06-01", S0=100, TOYO=1000, BRIT=10)
    (finding,) = validated(firm).findings
    assert "S0 and TOYO in book" in finding.message
    assert found(firm) == [("assumed_currency", "2023-06-01")]


@pytest.mark.slow
def test_the_habits_of_other_books_alert_once_and_flag_nothing(firm):
    firm.positions += held("abroad", BRIT=10)
    firm.instruments = [{"instrument": "BRIT", "currency": "GBX"}]
    for day in ("2023-06-29", TODAY):
        assert "S0 and TOYO" in firm.daily(day).warnings[0]
    assert set(firm.table("summary")["status"]) == {"ok"}
    assert "S0 and TOYO" in firm.row("alerts", kind="suspect_data")["message"]
    firm.positions += held("later", TODAY, S1=10)
    assert ("assumed_currency", "later") in [(each.check, each.book) for each in validated(firm).findings]


@pytest.mark.slow
@pytest.mark.parametrize("file_each", [False, True])
def test_a_term_in_one_desks_positions_touches_no_other_in_silence(tmp_path, file_each):
    stated = {"first": 100, "agrees": 100, "leaves out": None, "differs": 10, "unreadable": "many"}
    rows = {book: holding(OPENED, book, "S0", 10) | {"multiplier": cell} for book, cell in stated.items()}
    rows["by value"] = holding(OPENED, "by value", "S0", value=1e6)
    rows["differs"]["date"] = TODAY
    firm = world_firm(tmp_path, list(rows.values()))
    if file_each:
        for book, row in rows.items():
            pd.DataFrame([row]).to_csv(tmp_path / f"desk {book}.csv", index=False)
        firm.settings["inputs"] = {"prices": "prices.csv", "positions": "desk *.csv"}
        firm.settings["inputs"]["instruments"] = "instruments.csv"
    firm.instruments = [{"instrument": "S1"}]
    firm.daily(TODAY)
    expected = dict.fromkeys(rows, "ok") | {"differs": "withheld", "unreadable": "withheld"}
    assert {book: reasons(firm, book)[TODAY] for book in rows} == expected | {"leaves out": "borrowed_term"}
    before = firm.row("summary", book="leaves out")["var"]
    assert before == firm.row("summary", book="first")["var"]
    assert "leaves out takes the multiplier of S0, 100" in firm.row("alerts", kind="suspect_data")["message"]

    firm.instruments = [{"instrument": "S0", "multiplier": 100}]
    firm.daily(TODAY, reason="It is listed")
    assert {book: reasons(firm, book)[TODAY] for book in rows} == expected
    assert firm.row("summary", book="leaves out")["var"] == before


def test_a_sensitivity_borrows_the_currency_of_its_factor_unless_its_own_book_states_it(firm):
    firm.positions[1] |= {"currency": "JPY"}
    delta = {"date": TODAY, "instrument": "note", "factor": "TOYO", "measure": "delta", "value": 1e6}
    firm.sensitivities = [delta | {"book": book} for book in ("book", "other")]
    assert [(each.check, each.book) for each in validated(firm).findings] == [("borrowed_term", "other")]


@pytest.mark.parametrize(
    ("name", "is_doubted"),
    [("7203.T", True), ("VOD.L", True), ("SAP GY Equity", True), ("BRK.B", False), ("IBM.N", False)],
)
def test_a_ticker_of_a_foreign_exchange_is_a_reason_for_doubt(firm, name, is_doubted):
    firm.prices, firm.positions = (
        firm.prices.rename(columns={"TOYO": name}),
        [holding(OPENED, "book", name, 1)],
    )
    assert found(firm) == [("assumed_currency", OPENED)] * is_doubted


def test_values_that_are_marked_with_another_currency_are_doubted(firm):
    firm.positions = [holding(OPENED, "book", "S0", value=1e6) | {"currency": "JPY"}]
    assert ("assumed_currency", OPENED) in found(firm)
    firm.positions[0]["currency"] = "USD"
    assert ("assumed_currency", OPENED) not in found(firm)


@pytest.mark.parametrize(
    ("multiplier", "amount", "is_doubted"),
    [(None, {"quantity": 5}, True), (1, {"quantity": 5}, False), (None, {"value": 1e6}, False)],
)
def test_a_future_without_a_multiplier_is_doubted_where_that_matters(firm, multiplier, amount, is_doubted):
    firm.positions = [holding(OPENED, "book", "BUND", **amount)]
    firm.instruments = [{"instrument": "BUND", "type": "future", "multiplier": multiplier}]
    assert found(firm) == [("assumed_multiplier", OPENED)] * is_doubted


@pytest.mark.slow
def test_a_column_of_dollars_for_a_euro_is_ambiguous_until_the_file_says_so(tmp_path):
    firm = world_firm(tmp_path, held("book", USD=1e6), "EUR")
    firm.prices = firm.prices[["EURUSD", "EURJPY"]].set_axis(["USD", "JPY"], axis=1)
    firm.daily(TODAY)
    assert reasons(firm, "book")[TODAY] == "ambiguous_currency"
    assert 'rates = "per EUR"' in firm.row("data_quality")["message"]
    firm.settings["inputs"] = {
        "prices": [{"path": "prices.csv", "rates": "per EUR"}],
        "positions": "positions.csv",
    }
    firm.daily(TODAY, reason="They are rates")
    assert reasons(firm, "book")[TODAY] == "ok"
    assert firm.row("pnl")["hypothetical"] == pytest.approx(1e6 * worth_in("EUR").USD.diff().iloc[-1])


def test_amd_and_cop_are_shares_unless_they_stand_among_rates(firm):
    firm.positions = held("book", AMD=1, COP=1)
    firm.prices = firm.prices[["S0", "S1"]].set_axis(["AMD", "COP"], axis=1)
    assert found(firm) == []
    firm.prices = pd.concat([firm.prices, firm.prices.set_axis(["CHF", "JPY"], axis=1)], axis=1)
    assert found(firm) == [("ambiguous_currency", OPENED)]
    firm.instruments = [{"instrument": name, "type": "share"} for name in ("AMD", "COP")]
    assert found(firm) == []
