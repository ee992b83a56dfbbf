"""Which scenarios each day has. A published day keeps those that it had, as they were defined then."""

from collections.abc import Mapping
from datetime import date
from functools import cache

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.settings.business_days import BusinessDays, DayRange
from tasks.settings.config import Config
from tasks.settings.scenarios import Scenario
from tasks.store import Store
from tasks.store.series import Grid


class ScenarioRecord:
    """The scenarios of the `scanned` days. `by_day` has each day's by name, if it has any.

    A published day takes on a new scenario only if `may_add` picks it.
    """

    def __init__(
        self, config: Config, store: Store, days: BusinessDays, scanned: DayRange, may_add: Booleans
    ) -> None:
        self._scanned = scanned
        self._length = len(days)
        dates = days.dates[scanned.days]
        first = days.date(scanned.first)
        last = days.date(scanned.last)
        self._rows = Grid(store, "scenarios", dates, ["scenario"], [])
        kept = _as_published(store, days, first, last)
        published = set()
        if config.scenarios:
            published = set(store.read("summary", first, last, ["as_of"])["as_of"].unique().to_pylist())

        self.by_day: dict[int, Mapping[str, Scenario]] = {}
        for day, as_of in zip(scanned.each().tolist(), dates.tolist(), strict=True):
            is_open = may_add[day] or as_of not in published
            new = {
                name: each for name, each in config.scenarios.items() if is_open and each.has_ended_by(as_of)
            }
            if scenarios := new | kept.get(day, {}):
                self.by_day[day] = scenarios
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


def _as_published(
    store: Store, days: BusinessDays, first: date, last: date
) -> dict[int, dict[str, Scenario]]:
    """The scenarios of the published days, as they were defined then, by day and name."""
    columns = ["as_of", "scenario", "definition"]
    distinct = (
        store.read("scenarios", first, last, columns).group_by(columns, use_threads=False).aggregate([])
    )
    parse = cache(Scenario.model_validate_json)
    by_day: dict[int, dict[str, Scenario]] = {}
    for row in distinct.to_pylist():
        by_day.setdefault(days.on_or_before(row["as_of"]), {})[row["scenario"]] = parse(row["definition"])
    return by_day
