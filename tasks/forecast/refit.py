"""When a book's model is estimated, and which estimate serves each day.

Nothing is carried over from earlier runs: a scheduled fit is computed again from the inputs wherever it is
needed, so every way of reaching a day gives the same figures.
"""

import math
from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from riskmodels.errors import FitError
from riskmodels.models.base import Fit
from riskmodels.models.by_factor import ByFactor
from riskmodels.models.fallback import FALLBACK_REFITS
from tasks.forecast.accidents import contained
from tasks.forecast.factor_filters import FilteredHistory
from tasks.forecast.job import Job
from tasks.forecast.new_listings import without_new_listings
from tasks.forecast.window import SAME_BOOK_CORRELATION, Window, resemblance, window_of
from tasks.portfolio.factor_history import Scenarios
from tasks.portfolio.pnl_ahead import PnlAhead
from tasks.portfolio.positions import Positions
from tasks.portfolio.revaluation import revalue
from tasks.portfolio.short_histories import ShortHistories
from tasks.settings.models import NamedModel


@dataclass(frozen=True, slots=True)
class Fitted:
    """One estimation. Its `trigger` is `schedule`, or `turnover` for a book unlike the scheduled fit's."""

    window: Window
    trigger: str
    fit: Fit | None
    failure: str = ""


class Refitter:
    """The fits of one model to one book: one a period, and another whenever the book has turned over."""

    def __init__(self, job: Job, named: NamedModel) -> None:
        self.job = job
        self.named = named
        self.modelled = without_new_listings(job.holdings, named.shortest_history, job.unmodelled_share)
        self.short_histories = ShortHistories(
            self.modelled.holdings,
            job.holdings.history,
            length=named.window,
            unmodelled_share=job.unmodelled_share,
        )
        self.consulted: list[Fitted] = []
        self._starts: list[int] = np.flatnonzero(job.period_starts[named.refit]).tolist()
        self._scheduled: dict[int, Fitted] = {}
        self._ahead = PnlAhead(self.modelled.holdings, job.days, named.window)
        self.model = named.model
        self.filtered = None
        if isinstance(named.model, ByFactor):
            self.model = named.model.book_model
            self.filtered = FilteredHistory(
                self.modelled.holdings, job.factor_filters[named.name], named.window
            )

    def scenarios(self, day: int, horizon: int = 1, fitted_by: int | None = None) -> Scenarios:
        """The scenarios of the day's window. Several days are one shock, of √horizon times the moves."""
        history = self.modelled.holdings.history
        if self.filtered:
            history = self.filtered.on(day, day if fitted_by is None else fitted_by)
        if horizon > 1:
            history = history.scaled(math.sqrt(horizon), day + 1 - self.named.window, day)
        return self.short_histories.completed(history.daily.ending(day, self.named.window), day)

    def window(self, day: int) -> Window | str:
        """The book's window at the day's close, or why it has none."""
        holdings = self.modelled.holdings
        if day < self.job.plan.first_day:
            return "the book has no positions yet"
        if cause := self.job.cause_withheld(self.named.window, day):
            return cause
        window = window_of(
            holdings.positions(day), self.scenarios(day), day=day, gross=self._gross(day), ahead=self._ahead
        )
        if window.scale and not self._is_long_enough(window):
            return (
                f"only {len(window.returns)} days of history for {self._shortest(window)}, and "
                f"{self.named.shortest_history} are needed. Add older prices, or a proxy in the "
                "instruments file"
            )
        return _empty_if_riskless(window)

    def before_refit(self, day: int, positions: Positions) -> Window:
        """The day's window for any positions, with the factors' fits of the day before."""
        scenarios = self.scenarios(day, fitted_by=day - 1)
        return window_of(positions, scenarios, day=day, gross=0.0, ahead=self._ahead)

    def shocked(self, today: Window, horizon: int) -> Window:
        """The same positions under the moves of several days. An option may have risk only in those."""
        day = today.day
        window = window_of(today.positions, self.scenarios(day, horizon), day=day, gross=self._gross(day))
        return _empty_if_riskless(window)

    def attempts(self, today: Window) -> Iterator[Callable[[], Fit]]:
        """The day's own fit, then the earlier scheduled ones. Each that is tried is added to `consulted`."""
        self.consulted = []
        period = self._period_of(today.day)
        current = self._scheduled_in(period, today.day)
        assert current is not None  # Today itself allows a fit.
        scale = self.rescaling(current.window, today)
        if scale is None:
            current = self._estimate(today, "turnover")
            scale = 1.0
        self.consulted.append(current)
        yield partial(_brought_up_to, current, today, scale)
        # Filtered scenarios are fitted afresh each day, so an earlier fit would fail in the same way.
        fallbacks = 0 if self.filtered else FALLBACK_REFITS
        for earlier in reversed(range(max(period - fallbacks, 0), period)):
            fitted = self._scheduled_in_past(earlier)
            if fitted and (scale := self.rescaling(fitted.window, today)) is not None:
                self.consulted.append(fitted)
                yield partial(_brought_up_to, fitted, today, scale)

    def fit_before(self, today: Window) -> Callable[[], Fit] | None:
        """On the day of a scheduled fit: the one before, brought up to today, if of the same book."""
        period = self._period_of(today.day)
        current = self._scheduled.get(period)
        is_fitted_today = current is not None and current.window.day == today.day
        if period == 0 or not (self.model.has_parameters and is_fitted_today):
            return None
        fitted = self._scheduled_in_past(period - 1)
        if fitted is None:
            return None
        scale = self.rescaling(fitted.window, today)
        return partial(_brought_up_to, fitted, today, scale) if scale else None

    def lost_fit(self, source: Fitted, day: int) -> np.datetime64 | None:
        """The date of this period's published fit, if today's inputs only allow one on a later day."""
        published = self.job.plan.published_fit.get(self.named.name)
        start = self._starts[self._period_of(day)]
        if published is None or source.trigger != "schedule" or source.window.day <= start:
            return None
        dates = published[start:day]
        lost = dates[(dates >= self.job.dates[start]) & (dates < self.job.dates[source.window.day])]
        return lost[0] if len(lost) else None

    def rescaling(
        self, fitted: Window, today: Window, least_correlation: float = SAME_BOOK_CORRELATION
    ) -> float | None:
        """By how much to scale a fit for today: the book's standard deviation over the fitted book's.

        Both are over the fit's window. It is None if they correlate so little that the fit is another book's.
        """
        if fitted.day == today.day or self.filtered or not self.model.has_parameters:
            return 1.0
        then = self.modelled.holdings.history.daily.ending(fitted.day, self.named.window)
        if self.short_histories.passed_over(today.day).any():
            pnl = revalue(today.positions, self.short_histories.completed(then, today.day)).total()
        else:
            pnl = today.revaluation.total_between(then.first, then.last, today.pnl)
        ratio, correlation = resemblance(pnl, fitted.pnl)
        return ratio * fitted.scale / today.scale if correlation >= least_correlation else None

    def _gross(self, day: int) -> float:
        holdings = self.modelled.holdings
        return float(holdings.gross[holdings.row(day)])

    def _period_of(self, day: int) -> int:
        return bisect_right(self._starts, day) - 1

    def _scheduled_in_past(self, period: int) -> Fitted | None:
        """The scheduled fit of a period that has ended."""
        return self._scheduled_in(period, last=self._starts[period + 1] - 1)

    def _scheduled_in(self, period: int, last: int) -> Fitted | None:
        """The fit of the period's first day whose inputs allow one, up to the day `last`."""
        if period not in self._scheduled:
            for day in range(self._starts[period], last + 1):
                window = self.window(day)
                if isinstance(window, Window) and window.scale:
                    self._scheduled[period] = self._estimate(window, "schedule")
                    # Neither this day nor the one before it can fall back so far.
                    self._scheduled.pop(period - FALLBACK_REFITS - 2, None)
                    break
        return self._scheduled.get(period)

    def _estimate(self, window: Window, trigger: str) -> Fitted:
        try:
            return Fitted(window, trigger, self.model.fit(window.returns))
        except Exception as error:
            return Fitted(window, trigger, fit=None, failure=contained(error))

    def _is_long_enough(self, window: Window) -> bool:
        """Whether there is enough history. One that reaches back far enough may lack a tenth of its days."""
        known = len(window.returns)
        needed = self.named.shortest_history
        if known >= needed:
            return True
        if known < 0.9 * needed:
            return False
        first_known = int(np.isfinite(window.pnl).argmax())
        return len(window.pnl) - first_known >= needed

    def _shortest(self, window: Window) -> str:
        """The instrument or factor with the fewest known moves."""
        holdings = self.modelled.holdings
        known = holdings.history.daily.ending(window.day, len(window.pnl)).is_known().sum(axis=1)
        is_exposed = holdings.is_exposed[holdings.row(window.day)]
        counts = is_exposed & ~self.short_histories.passed_over(window.day)
        leg = np.where(counts, known, np.inf).argmin()
        return holdings.name_of_leg(int(leg))


def _empty_if_riskless(window: Window) -> Window:
    """The window, with no size if its legs always cancel: a book without risk is as good as an empty one."""
    return replace(window, scale=0.0) if window.is_perfect_hedge else window


def _brought_up_to(fitted: Fitted, today: Window, scale: float) -> Fit:
    """An estimation's parameters, applied to today's returns."""
    if fitted.fit is None:
        raise FitError(fitted.failure)
    return fitted.fit if fitted.window.day == today.day else fitted.fit.update(today.returns, scale)
