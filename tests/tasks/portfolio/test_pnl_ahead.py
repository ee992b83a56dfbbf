"""Summing several days' windows at once must change no bit."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tasks.portfolio import pnl_ahead
from tasks.portfolio.linear_sums import total_pnl, total_pnl_of_each
from tests.support.desks import FIRST, TODAY, mixed_firm
from tests.support.firm import assert_same_figures, holding
from tests.support.flat_book import EVE


@given(st.integers(1, 23), st.floats(0, 1), st.integers(0, 1000))
def test_each_row_is_summed_as_it_would_be_alone(legs, share_held, seed):
    chance = np.random.default_rng(seed)
    moves = np.where(chance.random((legs, 40)) < 0.02, np.nan, chance.normal(0, 0.01, (legs, 40)))
    sensitivities = chance.normal(0, 1e6, (5, legs)) * (chance.random((5, legs)) < share_held)
    alone = [total_pnl(row, moves, 3, 37) for row in sensitivities]
    np.testing.assert_array_equal(total_pnl_of_each(sensitivities, moves, 3, 37), alone)


@pytest.mark.slow
def test_a_firm_with_currencies_contracts_and_trades_has_the_same_figures(tmp_path, monkeypatch):
    served, linear = [], pnl_ahead.PnlAhead.linear

    def watched(*arguments):
        served.append((found := linear(*arguments)) is not None)
        return found

    def figures(fewest_legs):
        monkeypatch.setattr(pnl_ahead, "_FEWEST_LEGS", fewest_legs)
        firm = mixed_firm(tmp_path / str(fewest_legs))
        firm.positions += [holding(EVE, "firm/later", "WTI", 1000), holding(TODAY, "firm/later", "EUR", 1e6)]
        firm.backfill(FIRST, TODAY)
        return firm.figures()

    monkeypatch.setattr(pnl_ahead.PnlAhead, "linear", watched)
    plain = figures(10_000)
    assert not any(served)
    assert_same_figures(figures(1), plain)
    assert any(served)
