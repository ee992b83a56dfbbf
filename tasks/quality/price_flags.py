"""Which findings on prices touch which days, and what they mean for a book that holds the instrument."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.quality.checks import MAX_CARRY_DAYS
from tasks.quality.findings import FOR_EVER, Finding
from tasks.quality.materiality import BAD_DAY, DoubtGroup, first_few
from tasks.quality.reasons import Flag, Reason

Texts = NDArray[np.object_]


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


@dataclass(frozen=True)
class Held:
    """When a book holds which of the market's `series`: a row a series, a column a day from `first`."""

    series: Integers
    first: int
    is_held: Booleans
    size: Floats  # the position's, in the base currency

    @property
    def days(self) -> slice:
        return slice(self.first, self.first + self.is_held.shape[1])

    def earlier(self, lag: int, first: int) -> "Held":
        """For each day from `first`, what was held `lag` days before."""
        padding = ((0, 0), (lag, 0))
        days = slice(first - self.first, -lag)
        return Held(
            self.series, first, np.pad(self.is_held, padding)[:, days], np.pad(self.size, padding)[:, days]
        )


@dataclass(frozen=True)
class PriceFlags:
    """What is wrong with each series of the market.

    `state` has a row a series and a column a day: the worst `PriceState` of the instrument and its exchange
    rates, times `len(names)`, plus the index of the culprit. `suspect` and `rejected` index the `marks` that
    touch each series, through its rates and its proxy too.
    """

    names: Sequence[str]
    marks: Sequence[Finding]  # oldest first
    state: Integers
    suspect: Mapping[int, Integers]
    rejected: Mapping[int, Integers]

    def withheld(self, held: Held, window: int | Integers) -> Texts:
        """For each day, why a book that holds these has no figure that looks `window` days back, or ""."""
        troubled, states = self._troubled(held)
        is_unusable = held.is_held[troubled] & (states >= PriceState.LONG_GAP * len(self.names))
        causes = _texts(np.where(is_unusable, states, -1), self._unusable)
        rejections = _texts(
            self._latest(self.rejected, held, window)[0], lambda mark: self.marks[mark].message
        )
        return np.where(rejections != "", rejections, causes)

    def doubts(self, held: Held, window: int | Integers) -> list[DoubtGroup]:
        """The day's carried prices, and the suspect ones among those of the last `window` days."""
        troubled, states = self._troubled(held)
        is_carried = held.is_held[troubled] & (states // len(self.names) == PriceState.CARRIED)
        rows = is_carried.any(axis=1)
        carried = np.where(is_carried[rows], states[rows], -1), BAD_DAY * held.size[troubled[rows]]
        return [
            DoubtGroup(
                {code: describe(code) for code in np.unique(codes[codes >= 0]).tolist()}, codes, stakes
            )
            for (codes, stakes), describe in (
                (carried, self._carried),
                (self._latest(self.suspect, held, window), self._suspicion),
            )
            if len(codes)
        ]

    def rejected_prices(self, day: int) -> list[int]:
        """The series whose price for a day has come, and was rejected."""
        return [series for series, marks in self.rejected.items() if (self._spans[0, marks] == day).any()]

    def lasting_between(self, first: int, last: int) -> Iterator[tuple[int, int, Flag]]:
        """The lasting doubts about these days' prices, each with its series and first known day."""
        if not self.marks:
            return
        day, known, last_touched = self._spans
        is_within = (first <= day) & (day <= last) & (last_touched == FOR_EVER)
        for marks_of in (self.rejected, self.suspect) if is_within.any() else ():
            for series, marks in marks_of.items():
                for mark in marks[is_within[marks]].tolist():
                    yield series, int(known[mark]), self._suspicion(mark)

    def _troubled(self, held: Held) -> tuple[Integers, Integers]:
        """The few held series that lack a price on some day, and their states."""
        states = self.state[held.series, held.days]
        rows = np.flatnonzero(states.max(axis=1, initial=0) >= PriceState.CARRIED * len(self.names))
        return rows, states[rows].astype(np.int32)

    def _latest(
        self, marks_of: Mapping[int, Integers], held: Held, window: int | Integers
    ) -> tuple[Integers, Floats]:
        """For each held series that is touched: each day's latest mark or -1, and the largest stake."""
        today = np.arange(held.days.start, held.days.stop)
        codes = []
        stakes = []
        for row in np.flatnonzero(np.isin(held.series, list(marks_of))):
            marks = marks_of[int(held.series[row])]
            day, known, last = self._spans[:, marks, None]
            touches = (known <= today) & (today <= last) & (day >= today - window) & held.is_held[row]
            if touches.any():
                codes.append(np.where(touches, marks[:, None], -1).max(axis=0))
                with np.errstate(invalid="ignore"):
                    stake = np.where(touches, self._stakes[marks, None], 0).max(axis=0) * held.size[row]
                stakes.append(np.where(np.isnan(stake), np.inf, stake))
        return np.array(codes, np.int64).reshape(-1, len(today)), np.array(stakes).reshape(-1, len(today))

    @cached_property
    def _spans(self) -> Integers:
        return np.array(
            [(mark.span.price_day, mark.span.start, mark.span.end) for mark in self.marks], np.int64
        ).T

    @cached_property
    def _stakes(self) -> Floats:
        return np.array([mark.stake for mark in self.marks])

    def _unusable(self, code: int) -> str:
        state, culprit = divmod(code, len(self.names))
        return _CAUSES[PriceState(state)].format(self.names[culprit])

    def _carried(self, code: int) -> Flag:
        return Flag(Reason.CARRIED_PRICE, self.names[code % len(self.names)])

    def _suspicion(self, mark: int) -> Flag:
        return self.marks[mark].flag


def _texts(codes: Integers, describe: Callable[[int], str]) -> Texts:
    """For each column, its highest few codes in words. A code of -1 is none."""
    texts = np.full(codes.shape[1], "", object)
    touched = codes[(codes >= 0).any(axis=1)]
    if not len(touched):
        return texts
    starts = np.flatnonzero(np.append(True, (touched[:, 1:] != touched[:, :-1]).any(axis=0)))
    for start, end in zip(starts, [*starts[1:], len(texts)], strict=True):
        if found := np.unique(touched[touched[:, start] >= 0, start])[::-1].tolist():
            texts[start:end] = first_few([Flag(None, describe(code)) for code in found]).text
    return texts
