"""Laying out the contracts' risk factors, and their terms as the pricers take them."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskmodels.capital.frtb import DEFAULT_HORIZONS
from riskmodels.numerics.arrays import Floats
from riskmodels.pricing.contracts import CURVE_TERMS, FactorLayout, PricerTerms, blank_terms
from tasks.assemble.linear_factors import BASIS_POINT
from tasks.portfolio.contract_market import ContractMarket, PricingInputs
from tasks.portfolio.contract_positions import ContractList, Spells
from tasks.portfolio.contract_terms import READ_AS, curve_series
from tasks.portfolio.curves import rates_and_moves
from tasks.portfolio.factor_table import FactorGroup, RiskFactor
from tasks.portfolio.instrument_types.declaration import ContractType
from tasks.portfolio.instruments import Contract, Instrument
from tasks.portfolio.market import CheckedPrices, Market
from tasks.quality.price_flags import PriceState
from tasks.settings.calendars import Dates
from tasks.settings.config import Config

_PERCENT = 0.01
# MAR33.12
_VOLATILITY_HORIZONS = {"rates": 60, "credit": 120, "equity": 20, "fx": 40, "commodity": 60}
_LIQUID_CURVES = ("EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD")


class _Use(NamedTuple):
    """A series, and the way in which contracts read it. Each is one factor, or one curve.

    A contract's own terms give the class and the horizon, so one that differs has a factor of its own.
    """

    way: str  # as a price, a curve, or what the pricers' term for it says: a spread, rate or volatility
    series: str
    risk_class: str = ""  # empty, or 0, where no row gives one
    horizon: int = 0
    has_borrowed_class: bool = False  # a sensitivity's, from a contract that its book need not hold


def _use(contract: Contract, term: str, own_rows: Mapping[str, Instrument], market: Market) -> _Use:
    name = contract.series[term]
    if term in CURVE_TERMS:
        return _Use("curve", name)
    if READ_AS[term] == "price":
        return _Use("price", name)
    own_row = own_rows.get(name) or Instrument(name)
    if not contract.type.can_be_listed:
        by_terms = market.instruments[market.index[name]].risk_class
    elif term == "volatility":
        by_terms = market.instruments[market.index[contract.driver]].risk_class
    else:
        by_terms = "credit"
    usual = "equity" if term == "volatility" else ""
    risk_class = own_row.risk_class or by_terms or usual
    horizon = max(own_row.liquidity_horizon or 0, contract.liquidity_horizon or 0)
    is_borrowed = not (contract.type.can_be_listed or own_row.risk_class) and risk_class != usual
    return _Use(term, name, risk_class, horizon, is_borrowed)


def build_contract_market(
    listed: ContractList,
    own_rows: Mapping[str, Instrument],
    spells: Spells,
    prices: CheckedPrices,
    market: Market,
    days: Dates,
    config: Config,
) -> ContractMarket:
    """The contracts, with the nodes of each curve that the market has and then their other factors.

    `own_rows` has the series as the instruments file lists them.
    """
    groups = []
    node_rows: list[tuple[int, int]] = []
    places: dict[_Use, int] = {}  # among the curves, or among the factors
    count = 0
    for name, curve in config.curves.items():
        if curve_series(name) in market.index:
            places[_Use("curve", curve_series(name))] = len(node_rows)
            node_rows.append((count, count + len(curve.nodes)))
            groups.append(_nodes(name, prices, market, config))
            count += len(curve.nodes)
    uses = [{term: _use(each, term, own_rows, market) for term in each.series} for each in listed.instruments]
    for row, use in enumerate(sorted({use for own in uses for use in own.values()} - places.keys()), count):
        places[use] = row
        groups.append(_of_series(use, market, config))

    factors = [factor for group in groups for factor in group.factors]
    no_factors = np.empty((0, len(days)))
    levels = np.vstack([no_factors, *(group.levels for group in groups)])
    moves = np.vstack([no_factors, *(group.moves for group in groups)])
    types = sorted({each.type for each in listed.instruments}, key=lambda each: each.order)
    inputs = PricingInputs(
        pricers=tuple(each.pricer for each in types),
        terms=_pricers_terms(listed.instruments, uses, types, places),
        layout=FactorLayout(
            is_absolute=np.array([each.is_absolute for each in factors], bool),
            months=np.array([each.months if each.is_node else 0 for each in factors], np.int64),
            curves=np.array(node_rows, np.int64).reshape(-1, 2),
        ),
        first=0,
        dates=days.astype(np.int64),
        levels=np.ascontiguousarray(levels.T),
    )
    first_held, last_held = spells.extent(len(listed.instruments), len(days))
    factor_group = FactorGroup(factors, inputs.levels.T, np.ascontiguousarray(moves))
    return ContractMarket(listed, inputs, factor_group, first_held, last_held)


def _nodes(name: str, prices: CheckedPrices, market: Market, config: Config) -> FactorGroup:
    """A curve's zero rates."""
    curve = config.curves[name]
    series = market.index[curve_series(name)]
    quotes = prices.close[[market.index[node] for node in curve.nodes.values()]].T
    rates, moves = rates_and_moves(quotes, prices.latest[series], curve)
    is_unusable = prices.state[series] >= PriceState.LONG_GAP
    rates[is_unusable] = np.nan
    moves[is_unusable] = np.nan
    factors = [
        RiskFactor(
            name=f"{name} {tenor}",
            kind="yield",
            series=series,
            currency=None,
            is_absolute=True,
            is_rate=True,
            risk_class="rates",
            has_assumed_class=False,
            liquidity_horizon=10 if curve.currency in (*_LIQUID_CURVES, config.base_currency) else 20,
            shock_name=quote,
            shock_class="rates",
            point=curve.as_fraction,
            basis_point=BASIS_POINT,
            curve=name,
            months=months,
            tenor=tenor,
        )
        for (tenor, quote), months in zip(curve.nodes.items(), curve.months, strict=True)
    ]
    return FactorGroup(factors, rates.T, moves.T)


def _of_series(use: _Use, market: Market, config: Config) -> FactorGroup:
    """The one factor that a series is in this use."""
    series = market.index[use.series]
    if market.instruments[series].is_balance:
        row = market.currency[series]
        factor = market.currency_factors[row]._replace(name=use.series, series=series)
        return FactorGroup([factor], market.rates[[row]], market.growth[[row]] - 1)
    # The pricers convert a contract's P&L themselves.
    quoted = market.series_factors[series]._replace(currency=None)
    if use.way == "price":
        factor = quoted._replace(point=1.0, basis_point=1 / 100)
        return FactorGroup([factor], market.close[[series]], market.moves[[series]])
    if use.way == "volatility":
        return _as_volatility(quoted, use, market)
    return _as_rate(quoted, use, market, config)


def _as_volatility(quoted: RiskFactor, use: _Use, market: Market) -> FactorGroup:
    factor = quoted._replace(
        kind="volatility",
        shock_class="volatility",
        is_absolute=False,
        risk_class=use.risk_class,
        has_assumed_class=use.has_borrowed_class,
        liquidity_horizon=use.horizon or _VOLATILITY_HORIZONS[use.risk_class],
        point=_PERCENT,
        basis_point=_PERCENT / 100,
    )
    moves = _moves(market, quoted.series, is_absolute=False)
    return FactorGroup([factor], _PERCENT * market.close[[quoted.series]], moves)


def _as_rate(quoted: RiskFactor, use: _Use, market: Market, config: Config) -> FactorGroup:
    """A contract's spread, or the rate that a DV01 is on."""
    curve = config.curve_of_shock(use.series)
    unit = config.curves[curve].as_fraction if curve else _PERCENT
    is_spread = use.way == "spread"
    risk_class = "credit" if is_spread else use.risk_class or "rates"
    factor = quoted._replace(
        kind="yield",
        shock_class="rates" if quoted.curve else use.risk_class or "rates",
        is_absolute=True,
        is_rate=True,
        risk_class=risk_class,
        has_assumed_class=use.has_borrowed_class or not (is_spread or curve or use.risk_class),
        liquidity_horizon=use.horizon or DEFAULT_HORIZONS[risk_class],
        point=BASIS_POINT / quoted.basis_point,
        basis_point=BASIS_POINT,
    )
    moves = _moves(market, quoted.series, is_absolute=True)
    return FactorGroup([factor], unit * market.close[[quoted.series]], unit * moves)


def _moves(market: Market, series: int, is_absolute: bool) -> Floats:
    """A series' differences or returns, as one row. A book may hold it too, with the other kind."""
    if market.instruments[series].is_absolute == is_absolute:
        return market.moves[[series]]
    close = market.close[[series]]
    before = np.append(np.nan, close[0, :-1])
    with np.errstate(all="ignore"):
        return np.asarray(close - before if is_absolute else close / before - 1)


def _pricers_terms(
    contracts: Sequence[Contract],
    uses: Sequence[Mapping[str, _Use]],
    types: Sequence[ContractType],
    places: Mapping[_Use, int],
) -> PricerTerms:
    table = blank_terms(len(contracts))
    for row, contract, own_uses in zip(table, contracts, uses, strict=True):
        if not contract.is_usable:
            continue
        row["kind"] = types.index(contract.type)
        row["multiplier"] = contract.multiplier
        # The series of a pair's first currency is not the one that the terms name.
        row["is_on_pair"] = contract.series.get("underlying") != contract.terms.underlying
        for term, number in contract.terms.for_pricer().items():
            row[term] = number
        for term, use in own_uses.items():
            row[term] = places[use]
    return table
