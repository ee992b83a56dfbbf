"""Which scenarios each day has. A published day keeps those that it had, as they were defined then."""

from collections.abc import Mapping
from functools import cache

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.settings.config import Config
from tasks.settings.scenarios import Scenario
from tasks.store import Store
from tasks.store.series import Grid


class ScenarioRecord:
    """`by_day` has each scanned day's scenarios by name, if it has any."""

    def __init__(
        self, config: Config, store: Store, days: BusinessDays, scanned: DayRange, may_add: Booleans
    ) -> None:
        """A published day takes on a new scenario only if `may_add` picks it."""
        self.by_day: dict[int, Mapping[str, Scenario]] = {}
        self._scanned = scanned
        self._length = len(days)
        dates = days.dates[scanned.days]
        kept = dict[int, dict[str, Scenario]]()
        read = cache(Scenario.model_validate_json)
        self._rows = Grid(store, "scenarios", dates, ["scenario"], [])
        span = (dates[0].item(), dates[-1].item())
        columns = ["as_of", "scenario", "definition"]
        for row in (
            store.read("scenarios", *span, columns)
            .group_by(columns, use_threads=False)
            .aggregate([])
            .to_pylist()
        ):
            kept.setdefault(days.on_or_before(row["as_of"]), {})[row["scenario"]] = read(row["definition"])
        published = (
            set(store.read("summary", *span, ["as_of"])["as_of"].unique().to_pylist())
            if config.scenarios
            else set()
        )
        for day, as_of in zip(scanned.each().tolist(), dates.tolist(), strict=True):
            is_open = may_add[day] or as_of not in published
            new = {
                name: each for name, each in config.scenarios.items() if is_open and each.has_ended_by(as_of)
            }
            if own := new | kept.get(day, {}):
                self.by_day[day] = own
        self._counts = np.zeros(len(days), np.int64)
        self._counts[list(self.by_day)] = list(map(len, self.by_day.values()))

    @property
    def has_any(self) -> Booleans:
        return self._counts > 0

    def has_all(self, book: str) -> Booleans:
        """The days on which a book has a row for each of the day's scenarios."""
        counts = np.zeros(self._length, np.int64)
        for series in self._rows.of(book).by_key.values():
            counts[self._scanned.days] += series.present
        return counts >= self._counts
