"""The `incomplete_risk` findings of some days, and the flags that they leave on the books.

Only the days that a run needs are judged, each by the days up to it. A book has one finding for a calendar
month, dated on the first day that it is flagged, so a month is always judged from its start.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.completeness.comparison import Comparison, compare
from tasks.completeness.verdict import is_incomplete
from tasks.formats import a_few, money
from tasks.portfolio.instruments import Contract
from tasks.quality.checks import ContractCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import is_within
from tasks.settings.business_days import BusinessDays, DayRange

_NAMED_AT_MOST = 3


class _Flagged(NamedTuple):
    """Why one book is flagged on one day."""

    finding: Finding  # its own, or that of a book under it
    contract: str  # the least explained


def judged_on(inputs: RunInputs, days: DayRange) -> RunInputs:
    """The inputs, with completeness judged on these days."""
    return judged_where(inputs, days.mask(len(inputs.days)))


def judged_where(inputs: RunInputs, is_needed: Booleans) -> RunInputs:
    """The inputs, with completeness judged on the days that are needed."""
    contracts = inputs.market.contracts
    if contracts is None or not len(contracts.quotes.day):
        return inputs
    flagged: dict[str, dict[int, _Flagged]] = {}
    # A book may take the finding of one under it, so those come first.
    for name in sorted(inputs.books, key=lambda name: -name.count("/")):
        below = [days for other, days in flagged.items() if days and is_within(other, name)]
        flagged[name] = _flagged_days(inputs, name, is_needed, below)

    last_day: dict[Finding, int] = {}
    for days in flagged.values():
        for day, each in days.items():
            last_day[each.finding] = max(last_day.get(each.finding, day), day)
    findings = [replace(each, span=Span(each.span.start, last)) for each, last in last_day.items()]
    books = {
        name: replace(book, model_flags={day: each.finding.flag for day, each in flagged[name].items()})
        for name, book in inputs.books.items()
    }
    return replace(inputs, books=books, findings=[*inputs.findings, *findings])


def _flagged_days(
    inputs: RunInputs, name: str, is_needed: Booleans, below: list[dict[int, _Flagged]]
) -> dict[int, _Flagged]:
    book = inputs.books[name]
    starts_month = inputs.days.period_starts("monthly")
    flagged = {}
    for days in _year_by_year(inputs.days, is_needed):
        comparison = compare(book, inputs.market, days)
        if comparison is None:
            continue
        own = None
        for day in days.each().tolist():
            if starts_month[day]:
                own = None
            if not (book.is_named[day] and is_incomplete(comparison.sample(day))):
                continue
            contracts = comparison.least_explained(day)
            largest = contracts[0].name
            finding = _told_below(below, day, largest)
            if finding is None:
                own = finding = own or _finding(name, comparison, contracts, day, inputs.days)
            flagged[day] = _Flagged(finding, largest)
    return flagged


def _year_by_year(days: BusinessDays, is_needed: Booleans) -> Iterator[DayRange]:
    """Ranges that have the needed days, and begin with a month. A year at a time keeps the arrays small."""
    needed = np.flatnonzero(is_needed)
    month_starts = np.flatnonzero(days.period_starts("monthly"))
    years = days.dates[needed].astype("datetime64[Y]")
    for year in np.unique(years):
        of_year = needed[years == year]
        yield DayRange(int(month_starts[month_starts <= of_year[0]][-1]), int(of_year[-1]))


def _told_below(below: list[dict[int, _Flagged]], day: int, contract: str) -> Finding | None:
    """The finding of a book under this one that is flagged for the same contract: one cause is told once."""
    return next((days[day].finding for days in below if day in days and days[day].contract == contract), None)


def _finding(
    book: str, comparison: Comparison, contracts: list[Contract], day: int, days: BusinessDays
) -> Finding:
    sample = comparison.sample(day)
    real, modelled, unexplained = (
        money(float(np.abs(pnl).mean()))
        for pnl in (sample.real, sample.real - sample.unexplained, sample.unexplained)
    )
    names = a_few([contract.name for contract in contracts], _NAMED_AT_MOST)
    remedies = dict.fromkeys(contract.type.quoting.remedy for contract in contracts if contract.type.quoting)
    found = (
        f"The VaR of {book} does not describe its risk. On {len(sample.real)} days up to {days.date(day)} it "
        f"gained or lost {real} a day. The model's factors give {modelled}, and are off by {unexplained} a "
        f"day, mostly on the prices of {names}. Correct those if they are wrong or stale."
    )
    message = " ".join([found, *remedies])
    return Finding(ContractCheck.INCOMPLETE_RISK, message, Subject.of_book(book), Span(day), days.date(day))
