"""Giving each series that contracts are valued from its role: a spread, a volatility or a curve's node.

The role decides how the series is checked, and how it moves. One that a book holds itself, and so is among
the `held`, keeps its own kind of returns.
"""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace

from tasks.portfolio.contract_terms import curve_series
from tasks.portfolio.instruments import Contract, Instrument, Role
from tasks.settings.curves import CurveSettings
from tasks.validate.instruments.terms import Terms


def with_roles_for_listed(terms: Terms, held: Collection[str]) -> Terms:
    """The terms with the listed contracts' spreads and volatilities, which take their class from these."""
    changed: dict[str, Instrument] = {}

    def latest(name: str) -> Instrument:
        return changed.get(name) or terms[name]

    for contract in (terms[name] for name in sorted(terms.listed)):
        if not isinstance(contract, Contract):
            continue
        horizon = contract.liquidity_horizon
        if name := contract.series.get("spread"):
            changed[name] = _in_role(latest(name), "spread", held, "credit", horizon)
        if name := contract.series.get("volatility"):
            underlying = latest(contract.series.get("underlying") or contract.series["currency"])
            changed[name] = _in_role(latest(name), "volatility", held, underlying.risk_class, horizon)
    return terms.completed_by(changed.values())


def with_roles_for_sensitivities(terms: Terms, pieces: Iterable[Contract], held: Collection[str]) -> Terms:
    """The terms with the series that DV01s and vegas are on."""
    changed: dict[str, Instrument] = {}
    roles: dict[str, Role] = {"rate": "spread", "volatility": "volatility"}
    for piece in pieces:
        for term, role in roles.items():
            if name := piece.series.get(term):
                changed[name] = _in_role(changed.get(name) or terms[name], role, held)
    return terms.completed_by(changed.values())


def with_curves(terms: Terms, curves: Mapping[str, CurveSettings], held: Collection[str]) -> Terms:
    """The terms with a series for each whole curve, and with its nodes."""
    for name, curve in curves.items():
        whole = Instrument(
            curve_series(name),
            multiplier=curve.as_fraction,
            is_absolute=True,
            calendar=curve.calendar,
            role="curve",
            nodes=tuple(curve.nodes.values()),
        )
        nodes = [
            replace(
                terms[node],
                is_absolute=terms[node].is_absolute if node in held and node in terms.listed else True,
                calendar=terms[node].calendar or curve.calendar,
                role="rate",
            )
            for node in whole.nodes
        ]
        terms = terms.completed_by([whole, *nodes])
    return terms


def _in_role(
    series: Instrument,
    role: Role,
    held: Collection[str],
    risk_class: str | None = None,
    horizon: int | None = None,
) -> Instrument:
    """A series as a spread or a volatility. It keeps any class of its own, and the longer horizon."""
    is_node = series.role == "rate"
    if is_node:
        return series
    if series.name in held:
        return replace(series, role=role)
    return replace(
        series,
        role=role,
        is_absolute=role == "spread",
        risk_class=series.risk_class or risk_class,
        liquidity_horizon=max(series.liquidity_horizon or 0, horizon or 0) or None,
    )
