"""The check for P&L that is the day before's, sent again under a new date."""

from collections.abc import Iterator, Mapping

import numpy as np

from riskmodels.numerics.arrays import Floats
from tasks.formats import money
from tasks.inputs.pnl import PNL_COLUMNS
from tasks.portfolio.front_office import FrontOffice
from tasks.quality.checks import PnlCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Dates

_DAYS_COMPARED = 20
_LEAST_CHANGES = 3
# A round amount may come twice by chance, though hardly in so many books at once.
_LEAST_BOOKS_IF_ROUND = 3


def repeated_pnl(by_origin: Mapping[str, FrontOffice], days: Dates, books: BookSettings) -> Iterator[Finding]:
    """A finding for each book and day whose amount is too exact, or too widely shared, for chance."""
    repeats: dict[int, dict[str, float]] = {}
    for origin, own in by_origin.items():
        reported = own.amounts[:, PNL_COLUMNS.index("reported")]
        for day in _repeating_days(reported):
            repeats.setdefault(day, {})[origin] = float(reported[day])
    for day, amounts in repeats.items():
        as_of = days[day].item()
        for origin, amount in amounts.items():
            is_round = float(f"{amount:.3g}") == amount
            if not is_round or len(amounts) >= _LEAST_BOOKS_IF_ROUND:
                book = books.name_on(origin, as_of)
                message = (
                    f"The P&L of {book} for {as_of} is {money(amount)}, as on the day before, though it used "
                    "to change daily. If the old row was sent again, correct it and restate the day."
                )
                yield Finding(PnlCheck.REPEATED_PNL, message, Subject.of_book(book), Span(day), as_of)


def _repeating_days(reported: Floats) -> Iterator[int]:
    """The days of each run of one amount, if the P&L had changed on each day before. An accrual has not."""
    change = np.diff(reported, prepend=np.nan)
    last_found = None
    for day in np.flatnonzero((change == 0) & (reported != 0)).tolist():
        earlier = change[max(day - _DAYS_COMPARED, 0) : day]
        earlier = earlier[np.isfinite(earlier)]
        if last_found == day - 1 or (len(earlier) >= _LEAST_CHANGES and earlier.all()):
            last_found = day
            yield day
