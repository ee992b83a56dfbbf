"""Reading each book's history back from the record."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import pyarrow.compute as pc

from riskmodels.capital.basel import BACKTEST_DAYS
from riskmodels.numerics.arrays import Booleans, Floats
from tasks.forecast.job import BookForecasts
from tasks.history.book_history import BookHistory, HistoryDays, ScoringSettings
from tasks.plan.overwrite import rescored_days
from tasks.plan.rules import LOOKBACK
from tasks.plan.work import Block, Plan
from tasks.pnl.hypothetical import InstrumentPnl
from tasks.portfolio.books import Book
from tasks.portfolio.limits import Limits
from tasks.regimes import REGIMES
from tasks.settings.business_days import DayRange
from tasks.settings.config import REGULATORY_CONFIDENCE, Config
from tasks.store import Store
from tasks.store.series import BookRows, Grid, Series

_EXPLAINED = ["change_from_positions", "change_from_refit"]


class HistoryReader:
    """A block's record, read once for all the `names` that have days to score in it."""

    def __init__(
        self,
        config: Config,
        books: Mapping[str, Book],
        limits: Limits,
        plan: Plan,
        block: Block,
        store: Store,
    ) -> None:
        self.names = [name for name, book in plan.books.items() if book.scored[block.days].any()]
        self._config = config
        self._books = books
        self._plan = plan
        self._limits = limits
        self._range = DayRange(max(block.first - LOOKBACK, 0), block.last)
        self._days = _history_days(config, plan, self._range)
        self._in_block = self._days.day >= block.first
        store = store.following(config.books)
        origins = [books[name].origin for name in self.names]
        chosen = None if len(self.names) == len(plan.books) else pc.field("book").isin(origins)
        dates = self._days.dates

        def grid(table: str, keys: list[str], columns: list[str], since: date = date.min) -> Grid:
            return Grid(store, table, dates, keys, columns, where=chosen, since=since)

        # A parent needs its children's forecasts, whether or not they have days to score.
        self._forecasts = Grid(
            store,
            "forecasts",
            dates,
            keys=["model", "horizon_days", "confidence"],
            columns=["var", "es", "gross_exposure", "official", "status"],
        )
        self._pnl = grid(
            "pnl", [], ["hypothetical", "hypothetical_10d", "reported", "actual", "clean", "front_office"]
        )
        stressed = {column for name in config.regimes for column in REGIMES[name].stress_columns}
        self._stress = grid("stress", ["regime"], [*sorted(stressed), "stress_start", "stress_end", "status"])
        self._traffic_light = grid(
            "traffic_light",
            ["model", "basis", "horizon_days", "confidence"],
            ["probability", "reason", "exceptions"],
        )
        eve = plan.days.date(max(block.first - 1, 0))
        self._capital = grid("capital", ["model", "regime"], ["capital", "multiplier"], since=eve)
        self._summary = grid("summary", [], [*_EXPLAINED, "var_limit"], since=block.dates[0])

    def history(
        self, name: str, computed: BookForecasts | None, instrument_pnl: InstrumentPnl | None
    ) -> BookHistory:
        plan = self._plan.books[name]
        days = self._range.days
        origin = self._books[name].origin
        forecasts = self._forecasts.of(origin)
        official = _official(forecasts)
        has_var = np.zeros(len(plan.scored), bool)
        has_var[days] = np.isfinite(official(1, REGULATORY_CONFIDENCE)["var"])
        judged = plan.judged[days] & self._in_block
        summary = self._summary.of(origin)()
        explanation = np.array([summary[column] for column in _EXPLAINED])
        probability = {}
        if computed:
            explanation = np.where(judged, self._laid_out(computed.explanation, computed.days), explanation)
            probability = {
                model: self._laid_out(each, computed.days) for model, each in computed.probability.items()
            }
        return BookHistory(
            book=name,
            settings=ScoringSettings.of(self._config),
            days=self._days,
            var_limit=self._var_limit(name, summary),
            scored=plan.scored[days] & self._in_block,
            rescored=rescored_days(plan, has_var)[days] & self._in_block,
            judged=judged,
            waiving=plan.restated[days] & self._plan.request.waive_exceptions,
            forecasts=forecasts,
            official_forecasts=official,
            pnl=self._pnl.of(origin)(),
            stress=self._stress.of(origin),
            traffic_light=self._traffic_light.of(origin),
            capital=self._capital.of(origin),
            children_var=self._children_var(self._books[name]),
            probability=probability,
            explanation=explanation,
            instrument_pnl=instrument_pnl,
        )

    def _var_limit(self, name: str, summary: Series) -> Floats:
        """Each day's VaR limit. A published day keeps its own, unless it is restated and the file has one."""
        stated, _, is_stated = self._limits.in_force(self._books[name].origin, "var", self._days.day)
        is_open = ~summary.present | self._plan.books[name].restated[self._range.days]
        otherwise = np.where(summary.present, summary["var_limit"], self._configured_limit(name))
        return np.where(is_stated & is_open, stated, otherwise)

    def _configured_limit(self, name: str) -> float:
        """The limit in `[limits]`. It follows a desk that moves, unless the new name has its own."""
        limits = self._config.limits
        earlier_names = [each for _, each in self._config.books.spells(name)]
        return next((limits[each] for each in (name, *reversed(earlier_names)) if each in limits), np.nan)

    def _laid_out(self, values: Floats, days: DayRange) -> Floats:
        """A worker's values, which have a column for each of its days, among the days of the history."""
        whole = np.full((len(values), len(self._range)), np.nan)
        whole[:, days.first - self._range.first : days.last + 1 - self._range.first] = values
        return whole

    def _children_var(self, book: Book) -> Floats:
        """The sum of the children's official VaRs, on the days when the book is no more than they."""
        day = self._days.day
        total = np.where(book.has_own_positions(day) | (not book.children), np.nan, 0)
        for child, is_under in book.children.items():
            var = np.full(len(day), np.nan)
            forecasts = self._forecasts.of(self._books[child].origin)
            for model in forecasts.names:
                series = forecasts(model, 1, REGULATORY_CONFIDENCE)
                var = np.where(series["official"] == 1, series["var"], var)
            total += np.where(is_under[day], var, 0)
        return total


def _history_days(config: Config, plan: Plan, days: DayRange) -> HistoryDays:
    day = days.each()
    battery = config.backtest.battery
    has_battery: Booleans = np.zeros(len(day), bool)
    if battery != "off":
        # The battery runs on the last day of its period.
        has_battery = plan.days.period_starts(battery)[day + 1]
    return HistoryDays(
        day=day,
        dates=plan.days.dates[day],
        age=plan.newest - day,
        drop_dates=plan.days.dates[np.minimum(day + BACKTEST_DAYS, len(plan.days) - 1)],
        starts_quarter=plan.days.period_starts("quarterly")[day],
        has_battery=has_battery,
    )


def _official(forecasts: BookRows) -> BookRows:
    """Each day's forecasts by the model that was official on that day."""

    def blank() -> Series:
        columns = {name: values.copy() for name, values in forecasts.blank.columns.items()}
        return Series(
            forecasts.blank.present.copy(), columns | {"model": np.full_like(columns["status"], None)}
        )

    by_key: dict[tuple[int, float], Series] = {}
    for (model, horizon, confidence), series in forecasts.by_key.items():
        if (chosen := series["official"] == 1).any():
            official = by_key.setdefault((horizon, confidence), blank())
            official.present[chosen] = True
            official["model"][chosen] = model
            for name, values in series.columns.items():
                official[name][chosen] = values[chosen]
    return BookRows(dict(by_key.items()), blank())
