"""A desk's first contract, or its first share, is set against the positions of the other kind."""

import pytest

from tests.support.desks import TODAY, bond, desks
from tests.support.firm import holding
from tests.support.world import validated

SHARES = ({"instrument": "SPX"}, 1_000)
BONDS = (bond("note"), 2e6)


@pytest.mark.parametrize(("held", "new"), [(SHARES, BONDS), (BONDS, SHARES)], ids=["contract", "share"])
@pytest.mark.parametrize("times", [10, 100])
def test_it_is_doubted_if_it_dwarfs_them(tmp_path, held, new, times):
    firm = desks(tmp_path, {"desk": [held], "other": [new]})
    name = new[0]["instrument"]
    firm.positions += [
        holding(TODAY, "desk", held[0]["instrument"], held[1]),
        holding(TODAY, "desk", name, new[1] * times),
    ]
    doubted = [each.instrument for each in validated(firm).findings if each.check == "position_jump"]
    assert doubted == ([name] if times == 100 else [])


@pytest.mark.parametrize(("held", "is_doubted"), [(BONDS[0], True), ("EURUSD", True), ("NASDAQ", False)])
def test_a_quantity_under_another_name_is_doubted_if_it_is_then_twice_the_book(tmp_path, held, is_doubted):
    firm = desks(tmp_path, {"desk": [(held, 1e6)]})
    firm.prices["OTHER"] = firm.prices["SPX"] / 200
    firm.positions.append(holding(TODAY, "desk", "OTHER", 1.05e6))
    doubted = [each.instrument for each in validated(firm).findings if each.check == "position_jump"]
    assert doubted == ["OTHER"] * is_doubted
