"""A term that is given is used, refused, or ignored by name. One that is needed is never taken as zero."""

import pytest

from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.catalogue import LISTED_TYPES
from tests.support.desks import CURVES, TODAY, bond, desks, forward, option
from tests.support.every_type import holdings_by_type
from tests.support.flat_book import EVE, HISTORICAL
from tests.support.world import validated

CELLS = {"date": "2016-05-10", "number": 7, "percent": 3, "series": "NASDAQ", "text": "UST"}


def test_every_term_that_a_type_does_not_use_is_refused_or_named(tmp_path):
    cases = {}
    for kind, declared in LISTED_TYPES.items():
        (sound, _), *_ = holdings_by_type()[kind]
        for name in CONTRACT_TERMS.keys() - {*declared.terms, *getattr(declared, "ignored_terms", ())}:
            term = CONTRACT_TERMS[name]
            cell = term.choices[0] if term.choices else CELLS[term.form]
            cases[f"{kind} with {name}"] = sound | {"type": kind, name: cell}
    held = [(terms | {"instrument": name}, 1) for name, terms in cases.items()]
    findings = validated(desks(tmp_path, {"book": held})).findings
    told = {
        each.instrument
        for each in findings
        if each.check in ("invalid_instrument", "ignored_term")
        and f"`{each.instrument.split()[-1]}`" in each.message
    }
    assert told == set(cases) and len(cases) > 50


@pytest.mark.slow
def test_a_start_withholds_a_book_only_while_it_would_change_a_value(tmp_path):
    maturity = "2027-03-01"
    contracts = {
        "plain": bond("plain", maturity),
        "issued long ago": bond("issued long ago", maturity, start="2012-06-20"),
        "issued on a coupon date": bond("issued on a coupon date", maturity, start="2016-09-01"),
        "classed": bond("classed", maturity, risk_class="rates"),
        "bill": bond("bill", maturity, coupon=0, start="2016-12-20"),
        "traded": forward("traded", start="2016-12-20"),
        "odd coupon": bond("odd coupon", maturity, start="2016-12-20"),
        "forward start": option("forward start", start=TODAY),
    }
    firm = desks(tmp_path, {name: [(terms, 1e6)] for name, terms in contracts.items()}, risk=HISTORICAL)
    firm.backfill(EVE, TODAY)
    eve = firm.table("summary", as_of=EVE).set_index("book")
    refused = eve["status"][eve["status"] != "ok"]
    assert set(refused.index) == {"odd coupon", "forward start"}
    assert refused.str.match(f"withheld.*`start` is not used.*before {TODAY}").all()
    assert eve["var"][["plain", "issued long ago", "issued on a coupon date", "classed"]].nunique() == 1
    assert firm.row("data_quality", instrument="odd coupon")["check"] == "invalid_instrument"
    assert firm.row("data_quality", check="ignored_term")["instrument"] == "classed"
    assert firm.table("summary", as_of=TODAY)["var"].notna().all()


@pytest.mark.parametrize(
    ("curves", "terms", "lacking"),
    [
        (["UST"], {}, "EUR"),
        (["BUND"], {}, "USD"),
        ([], {"dividend_yield": 2}, "USD"),
        (["UST"], {"dividend_yield": 2}, None),
        ([], {}, None),
    ],
)
def test_an_option_on_a_pair_has_both_rates_or_neither(tmp_path, curves, terms, lacking):
    call = option("call", strike=1.1, underlying="EURUSD", volatility="EURVOL", **terms)
    firm = desks(tmp_path, {"book": [(call, 1e6)]}, curves={name: CURVES[name] for name in curves})
    refusals = [each.message for each in validated(firm).findings if each.check == "invalid_instrument"]
    said = f"instruments.csv, row 2: call: there is no curve of {lacking}. Add one under [curves]"
    assert [each[: len(said)] for each in refusals] == ([said] if lacking else [])
