"""The firm's table of risk factors, and a book's legs in it."""

import numpy as np
import pytest

from tasks.assemble.linear_factors import base_currency_factor, currency_factor, series_factors
from tasks.portfolio.factor_table import FactorGroup, FactorTable
from tasks.portfolio.instrument_types.future import FUTURE
from tasks.portfolio.instruments import Instrument, balance
from tasks.portfolio.legs import Legs

INSTRUMENTS = [
    Instrument("share"),
    Instrument("foreign share", "EUR"),
    Instrument("foreign future", "EUR", type=FUTURE, is_absolute=True, risk_class="commodity"),
    balance("yen", "JPY"),
]


def group(factors, first_figure):
    """Three days of factors, whose levels count up from a figure. A move is ten times that, plus the day."""
    figures = first_figure + np.arange(len(factors))[:, None]
    return FactorGroup(factors, levels=figures + np.zeros(3), moves=10.0 * figures + np.arange(3))


@pytest.fixture
def table():
    series = series_factors(INSTRUMENTS, {})
    currencies = [base_currency_factor("USD"), currency_factor("EUR", 10), currency_factor("JPY", 20)]
    return FactorTable(group(series, 1), group(currencies, 5), contracts=group(series[:1], 8))


def test_each_factor_has_its_kind_class_currency_and_horizon(table):
    assert [
        (each.name, each.kind, each.risk_class, each.currency, each.liquidity_horizon)
        for each in table.factors
    ] == [
        ("share", "price", "equity", None, 10),
        ("foreign share", "price", "equity", "EUR", 10),
        ("foreign future", "price", "commodity", "EUR", 20),
        ("yen", "fixed", "fx", "JPY", 10),
        ("currency USD", "fixed", "fx", None, 10),
        ("currency EUR", "currency", "fx", None, 10),
        ("currency JPY", "currency", "fx", None, 20),
        ("share", "price", "equity", None, 10),
    ]
    assert table.levels(0).tolist() == [1, 2, 3, 4, 5, 6, 7, 8]


def test_a_books_legs_find_their_factors_and_their_moves(table):
    legs = Legs.of(INSTRUMENTS[1:], np.array([1, 2, 3]), table).with_contracts([], np.array([0]), table)
    names = np.array([factor.name for factor in legs.factors])
    assert names[legs.on_prices].tolist() == ["foreign share", "foreign future", "yen"]
    # A future's price is never paid, so it has no leg on its currency.
    assert names[legs.on_currencies].tolist() == ["currency EUR", "currency JPY"]
    assert legs.owner[legs.on_currencies].tolist() == [0, 2]
    assert names[legs.of_contracts].tolist() == ["share"]
    assert table.moves_of(legs.rows, slice(1, 2)).ravel().tolist() == [21, 31, 41, 61, 71, 81]
