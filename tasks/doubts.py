"""Which findings touch which days, and the status that they give a book's figures."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from riskmodels.arrays import Booleans, Integers
from tasks.checks import MAX_CARRY_DAYS, Finding
from tasks.store.rows import Column

OK = "ok"
WITHHELD = "withheld"
_NAMED_AT_MOST = 3


class State(IntEnum):
    """An instrument's price on one day, from best to worst."""

    PRICED = 0
    CARRIED = 1
    LONG_GAP = 2
    NOT_DAILY = 3
    UNPRICED = 4


_STATE_TEXT = {
    State.CARRIED: "carried_price: {}",
    State.LONG_GAP: f"{{}} has had no price for over {MAX_CARRY_DAYS} business days",
    State.NOT_DAILY: "the prices of {} are not daily",
    State.UNPRICED: "{} has no prices",
}


@dataclass(frozen=True, slots=True)
class Mark:
    """A doubt about the price of `day`. It touches the histories that hold it, from `known` to `until`."""

    finding: Finding
    day: int
    known: int
    until: int | None = None


@dataclass(frozen=True)
class Doubts:
    """A row an instrument, a column a day.

    `state` is the worst `State` among the instrument and its exchange rates, times `len(names)`, plus the
    index of the culprit. `suspect` and `rejected` index the latest of the `marks` that is known, or are -1.
    """

    names: Sequence[str]
    marks: Sequence[Mark]
    mark_days: Integers
    state: Integers
    suspect: Integers
    rejected: Integers

    def withheld(self, instruments: Integers, held: Booleans, first: int, window: int) -> Column:
        """For each day from `first`, why a book that holds these has no figure, or ""."""
        span = slice(first, first + held.shape[1])
        states = self.state[instruments, span]
        blocking = np.where(held & (states >= State.LONG_GAP * len(self.names)), states, -1)
        reasons = _texts(blocking, self._state_text)
        marks = self._in_window(self.rejected[instruments, span], held, first, window)
        rejections = _texts(marks, lambda mark: self.marks[mark].finding.message)
        return np.where(rejections != "", rejections, reasons)

    def carried(self, instruments: Integers, held: Booleans, first: int) -> Column:
        states = self.state[instruments, first : first + held.shape[1]]
        return _texts(
            np.where(held & (states // len(self.names) == State.CARRIED), states, -1), self._state_text
        )

    def suspicions(self, instruments: Integers, held: Booleans, first: int, window: int) -> Column:
        marks = self._in_window(self.suspect[instruments, first : first + held.shape[1]], held, first, window)
        return _texts(marks, self._mark_text)

    def _in_window(self, marks: Integers, held: Booleans, first: int, window: int) -> Integers:
        today = np.arange(first, first + held.shape[1])
        return np.where(held & (marks >= 0) & (self.mark_days[marks] >= today - window), marks, -1)

    def _state_text(self, code: int) -> str:
        state, culprit = divmod(code, len(self.names))
        return _STATE_TEXT[State(state)].format(self.names[culprit])

    def _mark_text(self, mark: int) -> str:
        finding = self.marks[mark].finding
        return f"{finding.check}: {finding.instrument} {finding.date}"


def _texts(codes: Integers, describe: Callable[[int], str]) -> Column:
    texts = np.full(codes.shape[1], "", object)
    touched = codes[(codes >= 0).any(axis=1)]
    if not len(touched):
        return texts
    starts = np.flatnonzero(np.append(True, (touched[:, 1:] != touched[:, :-1]).any(axis=0)))
    for start, end in zip(starts, [*starts[1:], len(texts)], strict=True):
        found = np.unique(touched[touched[:, start] >= 0, start])[::-1]
        parts = [describe(int(code)) for code in found[:_NAMED_AT_MOST]]
        more = [f"and {len(found) - len(parts)} more"] if len(found) > len(parts) else []
        texts[start:end] = "; ".join(parts + more)
    return texts


def status(*reasons: str | None) -> str:
    """`ok`, or the distinct reasons."""
    parts = (part for reason in reasons if reason and reason != OK for part in reason.split("; "))
    return "; ".join(dict.fromkeys(parts)) or OK


def withheld(reason: str) -> str:
    return f"{WITHHELD}: {reason}"
