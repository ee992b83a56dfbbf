"""The findings on contracts whose terms stand in the holdings."""

from collections.abc import Iterator
from datetime import date

import numpy as np

from tasks.ingest.contract_lines.merging import ACCEPT, CarriedTerms
from tasks.portfolio.contract_market import ContractMarket
from tasks.quality.checks import TermCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.materiality import BAD_DAY
from tasks.settings.calendars import Dates
from tasks.validate.instruments.terms import Terms


def doubts_on_lines(carried: CarriedTerms, contracts: ContractMarket, days: Dates) -> Iterator[Finding]:
    """A finding for each doubt that a line raised. It lasts until the line is mended, or accepted."""
    for doubt in carried.doubts:
        name = doubt.instrument or ""
        if name in contracts.listed.index and doubt.date:
            day = _day_of(doubt.date, days)
            message = f"{doubt.message}{ACCEPT}{days[day]}."
            subject = Subject.of_instrument(name)
            span = Span(day, FOR_EVER)
            yield Finding(TermCheck.DOUBTFUL_TERMS, message, subject, span, days[day].item(), stake=BAD_DAY)


def refuse_before_terms(
    carried: CarriedTerms, contracts: ContractMarket, terms: Terms, days: Dates
) -> Iterator[Finding]:
    """A finding for each contract that is held before any line gives its terms, which no earlier day knew."""
    for name, since in carried.since.items():
        if (number := contracts.listed.index.get(name)) is None:
            continue
        first_held = int(contracts.first_held[number])
        if first_held < (known := _day_of(since, days)):
            span = Span(first_held, known - 1)
            message = (
                f"{name} is held on {days[span.start]}, and its terms are first given for {since}, at "
                f"{terms.places[name]}. List it in the instruments file, or rename it if it is another."
            )
            yield Finding(TermCheck.INVALID_INSTRUMENT, message, Subject.of_instrument(name), span)


def _day_of(when: date, days: Dates) -> int:
    return min(int(np.searchsorted(days, np.datetime64(when))), len(days) - 1)
