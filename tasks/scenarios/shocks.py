"""A hypothetical scenario: shocks to series, currencies, curves and risk classes. The most specific wins."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.assemble import RunInputs
from tasks.formats import a_few
from tasks.quality.checks import RunCheck
from tasks.quality.reasons import OK, Flag, Reason, Status
from tasks.scenarios.factors import Factor, FirmFactors, Moves
from tasks.scenarios.regression import by_regression
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES, currency_pair
from tasks.settings.curves import tenor_months
from tasks.settings.scenarios import SHOCK_CLASSES, Scenario, Shock
from tasks.validate.prices.shocked_series import is_known_shock


class _Applied(NamedTuple):
    key: str  # the shock's name in the scenario
    shock: Shock


class Shocks:
    """Which shock each factor takes is settled once. Its size may depend on the day's levels."""

    def __init__(self, scenario: Scenario, firm: FirmFactors, inputs: RunInputs, config: Config) -> None:
        self._firm = firm
        self._inputs = inputs
        self._config = config
        self._others = scenario.others
        given = scenario.shocks or {}
        self._names = list(given)
        self._plain = {name: Shock.of(text) for name, text in given.items() if isinstance(text, str)}
        self._by_tenor = {name: tenors for name, tenors in given.items() if isinstance(tenors, dict)}
        chosen = {row: self._shock_of(factor) for row, factor in enumerate(firm.factors)}
        self._applied = {
            row: each for row, each in chosen.items() if each and _suits(each, firm.factors[row])
        }
        self._unsuited = tuple(
            (row, 0, Flag(Reason.UNSHOCKED, firm.factors[row].name))
            for row, each in chosen.items()
            if each and row not in self._applied
        )
        self._rows = np.array(list(self._applied), np.int64)
        self._is_relative = np.array([each.shock.unit == "%" for each in self._applied.values()], bool)
        self._sizes = np.array([_size(each.shock, firm.factors[row]) for row, each in self._applied.items()])
        self._of_currencies = [
            row for row, factor in enumerate(firm.factors) if factor.kind in ("currency", "pair")
        ]
        self._lasting: dict[tuple[str, ...], Moves] = {}

    def on(self, day: int) -> Moves:
        unknown = tuple(
            name
            for name in self._names
            if not is_known_shock(name, self._config, self._inputs.first_priced.get(name, day + 1) <= day)
        )
        if unknown in self._lasting:
            return self._lasting[unknown]
        firm = self._firm
        rows = self._rows
        moves = np.zeros(len(firm.factors))
        is_named = firm.is_fixed.copy()
        levels = firm.levels(day)[rows]
        is_absolute = firm.is_absolute[rows]
        with np.errstate(all="ignore"):
            as_return = np.where(self._is_relative, self._sizes, np.maximum(self._sizes / levels, -1))
        moves[rows] = np.where(
            is_absolute, np.where(self._is_relative, self._sizes * levels, self._sizes), as_return
        )
        is_named[rows] = True
        currencies = self._currency_moves(day)
        self._move_currencies(currencies, moves, is_named, day)
        if self._others == "regression":
            moves = self._with_regression(currencies, moves, is_named, day)
        status = Status.of(RunCheck.UNKNOWN_SHOCK, a_few(unknown)) if unknown else OK
        found = Moves(moves, status, self._unsuited if self._others == "still" else ())
        has_absolute_pairs = firm.is_absolute[self._of_currencies].any()
        if self._others == "still" and (self._is_relative != is_absolute).all() and not has_absolute_pairs:
            self._lasting[unknown] = found
        return found

    def _shock_of(self, factor: Factor) -> _Applied | None:
        """Currencies and pairs take only their own here. The rest follows from the currencies' moves."""
        if factor.kind in ("fixed", "currency"):
            return None
        keys = [factor.name]
        if factor.curve:
            tenors = self._config.curves[factor.curve].nodes
            keys += [f"{factor.curve} {tenor}" for tenor in tenors if tenor_months(tenor) == factor.months]
            if factor.curve in self._by_tenor and self._plain.keys().isdisjoint(keys):
                months, sizes = zip(
                    *sorted(
                        (tenor_months(tenor), Shock.of(text).amount)
                        for tenor, text in self._by_tenor[factor.curve].items()
                    ),
                    strict=True,
                )
                return _Applied(
                    f"{factor.curve} {min(months, key=lambda each: abs(each - factor.months))}",
                    Shock(float(np.interp(factor.months, months, sizes)), "bp"),
                )
            keys.append(factor.curve)
        keys += [] if factor.kind == "pair" else [factor.risk_class]
        return next((_Applied(key, self._plain[key]) for key in keys if key in self._plain), None)

    def _currency_moves(self, day: int) -> dict[str, tuple[str, float]]:
        """The key and the move, against the base currency, of each that is named by itself or in a pair.

        In a cross, the currency that moves is one that no other shock has moved, and not the dollar if either
        can.
        """
        base = self._config.base_currency
        index = self._firm.market.index
        is_code = {
            name for name in self._plain if name in CURRENCIES and name not in self._inputs.first_priced
        }
        moved = {name: (name, self._plain[name].amount / 100) for name in sorted(is_code - {base})}
        pairs = [(name, pair) for name in self._plain if (pair := currency_pair(name))]
        for name, pair in sorted(pairs, key=lambda each: (base not in each[1], "USD" not in each[1])):
            shock = self._plain[name]
            row = index.get(name)
            growth = 1 + shock.amount / 100
            if shock.unit != "%":
                growth = (
                    np.nan
                    if row is None
                    else 1 + _size(shock, self._firm.factors[row]) / self._firm.market.close[row, day]
                )
            free = [
                code
                for code in sorted(pair, key=lambda code: code == "USD")
                if code != base and code not in moved
            ]
            for code in free[:1]:
                other = pair[0] if code == pair[1] else pair[1]
                with np.errstate(divide="ignore"):
                    moved[code] = (
                        name,
                        (1 + (self._move_of(other, moved) or 0))
                        * np.float64(growth) ** (1 if code == pair[0] else -1)
                        - 1,
                    )
        return moved

    def _move_of(self, code: str, moved: Mapping[str, tuple[str, float]]) -> float | None:
        if code in moved:
            return moved[code][1]
        return (
            self._plain["fx"].amount / 100
            if "fx" in self._plain and code != self._config.base_currency
            else None
        )

    def _move_currencies(
        self, moved: Mapping[str, tuple[str, float]], moves: Floats, is_named: Booleans, day: int
    ) -> None:
        for row in (row for row in self._of_currencies if row not in self._applied):
            factor = self._firm.factors[row]
            first, second = (
                self._move_of(code, moved)
                for code in currency_pair(factor.name) or (factor.name, self._config.base_currency)
            )
            if first is not None or second is not None:
                change = (1 + (first or 0)) / np.float64(1 + (second or 0)) - 1
                moves[row] = change * self._firm.levels(day)[row] if factor.is_absolute else change
                is_named[row] = True

    def _with_regression(
        self, moved: Mapping[str, tuple[str, float]], moves: Floats, is_named: Booleans, day: int
    ) -> Floats:
        """Each shock is one regressor: its series, or the mean of those of its class that the firm holds."""
        firm = self._firm
        in_use = self._firm.in_use(self._inputs.needed[:, day])
        groups: dict[str, list[int]] = {}
        for row, (key, _) in self._applied.items():
            if row < firm.first_currency and (in_use[row] or key not in SHOCK_CLASSES):
                groups.setdefault(key, []).append(row)
        for row in range(firm.first_currency + 1, firm.first_of_contracts):
            key = moved.get(firm.factors[row].name, ("fx",))[0]
            if is_named[row] and (in_use[row] if key == "fx" else key not in firm.market.index):
                groups.setdefault(key, []).append(row)
        # Returns and differences have no mean in common.
        alike = [
            [row for row in rows if firm.is_absolute[row] == firm.is_absolute[rows].all()]
            for _, rows in sorted(groups.items())
        ]
        history = firm.history(max(day + 1 - self._config.risk.window, 0), day)
        implied = by_regression(history, alike, moves, np.flatnonzero(~is_named))
        moves[~is_named] = np.where(firm.is_absolute[~is_named], implied, np.maximum(implied, -0.99))
        return moves


def _suits(applied: _Applied, factor: Factor) -> bool:
    """A class's basis points are for its yields and spreads, and its percentages for its prices."""
    return applied.key not in ("rates", "credit") or (applied.shock.unit == "bp") == (factor.kind == "rate")


def _size(shock: Shock, factor: Factor) -> float:
    return shock.amount * {"%": 0.01, "bp": factor.basis_point, "": factor.point}[shock.unit]
