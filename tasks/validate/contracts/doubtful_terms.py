"""Doubts about a contract's terms that can be used, and do not fit the market on the day it is first held."""

from collections.abc import Iterator

import numpy as np

from riskmodels.pricing.contracts import NONE
from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.instruments import Contract
from tasks.portfolio.market import Market
from tasks.quality.checks import Check, ContractCheck, PriceCheck, TermCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.instruments.terms import Terms

# Coupons that are all below the first, on a curve so many times higher, seem to be fractions.
_LEAST_COUPON = 0.2
_CURVE_OVER_COUPON = 40.0


def doubt_contracts(
    contracts: ContractMarket, market: Market, terms: Terms, days: Dates, last_priced: int
) -> Iterator[Finding]:
    """A finding for each doubt. It lasts until the terms are mended, or accepted."""
    curves_with_coupons = {
        each.terms.curve
        for each in terms.listed.values()
        if isinstance(each, Contract) and (each.terms.coupon or 0) >= _LEAST_COUPON
    }
    for number, contract in enumerate(contracts.listed.instruments):
        if (
            contract.is_usable
            and contract.name in terms.listed
            and contracts.first_held[number] <= last_priced
        ):
            held = _HeldContract(number, contracts, terms, days)
            yield from held.odd_strike()
            if contract.terms.curve not in curves_with_coupons:
                yield from held.odd_coupon()
            yield from held.assumed_multiplier()
            yield from held.split_underlying(market)


class _HeldContract:
    """One contract in the market of its first day. Each method gives a finding, or none."""

    def __init__(self, number: int, contracts: ContractMarket, terms: Terms, days: Dates) -> None:
        self._contract = contracts.listed.instruments[number]
        self._first_held = int(contracts.first_held[number])
        self._expiry = int(contracts.listed.expiry[number])
        self._factors = contracts.inputs.terms[number]
        self._levels = contracts.inputs.levels[self._first_held]
        self._curves = contracts.inputs.layout.curves
        self._terms = terms
        self._days = days

    def odd_strike(self) -> Iterator[Finding]:
        given = self._contract.terms
        furthest = self._contract.type.furthest_strike
        if not (given.strike and furthest):
            return
        spot = self._level_of("underlying")
        if self._factors["is_on_pair"]:
            spot /= self._level_of("currency")
        if spot > 0 and max(spot / given.strike, given.strike / spot) > furthest:
            text = (
                f"the strike is {given.strike:.10g}, and {given.underlying} stands at {spot:.6g}. Quote the "
                "two in the same way."
            )
            yield self._doubt(PriceCheck.DOUBTFUL_UNIT, text, self._first_held)

    def odd_coupon(self) -> Iterator[Finding]:
        if not (coupon := self._contract.terms.coupon):
            return
        first_node, end = self._curves[self._factors["curve"]]
        highest = 100 * np.fmax.reduce(self._levels[first_node:end])
        if 0 < _CURVE_OVER_COUPON * coupon < highest:
            text = (
                f"the coupon is {coupon:g}%, and its curve reaches {highest:.2f}%. Give coupons in percent."
            )
            yield self._doubt(PriceCheck.DOUBTFUL_UNIT, text, self._first_held)

    def assumed_multiplier(self) -> Iterator[Finding]:
        """A contract on a future seldom has a multiplier of 1 if the future has another."""
        underlying = self._contract.series.get("underlying")
        stated = self._terms.multipliers
        if underlying is None or not self._terms[underlying].is_future or self._contract.name in stated:
            return
        if (multiplier := stated.get(underlying, 1)) != 1:
            text = f"its multiplier is taken as 1, and that of {underlying} is {multiplier:g}. Fill it in."
            yield self._doubt(TermCheck.ASSUMED_MULTIPLIER, text, self._first_held)

    def split_underlying(self, market: Market) -> Iterator[Finding]:
        if (underlying := self._contract.series.get("underlying")) is None:
            return
        shares = market.shares[market.index[underlying], self._first_held : self._expiry]
        if (has_split := shares != shares[0]).any():
            day = self._first_held + int(has_split.argmax())
            text = (
                f"{underlying} splits on {self._days[day]}, which changes the strike. From then on, hold the "
                "adjusted option under a new name."
            )
            yield self._doubt(ContractCheck.SPLIT_UNDERLYING, text, day)

    def _level_of(self, term: str) -> np.float64:
        """That of the factor which a term names. The base currency is none, and stands at 1."""
        row = self._factors[term]
        return np.float64(1.0 if row == NONE else self._levels[row])

    def _doubt(self, check: Check, text: str, day: int) -> Finding:
        name = self._contract.name
        date = self._days[day]
        message = (
            f"{self._terms.places[name]}: {name}: {text} If it is right, add an `accept` override for {date}."
        )
        return Finding(check, message, Subject.of_instrument(name), Span(day, FOR_EVER), date.item())
