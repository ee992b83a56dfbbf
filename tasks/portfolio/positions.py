"""A book's positions at the market's levels: how large each is, and what it is exposed to.

Shares, futures and currencies are *linear*, and are kept in dense arrays for the kernels. Contracts are kept
beside them. Callers see neither: what they are given has a column for each of the legs' `names`, or for each
leg.
"""

import math
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.portfolio.held_contracts import ContractBook, HeldContracts
from tasks.portfolio.legs import Legs
from tasks.portfolio.linear_sums import exposure_and_sensitivity


class Amounts(NamedTuple):
    """What a book holds, as booked: a row a day. NaN is a position that cannot be trusted."""

    quantity: Floats  # a column a linear instrument
    value: Floats  # the same, for what is given as a constant exposure in the base currency
    contract_quantity: Floats  # a column a contract

    def of_rows(self, rows: slice) -> "Amounts":
        return Amounts(self.quantity[rows], self.value[rows], self.contract_quantity[rows])


class MarketLevels(NamedTuple):
    """The market in which a book's positions are valued, in the base currency: a row a day from `day`."""

    legs: Legs
    unit_value: Floats  # what a quantity of 1 of each linear instrument is worth
    point_value: Floats  # what it gains when its price rises by 1
    contracts: HeldContracts | None = None
    day: int = 0

    def of_rows(self, rows: slice) -> "MarketLevels":
        unit_value = self.unit_value[rows]
        point_value = self.point_value[rows]
        return MarketLevels(self.legs, unit_value, point_value, self.contracts, self.day + rows.start)


class Positions(NamedTuple):
    """A book's positions at the close of one day, or of several: a row a day."""

    legs: Legs
    linear_size: Floats  # a column a linear instrument
    sensitivity: Floats  # what each linear leg gains for a move of 1
    linear_noise: Floats  # the largest P&L of the linear legs that is only the arithmetic's error
    contracts: ContractBook | None  # None if none is held on any of the days

    @classmethod
    def valued(cls, amounts: Amounts, market: MarketLevels) -> "Positions":
        legs = market.legs
        size, sensitivity, noise = exposure_and_sensitivity(
            amounts.quantity,
            amounts.value,
            market.unit_value,
            market.point_value,
            legs.owner,
            legs.is_absolute,
        )
        contracts = None
        if market.contracts and amounts.contract_quantity.any():
            contracts = ContractBook(market.contracts, market.day, amounts.contract_quantity)
        return cls(legs, size, sensitivity, noise, contracts)

    def of_row(self, row: int) -> "Positions":
        own = slice(row, row + 1)
        contracts = self.contracts.of_row(row) if self.contracts else None
        return Positions(
            self.legs, self.linear_size[own], self.sensitivity[own], self.linear_noise[own], contracts
        )

    def exposure(self) -> Floats:
        """Each position's size in the base currency, negative if it is short."""
        if not self.legs.contracts:
            return self.linear_size
        of_contracts = self.contracts.sizes() if self.contracts else self._zeros(len(self.legs.contracts))
        return self.legs.by_name(np.hstack([self.linear_size, of_contracts]))

    def is_held(self) -> Booleans:
        """Whether each instrument is held."""
        on_own_price = self.sensitivity[:, self.legs.on_prices]
        of_contracts = self.contracts.quantity if self.contracts else self._zeros(len(self.legs.contracts))
        is_held = np.hstack([on_own_price != 0, of_contracts != 0])
        return self.legs.by_name(is_held.astype(np.float64)) > 0

    def is_exposed(self) -> Booleans:
        """Whether the positions can gain or lose through each leg."""
        linear: Booleans = self.sensitivity != 0
        if not self.legs.contracts:
            return linear
        if self.contracts:
            return np.hstack([linear, self.contracts.exposed_factors()])
        return np.hstack([linear, self._zeros(len(self.legs.contract_factors)) != 0])

    def depend_on(self, legs: Booleans) -> Booleans:
        """Which of one day's positions have any of these legs."""
        by_column = self.columns_on(legs).astype(np.float64)
        return np.asarray((self.legs.by_name(by_column) > 0) & self.is_held()[0])

    def columns_on(self, legs: Booleans) -> Booleans:
        """The same by *column*, of which there is one for each linear instrument, and then each contract."""
        linear = np.zeros(len(self.legs.instruments), bool)
        linear[self.legs.owner[legs[self.legs.linear]]] = True
        of_contracts = np.zeros(len(self.legs.contracts), bool)
        if self.contracts:
            of_contracts = self.contracts.depend_on(legs[self.legs.of_contracts])
        return np.append(linear, of_contracts)

    def holds_any(self, columns: Booleans) -> bool:
        """Whether there is a position in any of these columns."""
        count = len(self.legs.instruments)
        if self.sensitivity[:, columns[self.legs.owner]].any():
            return True
        return self.contracts is not None and bool(self.contracts.quantity[:, columns[count:]].any())

    def only(self, columns: Booleans) -> "Positions":
        """The positions in these columns, without the others."""
        count = len(self.legs.instruments)
        contracts = None
        if self.contracts and self.contracts.quantity[:, columns[count:]].any():
            quantity = np.where(columns[count:], self.contracts.quantity, 0.0)
            contracts = self.contracts._replace(quantity=quantity)
        return self._replace(
            linear_size=np.where(columns[:count], self.linear_size, 0.0),
            sensitivity=np.where(columns[self.legs.owner], self.sensitivity, 0.0),
            contracts=contracts,
        )

    def gross_sensitivity(self) -> float:
        """A size for one day's positions where they have no exposure, like a future at a price of zero."""
        sizes = self.sensitivity[0]
        if self.contracts:
            of_contracts = self.contracts.sizes()[0]
            sizes = np.append(sizes, np.where(of_contracts != 0, of_contracts, self.contracts.quantity[0]))
        return math.fsum(np.abs(sizes).tolist())

    def has_same_risk(self, other: "Positions") -> bool:
        """Whether other positions in the same market have the same P&L in every scenario, to the bit."""
        if self.sensitivity.tobytes() != other.sensitivity.tobytes():
            return False
        if self.contracts and other.contracts:
            return self.contracts.quantity.tobytes() == other.contracts.quantity.tobytes()
        return self.contracts is other.contracts

    def _zeros(self, columns: int) -> Floats:
        return np.zeros((len(self.sensitivity), columns))
