"""The findings on prices that have stopped moving."""

import numpy as np

from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import PriceCheck
from tasks.quality.findings import Finding, Span, Subject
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
        start = np.flatnonzero(np.isfinite(grid.price[series, : known + 1]))[-stale_days - 1]
        accepted_on = min(
            (day for other, day in accepted if other == name and start <= day <= run_days[-1]),
            default=len(days),
        )
        if accepted_on <= known:
            continue
        finding = _finding(grid, days, series, start, known)
        prices.findings.append(finding)
        is_doubted = run_days < accepted_on
        for day, unchanged in zip(
            run_days[is_doubted].tolist(), odd.days_unchanged(run[is_doubted]), strict=True
        ):
            # Zeros on 2% of a window's days lower its volatility by 1%.
            is_long = unchanged >= 2 * MATERIAL_SHARE * window
            last = accepted_on - 1 if is_long else min(accepted_on - 1, day + _RECOVERY_DAYS)
            prices.marks.append(finding.mark(Span(day, last, price_day=day), BAD_DAY))


def _finding(grid: PriceGrid, days: Dates, series: int, start: int, known: int) -> Finding:
    name = grid.instruments[series].name
    price = grid.price[series, known]
    message = (
        f"{grid.place(series, known)}: {name} has stood at {price:.10g} from {days[start]} to {days[known]}. "
        f"A stale price understates risk. {ACCEPT}"
    )
    if price == 1:
        message += f" {_IF_CASH}"
    return Finding(
        PriceCheck.STALE_PRICE, message, Subject.of_instrument(name), Span(known), days[known].item()
    )
