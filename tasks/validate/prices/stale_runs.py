"""The findings on prices that have stopped moving."""

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import PriceCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.materiality import BAD_DAY, MATERIAL_SHARE
from tasks.settings.calendars import Dates
from tasks.validate.prices.grid import PriceGrid
from tasks.validate.prices.odd_cells import OddCells
from tasks.validate.prices.odd_moves import ACCEPT, Accepted

# A volatility model has recovered from a stale run after so many days.
_RECOVERY_DAYS = 20
_IF_CASH = "If it is cash, give it the `type` balance in the instruments file."


def record_stale_runs(
    prices: CheckedPrices,
    grid: PriceGrid,
    days: Dates,
    odd: OddCells,
    accepted: Accepted,
    stale_days: int,
    window: int,
) -> None:
    """Add a finding for each run, and a mark on each of its prices.

    Accepting any day of a run lifts the doubt from that day on.
    """
    cells = odd.failing[PriceCheck.STALE_PRICE]
    run_starts = np.flatnonzero(odd.days_unchanged(cells) == stale_days)
    for run in np.split(cells, run_starts)[1:]:
        series, known = divmod(int(run[0]), len(days))
        name = grid.instruments[series].name
        run_days = run % len(days)
        standing = _days_standing(grid.price[series, : known + 1])
        start = standing[0]
        accepted_on = min(
            (day for other, day in accepted if other == name and start <= day <= run_days[-1]),
            default=len(days),
        )
        if accepted_on <= known:
            continue
        finding = _finding(grid, days, series, start, known, is_with_its_file=len(standing) <= stale_days)
        prices.findings.append(finding)
        for unchanged, day in enumerate(run_days[run_days < accepted_on].tolist(), len(standing) - 1):
            last = day + _days_doubted(unchanged, stale_days, window)
            prices.marks.append(finding.mark(Span(day, min(last, accepted_on - 1), price_day=day), BAD_DAY))


def _days_standing(price: Floats) -> Integers:
    """The days at the end of a series that have its last price."""
    priced = np.flatnonzero(np.isfinite(price))
    last_other = np.flatnonzero(price[priced] != price[priced[-1]]).max(initial=-1)
    return priced[last_other + 1 :]


def _days_doubted(unchanged: int, stale_days: int, window: int) -> int:
    """For how long after its own day a price is doubted, that has stood for so many."""
    if unchanged < stale_days:
        return 1  # The next move makes up for it.
    # Zeros on 2% of a window's days lower its volatility by 1%.
    return FOR_EVER if unchanged >= 2 * MATERIAL_SHARE * window else _RECOVERY_DAYS


def _finding(
    grid: PriceGrid, days: Dates, series: int, start: int, known: int, is_with_its_file: bool
) -> Finding:
    name = grid.instruments[series].name
    price = grid.price[series, known]
    so_too = "So have the other prices that came with it. " if is_with_its_file else ""
    message = (
        f"{grid.place(series, known)}: {name} has stood at {price:.10g} from {days[start]} to {days[known]}. "
        f"{so_too}A stale price understates risk. {ACCEPT}"
    )
    if price == 1:
        message += f" {_IF_CASH}"
    return Finding(
        PriceCheck.STALE_PRICE, message, Subject.of_instrument(name), Span(known), days[known].item()
    )
