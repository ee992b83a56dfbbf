"""The checks on all the amounts of a desk or a file at once: they reverse, lose a zero or stand still."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.book_parts import BookPart
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding
from tasks.validate.positions.desk import CONFIRM, Desk

# A desk may well reverse a position, or both legs of a pair.
_FEWEST_AMOUNTS = 3
_MOST = 0.8  # of the amounts that both snapshots have
_SAME_SIZE = 2.0  # times, either way
_SAME_BUT_FOR_A_ZERO = 1.3  # the same, beside a factor of ten
# To stand still is odd only where most amounts have changed in each of the last snapshots.
_SNAPSHOTS_COMPARED = 20
_LEAST_COMPARED = 5


@dataclass(frozen=True)
class Changes:
    """How one column of a desk's rows has changed. Each array has an entry for each of its snapshots."""

    desk: Desk
    column: str
    kept: Integers  # the amounts that the snapshot before has too
    mirrored: Integers  # those among them that have turned their sign, and kept about their size
    changed: Integers  # the amounts that are not as they were
    tenths: Integers  # those that are about a tenth of what they were
    tenfold: Integers

    @cached_property
    def has_stopped(self) -> Booleans:
        """The snapshots without a change, if most amounts had changed in each of the last ones before."""
        is_calm = self.changed < _MOST * self.kept
        calm_lately = np.convolve(is_calm, np.ones(_SNAPSHOTS_COMPARED))[: len(is_calm)]
        was_busy = (calm_lately == 0) & (np.cumsum((self.kept > 0) & ~is_calm) >= _LEAST_COMPARED)
        last_change = np.maximum.accumulate(np.where(self.changed > 0, np.arange(len(is_calm)), 0))
        return np.asarray((self.changed == 0) & was_busy[last_change])


# One column of a snapshot: its changes, and the snapshot's number.
_Part = tuple[Changes, int]
_Snapshot = tuple[BookPart, int]


def changes_in_rows(desk: Desk, column: str, snapshots: Integers, now: Floats, before: Floats) -> Changes:
    """From an entry for each row: its snapshot, its amount, and that of the snapshot before."""
    counts = (np.bincount(snapshots[each], minlength=len(desk.dates)) for each in _compared(now, before))
    return Changes(desk, column, *counts)


def changes_in_tables(desk: Desk) -> Iterator[Changes]:
    """Those of a desk's linear positions."""
    own = desk.snapshots
    for column, amounts in (("quantity", own.quantity), ("value", own.value)):
        if amounts.any():
            counts = (np.append(0, each.sum(axis=1)) for each in _compared(amounts[1:], amounts[:-1]))
            yield Changes(desk, column, *counts)


def _compared(now: Floats, before: Floats) -> Iterator[Booleans]:
    """Which amounts count in each array of `Changes`, in their order."""
    is_kept = np.abs(now * before) > 0
    ratio = np.divide(now, before, out=np.zeros(now.shape), where=is_kept)

    def is_about(factor: float, leeway: float) -> Booleans:
        low, high = sorted((factor / leeway, factor * leeway))
        return np.asarray((low <= ratio) & (ratio <= high))

    yield is_kept
    yield is_about(-1, _SAME_SIZE)
    yield now != before
    yield is_about(0.1, _SAME_BUT_FOR_A_ZERO)
    yield is_about(10, _SAME_BUT_FOR_A_ZERO)


def _mostly(changes: Sequence[Changes], count: Callable[[Changes], Integers]) -> dict[_Snapshot, Desk]:
    """The snapshots in which most amounts count, by themselves or together with the rest of their file."""
    found: dict[_Snapshot, Desk] = {}
    for parts in _groups(changes, lambda own: count(own) >= _MOST * own.kept):
        kept = sum(own.kept[snapshot] for own, snapshot in parts)
        if sum(count(own)[snapshot] for own, snapshot in parts) >= max(_FEWEST_AMOUNTS, _MOST * kept):
            found |= {(own.desk.part, at): own.desk for own, at in parts if count(own)[at]}
    return found


def lost_zeros(changes: Sequence[Changes]) -> Iterator[Finding]:
    """A finding for each snapshot that is a tenth of the one before, unless that was ten times its own."""
    grown = _mostly(changes, lambda own: own.tenfold)
    for (part, snapshot), desk in _mostly(changes, lambda own: own.tenths).items():
        if (part, snapshot - 1) not in grown:
            message = (
                f"{_amounts_of(desk, snapshot)} are about a tenth of those of {desk.dates[snapshot - 1]}. If "
                f"they have lost a zero, correct the file. If all was cut, {CONFIRM}"
            )
            yield desk.finding(PositionCheck.POSITION_JUMP, message, snapshot)


def reversals(changes: Sequence[Changes]) -> Iterator[Finding]:
    """A finding for each snapshot that is reversed."""
    found = _mostly(changes, lambda own: own.mirrored)
    for (part, snapshot), desk in found.items():
        # To turn them back is to mend them.
        if (part, snapshot - 1) not in found:
            message = (
                f"{_amounts_of(desk, snapshot)} are about those of {desk.dates[snapshot - 1]}, with their "
                f"signs turned. Correct the file. If all was reversed, {CONFIRM}"
            )
            yield desk.finding(PositionCheck.REVERSED_POSITIONS, message, snapshot)


def repeats(changes: Sequence[Changes]) -> Iterator[Finding]:
    """A finding for each snapshot of a desk or a file that stands still, where several amounts never had."""
    found: dict[_Snapshot, Desk] = {}
    for parts in _groups(changes, lambda own: own.has_stopped):
        stopped = sum(own.kept[snapshot] for own, snapshot in parts if own.has_stopped[snapshot])
        if stopped >= _FEWEST_AMOUNTS and not any(own.changed[snapshot] for own, snapshot in parts):
            found |= {(own.desk.part, snapshot): own.desk for own, snapshot in parts}
    for (_, snapshot), desk in found.items():
        message = (
            f"{_amounts_of(desk, snapshot)} are those of {desk.dates[snapshot - 1]}, though the file's used "
            f"to change each time. Supply the day's own. If nothing was traded, {CONFIRM}"
        )
        yield desk.finding(PositionCheck.REPEATED_POSITIONS, message, snapshot)


def _groups(changes: Sequence[Changes], is_suspect: Callable[[Changes], Booleans]) -> Iterable[list[_Part]]:
    """The parts of each day on which any is suspect, in a group for each desk and one for each file."""
    suspect = [own.desk.dates[is_suspect(own) & (own.kept > 0)] for own in changes]
    dates = np.concatenate([np.empty(0, "datetime64[D]"), *suspect])
    groups: dict[tuple[object, ...], list[_Part]] = {}
    for own in changes:
        desk = own.desk
        is_given = (desk.snapshots.rejected == "") & ~desk.snapshots.is_from_trades
        for snapshot in np.flatnonzero(np.isin(desk.dates, dates) & is_given & (own.kept > 0)).tolist():
            for whole in (desk.part, desk.file(snapshot)):
                groups.setdefault((whole, own.column, desk.dates[snapshot]), []).append((own, snapshot))
    return groups.values()


def _amounts_of(desk: Desk, snapshot: int) -> str:
    name = desk.name_on(desk.snapshots.days[snapshot])
    return f"{desk.place(snapshot)}: the amounts of {name} on {desk.dates[snapshot]}"
