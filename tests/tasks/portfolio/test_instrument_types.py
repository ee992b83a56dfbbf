"""What a declaration of a type must be."""

import pickle
from dataclasses import MISSING, fields, replace
from datetime import date

import pytest

from riskmodels.pricing.contracts import CURVE_TERMS, FACTOR_TERMS, TERMS
from tasks.portfolio import instrument_types
from tasks.portfolio.contract_terms import CONTRACT_TERMS, ContractTerms
from tasks.portfolio.instrument_types import catalogue
from tasks.portfolio.instrument_types.bond import BOND
from tasks.portfolio.instrument_types.declaration import ContractType, LinearType, Quoting
from tasks.portfolio.instrument_types.option import OPTION
from tasks.portfolio.instrument_types.swap import SWAP


@pytest.mark.parametrize("record", [LinearType, ContractType, Quoting])
def test_nothing_in_a_declaration_has_a_default(record):
    assert {(each.default, each.default_factory) for each in fields(record)} == {(MISSING, MISSING)}


@pytest.mark.parametrize("name", catalogue.TYPES)
def test_a_type_reaches_a_worker_whole(name):
    unknown_there = replace(catalogue.TYPES[name], name="in no catalogue")
    assert vars(pickle.loads(pickle.dumps(unknown_there))) == vars(unknown_there)


def test_the_released_types_keep_the_order_in_which_their_figures_are_summed():
    released = ["bond", "swap", "fx_forward", "option", "sensitivity"]
    assert [name for name in catalogue.CONTRACT_TYPES if name in released] == released


@pytest.mark.parametrize(
    ("declared", "changes", "error"),
    [
        (BOND, {"required_terms": ("maturity", "colour")}, "Declare each in ContractTerms"),
        (OPTION, {"furthest_strike": None}, "needs a `furthest_strike`"),
        (SWAP, {"quoting": BOND.quoting}, "its pricer needs `implied_marks`"),
    ],
)
def test_a_declaration_that_contradicts_itself_is_an_error(declared, changes, error):
    with pytest.raises(TypeError, match=error):
        replace(declared, **changes)


@pytest.mark.parametrize(
    ("file", "changes", "error"),
    [
        ("same_name", "order=1", "a second type named bond"),
        ("same_order", "name='note'", "`order` of its own"),
    ],
)
def test_two_types_share_neither_name_nor_order(tmp_path, monkeypatch, file, changes, error):
    (tmp_path / f"{file}.py").write_text(
        "from dataclasses import replace\n"
        "from tasks.portfolio.instrument_types import bond\n"
        f"NOTE = replace(bond.BOND, {changes})\n"
    )
    monkeypatch.setattr(instrument_types, "__path__", [*instrument_types.__path__, str(tmp_path)])
    with pytest.raises(TypeError, match=error):
        catalogue.find_types()


@pytest.mark.parametrize("name", CONTRACT_TERMS)
def test_every_term_reaches_the_pricer(name):
    if name in (*FACTOR_TERMS, *CURVE_TERMS):
        assert name in TERMS.names
        return
    values = CONTRACT_TERMS[name].choices or (
        (date(2020, 1, 2), date(2021, 3, 4)) if CONTRACT_TERMS[name].form == "date" else (2, 3)
    )
    numbers = [ContractTerms(**{name: value}).for_pricer() for value in values]
    assert len({tuple(each.items()) for each in numbers}) == len(values)
    assert numbers[0].keys() <= set(TERMS.names)
