"""Terms and prices that stand in the holdings are used as those of the instruments and price files are."""

import pandas as pd
import pytest

from tests.support.desks import FIRST, TODAY, bond, desks, option
from tests.support.firm import holding
from tests.support.flat_book import EVE, HISTORICAL
from tests.support.world import validated

TERMS = {"curve": "UST", "volatility": "VIX"}
PUT = "SPX170616P02250000"


def line(day=FIRST, book="a", name="B27", **cells):
    return holding(day, book, name, 1e6) | {"maturity": "2027-02-15", "coupon": 2.25, "price": 99.0} | cells


def firm_with(folder, lines, listed=(), terms=TERMS, **settings):
    firm = desks(folder, {"a": [("SPX", 1)]}, **settings)
    firm.positions = lines
    firm.instruments = list(listed) or None
    firm.settings["inputs"] = {"prices": "prices.csv", "positions": {"path": "positions.csv", "terms": terms}}
    if listed:
        firm.settings["inputs"]["instruments"] = "instruments.csv"
    return firm


def told(inputs, *checks):
    return [
        (each.check, each.instrument, str(inputs.days.date(each.day)))
        for each in inputs.findings
        if each.check in checks
    ]


@pytest.mark.slow
def test_the_figures_and_the_record_are_those_of_an_instruments_file_and_a_price_file(tmp_path):
    put = holding(FIRST, "a", "SPX   170616P02250000", 3) | {"price": 80.0}
    later = [line(TODAY, price=99.5), put | {"date": TODAY, "price": 30.0}]
    carried = firm_with(tmp_path / "carried", [line(), put, *later], risk=HISTORICAL)
    listed = desks(
        tmp_path / "listed", {"a": [(bond("B27"), 1e6), (option(PUT, multiplier=100), 3)]}, risk=HISTORICAL
    )
    listed.positions += [each | {"date": TODAY} for each in listed.positions]
    listed.prices.loc[[FIRST, TODAY], ["B27", PUT]] = [[99, 80], [99.5, 30]]
    listed.backfill(EVE, TODAY)
    carried.daily(EVE, cut_off=EVE)
    carried.daily(TODAY)
    for table, columns in (
        ("summary", ["var", "es"]),
        ("input_terms", ["content"]),
        ("input_prices", ["price"]),
    ):
        pd.testing.assert_frame_equal(
            carried.table(table)[columns], listed.table(table)[columns], check_exact=True
        )
    assert carried.table("summary")["var"].notna().all()
    assert carried.invoke("verify").exit_code == 0


def test_a_row_of_the_instruments_wins_completes_or_is_contradicted(tmp_path):
    rows = [
        bond("rounded", coupon=2.245),
        bond("other", coupon=3),
        {"instrument": "part", "type": "bond", "spread": "BBB"},
    ]
    inputs = validated(
        firm_with(
            tmp_path,
            [line(name=f"{row['instrument']}1") for row in rows],
            [row | {"instrument": row["instrument"] + "1"} for row in rows],
        )
    )
    terms = {
        each.name: (each.terms.coupon, each.terms.spread)
        for each in inputs.market.contracts.listed.instruments
    }
    assert terms == {"rounded1": (2.245, None), "other1": (3, None), "part1": (2.25, "BBB")}
    assert told(inputs, "doubtful_terms", "invalid_instrument") == [("doubtful_terms", "other1", FIRST)]


def test_terms_hold_from_their_own_date_and_a_change_is_flagged_from_its_own(tmp_path):
    lines = [holding(FIRST, "b", "B27", 1e6), line(EVE), line(TODAY, coupon=2.5)]
    inputs = validated(firm_with(tmp_path, lines))
    assert set(told(inputs, "doubtful_terms", "invalid_instrument")) == {
        ("invalid_instrument", "B27", FIRST),
        ("doubtful_terms", "B27", TODAY),
    }
    (refusal,) = (each for each in inputs.findings if each.check == "invalid_instrument")
    assert str(inputs.days.date(refusal.span.last + 1)) == EVE
    assert inputs.market.contracts.listed.instruments[0].terms.coupon == 2.25


def test_the_price_files_go_first_and_a_weekends_price_is_not_lost(tmp_path):
    firm = firm_with(
        tmp_path, [line("2017-01-07"), line("2017-01-07", "b", price=99.1), line(TODAY, price=98)]
    )
    firm.prices.loc[EVE, "B27"] = 99.25
    inputs = validated(firm)
    quotes = inputs.market.contracts.quotes
    assert [str(inputs.days.date(day)) for day in quotes.day] == ["2017-01-09", EVE]
    assert list(quotes.price) == [99, 99.25]


def test_the_files_own_values_are_set_against_ours(tmp_path):
    lines = [
        line(value=998_000),
        line(book="b", name="B28", value=998),
        holding(FIRST, "c", PUT, 3, 240) | {"price": 80},
    ]
    findings = validated(firm_with(tmp_path, lines)).findings
    assert [each.subject.book for each in findings if each.check == "value_mismatch"] == ["b", "c"]


def test_without_a_curve_a_line_has_no_prices_and_the_remedy_is_named(tmp_path):
    inputs = validated(firm_with(tmp_path, [line()], terms={}))
    (finding,) = (each for each in inputs.findings if each.check == "missing_terms")
    assert inputs.market.contracts is None and '`terms` to { curve = "..." }' in finding.message


@pytest.mark.slow
def test_a_floater_flags_its_book_and_no_other(tmp_path):
    lines = [line(TODAY, kind="Fixed"), line(TODAY, "b", "F27", kind="FRN")]
    firm = firm_with(tmp_path, lines, risk=HISTORICAL)
    firm.daily(TODAY)
    status = firm.table("summary").set_index("book")["status"]
    assert status["a"] == "ok" and "doubtful_terms" in status["b"]


def test_sensitivities_can_stand_for_what_is_no_plain_bond(tmp_path):
    firm = firm_with(tmp_path, [line(name="F27", kind="FRN")], terms=TERMS | {"type": {"FRN": "other"}})
    firm.settings["inputs"]["sensitivities"] = "sensitivities.csv"
    firm.sensitivities = [
        {"date": FIRST, "book": "a", "instrument": "F27", "factor": "UST 2Y", "measure": "dv01", "value": 20}
    ]
    inputs = validated(firm)
    assert told(inputs, "doubtful_terms", "missing_terms", "no_prices") == []
    assert [each.type.name for each in inputs.market.contracts.listed.instruments] == ["sensitivity"]


def test_a_little_money_without_a_rate_is_left_out_and_much_is_not(tmp_path):
    def checks(pounds):
        cash = holding(FIRST, "a", "GBP", pounds, 1.25 * pounds)
        inputs = validated(firm_with(tmp_path, [line(value=998_000), cash]))
        return [check for check, *_ in told(inputs, "unpriced_line", "no_prices")]

    assert (checks(500), checks(500_000)) == (["unpriced_line"], ["no_prices"])


def test_a_desk_that_is_valued_by_anothers_line_is_flagged_until_that_is_listed(tmp_path):
    lines = [line(), holding(FIRST, "b", "B27", 1e6), line(TODAY, "b")]
    inputs = validated(firm_with(tmp_path, lines))
    (finding,) = (each for each in inputs.findings if each.check == "borrowed_term")
    days = [str(inputs.days.date(day)) for day in (finding.span.start, finding.span.end)]
    assert (finding.subject.book, days) == ("b", [FIRST, EVE])
    assert told(validated(firm_with(tmp_path, lines, [bond("B27")])), "borrowed_term") == []
