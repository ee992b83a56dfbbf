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
from tasks.portfolio.pnl_ahead import PnlAhead
from tasks.portfolio.positions import Positions
from tasks.portfolio.risk_factors import Scenarios
from tasks.settings.models import NamedModel


@dataclass(frozen=True, slots=True)
class Fitted:
    """One estimation. Its `trigger` is `schedule`, or `turnover` for a book unlike the scheduled fit's."""

    window: Window
    trigger: str
    fit: Fit | None
    failure: str = ""


class Refitter:
    """Fits one model to one book, once a period and whenever the book turns over."""

    def __init__(self, job: Job, named: NamedModel) -> None:
        self.job = job
        self.named = named
        self.modelled = without_new_listings(job.holdings, named.shortest_history, job.unmodelled_share)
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
        """Those of the day's window. Several days are one shock, of √horizon times the moves."""
        history = self.modelled.holdings.history
        if self.filtered:
            history = self.filtered.on(day, day if fitted_by is None else fitted_by)
        if horizon > 1:
            history = history.scaled(math.sqrt(horizon), day + 1 - self.named.window, day)
        return history.daily.ending(day, self.named.window)

    def window(self, day: int) -> Window | str:
        """The book's window at the day's close, or why it has none."""
        holdings = self.modelled.holdings
        if day < self.job.plan.first_day:
            return "the book has no positions yet"
        if cause := self.job.cause_withheld(self.named.window, day):
            return cause
        gross = float(holdings.gross[holdings.row(day)])
        window = window_of(holdings.positions(day), gross, day, self.scenarios(day), self._ahead)
        if window.scale and not self._is_long_enough(window):
            return (
                f"only {len(window.returns)} days of history for {self._shortest(window)}, and "
                f"{self.named.shortest_history} are needed. Add older prices, or a proxy in the "
                "instruments file"
            )
        # A book without risk is as good as an empty one.
        return replace(window, scale=0.0) if window.is_perfect_hedge else window

    def before_refit(self, day: int, positions: Positions) -> Window:
        """The day's window for any positions, with the factors' fits of the day before."""
        scenarios = self.scenarios(day, fitted_by=day - 1)
        return window_of(positions, 0.0, day, scenarios, self._ahead)

    def shocked(self, today: Window, horizon: int) -> Window:
        """The same positions under the moves of several days. An option may have risk only in those."""
        holdings = self.modelled.holdings
        day = today.day
        gross = float(holdings.gross[holdings.row(day)])
        window = window_of(today.positions, gross, day, self.scenarios(day, horizon))
        return replace(window, scale=0.0) if window.is_perfect_hedge else window

    def attempts(self, today: Window) -> Iterator[Callable[[], Fit]]:
        """The day's own fit, then the earlier scheduled ones. Each that is tried is added to `consulted`."""
        self.consulted = []
        period = bisect_right(self._starts, today.day) - 1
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
        for earlier in range(period - 1, max(period - 1 - fallbacks, -1), -1):
            fitted = self._scheduled_in(earlier, self._starts[earlier + 1] - 1)
            if fitted and (scale := self.rescaling(fitted.window, today)) is not None:
                self.consulted.append(fitted)
                yield partial(_brought_up_to, fitted, today, scale)

    def fit_before(self, today: Window) -> Callable[[], Fit] | None:
        """On the day of a scheduled fit: the one before, brought up to today, if of the same book."""
        period = bisect_right(self._starts, today.day) - 1
        current = self._scheduled.get(period)
        if not (period and self.model.has_parameters and current and current.window.day == today.day):
            return None
        fitted = self._scheduled_in(period - 1, self._starts[period] - 1)
        scale = self.rescaling(fitted.window, today) if fitted else None
        return partial(_brought_up_to, fitted, today, scale) if fitted and scale else None

    def lost_fit(self, source: Fitted, day: int) -> np.datetime64 | None:
        """The date of this period's published fit, if today's inputs only allow one on a later day."""
        published = self.job.plan.published_fit.get(self.named.name)
        start = self._starts[bisect_right(self._starts, day) - 1]
        if published is None or source.trigger != "schedule" or source.window.day <= start:
            return None
        dates = published[start:day]
        lost = dates[(dates >= self.job.dates[start]) & (dates < self.job.dates[source.window.day])]
        return lost[0] if len(lost) else None

    def rescaling(self, fitted: Window, today: Window, least: float = SAME_BOOK_CORRELATION) -> float | None:
        """Today's exposures over the fit's window: their standard deviation over the fitted one's.

        None if the two correlate so little that the fit is of another book.
        """
        if fitted.day == today.day or self.filtered or not self.model.has_parameters:
            return 1.0
        then = self.modelled.holdings.history.daily.ending(fitted.day, self.named.window)
        pnl = today.revaluation.total_between(then.first, then.last, today.pnl)
        ratio, correlation = resemblance(pnl, fitted.pnl)
        return ratio * fitted.scale / today.scale if correlation >= least else None

    def _scheduled_in(self, period: int, last: int) -> Fitted | None:
        """The fit of the period's first day whose inputs allow one."""
        if period not in self._scheduled:
            for day in range(self._starts[period], last + 1):
                window = self.window(day)
                if isinstance(window, Window) and window.scale:
                    self._scheduled[period] = self._estimate(window, "schedule")
                    self._scheduled.pop(period - FALLBACK_REFITS - 2, None)
                    break
        return self._scheduled.get(period)

    def _estimate(self, window: Window, trigger: str) -> Fitted:
        try:
            return Fitted(window, trigger, self.model.fit(window.returns))
        except Exception as error:
            return Fitted(window, trigger, None, contained(error))

    def _is_long_enough(self, window: Window) -> bool:
        """A history that reaches back far enough may have lost a tenth of its days to long gaps."""
        known = len(window.returns)
        needed = self.named.shortest_history
        if known >= needed:
            return True
        return known >= 0.9 * needed and len(window.pnl) - int(np.isfinite(window.pnl).argmax()) >= needed

    def _shortest(self, window: Window) -> str:
        """The instrument or factor with the fewest known moves."""
        holdings = self.modelled.holdings
        known = holdings.history.daily.ending(window.day, len(window.pnl)).is_known().sum(axis=1)
        leg = np.where(holdings.is_exposed[holdings.row(window.day)], known, len(window.pnl) + 1).argmin()
        return holdings.name_of_leg(int(leg))


def _brought_up_to(fitted: Fitted, today: Window, scale: float) -> Fit:
    if fitted.fit is None:
        raise FitError(fitted.failure)
    return fitted.fit if fitted.window.day == today.day else fitted.fit.update(today.returns, scale)
