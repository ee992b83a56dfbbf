"""Which of a scenario's shocks each factor takes. The most specific wins."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from tasks.portfolio.factor_table import RiskFactor
from tasks.settings.curves import CurveSettings, tenor_months
from tasks.settings.scenarios import Scenario, Shock


class NamedShock(NamedTuple):
    """A shock, with its name in the scenario."""

    name: str
    shock: Shock

    def suits(self, factor: RiskFactor) -> bool:
        """Whether it applies: a class's basis points are for yields, and its percentages for prices."""
        if self.name not in ("rates", "credit"):
            return True
        return (self.shock.unit == "bp") == (factor.kind == "yield")


class NamedShocks:
    """A scenario's shocks: the `plain` ones by name, and those that give a curve a size for each tenor."""

    def __init__(self, scenario: Scenario, curves: Mapping[str, CurveSettings]) -> None:
        given = scenario.shocks or {}
        self.names = list(given)
        self.plain = {name: Shock.of(text) for name, text in given.items() if isinstance(text, str)}
        self._by_tenor = {name: tenors for name, tenors in given.items() if isinstance(tenors, dict)}
        self._curves = curves

    def of(self, factor: RiskFactor) -> NamedShock | None:
        """The shock to a factor's series, or else to its tenor, its curve or its class.

        A pair takes only its own here, and a currency none. The rest follows from the currencies' moves.
        """
        if factor.kind in ("fixed", "currency"):
            return None
        of_class = None if factor.kind == "pair" else self._named(factor.shock_class)
        return self._named(factor.shock_name) or self._on_curve(factor) or of_class

    def _named(self, name: str) -> NamedShock | None:
        return NamedShock(name, self.plain[name]) if name in self.plain else None

    def _on_curve(self, factor: RiskFactor) -> NamedShock | None:
        if not factor.curve:
            return None
        for tenor in self._curves[factor.curve].nodes:
            if tenor_months(tenor) == factor.months and (own := self._named(f"{factor.curve} {tenor}")):
                return own
        if factor.curve in self._by_tenor:
            return self._between_tenors(factor.curve, factor.months)
        return self._named(factor.curve)

    def _between_tenors(self, curve: str, months: int) -> NamedShock:
        """The shock on the line between a curve's given ones. It is named after the nearest of those."""
        given = [
            (tenor_months(tenor), Shock.of(text).amount) for tenor, text in self._by_tenor[curve].items()
        ]
        tenors, sizes = zip(*sorted(given), strict=True)
        nearest = min(tenors, key=lambda tenor: abs(tenor - months))
        return NamedShock(f"{curve} {nearest}", Shock(float(np.interp(months, tenors, sizes)), "bp"))


def shock_size(shock: Shock, factor: RiskFactor) -> float:
    """A shock as a share of the level if it is a percentage, and else in the factor's own unit."""
    return shock.amount * {"%": 0.01, "bp": factor.basis_point, "": factor.point}[shock.unit]
