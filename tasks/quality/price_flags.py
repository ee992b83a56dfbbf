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
from tasks.quality.materiality import BAD_DAY, NO_MARK, MarkGrid, first_few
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
    # By day: what may be at stake in holdings that have long had no price. None if the book may have none.
    allowance: Floats | None = None

    @property
    def days(self) -> slice:
        return slice(self.first, self.first + self.is_held.shape[1])

    def earlier(self, lag: int, first: int) -> "Held":
        """What was held `lag` days before each day from `first`."""
        padding = ((0, 0), (lag, 0))
        days = slice(first - self.first, -lag)
        return Held(
            self.series,
            first,
            is_held=np.pad(self.is_held, padding)[:, days],
            size=np.pad(self.size, padding)[:, days],
            allowance=None if self.allowance is None else np.pad(self.allowance, (lag, 0))[days],
        )


@dataclass(frozen=True)
class _Spans:
    """The marks' spans as arrays, with an entry a mark."""

    first: Integers
    last: Integers
    price_day: Integers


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
        """Why a book that holds these has no figure that looks `window` days back, or "", for each day."""
        troubled, states = self._troubled(held)
        is_unusable = held.is_held[troubled] & (states >= PriceState.LONG_GAP * len(self.names))
        is_unusable &= ~self.passed_over(held)[troubled]
        causes = _texts(np.where(is_unusable, states, NO_MARK), self._why_unusable)
        rejecting, _ = self._latest(self.rejected, held, window)
        rejections = _texts(rejecting, lambda mark: self.marks[mark].message)
        return np.where(rejections != "", rejections, causes)

    def is_silent(self, series: Integers, days: slice) -> Booleans:
        """Whether each series has had no price of its own for longer than one is carried."""
        return np.asarray(self.state[series, days] == PriceState.LONG_GAP * len(self.names) + series[:, None])

    def passed_over(self, held: Held) -> Booleans:
        """The silent holdings, on the days when all of them together are too small to matter."""
        if held.allowance is None:
            return np.zeros(held.is_held.shape, bool)
        is_silent = held.is_held & self.is_silent(held.series, held.days)
        stakes = BAD_DAY * np.where(is_silent, held.size, 0.0).sum(axis=0)
        return np.asarray(is_silent & (stakes < held.allowance))

    def doubts(self, held: Held, window: int | Integers) -> list[MarkGrid]:
        """The day's carried prices, and the suspect ones among those of the last `window` days."""
        carried = _grid(*self._carried(held), self._carried_flag)
        suspect = _grid(*self._latest(self.suspect, held, window), lambda mark: self.marks[mark].flag)
        return [grid for grid in (carried, suspect) if len(grid.codes)]

    def rejected_prices(self, day: int) -> list[int]:
        """The series whose price for a day has come, and was rejected."""
        price_day = self._spans.price_day
        return [series for series, marks in self.rejected.items() if (price_day[marks] == day).any()]

    def lasting_between(self, first: int, last: int) -> Iterator[tuple[int, int, Flag]]:
        """The lasting doubts about these days' prices, each with its series and first known day."""
        spans = self._spans
        is_within = (first <= spans.price_day) & (spans.price_day <= last) & (spans.last == FOR_EVER)
        if not is_within.any():
            return
        for series, marks in (*self.rejected.items(), *self.suspect.items()):
            for mark in marks[is_within[marks]].tolist():
                yield series, int(spans.first[mark]), self.marks[mark].flag

    def _carried(self, held: Held) -> tuple[Integers, Floats]:
        """The state on each day when a held series' price is carried, and the stake. A row for each such."""
        troubled, states = self._troubled(held)
        is_carried = held.is_held[troubled] & (states // len(self.names) == PriceState.CARRIED)
        is_carried |= self.passed_over(held)[troubled]
        rows = is_carried.any(axis=1)
        return np.where(is_carried[rows], states[rows], NO_MARK), BAD_DAY * held.size[troubled[rows]]

    def _troubled(self, held: Held) -> tuple[Integers, Integers]:
        """The few held series that lack a price on some day, and their states."""
        states = self.state[held.series, held.days]
        rows = np.flatnonzero(states.max(axis=1, initial=0) >= PriceState.CARRIED * len(self.names))
        return rows, states[rows].astype(np.int32)

    def _latest(
        self, marks_of: Mapping[int, Integers], held: Held, window: int | Integers
    ) -> tuple[Integers, Floats]:
        """Each day's latest mark, and the largest stake. A row for each held series that is touched."""
        today = np.arange(held.days.start, held.days.stop)
        spans = self._spans
        codes = []
        stakes = []
        for row in np.flatnonzero(np.isin(held.series, list(marks_of))):
            # A row a mark, to be set against a column a day.
            marks = marks_of[int(held.series[row])][:, None]
            is_in_force = (spans.first[marks] <= today) & (today <= spans.last[marks])
            is_in_window = spans.price_day[marks] >= today - window
            touches = is_in_force & is_in_window & held.is_held[row]
            if touches.any():
                codes.append(np.where(touches, marks, NO_MARK).max(axis=0))
                with np.errstate(invalid="ignore"):
                    stake = np.where(touches, self._stakes[marks], 0).max(axis=0) * held.size[row]
                stakes.append(np.where(np.isnan(stake), np.inf, stake))
        return np.array(codes, np.int64).reshape(-1, len(today)), np.array(stakes).reshape(-1, len(today))

    @cached_property
    def _spans(self) -> _Spans:
        return _Spans(
            first=np.array([mark.span.start for mark in self.marks], np.int64),
            last=np.array([mark.span.end for mark in self.marks], np.int64),
            price_day=np.array([mark.span.price_day for mark in self.marks], np.int64),
        )

    @cached_property
    def _stakes(self) -> Floats:
        return np.array([mark.stake for mark in self.marks])

    def _why_unusable(self, code: int) -> str:
        state, culprit = divmod(code, len(self.names))
        return _CAUSES[PriceState(state)].format(self.names[culprit])

    def _carried_flag(self, code: int) -> Flag:
        return Flag(Reason.CARRIED_PRICE, self.names[code % len(self.names)])


def _grid(codes: Integers, stakes: Floats, flag_of: Callable[[int], Flag]) -> MarkGrid:
    in_use = np.unique(codes[codes != NO_MARK]).tolist()
    return MarkGrid({code: flag_of(code) for code in in_use}, codes, stakes)


def _texts(codes: Integers, describe: Callable[[int], str]) -> Texts:
    """The highest few codes of each column, in words."""
    texts = np.full(codes.shape[1], "", object)
    touched = codes[(codes != NO_MARK).any(axis=1)]
    if not len(touched):
        return texts
    # Most columns repeat the one before, so each run of equal ones is put into words once.
    starts = np.flatnonzero(np.append(True, (touched[:, 1:] != touched[:, :-1]).any(axis=0)))
    for start, end in zip(starts, [*starts[1:], len(texts)], strict=True):
        column = touched[:, start]
        if highest_first := np.unique(column[column != NO_MARK])[::-1].tolist():
            texts[start:end] = first_few([Flag(None, describe(code)) for code in highest_first]).text
    return texts
