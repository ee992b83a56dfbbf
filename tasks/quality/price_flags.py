"""Which findings on prices touch which days, and what they mean for a book that holds the instrument."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from riskmodels.arrays import Booleans, Integers
from tasks.quality.checks import MAX_CARRY_DAYS, Finding
from tasks.quality.reasons import OK, Flag, Reason, Status

Texts = NDArray[np.object_]
Statuses = NDArray[np.object_]

_NAMED_AT_MOST = 3


class PriceState(IntEnum):
    """An instrument's price on one day, from best to worst."""

    PRICED = 0
    CARRIED = 1
    LONG_GAP = 2
    NOT_DAILY = 3
    UNPRICED = 4


_CAUSES = {
    PriceState.LONG_GAP: f"{{}} has had no price for over {MAX_CARRY_DAYS} business days",
    PriceState.NOT_DAILY: "the prices of {} are not daily",
    PriceState.UNPRICED: "{} has no prices",
}


@dataclass(frozen=True, slots=True)
class Mark:
    """A finding on the price of `day`. It touches the histories that hold it, from `known` to `until`."""

    finding: Finding
    day: int
    known: int
    until: int | None = None


@dataclass(frozen=True)
class Held:
    """When a book holds which of the market's `series`: a row a series, a column a day from `first`."""

    series: Integers
    first: int
    is_held: Booleans

    @property
    def days(self) -> slice:
        return slice(self.first, self.first + self.is_held.shape[1])

    def earlier(self, lag: int, first: int) -> "Held":
        """For each day from `first`, what was held `lag` days before."""
        shifted = np.pad(self.is_held, ((0, 0), (lag, 0)))
        return Held(self.series, first, shifted[:, first - self.first : -lag])


@dataclass(frozen=True)
class PriceFlags:
    """What is wrong with each series of the market: a row a series, a column a day.

    `state` is the worst `PriceState` of the instrument and its exchange rates, times `len(names)`, plus the
    index of the culprit. `suspect` and `rejected` index the latest of the `marks` that is known, or are -1.
    """

    names: Sequence[str]
    marks: Sequence[Mark]
    mark_days: Integers
    state: Integers
    suspect: Integers
    rejected: Integers

    def withheld(self, held: Held, window: int) -> Texts:
        """For each day, why a book that holds these has no figure that looks `window` days back, or ""."""
        states = self.state[held.series, held.days]
        is_unusable = held.is_held & (states >= PriceState.LONG_GAP * len(self.names))
        causes = np.full(states.shape[1], "", object)
        for days, flags in _spells(np.where(is_unusable, states, -1), self._unusable):
            causes[days] = Status(flags).text
        for days, flags in _spells(self._in_window(self.rejected, held, window), self._rejection):
            causes[days] = Status(flags).text
        return causes

    def flagged(self, held: Held, window: int) -> Statuses:
        """For each day, the status of such a figure: today's carried prices, and the suspect ones."""
        states = self.state[held.series, held.days]
        is_carried = held.is_held & (states // len(self.names) == PriceState.CARRIED)
        statuses = np.full(states.shape[1], OK, object)
        for days, flags in _spells(np.where(is_carried, states, -1), self._carried):
            statuses[days] = Status(flags)
        for days, flags in _spells(self._in_window(self.suspect, held, window), self._suspicion):
            statuses[days] = [carried + Status(flags) for carried in statuses[days]]
        return statuses

    def _in_window(self, latest_marks: Integers, held: Held, window: int) -> Integers:
        marks, today = latest_marks[held.series, held.days], np.arange(held.days.start, held.days.stop)
        return np.where(held.is_held & (marks >= 0) & (self.mark_days[marks] >= today - window), marks, -1)

    def _unusable(self, code: int) -> Flag:
        state, culprit = divmod(code, len(self.names))
        return Flag(None, _CAUSES[PriceState(state)].format(self.names[culprit]))

    def _rejection(self, mark: int) -> Flag:
        return Flag(None, self.marks[mark].finding.message)

    def _carried(self, code: int) -> Flag:
        return Flag(Reason.CARRIED_PRICE, self.names[code % len(self.names)])

    def _suspicion(self, mark: int) -> Flag:
        finding = self.marks[mark].finding
        return Flag(finding.check, f"{finding.instrument} {finding.date}")


def _spells(codes: Integers, describe: Callable[[int], Flag]) -> Iterator[tuple[slice, tuple[Flag, ...]]]:
    """Each run of days with the same codes, and flags for the highest few. A code of -1 is none."""
    touched = codes[(codes >= 0).any(axis=1)]
    if not len(touched):
        return
    starts = np.flatnonzero(np.append(True, (touched[:, 1:] != touched[:, :-1]).any(axis=0)))
    for start, end in zip(starts, [*starts[1:], codes.shape[1]], strict=True):
        found = np.unique(touched[touched[:, start] >= 0, start])[::-1]
        flags = [describe(int(code)) for code in found[:_NAMED_AT_MOST]]
        if len(found) > len(flags):
            flags.append(Flag(None, f"and {len(found) - len(flags)} more"))
        if flags:
            yield slice(start, end), tuple(flags)
