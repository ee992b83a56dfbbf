"""`revalue` against the plain way: price each position in each scenario, and take the difference."""

from dataclasses import asdict, dataclass

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tasks.portfolio.factor_history import FactorHistory
from tasks.portfolio.instrument_types.future import FUTURE
from tasks.portfolio.instruments import Instrument
from tasks.portfolio.positions import Amounts, MarketLevels, Positions
from tasks.portfolio.revaluation import revalue
from tests.support.legs import legs_of
from tests.support.numbers import assert_close

INSTRUMENTS = (
    Instrument("share"),
    Instrument("foreign share", "EUR"),
    Instrument("foreign future", "EUR", multiplier=25, type=FUTURE),
    Instrument("oil", multiplier=1000, type=FUTURE, is_absolute=True),
)
IS_FOREIGN = np.array([False, True, True, False])
PRICE, EURO, DAYS = np.array([50.0, 80.0, 4000.0, -3.0]), 1.1, 12
QUANTITIES = st.lists(st.integers(-50, 50), min_size=4, max_size=4).map(lambda sizes: np.array(sizes, float))


def made_up(seed):
    """The market's levels, the factors' history, and one unit's P&L by [instrument, day], by hand."""
    generator, legs = np.random.default_rng(seed), legs_of(INSTRUMENTS)
    moves, euro = generator.normal(0, 0.03, (4, DAYS)), EURO * generator.lognormal(0, 0.01, DAYS)
    growth = np.array([np.ones(DAYS), euro / EURO])
    history = FactorHistory(
        100, np.vstack([moves, growth[1] - 1]), legs.is_absolute, np.array([0, 1, 1, 0, 0]), growth
    )
    point_value = np.array([[1, EURO, 25 * EURO, 1000]])
    new_price = PRICE[:, None] * (1 + moves)
    by_hand = [
        new_price[0] - PRICE[0],
        new_price[1] * euro - PRICE[1] * EURO,
        25 * (new_price[2] - PRICE[2]) * euro,
        1000 * moves[3],
    ]
    return MarketLevels(legs, point_value * PRICE, point_value), history, np.array(by_hand)


def held(quantity, market):
    quantity = np.atleast_2d(quantity)
    return Positions.valued(Amounts(quantity, np.zeros_like(quantity), quantity[:, :0]), market)


@given(QUANTITIES, st.integers(0, 1000))
def test_every_way_of_adding_up_agrees_with_repricing(quantity, seed):
    market, history, unit_pnl = made_up(seed)
    revaluation, pnl = (
        revalue(held(quantity, market), history.daily.between(102, 109)),
        (quantity * unit_pnl.T)[2:10],
    )
    assert_close(revaluation.total(), pnl.sum(axis=1), atol=1e-6)

    foreign_legs = np.array([[False, True, True, False, True], [False] * 5])
    assert_close(revaluation.by_group(foreign_legs), [pnl[:, IS_FOREIGN].sum(axis=1), np.zeros(8)], atol=1e-6)

    chosen, weights = np.array([5, 0]), np.array([[2.0, 0.0], [1.0, -3.0]])
    assert_close(
        market.legs.by_instrument(revaluation.in_tail(chosen, weights)[1]), weights @ pnl[chosen], atol=1e-6
    )


@given(QUANTITIES, QUANTITIES)
def test_day_by_day_each_days_positions_meet_a_scenario_of_their_own(first, second):
    market, history, unit_pnl = made_up(0)
    two_days = MarketLevels(market.legs, market.unit_value.repeat(2, 0), market.point_value.repeat(2, 0))
    total, parts = revalue(
        held(np.array([first, second]), two_days), history.daily.ending(104, 2)
    ).day_by_day()
    assert_close(parts, [first * unit_pnl[:, 3], second * unit_pnl[:, 4]], atol=1e-6)
    assert_close(total, [first @ unit_pnl[:, 3], second @ unit_pnl[:, 4]], atol=1e-6)


def test_an_unknown_move_spoils_a_scenario_only_for_a_book_that_holds_the_instrument():
    market, history, _ = made_up(0)
    history.local_moves[0, 3] = np.nan
    holder, other = (revalue(held(np.eye(4)[at], market), history.daily).total() for at in (0, 1))
    assert np.flatnonzero(np.isnan(holder)).tolist() == [3] and np.isfinite(other).all()


def test_a_new_term_is_recorded_only_where_it_is_used():
    @dataclass(frozen=True)
    class Later(Instrument):
        coupon: float | None = None

    assert Later("share").recorded_terms() == Instrument("share").recorded_terms()
    assert asdict(Instrument("share")).keys() - Instrument("share").recorded_terms().keys() == {
        "type",
        "nodes",
        "role",
        "quoted_as",
    }
    assert Later("bond", coupon=4.5).recorded_terms()["coupon"] == 4.5
