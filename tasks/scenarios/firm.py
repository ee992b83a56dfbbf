"""Each scenario's moves, worked out once for all books."""

from collections.abc import Sequence
from datetime import date
from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from tasks.assemble import RunInputs
from tasks.scenarios.historical import historical_moves
from tasks.scenarios.moves import Moves
from tasks.scenarios.shocks import Shocks
from tasks.settings.config import Config
from tasks.settings.scenarios import Scenario


class Versions(NamedTuple):
    """A scenario over some days. Most have one version, but a shock may depend on the day's market."""

    each: list[Moves]
    moves: Floats  # a row a version, a column a factor
    on_day: Integers  # each day's version
    remarked: list[int]  # the versions that have a status or flags

    @classmethod
    def of(cls, by_day: Sequence[Moves]) -> "Versions":
        place = {version: number for number, version in enumerate(dict.fromkeys(by_day))}
        return cls(
            each=list(place),
            moves=np.array([version.moves for version in place]),
            on_day=np.array([place[version] for version in by_day]),
            remarked=[
                number for version, number in place.items() if version.flags or not version.status.is_ok
            ],
        )


class FirmScenarios:
    """The scenarios' moves, each kept for the next book that asks for it."""

    def __init__(self, inputs: RunInputs, config: Config) -> None:
        self.inputs = inputs
        self.config = config
        self._periods: dict[tuple[int, int], Moves] = {}
        self._shocks: dict[str, Shocks] = {}
        self._by_day: dict[tuple[str, int], Moves] = {}
        self._versions: dict[tuple[str, bytes], Versions] = {}

    def between(self, start: int, end: int) -> Moves:
        """The moves from the close of one day to that of another."""
        if (start, end) not in self._periods:
            self._periods[start, end] = historical_moves(self.inputs, start, end)
        return self._periods[start, end]

    def versions(self, scenario: Scenario, days: Integers) -> Versions:
        """The versions that a historical period or a set of shocks has on these days."""
        if (key := (scenario.text, days.tobytes())) not in self._versions:
            self._versions[key] = Versions.of([self._on(scenario, day) for day in days.tolist()])
        return self._versions[key]

    def _on(self, scenario: Scenario, day: int) -> Moves:
        # A historical period is the same on every day.
        key = scenario.text, day if scenario.shocks else -1
        if key not in self._by_day:
            self._by_day[key] = self._moves(scenario, day)
        return self._by_day[key]

    def _moves(self, scenario: Scenario, day: int) -> Moves:
        if not scenario.shocks:
            days = self.inputs.days
            return self.between(
                days.on_or_before(scenario.first or date.min), days.on_or_before(scenario.last or date.min)
            )
        if scenario.text not in self._shocks:
            self._shocks[scenario.text] = Shocks(scenario, self.inputs, self.config)
        return self._shocks[scenario.text].on(day)
