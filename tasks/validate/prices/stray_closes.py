"""The finding on an unadjusted close that changes its unit, while the adjusted price does not."""

import numpy as np

from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import PriceCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.prices.grid import PriceGrid
from tasks.validate.prices.odd_moves import ACCEPT, Accepted

# The two part at each split and dividend, but hardly by so many times.
_CHANGE_OF_UNIT = 60


def record_stray_closes(prices: CheckedPrices, grid: PriceGrid, days: Dates, accepted: Accepted) -> None:
    """Add a finding, and a mark on its day: the close values the positions, and enters no return."""
    for series, instrument in enumerate(grid.instruments):
        price = grid.price[series]
        close = grid.close[series]
        priced = np.flatnonzero((price > 0) & (close > 0))
        ratio = close[priced] / price[priced]
        has_parted = (ratio[1:] > _CHANGE_OF_UNIT * ratio[:-1]) | (ratio[:-1] > _CHANGE_OF_UNIT * ratio[1:])
        for before, day in zip(
            priced[:-1][has_parted].tolist(), priced[1:][has_parted].tolist(), strict=True
        ):
            if (instrument.name, day) in accepted:
                continue
            message = (
                f"{grid.place(series, day)}: the close of {instrument.name} went from {close[before]:.10g} "
                f"to {close[day]:.10g} on {days[day]}, and its adjusted price from {price[before]:.10g} to "
                f"{price[day]:.10g}. Positions are valued at the close. {ACCEPT}"
            )
            subject = Subject.of_instrument(instrument.name)
            finding = Finding(PriceCheck.UNIT_CHANGE, message, subject, Span(day), days[day].item())
            prices.findings.append(finding)
            prices.marks.append(finding.mark(Span(day, day, price_day=day)))
