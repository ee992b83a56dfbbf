"""Each scenario's moves, worked out once for all books."""

from datetime import date

from tasks.scenarios.factors import FirmFactors, Moves
from tasks.scenarios.historical import historical_moves
from tasks.scenarios.shocks import Shocks
from tasks.settings.config import Config
from tasks.settings.scenarios import Scenario
from tasks.validate import ValidatedInputs


class FirmScenarios:
    def __init__(self, inputs: ValidatedInputs, config: Config) -> None:
        self.inputs, self.factors, self._config = inputs, FirmFactors(inputs.market, config), config
        self._periods: dict[tuple[int, int], Moves] = {}
        self._shocks: dict[str, Shocks] = {}
        self._by_day: dict[tuple[str, int], Moves] = {}

    def between(self, start: int, end: int) -> Moves:
        if (start, end) not in self._periods:
            self._periods[start, end] = historical_moves(self.factors, self.inputs, start, end)
        return self._periods[start, end]

    def of(self, scenario: Scenario, day: int) -> Moves:
        """Those of a historical period or of a set of shocks."""
        if (scenario.text, day) not in self._by_day:
            self._by_day[scenario.text, day] = self._moves(scenario, day)
        return self._by_day[scenario.text, day]

    def _moves(self, scenario: Scenario, day: int) -> Moves:
        if not scenario.shocks:
            days = self.inputs.days
            return self.between(
                days.on_or_before(scenario.first or date.min), days.on_or_before(scenario.last or date.min)
            )
        if scenario.text not in self._shocks:
            self._shocks[scenario.text] = Shocks(scenario, self.factors, self.inputs, self._config)
        return self._shocks[scenario.text].on(day)
