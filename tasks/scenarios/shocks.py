"""A hypothetical scenario: shocks to series, currencies, curves and risk classes."""

from collections.abc import Iterator

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.assemble import RunInputs
from tasks.formats import a_few
from tasks.quality.checks import RunCheck
from tasks.quality.reasons import OK, Flag, Reason, Status
from tasks.scenarios.currency_shocks import ALL_CURRENCIES, CurrencyMoves
from tasks.scenarios.moves import FactorFlag, Moves
from tasks.scenarios.named_shocks import NamedShock, NamedShocks, shock_size
from tasks.scenarios.regression import by_regression
from tasks.settings.config import Config
from tasks.settings.currencies import currency_pair
from tasks.settings.scenarios import SHOCK_CLASSES, Scenario
from tasks.validate.prices.shocked_series import is_known_shock

_WORST_IMPLIED_RETURN = -0.99


class Shocks:
    """A scenario's moves by day. Which shock a factor takes is settled once, though its size may vary."""

    def __init__(self, scenario: Scenario, inputs: RunInputs, config: Config) -> None:
        self._inputs = inputs
        self._config = config
        self._table = table = inputs.market.factors
        self._named = NamedShocks(scenario, config.curves)
        self._uses_regression = scenario.others == "regression"
        self._standing_for_classes = scenario.regressors

        self._applied: dict[int, NamedShock] = {}  # by row
        self._unsuited: list[FactorFlag] = []
        for row, factor in enumerate(table.factors):
            named = self._named.of(factor)
            if named and named.suits(factor):
                self._applied[row] = named
            elif named:
                self._unsuited.append(FactorFlag(row, 0, Flag(Reason.UNSHOCKED, factor.shock_name)))
        self._of_assumed_class = list(self._flags_on_assumed_classes())
        self._rows = np.array(list(self._applied), np.int64)
        self._is_percentage = np.array([each.shock.unit == "%" for each in self._applied.values()], bool)
        self._sizes = np.array(
            [shock_size(each.shock, table.factors[row]) for row, each in self._applied.items()]
        )
        self._exchange_rates = [
            row for row, factor in enumerate(table.factors) if factor.kind in ("currency", "pair")
        ]
        # The moves that hold on any day, by the names that are unknown on it.
        self._lasting: dict[tuple[str, ...], Moves] = {}

    def on(self, day: int) -> Moves:
        unknown = self._unknown_names(day)
        if unknown in self._lasting:
            return self._lasting[unknown]
        levels = self._table.levels(day)
        moves = np.zeros(len(self._table))
        is_set = self._table.is_fixed.copy()
        moves[self._rows] = self._applied_moves(levels[self._rows])
        is_set[self._rows] = True
        currencies = CurrencyMoves(self._named.plain, self._inputs, self._config.base_currency, day)
        for row, move in self._moves_of_exchange_rates(currencies, levels).items():
            moves[row] = move
            is_set[row] = True
        flags = self._unsuited
        if self._uses_regression:
            regressors, firm_wide = self._regressors(currencies, is_set, day)
            moves[~is_set] = self._implied_moves(regressors, moves, is_set, day)
            flags = self._flags_on_implied(firm_wide, is_set, day)

        status = Status.of(RunCheck.UNKNOWN_SHOCK, a_few(unknown)) if unknown else OK
        found = Moves(moves, status, flags=(*flags, *self._of_assumed_class))
        if not self._depends_on_the_day():
            self._lasting[unknown] = found
        return found

    def _flags_on_assumed_classes(self) -> Iterator[FactorFlag]:
        """Those on the factors of DV01s whose shock turns on a class that no row of theirs gives."""
        if not {"rates", "credit"} & self._named.plain.keys():
            return
        for row, factor in enumerate(self._table.factors):
            if factor.is_rate and factor.has_assumed_class and factor.shock_name not in self._named.plain:
                yield FactorFlag(row, 0, Flag(Reason.ASSUMED_RISK_CLASS, factor.shock_name))

    def _flags_on_implied(self, firm_wide: list[str], is_set: Booleans, day: int) -> list[FactorFlag]:
        """Those on the factors whose moves turn on what several desks hold of the `firm_wide` classes."""
        if not firm_wide:
            return []
        books = self._inputs.books.values()
        if len({book.origin for book in books if book.own_parts and book.is_named[day]}) < 2:
            return []
        flag = Flag(Reason.FIRM_WIDE_REGRESSOR, a_few(firm_wide))
        return [FactorFlag(row, 0, flag) for row in np.flatnonzero(~is_set).tolist()]

    def _unknown_names(self, day: int) -> tuple[str, ...]:
        """The shocks that name nothing which is known by this day."""
        first_priced = self._inputs.first_priced
        return tuple(
            name
            for name in self._named.names
            if not is_known_shock(name, self._config, name in first_priced and first_priced[name] <= day)
        )

    def _depends_on_the_day(self) -> bool:
        """Whether any move comes from the day's history, or from a level that turns points into returns."""
        is_absolute = self._table.is_absolute
        needs_level = self._is_percentage == is_absolute[self._rows]
        return bool(self._uses_regression or needs_level.any() or is_absolute[self._exchange_rates].any())

    def _applied_moves(self, levels: Floats) -> Floats:
        """Each applied shock as its factor moves: by a difference, or by a return."""
        with np.errstate(all="ignore"):
            as_return = np.where(self._is_percentage, self._sizes, np.maximum(self._sizes / levels, -1))
        as_difference = np.where(self._is_percentage, self._sizes * levels, self._sizes)
        return np.where(self._table.is_absolute[self._rows], as_difference, as_return)

    def _moves_of_exchange_rates(self, currencies: CurrencyMoves, levels: Floats) -> dict[int, float]:
        """By row, those of the currencies, and of the pairs that have no shock of their own."""
        moves = {}
        for row in self._exchange_rates:
            if row in self._applied:
                continue
            factor = self._table.factors[row]
            pair = currency_pair(factor.shock_name) or (factor.shock_name, self._config.base_currency)
            if (change := currencies.of_pair(*pair)) is not None:
                moves[row] = change * levels[row] if factor.is_absolute else change
        return moves

    def _implied_moves(
        self, regressors: list[list[int]], moves: Floats, is_set: Booleans, day: int
    ) -> Floats:
        """Those of the factors that no shock has set, by regression on those that one has."""
        history = self._table.moves(slice(max(day + 1 - self._config.risk.window, 0), day + 1))
        implied = by_regression(history, regressors, moves, np.flatnonzero(~is_set))
        is_absolute = self._table.is_absolute[~is_set]
        return np.where(is_absolute, implied, np.maximum(implied, _WORST_IMPLIED_RETURN))

    def _regressors(
        self, currencies: CurrencyMoves, is_set: Booleans, day: int
    ) -> tuple[list[list[int]], list[str]]:
        """The rows behind each shock, and the classes for which the scenario names no series.

        The rows of such a class are those on which some book depends.
        """
        table = self._table
        needed = table.of_series[self._inputs.needed[:, day]]
        in_use = {*needed.tolist(), *table.exchange_rates(needed).tolist()}
        by_shock: dict[str, list[int]] = {}
        for row in np.intersect1d(self._rows, table.of_series).tolist():
            by_shock.setdefault(self._applied[row].name, []).append(row)
        for row in table.of_currencies[(is_set & ~table.is_fixed)[table.of_currencies]].tolist():
            name = currencies.moved_by(table.factors[row].shock_name)
            # A pair that has prices is a regressor already.
            if name == ALL_CURRENCIES or name not in self._inputs.market.index:
                by_shock.setdefault(name, []).append(row)
        firm_wide = []
        for name in sorted(by_shock.keys() & SHOCK_CLASSES):
            rows = by_shock[name]
            named = [row for row in rows if table.factors[row].shock_name in self._standing_for_classes]
            by_shock[name] = named or [row for row in rows if row in in_use]
            if by_shock[name] and not named:
                firm_wide.append(name)
        return [self._alike(rows) for _, rows in sorted(by_shock.items()) if rows], firm_wide

    def _alike(self, rows: list[int]) -> list[int]:
        """Those that move by returns, if any does. Returns and differences have no mean in common."""
        return [row for row in rows if not self._table.is_absolute[row]] or rows
