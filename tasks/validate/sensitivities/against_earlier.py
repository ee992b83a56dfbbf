"""Doubts that a book's earlier sensitivities raise: slips, turned signs, or a file repeated or cut short."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.formats import a_few
from tasks.quality.checks import PositionCheck, SensitivityCheck
from tasks.quality.findings import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.validate.gate.input_rows import dates_of, each_row, place
from tasks.validate.positions.desk import CONFIRM, Desk, only_one, so_too
from tasks.validate.positions.feed.cut_short import looks_cut_short
from tasks.validate.positions.feed.daily_snapshots import DailySnapshots
from tasks.validate.positions.feed.history import Shortfall
from tasks.validate.positions.feed.whole_snapshots import changes_in_rows, reversals

_SAME_RISK = ["instrument", "factor", "measure", "rung"]
_ROWS_COMPARED = 5
_LEAST_COMPARED = 3
# A sensitivity may well change severalfold in a day, and one that is hedged passes through zero.
_SLIP = 30
_STEADY = 2
# What one unit of each measure gains or loses on a bad day.
_ON_A_BAD_DAY = {"delta": BAD_DAY, "gamma": 0.05, "ladder": 1.0, "dv01": 15.0, "vega": 5.0}
# Fewer rows than this may stand still by chance.
_LEAST_REPEATED = 3


def doubts_from_earlier(desk: Desk, rows: pd.DataFrame, last_priced: int) -> Iterator[Finding]:
    """The findings on one book's sound rows."""
    rows = rows.sort_values("date", kind="stable")
    rows = rows.assign(rung=_rungs(rows), step=_steps(rows))
    by_risk = rows.groupby(_SAME_RISK, observed=True, dropna=False)[["value", "step"]]
    lagged = np.array([by_risk.shift(lag).to_numpy() for lag in range(1, _ROWS_COMPARED + 1)])
    earlier = lagged[..., 0]
    snapshots = np.searchsorted(desk.dates, dates_of(rows))
    yield from _slips(desk, rows, snapshots, earlier * (rows["step"].to_numpy() / lagged[..., 1]))
    yield from _repeats(desk, rows, snapshots, is_unchanged=rows["value"].to_numpy() == earlier[0])
    yield from reversals([changes_in_rows(desk, "value", snapshots, rows["value"].to_numpy(), earlier[0])])
    yield from _cut_short(DailySnapshots(desk, last_priced), rows, snapshots)


def _rungs(rows: pd.DataFrame) -> Floats:
    """Each row's place in its ladder, counted outwards, so that a slip in its `shift` makes no new risk."""
    side = np.sign(rows["shift"].fillna(0))
    ladders = [side, *(rows[name] for name in ("date", "instrument", "factor", "measure"))]
    return np.asarray(rows["shift"].fillna(0).abs().groupby(ladders, observed=True).rank() * side)


def _steps(rows: pd.DataFrame) -> pd.Series:
    """What each value is roughly in proportion to: the size of its `shift` in a ladder, and otherwise 1."""
    return rows["shift"].abs().where((rows["measure"] == "ladder") & (rows["shift"] != 0), 1.0)


def _slips(desk: Desk, rows: pd.DataFrame, snapshots: Integers, earlier: Floats) -> Iterator[Finding]:
    """The findings on amounts that are out of all proportion to the `earlier` ones, at the same shifts."""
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
        at = f" at a shift of {100 * first.shift:g}%" if first.measure == "ladder" else ""
        message = (
            f"{place(first)}: the {first.measure} of {first.instrument} on {first.factor}{at} is "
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


def _cut_short(daily: DailySnapshots, rows: pd.DataFrame, snapshots: Integers) -> Iterator[Finding]:
    """A finding for each snapshot that has lost instruments, by the rule for positions."""
    desk = daily.desk
    instrument, names = pd.factorize(rows["instrument"])
    number = rows["row"].to_numpy()
    is_held = rows["value"].to_numpy() != 0
    starts = np.searchsorted(snapshots, np.arange(len(desk.dates) + 1))
    for at in np.flatnonzero(daily.is_sound[:-1] & daily.is_sound[1:]).tolist():
        before, now = (slice(starts[each], starts[each + 1]) for each in daily.rows[at : at + 2])
        is_kept = np.isin(instrument[before], instrument[now])
        # A snapshot that holds nothing says that the book is flat.
        if is_kept.all() or not is_held[now].any():
            continue
        held = np.unique(instrument[before][is_held[before]])
        gone = np.setdiff1d(held, instrument[now])
        shortfall = Shortfall(
            snapshot=int(daily.rows[at + 1]),
            gone=gone,
            lost=len(gone) - len(np.setdiff1d(instrument[now], held)),
            held_before=len(held),
            gone_rows=number[before][~is_kept],
            kept_rows=number[before][is_kept],
            is_daily=bool(daily.is_daily[at]),
        )
        if shortfall.lost > 0 and looks_cut_short(shortfall):
            snapshot = shortfall.snapshot
            message = (
                f"{desk.place(snapshot)}: the sensitivities of {desk.dates[snapshot]} end here, and look cut "
                f"short: they lack those of {a_few(list(names[gone]))}. Supply the rest. If those were "
                f"closed, give each a row of zero, or {CONFIRM}"
            )
            yield desk.finding(PositionCheck.SHORT_SNAPSHOT, message, snapshot)
