"""What is left to do: the order compared with what is published, book by book and day by day."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from itertools import product

import numpy as np
import pyarrow as pa

from riskmodels.arrays import Booleans, Floats
from tasks.checks import PENDING_DAYS
from tasks.config import CAPITAL_HORIZON, REGULATORY_CONFIDENCE
from tasks.errors import ConfigError
from tasks.lineup import NamedModel, is_known, lineup, named_model
from tasks.order import Order, Span
from tasks.pnl import is_due
from tasks.project import Project
from tasks.store import Store
from tasks.store.rows import Column, Grid

# A ten-day P&L stays in the 250-day window this long after its forecast.
LOOKBACK = 262
# A plus factor that is fixed for the quarter carries a count further still.
_RESTATEMENT_REACH = LOOKBACK + 66


@dataclass(frozen=True)
class BookPlan:
    """Each array has an entry for each of the project's days."""

    forecast: Mapping[str, Booleans]  # by model: the figures to compute
    intervals: Booleans
    stress: Booleans
    judged: Booleans  # P&L is set against the distribution of the day before
    valued: Booleans  # P&L is computed
    scored: Booleans  # backtests and capital are computed
    restated: Booleans
    official: Column  # the official model's name
    was_withheld: Booleans
    published_var: Mapping[str, Floats]  # by model: the 1-day 99% VaR that stands
    expects_pnl: Booleans
    undercounted: Booleans  # published before earlier days that are now added, and not restated

    @property
    def pending(self) -> Booleans:
        pending: Booleans = np.logical_or.reduce([*self.forecast.values(), self.intervals, self.stress])
        return pending

    @property
    def downstream(self) -> Booleans:
        """The days whose backtests and capital a restatement rewrites."""
        return self.scored & np.logical_or.accumulate(self.restated)


@dataclass(frozen=True)
class Block:
    first: int
    last: int

    @property
    def days(self) -> slice:
        return slice(self.first, self.last + 1)


@dataclass(frozen=True)
class Plan:
    """`asked` is the order's span widened to meet the published days, and `newest` the record's last day."""

    project: Project
    order: Order
    asked: Span
    last_published: int | None
    newest: int
    models: Mapping[str, NamedModel]
    books: Mapping[str, BookPlan]

    @property
    def book_days(self) -> int:
        return sum(int(book.judged.sum()) for book in self.books.values())

    def blocks(self) -> Iterator[Block]:
        """The work, cut at each half-year."""
        busy = np.flatnonzero(np.logical_or.reduce([book.scored for book in self.books.values()]))
        half_year = self.project.days[busy].astype("datetime64[M]").astype(np.int64) // 6
        for days in np.split(busy, np.flatnonzero(np.diff(half_year)) + 1) if len(busy) else ():
            yield Block(int(days[0]), int(days[-1]))

    def can_pause_after(self, block: Block) -> bool:
        """Whether a run that died here would, run again, still find all that is left to do."""
        after = slice(block.last + 1, block.last + CAPITAL_HORIZON + 2)
        if self.order.command == "daily" or self.order.reason:
            return False
        return not any((book.scored & ~book.pending)[after].any() for book in self.books.values())

    def picker(self, days_of: Callable[[str], Booleans]) -> Callable[[pa.Table], Booleans]:
        """A test of which rows of a table fall on the given days of their book."""

        def picks(rows: pa.Table) -> Booleans:
            dates = rows["as_of"].to_numpy().astype("datetime64[D]")
            day = np.minimum(np.searchsorted(self.project.days, dates), len(self.project.days) - 1)
            books = rows["book"].combine_chunks().dictionary_encode()
            nothing = np.zeros(len(self.project.days), bool)
            masks = [
                days_of(name) if name in self.books else nothing for name in books.dictionary.to_pylist()
            ]
            return np.asarray(np.array([*masks, nothing])[books.indices.to_numpy(), day])

        return picks


def make_plan(project: Project, order: Order, span: Span, store: Store) -> Plan:
    published = store.published_span()
    first, last, last_published = span.first, span.last, None
    if published:
        _check_currency(project, store, published[1])
        # A run leaves no gap between itself and the record.
        last_published = project.day_until(published[1])
        first, last = min(first, last_published + 1), max(last, project.day_from(published[0]) - 1)
    newest = max(last, last_published or 0)
    scan = Block(
        max(first - LOOKBACK, 0), min(last + (_RESTATEMENT_REACH if order.reason else LOOKBACK), newest)
    )
    planner = _Planner(
        project,
        store,
        scan,
        Block(first, last),
        Block(span.first, span.last) if order.reason else None,
        newest,
    )
    books = {name: planner.plan(name) for name in project.books}
    return Plan(project, order, Span(first, last, span.notes), last_published, newest, planner.models, books)


def _check_currency(project: Project, store: Store, day: date) -> None:
    currency = project.config.base_currency
    for published in set(store.read("summary", day, day, ["currency"])["currency"].to_pylist()) - {currency}:
        raise ConfigError(
            f"{store.folder} is published in {published}, and base_currency is now {currency}. One record "
            "cannot mix the two: set it back, or set `output` to a new folder and backfill it."
        )


def covered_dates(order: Order, store: Store) -> list[date]:
    return [when for when in (*(store.published_span() or ()), order.last) if when]


def after(days: Booleans, reach: int) -> Booleans:
    """These days, and the `reach` that follow each."""
    latest = np.maximum.accumulate(np.where(days, np.arange(len(days)), -reach - 1))
    return np.arange(len(days)) - latest <= reach


class _Planner:
    def __init__(
        self, project: Project, store: Store, scan: Block, asked: Block, restate: Block | None, newest: int
    ) -> None:
        self.project, self.scan, self.newest = project, scan, newest
        self.config = project.config
        self.models = lineup(self.config)
        self.day = np.arange(len(project.days))
        self.asked = (self.day >= asked.first) & (self.day <= asked.last)
        self.restate = (self.day >= restate.first) & (self.day <= restate.last) if restate else self.day < 0
        days = project.days[scan.days]
        keys = ["book", "model", "horizon_days", "confidence"]
        self.forecasts = Grid(store, "forecasts", days, keys, ["var", "official"])
        self.intervals = Grid(store, "intervals", days, ["book", "method"], [])
        self.stress = Grid(store, "stress", days, ["book", "regime"], ["stress_end"])
        self.pnl = Grid(store, "pnl", days, ["book"], ["hypothetical", "front_office"])
        self.recorded_models: dict[str, set[str]] = {}
        for book, model, *_ in self.forecasts:
            self.recorded_models.setdefault(book, set()).add(model)

    def plan(self, name: str) -> BookPlan:
        config, alive = self.config, self.day >= self.project.books[name].first_day
        published, was_withheld = np.zeros((2, len(self.day)), bool)
        official = np.full(len(self.day), config.risk.model, object)
        published_var, has_rows = {}, {}
        for model in sorted({*config.model_names, *self.recorded_models.get(name, ())}):
            series = self.forecasts(name, model, 1, REGULATORY_CONFIDENCE)
            is_official = self._whole(series["official"] == 1, False)
            published_var[model], has_rows[model] = (
                self._whole(series["var"], np.nan),
                self._whole(series.present, False),
            )
            official[is_official] = model
            published |= is_official
            was_withheld |= is_official & np.isnan(published_var[model])

        restated, asked = self.restate & published & alive, self.asked & alive
        in_scan = (self.day <= self.scan.last) & alive
        forecast = {}
        for model, var in published_var.items():
            if model in config.model_names:
                keys = product(config.horizons, config.confidences)
                complete = np.logical_and.reduce([self.forecasts(name, model, *key).present for key in keys])
                gaps = np.logical_or.accumulate(has_rows[model]) & np.isnan(var) & in_scan
                days = (asked & ~self._whole(complete, False)) | gaps | restated
            else:
                days = (restated & has_rows[model]) | (was_withheld & (official == model) & alive)
            if days.any() and self._adopt(model, needed=bool((restated & (official == model)).any())):
                forecast[model] = days
                var[restated] = np.nan

        fresh = np.logical_or.reduce(
            [self.day < 0, *(days & (official == model) for model, days in forecast.items())]
        )
        intervals, stress = self.day < 0, self.day < 0
        if config.intervals:
            has_band = self._whole(self.intervals(name, config.intervals.method).present, False)
            intervals = (fresh | (asked & ~has_band)) & (official == config.risk.model)
        for regime in set(config.regimes) - {"basel2"}:
            series = self.stress(name, regime)
            stress = stress | fresh | (asked & ~self._whole(series.present, False))

        expects_pnl, pnl_due = self._front_office(name)
        exists = (published | fresh) & alive
        touched = np.logical_or.reduce([pnl_due, intervals, stress, *forecast.values()]) & exists
        valued = after(touched, CAPITAL_HORIZON) & exists
        rescored = after(restated, _RESTATEMENT_REACH)
        scored = valued | (rescored & exists)
        undercounted = published & after(fresh & ~published, LOOKBACK) & ~rescored
        judged = after(touched, 1) & exists
        return BookPlan(
            forecast,
            intervals,
            stress,
            judged,
            valued,
            scored,
            restated,
            official,
            was_withheld,
            published_var,
            expects_pnl,
            undercounted,
        )

    def _front_office(self, name: str) -> tuple[Booleans, Booleans]:
        """The days that should have front-office P&L, and the published days whose P&L may now change."""
        series, rows = self.pnl(name), self.project.front_office.get(name)
        state = self._whole(series["front_office"], None)
        expects = np.logical_or.accumulate(state.astype(bool)) & (self.config.inputs.pnl is not None)
        has_come = rows.has_come if rows else self.day < 0
        expects |= self.day >= (rows.first_day if rows else len(self.day))
        expects &= is_due(self.project.books[name], len(self.day))
        is_overdue = (state == "pending") & (self.newest - self.day >= PENDING_DAYS)
        is_unvalued = np.isnan(self._whole(series["hypothetical"], 0))
        is_unvalued &= self.day > self.project.books[name].first_day
        changes = (has_come & (state != "received")) | (expects & ~state.astype(bool)) | is_overdue
        return expects, (changes | is_unvalued) & self._whole(series.present, False)

    def _adopt(self, model: str, needed: bool) -> bool:
        """Add a model that is on the record but no longer in the line-up, if it is still defined."""
        if model not in self.models and is_known(self.config, model):
            self.models[model] = named_model(self.config, model)
        if needed and model not in self.models:
            raise ConfigError(
                f"{model!r} was the official model on days to be recomputed, and {self.config.path.name} no "
                f"longer defines it. Put its [models.{model}] table back; the `runs` table has a copy."
            )
        return model in self.models

    def _whole(self, scanned: Column, fill: object) -> Column:
        whole = np.full(len(self.day), fill, scanned.dtype)
        whole[self.scan.days] = scanned
        return whole
