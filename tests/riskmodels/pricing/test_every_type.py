"""What every type of contract must do."""

from dataclasses import replace
from datetime import date

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.contracts import (
    EXCHANGE_RATE,
    FACTORS,
    KINDS,
    PRICERS,
    SHARE,
    TYPES,
    QuantLibBook,
    made_up_market,
    made_up_moves,
    made_up_terms,
)
from riskmodels.pricing.portfolio import Portfolio

pytestmark = pytest.mark.parametrize("kind", list(TYPES))
seeds = st.integers(0, 10_000)


def made_up(kind, seed=0, count=40, **market_options):
    generator = np.random.default_rng(seed)
    market = made_up_market(generator, **market_options)
    terms = made_up_terms(generator, kind, count, market)
    return generator, market, terms


def priced(terms, market, marks=0.0):
    return Portfolio(PRICERS, terms, market, marks + np.zeros(len(terms)))


def test_the_suite_has_every_type(kind):
    """A sensitivity has no value to compare, and is tested through the pipeline."""
    assert {made_up(each)[2]["kind"][0] for each in TYPES} == set(KINDS.values()) - {KINDS["sensitivity"]}


@pytest.mark.parametrize("today", [date(2020, 6, 30), date(2024, 2, 29), date(2019, 1, 30)])
def test_a_thousand_contracts_agree_with_quantlib_today_and_in_scenarios(kind, today):
    # QuantLib's approximation refuses negative rates.
    lowest_rate = 0.01 if kind == "american" else -0.008
    generator, market, terms = made_up(kind, today.year, 1000, today=today, lowest_rate=lowest_rate)
    ours, peer, moves = (
        priced(terms, market),
        QuantLibBook(terms, market),
        made_up_moves(generator, 3, size=3),
    )
    notional = 1.0 if kind == "bond" else ours.sizes
    tolerance = 1e-5 if kind == "american" else 1e-8
    assert (np.abs(ours.values - peer.values()) / notional).max() < tolerance
    for scenario, pnl in zip(moves.T, ours.pnl_by_contract(moves).T, strict=True):
        assert (np.abs(ours.values + pnl - peer.values(scenario)) / notional).max() < tolerance
    if kind == "bond":
        peer.values()
        assert ours.quotes() == pytest.approx([bond.cleanPrice() for bond in peer.instruments], abs=1e-6)


@given(seeds, st.sampled_from([0.0, 1.0, 3.0]), st.booleans())
def test_a_scenario_is_a_valuation_in_the_moved_market(kind, seed, size, is_foreign):
    generator, market, terms = made_up(kind, seed, lowest_rate=-0.01)
    if is_foreign:
        terms["currency"] = EXCHANGE_RATE
        terms["underlying"] = np.where(terms["underlying"] == EXCHANGE_RATE, SHARE, terms["underlying"])
    moves, today = made_up_moves(generator, 1, size), priced(terms, market)
    levels = np.where(FACTORS.is_absolute, market.levels + moves[:-1, 0], market.levels * (1 + moves[:-1, 0]))
    expected = priced(terms, replace(market, levels=levels)).values - today.values
    scale = np.abs(today.sizes) + np.abs(today.values)
    assert np.abs((today.pnl_by_contract(moves)[:, 0] - expected) / scale).max() < 1e-8
    assert size or not today.pnl(np.ones(len(terms)), moves).any()


@given(seeds, st.sampled_from([1.0, 100.0]))
def test_the_book_is_the_sum_of_its_contracts_however_far_rates_move(kind, seed, size):
    generator, market, terms = made_up(kind, seed)
    moves, quantity = made_up_moves(generator, 20), generator.uniform(-1, 1, len(terms))
    moves[:-1][FACTORS.is_absolute] *= size
    book = priced(terms, market)
    parts = book.pnl_by_contract(moves)
    assert book.pnl(quantity, moves) == pytest.approx(
        quantity @ parts, abs=1e-13 * (book.sizes.sum() + np.abs(parts).sum())
    )


def test_a_figure_depends_on_no_other_scenario_or_contract(kind):
    generator, market, terms = made_up(kind)
    moves, quantity, book = made_up_moves(generator, 37, 3), np.ones(len(terms)), priced(terms, market)
    few = np.ascontiguousarray(moves[:, 30:35])
    assert (book.pnl(quantity, few) == book.pnl(quantity, moves)[30:35]).all()
    assert (
        priced(terms[7:10], market).pnl_by_contract(few) == book.pnl_by_contract(moves)[7:10, 30:35]
    ).all()


def test_an_unknown_move_or_level_gives_no_figure(kind):
    generator, market, terms = made_up(kind)
    moves = made_up_moves(generator, 2)
    moves[: FACTORS.curves[0, 1], 0] = np.nan
    book = priced(terms, market)
    assert np.isnan(book.pnl(np.ones(len(terms)), moves)).tolist() == [True, False]
    assert np.isnan(book.pnl_by_contract(moves)[:, 0]).all()
    levels = np.where(FACTORS.months > 0, np.nan, market.levels)
    assert np.isnan(priced(terms, replace(market, levels=levels)).values).all()


def test_maturity_turns_the_value_into_cash(kind):
    _, market, terms = made_up(kind)
    terms["maturity"], terms["start"] = market.date + 1, market.date - 500
    eve, after = priced(terms, market), priced(terms, replace(market, date=market.date + 1))
    assert not after.values.any() and not eve.paid_by(market.date).any()
    time_value = 0.006 if kind in ("european", "american") else 1e-4
    assert np.abs((eve.paid_by(market.date + 1) - eve.values) / eve.sizes).max() < time_value


@given(seeds)
def test_a_price_gives_back_its_mark(kind, seed):
    generator, market, terms = made_up(kind, seed)
    marks = generator.uniform(-0.02, 0.1 if kind == "bond" else 1.0, len(terms))
    quotes, plain = priced(terms, market, marks).quotes(), priced(terms, market)
    implied, (lowest, highest) = plain.implied_marks(quotes), plain.quote_bounds()
    if kind in ("swap", "fx_forward"):
        assert np.isnan([quotes, implied]).all()
        return
    has_mark = np.isfinite(implied)
    # A bond has no floor by arbitrage. One that is quoted below 2 is taken to be in the wrong unit.
    is_plausible = quotes >= 2 if kind == "bond" else True
    assert has_mark.mean() > 0.6 and (((lowest <= quotes) & (quotes <= highest)) == is_plausible).all()
    assert implied[has_mark] == pytest.approx(marks[has_mark], abs=1e-6)
