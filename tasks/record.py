"""A book's published record over a block and the year before it, as arrays by day."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from riskmodels.arrays import Booleans
from tasks.config import OFFICIAL, REGULATORY_CONFIDENCE
from tasks.job import Job
from tasks.plan import LOOKBACK, Block, Plan
from tasks.store import Store
from tasks.store.rows import Column, Grid, Series
from tasks.worker import Measured

_FORECAST_COLUMNS = ["var", "es", "gross_exposure", "official", "status"]
EXPLAINED = ("change_from_positions", "change_from_refit")


class Record:
    """Reads each table once for all books, and only when it is first asked for."""

    def __init__(
        self, plan: Plan, block: Block, store: Store, work: Mapping[str, tuple[Job, Measured]]
    ) -> None:
        self.plan, self.block, self.store, self.work = plan, block, store, work
        self.axis = Block(max(block.first - LOOKBACK, 0), block.last)
        self.dates = plan.project.days[self.axis.days]
        self.names = [name for name, book in plan.books.items() if book.scored[block.days].any()]

    @cached_property
    def forecasts(self) -> Grid:
        keys = ["book", "model", "horizon_days", "confidence"]
        return Grid(self.store, "forecasts", self.dates, keys, _FORECAST_COLUMNS)

    @cached_property
    def models(self) -> dict[str, list[str]]:
        found: dict[str, dict[str, None]] = {}
        for book, model, *_ in self.forecasts:
            found.setdefault(book, {})[model] = None
        return {book: list(models) for book, models in found.items()}

    @cached_property
    def pnl(self) -> Grid:
        columns = ["hypothetical", "hypothetical_10d", "reported", "actual", "clean", "front_office"]
        return self._grid("pnl", ["book"], columns)

    @cached_property
    def traffic_light(self) -> Grid:
        keys = ["book", "model", "basis", "horizon_days", "confidence"]
        return self._grid("traffic_light", keys, ["probability", "reason", "exceptions"])

    @cached_property
    def stress(self) -> Grid:
        return self._grid(
            "stress", ["book", "regime"], ["svar_10d", "imcc", "stress_start", "stress_end", "status"]
        )

    @cached_property
    def capital(self) -> Grid:
        return self._grid(
            "capital", ["book", "model", "regime"], ["capital", "multiplier"], self.block.first - 1
        )

    @cached_property
    def summary(self) -> Grid:
        return self._grid("summary", ["book"], list(EXPLAINED), self.block.first)

    def _grid(self, table: str, keys: list[str], columns: list[str], first: int = 0) -> Grid:
        where = None if len(self.names) == len(self.plan.books) else pc.field("book").isin(self.names)
        return Grid(
            self.store, table, self.dates, keys, columns, where, self.plan.project.date(max(first, 0))
        )


@dataclass
class BookRecord:
    """`scored` are the days to publish; on those in `rewritten`, published rows give way."""

    record: Record
    name: str

    def __post_init__(self) -> None:
        self.plan = self.record.plan.books[self.name]
        self.config = self.record.plan.project.config
        self.dates = self.record.dates
        self.days = np.arange(self.record.axis.first, self.record.axis.last + 1)
        self.in_block = self.days >= self.record.block.first
        self.scored: Booleans = self.plan.scored[self.days] & self.in_block
        self.pnl = self.record.pnl(self.name)
        self.models = self.record.models.get(self.name, [])
        self._official: dict[tuple[int, float], Series] = {}
        has_var = np.isfinite(self.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)["var"])
        refilled = self.plan.was_withheld[self.days] & has_var
        self.rewritten: Booleans = (self.plan.downstream[self.days] | refilled) & self.in_block

    def forecast(self, model: str, horizon: int, confidence: float) -> Series:
        """A model's forecasts. The `official` ones are each day's official model's, named in `model`."""
        if model != OFFICIAL:
            return self.record.forecasts(self.name, model, horizon, confidence)
        if (horizon, confidence) not in self._official:
            blank = self.record.forecasts()
            columns = {name: values.copy() for name, values in blank.columns.items()}
            columns["model"] = np.full(len(self.days), None, object)
            for source in self.models:
                series = self.forecast(source, horizon, confidence)
                chosen = series["official"] == 1
                columns["model"][chosen] = source
                for name, values in series.columns.items():
                    columns[name][chosen] = values[chosen]
            self._official[horizon, confidence] = Series(columns["official"] == 1, columns)
        return self._official[horizon, confidence]

    def source(self, model: str, horizon: int, confidence: float) -> Column:
        if model == OFFICIAL:
            return self.forecast(model, horizon, confidence)["model"]
        return np.full(len(self.days), model, object)

    def standing(self, computed: Column, published: Column) -> Column:
        """What the record will hold: the published value, unless there is none or it is being rewritten."""
        return np.where(self.rewritten | np.isnan(published), computed, published)

    def measured(self) -> Iterator[tuple[Job, Measured, slice]]:
        """The book's job in this block, if it had one, and where its days lie in the record's."""
        if self.name in self.record.work:
            job, measured = self.record.work[self.name]
            yield job, measured, slice(job.block.first - self.days[0], job.block.last + 1 - self.days[0])


def lagged(values: Column, days: int = 1) -> Column:
    """Each day's value of `days` before."""
    shifted = np.full_like(values, False if values.dtype == bool else None)
    shifted[days:] = values[:-days]
    return shifted
