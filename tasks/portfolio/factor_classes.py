"""A risk factor, and its class and liquidity horizon under FRTB (MAR33.12)."""

from dataclasses import dataclass

from riskmodels.capital.frtb import DEFAULT_HORIZONS
from tasks.portfolio.instruments import Instrument
from tasks.settings.currencies import currency_pair, liquidity_horizon

VOLATILITY_HORIZONS = {"rates": 60, "credit": 120, "equity": 20, "fx": 40, "commodity": 60}
_LIQUID_CURVES = ("EUR", "USD", "GBP", "AUD", "JPY", "SEK", "CAD")


@dataclass(frozen=True, slots=True)
class RiskFactor:
    """A price, an exchange rate, a node of a curve, a spread or an implied volatility."""

    name: str
    risk_class: str
    liquidity_horizon: int
    has_assumed_class: bool = False
    is_rate: bool = False  # an interest rate or a spread, as a fraction
    quoted_unit: float = 1.0  # what a point of its series is
    curve: str | None = None  # a node's, with its tenor
    tenor: str | None = None


def price_factor(instrument: Instrument) -> RiskFactor:
    risk_class = instrument.risk_class or "equity"
    pair = currency_pair(instrument.name) if risk_class == "fx" else None
    horizon = instrument.liquidity_horizon or (
        liquidity_horizon(*pair) if pair else DEFAULT_HORIZONS[risk_class]
    )
    return RiskFactor(instrument.name, risk_class, horizon, has_assumed_class=not instrument.risk_class)


def node_factor(curve: str, tenor: str, currency: str, base: str) -> RiskFactor:
    horizon = 10 if currency in (*_LIQUID_CURVES, base) else 20
    return RiskFactor(f"{curve} {tenor}", "rates", horizon, is_rate=True, curve=curve, tenor=tenor)
