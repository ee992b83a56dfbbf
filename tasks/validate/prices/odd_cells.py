"""The cells of the price grid whose moves or gaps fail a check, found some instruments at a time."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.quality.checks import Check
from tasks.settings.calendars import Dates
from tasks.settings.tables import QualitySettings
from tasks.validate.gate import suites
from tasks.validate.gate.judging import Gate
from tasks.validate.gate.screening import worth_judging
from tasks.validate.prices.factor_series import as_befits_roles
from tasks.validate.prices.frozen_files import Frozen
from tasks.validate.prices.grid import PriceGrid
from tasks.validate.prices.jumps import WholeMarket, unshared_moves
from tasks.validate.prices.measures import Scores, measure

# The measures of a bank's whole grid would take several times the memory of its prices.
CELLS_AT_ONCE = 250_000


@dataclass(frozen=True)
class OddCells:
    """The cells that fail each check. A cell is known by its place in the flattened grid."""

    failing: Mapping[Check, Integers]
    _judged: Integers  # the cells that were put to the suite, in order; the next two have an entry for each
    _unchanged: Scores
    _reversal: Scores

    def days_unchanged(self, cells: Integers) -> Scores:
        return self._unchanged[np.searchsorted(self._judged, cells)]

    def takes_back(self, cell: int) -> bool:
        """Whether its move undoes the one before."""
        return bool(self._reversal[np.searchsorted(self._judged, cell)] > 0)


def find_odd_cells(
    grid: PriceGrid,
    shares: Floats,
    latest: Integers,
    overdue: np.ndarray,
    frozen: Frozen,
    days: Dates,
    gate: Gate,
) -> OddCells:
    """The cells that fail the suite of moves.

    `shares` are what one has become through splits, and `overdue` counts the days without a price.
    """
    suite = suites.price_moves(gate.quality)
    market = WholeMarket(grid, days)
    parts = []
    count = len(grid.instruments)
    step = max(CELLS_AT_ONCE // len(days), 1)
    # Even a grid without instruments gives one part, so that there are columns to judge.
    for first in range(0, max(count, 1), step):
        chosen = slice(first, min(first + step, count))
        measures = _measures(grid, chosen, shares[chosen], latest, market, gate.quality)
        _stale_at_once(measures["days_unchanged"], chosen, frozen, gate.quality.stale_days)
        measures = {"price": grid.price[chosen], "days_without_price": overdue[chosen], **measures}
        columns = {name: values.ravel() for name, values in measures.items()}
        rows = worth_judging(suite, columns, repeated=None)
        parts.append({"cell": rows + first * len(days)} | {name: own[rows] for name, own in columns.items()})

    kept = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    cells = kept.pop("cell")
    reversal = kept.pop("reversal")
    names = np.array([instrument.name for instrument in grid.instruments], object)
    labels = {"instrument": names[cells // len(days)], "date": days[cells % len(days)]}
    verdict = gate.judge("price_moves", suite, labels | kept, chosen_from=grid.price.size)
    failing = {each.check: cells[verdict.rows(each.check)] for each in suite}
    return OddCells(failing, cells, kept["days_unchanged"], reversal)


def _stale_at_once(days_unchanged: Scores, chosen: slice, frozen: Frozen, stale_days: int) -> None:
    """Count the first day of a frozen file as the last that a single price may stand."""
    for (series, day), count in frozen.items():
        if chosen.start <= series < chosen.stop:
            cell = series - chosen.start, day
            days_unchanged[cell] = max(days_unchanged[cell], stale_days + count - 1)


def _measures(
    grid: PriceGrid,
    chosen: slice,
    shares: Floats,
    latest: Integers,
    market: WholeMarket,
    quality: QualitySettings,
) -> dict[str, np.ndarray]:
    instruments = grid.instruments[chosen]
    is_absolute: Booleans = np.array([instrument.is_absolute for instrument in instruments], bool)
    adjusted = grid.price[chosen] * shares
    own = measure(adjusted, is_absolute, quality.spike_sigmas)
    jumps, spikes = unshared_moves(instruments, adjusted, latest[chosen], own, market, quality.spike_sigmas)
    measures = {
        "usual_days_between_prices": own.spacing,
        "days_unchanged": own.unchanged,
        "spike_sigmas": spikes,
        "split_sigmas": own.split,
        "unit_changes": own.unit,
        "price_ratio": own.jump,
        "unshared_jump": jumps,
        "reversal": own.reversal,
    }
    as_befits_roles(grid, chosen, latest, measures)
    return measures
