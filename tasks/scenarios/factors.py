"""All the firm's risk factors in one list, so that a scenario is one move for each."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.factor_classes import RiskFactor
from tasks.portfolio.holdings import Holdings
from tasks.portfolio.instruments import Instrument
from tasks.portfolio.market import Market
from tasks.quality.reasons import OK, Flag, Status
from tasks.settings.config import Config
from tasks.settings.currencies import currency_pair

Kind = Literal["price", "pair", "currency", "rate", "volatility", "fixed"]


class Factor(NamedTuple):
    """`point` and `basis_point` are what those shocks come to in the factor's own unit."""

    kind: Kind
    name: str  # its series, or a currency's code
    risk_class: str
    is_absolute: bool = False
    point: float = 1.0
    basis_point: float = 0.01
    curve: str | None = None
    months: int = 0


@dataclass(frozen=True, eq=False)
class Moves:
    """One scenario, with an entry for each factor. A move of NaN is not known."""

    moves: Floats
    status: Status = OK  # what is amiss with it for every book
    # Doubts about single factors: each with the first day on which it is known.
    doubts: tuple[tuple[int, int, Flag], ...] = ()


class FirmFactors:
    """The market's series come first, then its currencies, and then the contracts' factors."""

    def __init__(self, market: Market, config: Config) -> None:
        self.market = market
        self._config = config
        self._nodes = {
            series: (name, months)
            for name, curve in reversed(config.curves.items())
            for series, months in zip(curve.nodes.values(), curve.months, strict=True)
        }
        self.factors = [self._of_series(instrument) for instrument in market.instruments]
        self.first_currency = len(self.factors)
        self.factors += [
            Factor("currency" if row else "fixed", code, "fx") for row, code in enumerate(market.currencies)
        ]
        self.first_of_contracts = len(self.factors)
        # Each factor's row of the prices, or −1.
        self.series = np.append(np.arange(self.first_currency), np.full(len(market.currencies), -1))
        if contracts := market.contracts:
            self.series = np.append(self.series, contracts.series)
            rows = zip(
                contracts.factors,
                contracts.series.tolist(),
                contracts.inputs.layout.is_absolute.tolist(),
                strict=True,
            )
            self.factors += [self._of_contracts(*row) for row in rows]
        self.is_absolute = np.array([factor.is_absolute for factor in self.factors], bool)
        self.is_fixed = np.array([factor.kind == "fixed" for factor in self.factors], bool)

    def history(self, first: int, last: int) -> Floats:
        """The daily moves: a row a factor, a column a day."""
        market = self.market
        days = slice(first, last + 1)
        parts = [market.moves[:, days], market.growth[:, days] - 1]
        return np.vstack([*parts, market.contracts.moves[:, days]] if market.contracts else parts)

    def levels(self, day: int) -> Floats:
        market = self.market
        return np.concatenate(
            [
                market.close[:, day],
                market.rates[:, day],
                market.contracts.inputs.levels[day] if market.contracts else [],
            ]
        )

    def in_use(self, needed: Booleans) -> Booleans:
        """Which of the series and currencies some book depends on, given the series that are needed."""
        is_used = np.zeros(len(self.factors), bool)
        is_used[: self.first_currency] = needed
        is_used[self.first_currency + self.market.currency[needed]] = True
        return is_used

    def rows_of(self, holdings: Holdings) -> tuple[Integers, Integers]:
        """Each leg's factor, and the currency in which that moves."""
        series, factors = holdings.market_rows
        exchange_rates = self.first_currency + self.market.currency[series[holdings.legs.currency_owners]]
        rows = np.concatenate([series, exchange_rates, self.first_of_contracts + factors])
        return rows, self.first_currency + holdings.history.currency

    def _of_series(self, instrument: Instrument) -> Factor:
        name = instrument.name
        is_absolute = instrument.is_absolute
        if instrument.is_balance or instrument.role == "curve":
            return Factor("fixed", name, "")
        if name in self._nodes:
            curve, months = self._nodes[name]
            return Factor(
                "rate",
                name,
                "rates",
                is_absolute,
                1.0,
                1e-4 / self._config.curves[curve].as_fraction,
                curve,
                months,
            )
        if instrument.role == "spread":
            return Factor("rate", name, instrument.risk_class or "rates", is_absolute)
        if instrument.role == "volatility":
            return Factor("volatility", name, "volatility", is_absolute)
        risk_class = instrument.risk_class or "equity"
        return Factor(
            "pair" if risk_class == "fx" and currency_pair(name) else "price", name, risk_class, is_absolute
        )

    def _of_contracts(self, factor: RiskFactor, series: int, is_absolute: bool) -> Factor:
        instrument = self.market.instruments[series]
        as_series = self.factors[series]
        if factor.curve and factor.tenor:
            curve = self._config.curves[factor.curve]
            months = curve.months[list(curve.nodes).index(factor.tenor)]
            return Factor(
                "rate",
                curve.nodes[factor.tenor],
                "rates",
                True,
                curve.as_fraction,
                1e-4,
                factor.curve,
                months,
            )
        if instrument.is_balance:
            return Factor("currency", str(instrument.currency), "fx")
        if factor.is_rate:
            return as_series._replace(is_absolute=True, point=1e-4 / as_series.basis_point, basis_point=1e-4)
        return as_series._replace(
            is_absolute=is_absolute, point=factor.quoted_unit, basis_point=factor.quoted_unit / 100
        )
