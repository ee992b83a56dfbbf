"""All that is known against each contract, and the contracts' market with it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from riskmodels.pricing.contracts import NONE
from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.instruments import Contract
from tasks.portfolio.market import Market
from tasks.quality.checks import Check, ContractCheck, PriceCheck, TermCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.price_flags import PriceFlags
from tasks.settings.calendars import Dates
from tasks.settings.tables import QualitySettings
from tasks.validate.instruments.terms import Terms
from tasks.validate.prices.overrides import Override

# Coupons that are all below the first, on a curve so many times higher, seem to be fractions.
_LEAST_COUPON = 0.2
_CURVE_OVER_COUPON = 40.0
_IF_RIGHT = "If it is right, add an `accept` override for {}."


def doubt_contracts(
    contracts: ContractMarket, market: Market, terms: Terms, days: Dates, last_priced: int
) -> Iterator[Finding]:
    """Terms that can be used, and may well be wrong. Each is judged on the day when it is first held."""
    paying = {
        each.terms.curve
        for each in terms.listed.values()
        if isinstance(each, Contract) and (each.terms.coupon or 0) >= _LEAST_COUPON
    }
    for number, instrument in enumerate(contracts.listed.instruments):
        first = int(contracts.first_held[number])
        if not instrument.is_usable or instrument.name not in terms.listed or first > last_priced:
            continue
        doubts = [
            *_odd_strike(instrument, contracts, number, first),
            *_odd_coupon(instrument, contracts, number, first, paying),
            *_of_underlying(instrument, market, terms, first, int(contracts.listed.expiry[number]), days),
        ]
        for check, day, text in doubts:
            message = (
                f"{terms.places[instrument.name]}: {instrument.name}: {text} {_IF_RIGHT.format(days[day])}"
            )
            yield Finding(
                check, message, Subject.of_instrument(instrument.name), Span(day, FOR_EVER), days[day].item()
            )


def _odd_strike(
    instrument: Contract, contracts: ContractMarket, number: int, day: int
) -> Iterator[tuple[Check, int, str]]:
    given = instrument.terms
    own = contracts.inputs.terms[number]
    levels = contracts.inputs.levels[day]
    if given.strike and instrument.type.furthest_strike:
        underlying, currency = (
            1.0 if own[name] == NONE else levels[own[name]] for name in ("underlying", "currency")
        )
        spot = underlying / currency if own["is_on_pair"] else underlying
        if spot > 0 and max(spot / given.strike, given.strike / spot) > instrument.type.furthest_strike:
            yield (
                PriceCheck.DOUBTFUL_UNIT,
                day,
                f"the strike is {given.strike:.10g}, and {given.underlying} stands at {spot:.6g}. Quote the "
                "two in the same way.",
            )


def _odd_coupon(
    instrument: Contract, contracts: ContractMarket, number: int, day: int, paying: set[str | None]
) -> Iterator[tuple[Check, int, str]]:
    given = instrument.terms
    inputs = contracts.inputs
    if given.coupon and given.curve not in paying:
        highest = 100 * np.fmax.reduce(
            inputs.levels[day, slice(*inputs.layout.curves[inputs.terms["curve"][number]])]
        )
        if 0 < _CURVE_OVER_COUPON * given.coupon < highest:
            yield (
                PriceCheck.DOUBTFUL_UNIT,
                day,
                f"the coupon is {given.coupon:g}%, and its curve reaches {highest:.2f}%. Give coupons in "
                "percent.",
            )


def _of_underlying(
    instrument: Contract, market: Market, terms: Terms, first: int, expiry: int, days: Dates
) -> Iterator[tuple[Check, int, str]]:
    name = instrument.series.get("underlying")
    if name is None:
        return
    if (
        terms[name].is_future
        and terms.multipliers.get(name, 1) != 1
        and instrument.name not in terms.multipliers
    ):
        yield (
            TermCheck.ASSUMED_MULTIPLIER,
            first,
            f"its multiplier is taken as 1, and that of {name} is {terms.multipliers[name]:g}. Fill it in.",
        )
    shares = market.shares[market.index[name], first:expiry]
    if (shares != shares[0]).any():
        day = first + int((shares != shares[0]).argmax())
        yield (
            ContractCheck.SPLIT_UNDERLYING,
            day,
            f"{name} splits on {days[day]}, which changes the strike. From then on, hold the adjusted option "
            "under a new name.",
        )


def unless_accepted(marks: Iterable[Finding], overrides: Sequence[Override]) -> Iterator[Finding]:
    """A lasting doubt ends with the first `accept` override that is dated no earlier than it is."""
    accepted: dict[str | None, list[int]] = {}
    for override in overrides:
        if override.action == "accept":
            accepted.setdefault(override.instrument, []).append(override.day)
    for mark in marks:
        is_lasting = mark.span.last == FOR_EVER
        accepted_on = [day for day in accepted.get(mark.instrument, ()) if day >= mark.span.start]
        if not (is_lasting and accepted_on):
            yield mark
        elif min(accepted_on) > mark.span.start:
            yield replace(mark, span=Span(mark.span.start, min(accepted_on) - 1))


def contract_flags(
    contracts: ContractMarket, marks: Iterable[Finding], quality: QualitySettings
) -> PriceFlags:
    """With a row for each contract, as the prices have for each series."""
    index = contracts.listed.index
    ordered = sorted(marks, key=lambda mark: (mark.span.start, mark.instrument, mark.check))
    touching: dict[str, dict[int, list[int]]] = {"info": {}, "warning": {}, "critical": {}}
    for at, mark in enumerate(ordered):
        touching[quality.severity_for(mark)].setdefault(index[mark.instrument or ""], []).append(at)
    suspect, rejected = (
        {number: np.array(own) for number, own in touching[severity].items()}
        for severity in ("warning", "critical")
    )
    always_priced = np.broadcast_to(np.int64(0), (len(index), len(contracts.inputs.dates)))
    return PriceFlags(list(index), ordered, always_priced, suspect, rejected)
