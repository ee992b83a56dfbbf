"""The contracts with all that values them: their terms, their factors by day, and their quotes."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from riskmodels.pricing import contracts as pricing
from riskmodels.pricing.contracts import CURVE_TERMS, FACTOR_TERMS, NONE
from riskmodels.pricing.portfolio import Portfolio
from tasks.portfolio.contract_positions import ContractList
from tasks.portfolio.factor_table import FactorGroup
from tasks.quality.price_flags import PriceFlags

# A swap's running coupon was fixed at most a year ago.
_LONGEST_FIXING_DAYS = 380
_REMEMBERED_DAYS = 600


@dataclass(frozen=True)
class PricingInputs:
    """Some contracts' terms, and their factors' `levels`: a row a day, from the day `first`."""

    pricers: tuple[pricing.Pricer, ...]
    terms: pricing.PricerTerms
    layout: pricing.FactorLayout
    first: int
    dates: Integers  # of the days from `first`, as the pricers count them
    levels: Floats

    def priced(self, day: int, chosen: Integers, marks: Floats, market_of: int | None = None) -> Portfolio:
        """Some contracts at a day's date, in its own market or in another day's. A mark of NaN is none."""
        row = day - self.first
        levels = self.levels[row if market_of is None else market_of - self.first]
        market = pricing.PricerMarket(int(self.dates[row]), levels, self.layout, self.dates, self.levels)
        return Portfolio(self.pricers, self.terms[chosen], market, np.where(np.isnan(marks), 0.0, marks))

    def by_factor(self, amounts: Floats) -> Floats:
        """Amounts with a column a contract, added up under each factor that the contract depends on."""
        # Each has a spare last row, as the pricers' moves have for `NONE`.
        totals = np.zeros((len(self.layout.months) + 1, len(amounts)))
        by_curve = np.zeros((len(self.layout.curves) + 1, len(amounts)))
        used = np.flatnonzero(amounts.any(axis=0))
        for names, sums in ((FACTOR_TERMS, totals), (CURVE_TERMS, by_curve)):
            for name in names:
                rows = self.terms[name][used]
                has_one = rows != NONE
                np.add.at(sums, rows[has_one], amounts.T[used[has_one]])
        for (first, end), total in zip(self.layout.curves, by_curve, strict=False):
            totals[first:end] = total
        return totals[:-1].T

    def depend_on(self, factors: Booleans) -> Booleans:
        """Which contracts depend on any of these factors."""
        # `NONE` takes the False at the end.
        picked = np.append(factors, False)
        curves = np.array([*(factors[first:end].any() for first, end in self.layout.curves), False])
        by_term = [
            *(picked[self.terms[name]] for name in FACTOR_TERMS),
            *(curves[self.terms[name]] for name in CURVE_TERMS),
        ]
        return np.asarray(np.logical_or.reduce(by_term))

    def only(self, chosen: Integers, first: int, last: int) -> tuple["PricingInputs", Integers]:
        """What some contracts need on some days, and which of the factors those are."""
        terms = self.terms[chosen]
        is_chosen = np.zeros((1, len(self.terms)))
        is_chosen[0, chosen] = 1
        rows = np.flatnonzero(self.by_factor(is_chosen)[0])
        curves = np.flatnonzero(np.isin(self.layout.curves[:, 0], rows))
        # The terms name their factors and curves by place, so they are numbered anew.
        for names, kept in ((FACTOR_TERMS, rows), (CURVE_TERMS, curves)):
            for name in names:
                terms[name] = np.where(terms[name] == NONE, NONE, np.searchsorted(kept, terms[name]))
        nodes = np.searchsorted(rows, self.layout.curves[curves]).reshape(-1, 2)
        layout = pricing.FactorLayout(self.layout.is_absolute[rows], self.layout.months[rows], nodes)
        start = int(np.searchsorted(self.dates, self.dates[first - self.first] - _LONGEST_FIXING_DAYS))
        days = slice(start, last + 1 - self.first)
        levels = np.ascontiguousarray(self.levels[days][:, rows])
        return PricingInputs(self.pricers, terms, layout, self.first + start, self.dates[days], levels), rows


class Quotes(NamedTuple):
    """The contracts' own prices, in order of contract and day.

    Each has the contract's mark as it stands after that price, which is NaN until a price has set one.
    """

    contract: Integers
    day: Integers
    price: Floats
    mark: Floats

    @classmethod
    def none(cls) -> "Quotes":
        return cls(np.empty(0, np.int64), np.empty(0, np.int64), np.empty(0), np.empty(0))


@dataclass(frozen=True)
class ContractMarket:
    """The whole firm's contracts, with their factors, their quotes and what is known against them."""

    listed: ContractList
    inputs: PricingInputs
    factors: FactorGroup  # in the order in which the pricers' terms number them
    first_held: Integers  # by contract: the first day on which any book holds it
    last_held: Integers
    quotes: Quotes = field(default_factory=Quotes.none)
    flags: PriceFlags | None = None  # by contract
    _sizes: dict[int, tuple[Integers, Floats]] = field(default_factory=dict, init=False, repr=False)

    def marks(self, chosen: Integers, days: Integers) -> Floats:
        """The marks that stand on some days: a row a day, a column a contract. NaN is none."""
        if not len(self.quotes.day):
            return np.full((len(days), len(chosen)), np.nan)
        latest = np.searchsorted(self._quote_keys, self._key(chosen, days[:, None]), side="right") - 1
        is_own = (latest >= 0) & (self.quotes.contract[latest] == chosen)
        return np.where(is_own, self.quotes.mark[latest], np.nan)

    def unit_sizes(self, chosen: Integers, day: int) -> Floats:
        """The exposure of a quantity of 1 of some contracts; 0 where no book has it on that day."""
        held, sizes = self._sizes_of_held(day)
        at = np.searchsorted(held, chosen)
        is_held = np.append(held, NONE)[at] == chosen
        return np.where(is_held, np.append(sizes, 0.0)[at], 0.0)

    def _sizes_of_held(self, day: int) -> tuple[Integers, Floats]:
        """The contracts that any book holds on a day, and their sizes. They are worked out once for all."""
        # Two threads may be here at once.
        if (found := self._sizes.get(day)) is None:
            for old in list(self._sizes)[:-_REMEMBERED_DAYS]:
                self._sizes.pop(old, None)
            is_held = (self.first_held <= day) & (day <= self.last_held) & (day < self.listed.expiry)
            held = np.flatnonzero(is_held)
            marks = self.marks(held, np.array([day]))[0]
            found = held, self.inputs.priced(day, held, marks).sizes
            self._sizes[day] = found
        return found

    @cached_property
    def _quote_keys(self) -> Integers:
        return self._key(self.quotes.contract, self.quotes.day)

    def _key(self, contracts: Integers, days: Integers) -> Integers:
        """A number that sorts by contract, and then by day."""
        return contracts * len(self.inputs.dates) + days
