"""The risk factors on which a book's value depends.

A *leg* is one instrument's dependence on one factor. A share has a leg on its price, and if it is foreign
a second one on its exchange rate. A book's contracts share their legs, which are their factors.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.portfolio.factor_table import FactorTable, RiskFactor
from tasks.portfolio.instruments import Contract, Instrument


@dataclass(frozen=True, kw_only=True)
class Legs:
    """The legs of a book: each linear instrument's price, then their exchange rates, then the contracts'.

    Wherever there is a column an instrument, the `contracts` follow the `instruments`.
    """

    instruments: tuple[Instrument, ...]  # the linear ones
    contracts: tuple[Contract, ...] = ()
    owner: Integers  # each linear leg's instrument
    rows: Integers  # each leg's row of the firm's `FactorTable`
    factors: tuple[RiskFactor, ...]  # what the table has there
    is_absolute: Booleans  # whether each moves by differences, and not by returns

    @classmethod
    def of(cls, instruments: Sequence[Instrument], series: Integers, table: FactorTable) -> "Legs":
        """The legs of linear instruments, which are these `series` of the market."""
        prices = table.of_series[series]
        is_paid_for = np.array([instrument.is_paid_for for instrument in instruments], bool)
        foreign = np.flatnonzero((table.currency[prices] > 0) & is_paid_for)
        rows = np.concatenate([prices, table.exchange_rates(prices[foreign])])
        return cls(
            instruments=tuple(instruments),
            owner=np.concatenate([np.arange(len(instruments)), foreign]),
            rows=rows,
            factors=tuple(table.factors[row] for row in rows.tolist()),
            is_absolute=table.is_absolute[rows],
        )

    def with_contracts(self, contracts: Sequence[Contract], factors: Integers, table: FactorTable) -> "Legs":
        """These legs, and those of some contracts. `factors` are numbered as the firm's pricers know them."""
        rows = table.of_contracts[factors]
        return replace(
            self,
            contracts=tuple(contracts),
            rows=np.append(self.rows, rows),
            factors=(*self.factors, *(table.factors[row] for row in rows.tolist())),
            is_absolute=np.append(self.is_absolute, table.is_absolute[rows]),
        )

    @cached_property
    def on_prices(self) -> slice:
        """The legs on the linear instruments' own prices, one each."""
        return slice(0, len(self.instruments))

    @cached_property
    def on_currencies(self) -> slice:
        """The legs on the exchange rates of those that are paid for in a foreign currency."""
        return slice(len(self.instruments), len(self.owner))

    @cached_property
    def linear(self) -> slice:
        """The legs on prices and on currencies."""
        return slice(0, len(self.owner))

    @cached_property
    def of_contracts(self) -> slice:
        """The legs that the contracts share. Among the terms of a P&L, the contracts stand here instead."""
        return slice(len(self.owner), None)

    @property
    def contract_factors(self) -> tuple[RiskFactor, ...]:
        return self.factors[self.of_contracts]

    @cached_property
    def has_value(self) -> Booleans:
        """Which contracts have a value and a size, as a sensitivity has not."""
        return np.array([each.type.has_value for each in self.contracts], bool)

    @cached_property
    def adding_up(self) -> Booleans:
        """The columns whose size is not their value, so that their days add up and do not compound."""
        of_contracts = np.array([not each.type.days_compound for each in self.contracts], bool)
        return np.append(self.is_absolute[self.on_prices], of_contracts)

    @cached_property
    def options(self) -> Booleans:
        """The columns that count as options."""
        return np.append(np.zeros(len(self.instruments), bool), self.is_option)

    @property
    def is_option(self) -> Booleans:
        """Which contracts count as options."""
        return np.array([each.is_option for each in self.contracts], bool)

    @cached_property
    def names(self) -> list[str]:
        """The names that the positions are published under.

        An instrument's sensitivities are several columns with one name.
        """
        return list(dict.fromkeys(self._column_names))

    def by_name(self, by_column: Floats) -> Floats:
        """Add up, along the last axis, the columns of each name."""
        if len(self.names) == len(self._column_names):
            return by_column
        totals = np.zeros((len(self.names), *by_column.shape[:-1]))
        place = {name: at for at, name in enumerate(self.names)}
        np.add.at(totals, [place[name] for name in self._column_names], np.moveaxis(by_column, -1, 0))
        return np.ascontiguousarray(np.moveaxis(totals, 0, -1))

    @cached_property
    def _column_names(self) -> list[str]:
        return [each.published_name for each in (*self.instruments, *self.contracts)]

    def by_instrument(self, terms: Floats) -> Floats:
        """Add up a P&L's terms by position. The last axis has one for each linear leg and each contract."""
        totals = terms[..., self.on_prices].copy()
        totals[..., self.owner[self.on_currencies]] += terms[..., self.on_currencies]
        if not self.contracts:
            return totals
        return self.by_name(np.concatenate([totals, terms[..., self.of_contracts]], axis=-1))
