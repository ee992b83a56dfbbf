"""When a book's model is estimated, and which estimate serves each day.

Nothing is carried over from earlier runs: a scheduled fit is computed again from the inputs wherever it is
needed, so every way of reaching a day gives the same figures.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from riskmodels.arrays import Floats, kernel
from riskmodels.base import Fit
from riskmodels.errors import FitError
from riskmodels.fallback import FALLBACK_REFITS
from tasks.job import Job
from tasks.lineup import NamedModel

SAME_BOOK_CORRELATION = 0.9
# Wider than ModelError: even a numerical accident in one book's model must not stop the other books.
MODEL_FAILURES = (ValueError, ArithmeticError)


@dataclass(frozen=True, slots=True)
class History:
    """A book's P&L under each day's moves up to `day`; `returns` are the known ones, over `scale`."""

    day: int
    sensitivity: Floats
    pnl: Floats
    scale: float
    returns: Floats


@dataclass(frozen=True, slots=True)
class Fitted:
    """`trigger` is `schedule`, or `turnover` for a book that no longer resembles the scheduled fit's."""

    history: History
    trigger: str
    fit: Fit | None
    failure: str = ""


class Refitter:
    def __init__(self, job: Job, named: NamedModel) -> None:
        self.job, self.named = job, named
        self.consulted: list[Fitted] = []
        self._starts: list[int] = np.flatnonzero(job.period_starts[named.refit]).tolist()
        self._scheduled: dict[int, Fitted] = {}
        self._withheld = job.withheld[named.window]

    def history(self, day: int) -> History | str:
        """The book's history at the day's close, or why it has none."""
        holdings = self.job.holdings
        if day < self.job.born:
            return "the book has no positions yet"
        if reason := self._withheld[day - holdings.first]:
            return str(reason)
        history = self.history_of(holdings.on(day), float(holdings.gross[day - holdings.first]), day)
        if history.scale and not self._is_long_enough(history):
            return (
                f"only {len(history.returns)} days of history for {self._shortest(history)}, and "
                f"{self.named.shortest_history} are needed. Add older prices, or a proxy in the "
                "instruments file"
            )
        return history

    def history_of(self, sensitivity: Floats, gross: float, day: int) -> History:
        pnl = self.job.holdings.scenarios(sensitivity, day, self.named.window)
        # A future at a price of zero has risk but no exposure.
        scale = gross or math.fsum(np.abs(sensitivity))
        return History(day, sensitivity, pnl, scale, _known_over(pnl, scale))

    def attempts(self, today: History) -> Iterator[Callable[[], Fit]]:
        """The day's own fit, then the earlier scheduled ones. Each that is tried is added to `consulted`."""
        self.consulted = []
        period = bisect_right(self._starts, today.day) - 1
        current = self._scheduled_in(period, today.day)
        assert current is not None  # Today itself allows a fit.
        scale = self.rescaling(current.history, today)
        if scale is None:
            current, scale = self._estimate(today, "turnover"), 1.0
        self.consulted.append(current)
        yield partial(_brought_up_to, current, today, scale)
        for earlier in range(period - 1, max(period - 1 - FALLBACK_REFITS, -1), -1):
            fitted = self._scheduled_in(earlier, self._starts[earlier + 1] - 1)
            if fitted and (scale := self.rescaling(fitted.history, today)) is not None:
                self.consulted.append(fitted)
                yield partial(_brought_up_to, fitted, today, scale)

    def rescaling(
        self, fitted: History, today: History, least: float = SAME_BOOK_CORRELATION
    ) -> float | None:
        """Today's exposures over the fit's window: their standard deviation over the fitted one's.

        None if the two correlate so little that the fit is of another book.
        """
        if fitted.day == today.day or not self.named.model.has_parameters:
            return 1.0
        pnl = self.job.holdings.scenarios(today.sensitivity, fitted.day, self.named.window)
        ratio, correlation = resemblance(pnl, fitted.pnl)
        return ratio * fitted.scale / today.scale if correlation >= least else None

    def _scheduled_in(self, period: int, last: int) -> Fitted | None:
        """The fit of the period's first day whose inputs allow one."""
        if period not in self._scheduled:
            for day in range(self._starts[period], last + 1):
                history = self.history(day)
                if isinstance(history, History) and history.scale:
                    self._scheduled[period] = self._estimate(history, "schedule")
                    self._scheduled.pop(period - FALLBACK_REFITS - 2, None)
                    break
        return self._scheduled.get(period)

    def _estimate(self, history: History, trigger: str) -> Fitted:
        try:
            return Fitted(history, trigger, self.named.model.fit(history.returns))
        except MODEL_FAILURES as error:
            return Fitted(history, trigger, None, str(error))

    def _is_long_enough(self, history: History) -> bool:
        """A history that reaches back far enough may have lost a tenth of its days to long gaps."""
        known, needed = len(history.returns), self.named.shortest_history
        if known >= needed:
            return True
        return known >= 0.9 * needed and len(history.pnl) - int(np.isfinite(history.pnl).argmax()) >= needed

    def _shortest(self, history: History) -> str:
        holdings = self.job.holdings
        end = history.day + 1 - holdings.history_start
        known = np.isfinite(holdings.moves[:, end - len(history.pnl) : end]).sum(axis=1)
        leg = np.where(history.sensitivity != 0, known, len(history.pnl) + 1).argmin()
        return str(holdings.instruments[holdings.owner[leg]].name)


def _brought_up_to(fitted: Fitted, today: History, scale: float) -> Fit:
    if fitted.fit is None:
        raise FitError(fitted.failure)
    return fitted.fit if fitted.history.day == today.day else fitted.fit.update(today.returns, scale)


@kernel
def _known_over(pnl: Floats, scale: float) -> Floats:
    returns, count = np.empty(len(pnl)), 0
    for value in pnl:
        returns[count] = value / scale
        count += not math.isnan(value)
    return returns[:count]


@kernel
def resemblance(new: Floats, old: Floats) -> tuple[float, float]:
    """The ratio of standard deviations and the correlation, over the days known in both."""
    count = new_sum = old_sum = new_squares = old_squares = products = 0.0
    for t in range(len(new)):
        if not math.isnan(new[t] + old[t]):
            count += 1
            new_sum += new[t]
            old_sum += old[t]
            new_squares += new[t] * new[t]
            old_squares += old[t] * old[t]
            products += new[t] * old[t]
    new_spread = np.sqrt(new_squares - new_sum * new_sum / count)
    old_spread = np.sqrt(old_squares - old_sum * old_sum / count)
    return new_spread / old_spread, (products - new_sum * old_sum / count) / (new_spread * old_spread)
