"""The days on which all the prices of a file are those of the day before, as when its feed has stalled."""

from collections.abc import Iterator
from pathlib import PurePath

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Integers
from tasks.validate.prices.grid import PriceGrid

_DAYS_COMPARED = 250
# That all stand still by chance. No single series comes so low, and so `stale_days` judges those.
_MOST_CHANCE = 1e-4
# A file that has stood still on so many occasions pads its market's holidays.
_HABIT = 3

# For each frozen cell, by series and day, how many days in a row its file has been frozen.
Frozen = dict[tuple[int, int], int]


def frozen_cells(grid: PriceGrid, expected: Booleans) -> Frozen:
    """`expected` has the cells on whose days the instrument's own market is open."""
    is_unchanged = np.zeros(grid.price.shape, bool)
    np.equal(grid.price[:, 1:], grid.price[:, :-1], out=is_unchanged[:, 1:])
    is_unchanged &= expected
    is_curve = np.array([bool(each.nodes) for each in grid.instruments], bool)
    frozen: Frozen = {}
    for day, series in _standing_still(grid, is_unchanged, expected, np.flatnonzero(~is_curve)):
        days_before = min(frozen.get((each, day - 1), 0) for each in series.tolist())
        if days_before or _is_unlikely(grid, is_unchanged, series, day):
            frozen |= {(each, day): days_before + 1 for each in series.tolist()}
    return frozen | _of_curves(grid, frozen, is_unchanged)


def _standing_still(
    grid: PriceGrid, is_unchanged: Booleans, expected: Booleans, series: Integers
) -> Iterator[tuple[int, Integers]]:
    """Each day, in order, on which no series of a file or of a whole folder has moved, with those series."""
    files = grid.rows["file"].cat
    file_of_row = files.codes.to_numpy()
    folder_of_file, _ = pd.factorize(np.array([str(PurePath(name).parent) for name in files.categories]))
    for day in np.flatnonzero(is_unchanged.sum(axis=0) > 1).tolist():
        given = series[(grid.source_row[series, day] >= 0) & expected[series, day]]
        has_moved = ~is_unchanged[given, day]
        file = file_of_row[grid.source_row[given, day]]
        for group in (file, folder_of_file[file]):
            is_still = (np.bincount(group, has_moved) == 0) & (np.bincount(group) > 1)
            for each in np.flatnonzero(is_still):
                yield day, given[group == each]


def _is_unlikely(grid: PriceGrid, is_unchanged: Booleans, series: Integers, day: int) -> bool:
    """Whether the days before give no reason to expect that these series stand still together."""
    lately = slice(max(day - _DAYS_COMPARED, 0), day)
    was_unchanged = is_unchanged[series, lately]
    priced = np.isfinite(grid.price[series, lately]).sum(axis=1)
    # One more of each, so that a short history proves little.
    chance = np.prod((was_unchanged.sum(axis=1) + 1) / (priced + 1))
    occasions = np.count_nonzero(np.diff(was_unchanged.all(axis=0).astype(int), prepend=0) == 1)
    return bool(chance < _MOST_CHANCE and occasions < _HABIT)


def _of_curves(grid: PriceGrid, frozen: Frozen, is_unchanged: Booleans) -> Frozen:
    """A curve that stands still is frozen with its first node, so that the two are told as one cause."""
    index = {each.name: series for series, each in enumerate(grid.instruments)}
    first_nodes = [(index[each.name], index[each.nodes[0]]) for each in grid.instruments if each.nodes]
    return {
        (curve, day): count
        for (series, day), count in frozen.items()
        for curve, node in first_nodes
        if series == node and is_unchanged[curve, day]
    }
