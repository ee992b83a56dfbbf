"""A configuration's inputs after validation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date

import numpy as np

from riskmodels.arrays import Booleans
from tasks.books import Book
from tasks.calendars import Dates
from tasks.checks import Finding
from tasks.config import Config, Frequency
from tasks.inputs import Inputs
from tasks.market import CheckedPrices, Market
from tasks.periods import period_starts
from tasks.pnl import FrontOffice


@dataclass(frozen=True)
class Project:
    """Everything is laid out on `days`, the business days from the first price to well past the last.

    `needed` says on which days each instrument's price enters a book, itself or as an exchange rate.
    """

    config: Config
    inputs: Inputs
    days: Dates
    prices: CheckedPrices
    market: Market
    needed: Booleans
    books: Mapping[str, Book]
    front_office: Mapping[str, FrontOffice]
    findings: Sequence[Finding]
    _starts: dict[Frequency, Booleans] = field(default_factory=dict)

    def day_from(self, when: date) -> int:
        """The first business day on or after a date."""
        return int(np.searchsorted(self.days, np.datetime64(when)))

    def day_until(self, when: date) -> int:
        """The last business day on or before a date."""
        return int(np.searchsorted(self.days, np.datetime64(when), side="right")) - 1

    def date(self, day: int) -> date:
        return self.days[day].item()  # type: ignore[no-any-return]

    def starts(self, frequency: Frequency) -> Booleans:
        if frequency not in self._starts:
            self._starts[frequency] = period_starts(self.days, frequency, self.config.business_calendar)
        return self._starts[frequency]
