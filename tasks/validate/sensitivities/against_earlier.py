"""Doubts that a book's earlier sensitivities raise: a slip in an amount, or a file that is sent again."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.quality.checks import PositionCheck, SensitivityCheck
from tasks.quality.findings import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.validate.gate.input_rows import dates_of, each_row, place
from tasks.validate.positions.desk import CONFIRM, Desk, only_one, so_too

_SAME_RISK = ["instrument", "factor", "measure", "shift"]
_ROWS_COMPARED = 5
_LEAST_COMPARED = 3
# A sensitivity may well change severalfold in a day, and one that is hedged passes through zero.
_SLIP = 30
_STEADY = 2
# What one unit of each measure gains or loses on a bad day.
_ON_A_BAD_DAY = {"delta": BAD_DAY, "gamma": 0.05, "ladder": 1.0, "dv01": 15.0, "vega": 5.0}
# Fewer rows than this may stand still by chance.
_LEAST_REPEATED = 3


def doubts_from_earlier(desk: Desk, rows: pd.DataFrame) -> Iterator[Finding]:
    """The findings on one book's sound rows."""
    rows = rows.sort_values("date", kind="stable")
    by_risk = rows.groupby(_SAME_RISK, observed=True, dropna=False)["value"]
    earlier = np.array([by_risk.shift(lag).to_numpy() for lag in range(1, _ROWS_COMPARED + 1)])
    snapshots = np.searchsorted(desk.dates, dates_of(rows))
    yield from _slips(desk, rows, snapshots, earlier)
    yield from _repeats(desk, rows, snapshots, is_unchanged=rows["value"].to_numpy() == earlier[0])


def _slips(desk: Desk, rows: pd.DataFrame, snapshots: Integers, earlier: Floats) -> Iterator[Finding]:
    size = np.abs(rows["value"].to_numpy())
    largest = np.fmax.reduce(np.abs(earlier))
    smallest = np.fmin.reduce(np.abs(earlier))
    has_grown = size >= _SLIP * largest
    has_shrunk = (size * _SLIP <= smallest) & (largest <= _STEADY * smallest)
    is_known = (np.count_nonzero(np.abs(earlier) > 0, axis=0) >= _LEAST_COMPARED) & (size > 0)
    is_slip = is_known & (has_grown | has_shrunk)
    for snapshot in np.unique(snapshots[is_slip]).tolist():
        chosen = np.flatnonzero(is_slip & (snapshots == snapshot))
        slipped = list(each_row(rows, chosen))
        first = slipped[0]
        names = list(dict.fromkeys(row.instrument for row in slipped))
        message = (
            f"{place(first)}: the {first.measure} of {first.instrument} on {first.factor} is "
            f"{first.value:,.10g}, after {earlier[0, chosen[0]]:,.10g}.{so_too(names[1:])} If that is a "
            f"slip, correct the row. If it is right, {CONFIRM}"
        )
        stake = np.abs(size - largest)[chosen] @ [_ON_A_BAD_DAY[row.measure] for row in slipped]
        yield desk.finding(PositionCheck.POSITION_JUMP, message, snapshot, only_one(names), float(stake))


def _repeats(
    desk: Desk, rows: pd.DataFrame, snapshots: Integers, is_unchanged: Booleans
) -> Iterator[Finding]:
    """A finding for each snapshot that repeats the one before, in a book whose rows had kept changing."""
    count = np.bincount(snapshots, minlength=len(desk.dates))
    unchanged = np.bincount(snapshots, is_unchanged, len(desk.dates))
    filled = np.bincount(snapshots, rows["value"].to_numpy() != 0, len(desk.dates))
    changes_in_a_row = 0
    was_repeat = False
    for snapshot in np.flatnonzero(count).tolist():
        is_repeat = unchanged[snapshot] == count[snapshot]
        if not is_repeat:
            changes_in_a_row = 1 if was_repeat else changes_in_a_row + 1
        elif changes_in_a_row > _LEAST_COMPARED and filled[snapshot] >= _LEAST_REPEATED:
            message = (
                f"{desk.place(snapshot)}: each sensitivity of {desk.dates[snapshot]} is that of the day "
                f"before, though they used to change daily. Supply the day's own, or {CONFIRM}"
            )
            yield desk.finding(SensitivityCheck.STALE_SENSITIVITIES, message, snapshot)
        was_repeat = is_repeat
