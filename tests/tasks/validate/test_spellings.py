"""Options' symbols and curves' tenors, however they are spelt."""

import pytest

from tests.support.desks import FIRST, desks
from tests.support.firm import holding
from tests.support.world import validated

SYMBOL = "SPX170616P02250000"
PADDED = "SPX   170616P02250000"


@pytest.mark.parametrize(("listed", "held", "quoted"), [(SYMBOL, PADDED, SYMBOL), (PADDED, SYMBOL, PADDED)])
def test_a_symbol_is_one_option_of_100_shares_and_gives_its_terms(tmp_path, listed, held, quoted):
    firm = desks(tmp_path, {"a": [({"instrument": listed, "type": "option", "volatility": "VIX"}, 1)]})
    firm.positions = [holding(FIRST, "a", held, 1)]
    firm.prices.loc[FIRST, quoted] = 80.0
    contracts = validated(firm).market.contracts
    (option,) = contracts.listed.instruments
    terms = option.terms
    assert (option.name, option.multiplier, option.is_usable) == (SYMBOL, 100, True)
    assert (terms.underlying, str(terms.maturity), terms.right, terms.strike) == (
        "SPX",
        "2017-06-16",
        "put",
        2250,
    )
    assert list(contracts.quotes.price) == [80]


def test_a_row_may_complete_its_symbol_and_not_contradict_it(tmp_path):
    rows = {
        "SPXW170616P02200000": {"underlying": "SPX", "multiplier": 10},
        "SPX170617P02200000": {"maturity": "2017-06-16"},
        "SPX170616P02210000": {"strike": 2250},
        "SPX170616P02220000": {"right": "call"},
        "SPX170616P02230000": {"maturity": "2017-09-15"},
    }
    held = [
        ({"instrument": name, "type": "option", "volatility": "VIX"} | row, 1) for name, row in rows.items()
    ]
    inputs = validated(desks(tmp_path, {"a": held}))
    assert {each.instrument for each in inputs.findings if "its symbol says" in each.message} == set(
        list(rows)[2:]
    )
    assert [each.multiplier for each in inputs.market.contracts.listed.instruments if each.is_usable] == [
        100,
        10,
    ]


def test_a_symbol_that_is_held_at_its_own_prices_needs_its_multiplier(tmp_path):
    firm = desks(tmp_path, {"a": [(PADDED, 1)]})
    firm.prices[SYMBOL] = firm.prices["SPX"] / 30
    assert [each.instrument for each in validated(firm).findings if each.check == "assumed_multiplier"] == [
        SYMBOL
    ]


def test_a_tenor_is_known_by_its_length(tmp_path):
    firm = desks(tmp_path, {"a": [("SPX", 1)]})
    firm.prices = firm.prices.rename(columns={"UST 10Y": "DGS10"})
    firm.settings["curves"] = {"UST": {"currency": "USD", "nodes": {"2Y": "UST 2Y", "10y": "DGS10"}}}
    firm.sensitivities = [
        {
            "date": FIRST,
            "book": book,
            "instrument": "X",
            "factor": f"UST {tenor}",
            "measure": "dv01",
            "value": 1,
        }
        for book, tenor in zip("bcdef", ["10y", "10Y", "10\u00a0Yr", "120M", "11Y"], strict=True)
    ]
    inputs = validated(firm)
    assert [each.subject.book for each in inputs.findings if each.check == "invalid_sensitivity"] == ["f"]
    assert [each.terms.node for each in inputs.market.contracts.listed.instruments] == [1]
