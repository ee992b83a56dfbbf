"""The risk factors of linear positions: each series as it is quoted, and each currency."""

from collections.abc import Mapping, Sequence

from riskmodels.capital.frtb import DEFAULT_HORIZONS
from tasks.portfolio.contract_terms import currency_series
from tasks.portfolio.factor_table import NO_SERIES, FactorKind, RiskFactor
from tasks.portfolio.instruments import Instrument
from tasks.settings.currencies import currency_pair, liquidity_horizon
from tasks.settings.curves import CurveSettings

BASIS_POINT = 1e-4
_BASIS_POINT_IN_POINTS = 0.01


def series_factors(
    instruments: Sequence[Instrument], curves: Mapping[str, CurveSettings]
) -> list[RiskFactor]:
    """The factor of each series. One that several curves have belongs to the first."""
    on_curves = {
        node: (name, months)
        for name, curve in reversed(list(curves.items()))
        for node, months in zip(curve.nodes.values(), curve.months, strict=True)
    }
    factors = []
    for series, instrument in enumerate(instruments):
        factor = _as_quoted(instrument, series)
        if instrument.role == "rate" and factor.kind != "fixed":
            curve, months = on_curves[instrument.name]
            basis_point = BASIS_POINT / curves[curve].as_fraction
            factor = factor._replace(
                kind="yield", shock_class="rates", basis_point=basis_point, curve=curve, months=months
            )
        factors.append(factor)
    return factors


def currency_factor(code: str, horizon: int) -> RiskFactor:
    """A currency's rate into the base currency."""
    return RiskFactor(
        name=currency_series(code),
        kind="currency",
        series=NO_SERIES,
        currency=None,
        is_absolute=False,
        is_rate=False,
        risk_class="fx",
        has_assumed_class=False,
        liquidity_horizon=horizon,
        shock_name=code,
        shock_class="fx",
        point=1.0,
        basis_point=_BASIS_POINT_IN_POINTS,
    )


def base_currency_factor(code: str) -> RiskFactor:
    return currency_factor(code, DEFAULT_HORIZONS["fx"])._replace(kind="fixed")


def _as_quoted(instrument: Instrument, series: int) -> RiskFactor:
    risk_class = instrument.risk_class or "equity"
    pair = currency_pair(instrument.name) if risk_class == "fx" else None
    usual_horizon = liquidity_horizon(*pair) if pair else DEFAULT_HORIZONS[risk_class]
    kind, shock_class = _kind_and_shock_class(instrument, risk_class, is_pair=pair is not None)
    return RiskFactor(
        name=instrument.name,
        kind=kind,
        series=series,
        currency=instrument.currency,
        is_absolute=instrument.is_absolute,
        is_rate=False,
        risk_class=risk_class,
        has_assumed_class=not instrument.risk_class,
        liquidity_horizon=instrument.liquidity_horizon or usual_horizon,
        shock_name=instrument.name,
        shock_class=shock_class,
        point=1.0,
        basis_point=_BASIS_POINT_IN_POINTS,
    )


def _kind_and_shock_class(instrument: Instrument, risk_class: str, is_pair: bool) -> tuple[FactorKind, str]:
    if instrument.is_balance or instrument.role == "curve":
        return "fixed", ""
    if instrument.role == "spread":
        return "yield", instrument.risk_class or "rates"
    if instrument.role == "volatility":
        return "volatility", "volatility"
    return "pair" if is_pair else "price", risk_class
