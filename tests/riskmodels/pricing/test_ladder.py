"""The curve through the rungs of a ladder of P&L."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from riskmodels.pricing.ladder import ladder_pieces


def through(shifts, values, moves):
    pieces = ladder_pieces(np.zeros(len(shifts), int), np.array(shifts), np.array(values))
    come = np.clip(
        (np.array(moves)[:, None] - pieces.near) / (pieces.far - pieces.near), pieces.least, pieces.most
    )
    return come**pieces.power @ pieces.quantity


sides = st.lists(st.integers(1, 30), min_size=1, max_size=6, unique=True)


@given(sides, sides, st.floats(-5, 5), st.floats(-50, 50), st.randoms())
def test_a_ladder_meets_its_rungs_and_is_exact_for_a_parabola(falls, rises, delta, bend, random):
    shifts = np.array(sorted([0, *rises, *(-each for each in falls)])) / 100
    anything = np.array([random.uniform(-1, 1) * bool(shift) for shift in shifts])
    assert through(shifts, anything, shifts) == pytest.approx(anything, abs=1e-9)
    moves = np.linspace(shifts[0], shifts[-1], 50)
    assert through(shifts, delta * shifts + bend * shifts**2, moves) == pytest.approx(
        delta * moves + bend * moves**2, abs=1e-9
    )


def test_a_ladder_invents_no_gain_beside_a_kink_and_goes_straight_on_beyond_its_end():
    shifts, moves = np.linspace(-0.2, 0.2, 9), np.linspace(-0.4, 0.4, 161)
    pnl = through(shifts, np.minimum(shifts + 0.05, 0), moves)
    assert pnl.max() < 1e-12 and pnl[0] == pytest.approx(-0.35)
