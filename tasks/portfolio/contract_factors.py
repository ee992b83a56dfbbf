"""Laying out the contracts' risk factors, and their terms as the pricers take them."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from riskmodels.capital.frtb import DEFAULT_HORIZONS
from riskmodels.numerics.arrays import Floats
from riskmodels.pricing.contracts import CURVE_TERMS, FactorLayout, PricerTerms, blank_terms
from tasks.portfolio.contract_market import ContractMarket, PricingInputs
from tasks.portfolio.contract_positions import ContractList, Spells
from tasks.portfolio.contract_terms import curve_series
from tasks.portfolio.curves import rates_and_moves
from tasks.portfolio.factor_classes import VOLATILITY_HORIZONS, RiskFactor, node_factor, price_factor
from tasks.portfolio.instrument_types.declaration import ContractType
from tasks.portfolio.instruments import Contract
from tasks.portfolio.market import CheckedPrices, Market
from tasks.quality.price_flags import PriceState
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.curves import CurveSettings

_PERCENT = 0.01


class _Factor(NamedTuple):
    factor: RiskFactor
    series: int
    levels: Floats
    moves: Floats
    is_absolute: bool
    months: int = 0


def build_contract_market(
    listed: ContractList, spells: Spells, prices: CheckedPrices, market: Market, days: Dates, config: Config
) -> ContractMarket:
    factors: list[_Factor] = []
    curves: list[tuple[int, int]] = []
    places: dict[tuple[str, str], int] = {}
    for name, settings in config.curves.items():
        if curve_series(name) in market.index:
            places["curve", curve_series(name)] = len(curves)
            curves.append((len(factors), len(factors) + len(settings.nodes)))
            factors += _nodes(name, settings, prices, market, config.base_currency)
    uses = {(_use(term), name) for each in listed.instruments for term, name in each.series.items()}
    for use, name in sorted(uses - places.keys()):
        places[use, name] = len(factors)
        factors.append(_from_series(use, market.index[name], market, config))
    layout = FactorLayout(
        np.array([each.is_absolute for each in factors], bool),
        np.array([each.months for each in factors], np.int64),
        np.array(curves, np.int64).reshape(-1, 2),
    )
    levels = np.ascontiguousarray(np.reshape([each.levels for each in factors], (-1, len(days))).T)
    types = sorted({each.type for each in listed.instruments}, key=lambda each: each.order)
    pricers = tuple(each.pricer for each in types)
    terms = _pricers_terms(listed.instruments, types, places)
    return ContractMarket(
        listed,
        PricingInputs(pricers, terms, layout, 0, days.astype(np.int64), levels),
        [each.factor for each in factors],
        np.array([each.series for each in factors], np.int64),
        np.reshape([each.moves for each in factors], (-1, len(days))),
        *spells.extent(len(listed.instruments), len(days)),
    )


def _use(term: str) -> str:
    """A series is one factor for all terms that read it in the same way."""
    return "curve" if term in CURVE_TERMS else "price" if term in ("underlying", "currency") else term


def _nodes(
    name: str, settings: CurveSettings, prices: CheckedPrices, market: Market, base: str
) -> Iterator[_Factor]:
    series = market.index[curve_series(name)]
    quotes = prices.close[[market.index[node] for node in settings.nodes.values()]].T
    rates, moves = rates_and_moves(quotes, prices.latest[series], settings)
    is_unusable = prices.state[series] >= PriceState.LONG_GAP
    rates[is_unusable] = moves[is_unusable] = np.nan
    for node, (tenor, months) in enumerate(zip(settings.nodes, settings.months, strict=True)):
        factor = node_factor(name, tenor, settings.currency, base)
        yield _Factor(factor, series, rates[:, node], moves[:, node], True, months)


def _from_series(use: str, series: int, market: Market, config: Config) -> _Factor:
    instrument = market.instruments[series]
    close = market.close[series]
    moves = market.moves[series]
    if instrument.is_balance:
        row = market.currency[series]
        horizon = market.rate_horizons[str(instrument.currency)]
        return _Factor(
            RiskFactor(instrument.name, "fx", horizon),
            series,
            market.rates[row],
            market.growth[row] - 1,
            False,
        )
    if use == "price":
        return _Factor(price_factor(instrument), series, close, moves, instrument.is_absolute)
    is_rate = use != "volatility"
    before = np.append(np.nan, close[:-1])
    # A book may also hold the series itself, with the other kind of returns.
    if instrument.is_absolute != is_rate:
        with np.errstate(all="ignore"):
            moves = close - before if is_rate else close / before - 1
    curve = config.curve_of_shock(instrument.name)
    unit = config.curves[curve].as_fraction if curve and is_rate else _PERCENT
    usual = {"spread": "credit", "rate": "rates", "volatility": "equity"}[use]
    risk_class = usual if use == "spread" else instrument.risk_class or usual
    horizon = (
        instrument.liquidity_horizon or (DEFAULT_HORIZONS if is_rate else VOLATILITY_HORIZONS)[risk_class]
    )
    is_assumed = use == "rate" and not (curve or instrument.risk_class)
    factor = RiskFactor(instrument.name, risk_class, horizon, is_assumed, is_rate, unit)
    return _Factor(factor, series, unit * close, unit * moves if is_rate else moves, is_rate)


def _pricers_terms(
    contracts: Sequence[Contract], types: Sequence[ContractType], places: Mapping[tuple[str, str], int]
) -> PricerTerms:
    table = blank_terms(len(contracts))
    for row, contract in zip(table, contracts, strict=True):
        if not contract.is_usable:
            continue
        row["kind"] = types.index(contract.type)
        row["multiplier"] = contract.multiplier
        row["is_on_pair"] = contract.series.get("underlying") != contract.terms.underlying
        for term, number in contract.terms.for_pricer().items():
            row[term] = number
        for term, name in contract.series.items():
            row[term] = places[_use(term), name]
    return table
