"""What a contributor could get wrong in a declaration is an error, or works as it reads."""

import pkgutil
from dataclasses import replace
from importlib import import_module

import pytest

from riskmodels.pricing.bond import Bonds
from riskmodels.pricing.cash_flows import CashFlows
from tasks.inputs import PNL, POSITIONS
from tasks.inputs.expectations import at_most
from tasks.quality import checks
from tasks.quality.checks import CHECK_GROUPS, Check, PnlCheck, PositionCheck
from tasks.regimes import basel2, basel2_5
from tasks.regimes.catalogue import by_name
from tests.support.world import TODAY, held, validated, world_firm


@pytest.fixture
def add_to_suite(monkeypatch):
    def add(kind, expectation):
        longer = replace(kind.checks, suite=(*kind.checks.suite, expectation))
        monkeypatch.setitem(vars(kind), "checks", longer)

    return add


def test_an_expectation_that_is_added_to_a_suite_is_reported_in_its_own_words(tmp_path, add_to_suite):
    too_large = at_most(PositionCheck.INVALID_POSITION, "quantity", 500, "No position is huge.")
    add_to_suite(POSITIONS, too_large.else_say("{quantity:g} is too many"))
    add_to_suite(PNL, at_most(PnlCheck.INVALID_PNL, "reported", 50, "").else_say("{reported:g} is too good"))
    firm = world_firm(tmp_path, held("small", S0=100) + held("large", S1=600))
    firm.pnl = [{"date": TODAY, "book": "small", "reported": 70}]
    assert [(each.book, each.message) for each in validated(firm).findings] == [
        ("large", "positions.csv, row 3: 600 is too many."),
        ("small", "pnl.csv, row 2: 70 is too good."),
    ]


def test_a_mere_warning_cannot_stand_in_a_suite_whose_failures_withhold():
    with pytest.raises(ValueError, match="must be critical"):
        replace(POSITIONS.checks, suite=(at_most(PositionCheck.POSITION_JUMP, "quantity", 1, ""),))


def test_every_class_of_checks_is_listed():
    modules = [
        import_module(f"{checks.__name__}.{each.name}") for each in pkgutil.iter_modules(checks.__path__)
    ]
    classes = {value for module in modules for value in vars(module).values() if isinstance(value, type)}
    assert {each for each in classes if issubclass(each, Check)} == {Check, *CHECK_GROUPS}


def test_a_regime_cannot_count_an_unknown_pnl_charge_what_it_does_not_measure_or_replace_another():
    with pytest.raises(ValueError, match="actaul"):
        replace(basel2.REGIME, counted_pnl=("hypothetical", "actaul"))
    with pytest.raises(ValueError, match="give only var_10d"):
        replace(basel2_5.STRESSED_VAR_CHARGE, source="forecasts")
    with pytest.raises(ValueError, match="does not measure"):
        replace(basel2_5.REGIME, charges=(replace(basel2_5.STRESSED_VAR_CHARGE, figure="imcc"),))
    with pytest.raises(ValueError, match="same name"):
        by_name(basel2.REGIME, replace(basel2.REGIME, title="A copy"))


def test_a_pricer_has_all_the_methods_for_quotes_or_none():
    with pytest.raises(TypeError, match="needs quotes and quote_bounds too"):
        type("Notes", (CashFlows,), {"implied_marks": Bonds.implied_marks})
