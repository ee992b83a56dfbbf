"""One desk's running positions, as its trades are booked day by day."""

import math
from collections import defaultdict, deque
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import IntEnum, auto
from itertools import chain
from typing import NamedTuple

import numpy as np

from tasks.ingest.formats.sheet import Floats

# What is left of 0.1 + 0.2 − 0.3, as a share of the largest position on the way.
_RESIDUE = 1e-9
# A broker books a split within so many days of the first price in new shares.
DAYS_TO_BOOK_A_SPLIT = 7


class Effect(IntEnum):
    """What a row of trades does to a position."""

    TRADE = auto()  # adds its signed amount
    CLOSE = auto()  # moves it towards zero: by its quantity, or without one all the way
    EXPIRY = auto()  # the same, and it may be of more than is held
    CANCEL = auto()  # takes back an earlier trade of its size
    SPLIT = auto()  # adds the new shares, unless an override does


class Entry(NamedTuple):
    """A sound row, of trades or of the holdings that they build on."""

    at: int  # its place among the rows
    instrument: str
    quantity: float  # NaN if it gives a value
    value: float
    effect: int


class Split(NamedTuple):
    """A `split` override."""

    day: int  # since 1970: the one after the last close in old shares
    first_close: int  # in new shares
    instrument: str
    ratio: float


class Events(NamedTuple):
    """What changes a position without a trade."""

    splits: Sequence[Split] = ()  # oldest first
    maturities: Mapping[str, int] = {}  # of the contracts, in days since 1970


@dataclass
class _Sum:
    """A running total. It is NaN until something is added."""

    exact: float = math.nan
    largest: float = 0.0

    def add(self, amount: float) -> None:
        if not math.isnan(amount):
            self.exact = amount if math.isnan(self.exact) else self.exact + amount
            self.largest = max(self.largest, abs(self.exact))

    @property
    def total(self) -> float:
        return 0.0 if abs(self.exact) <= _RESIDUE * self.largest else self.exact

    @property
    def held(self) -> float:
        return 0.0 if math.isnan(self.exact) else self.total


@dataclass
class _Position:
    """What is held of one instrument, and the last row that changed it."""

    at: int = -1
    quantity: _Sum = field(default_factory=_Sum)
    value: _Sum = field(default_factory=_Sum)


class _Applied(NamedTuple):
    """A split that has been applied, with the shares that were held before and after it."""

    first_close: int
    before: float
    after: float


class Ledger:
    """A desk's positions. Days are given in rising order, and each costs as much as it trades and holds."""

    def __init__(self, events: Events) -> None:
        self.problems: dict[int, str] = {}  # why an entry was not booked, by its place
        self._maturities = events.maturities
        self._splits_to_come = deque(events.splits)
        self._applied: dict[str, _Applied] = {}
        self._split_by_a_row: dict[str, int] = {}  # the day of a split that no override had recorded
        self._positions: defaultdict[str, _Position] = defaultdict(_Position)
        self._listed: dict[str, tuple[int, float, float]] = {}
        self._maturing: defaultdict[int, set[str]] = defaultdict(set)

    def open(self, day: int, holdings: Iterable[Entry]) -> None:
        """Start again from a day's holdings."""
        self._positions.clear()
        self._listed.clear()
        self._apply_splits(day)
        for entry in holdings:
            self._add(entry)
        for instrument in list(self._positions):
            self._list(instrument)
            self._drop_if_closed(instrument)

    def book(self, day: int, entries: Iterable[Entry]) -> Floats:
        """The positions after a day's entries: a row each, of its place, its quantity and its value.

        One that is closed has a row of zero on that day, and none after it. A contract that has matured
        has a row only on a day on which it is traded.
        """
        self._apply_splits(day)
        for maturity in [each for each in self._maturing if each < day]:
            for instrument in self._maturing.pop(maturity):
                self._listed.pop(instrument, None)
        by_instrument = defaultdict(list)
        for entry in entries:
            by_instrument[entry.instrument].append(entry)
        for instrument, own in by_instrument.items():
            for entry in self._beside_a_split(day, instrument, own):
                self._add(entry)
            self._list(instrument)
        snapshot = np.fromiter(chain.from_iterable(self._listed.values()), float).reshape(-1, 3)
        for instrument in by_instrument:
            self._drop_if_closed(instrument)
        return snapshot

    def _list(self, instrument: str) -> None:
        position = self._positions[instrument]
        if position.at >= 0:
            self._listed[instrument] = (position.at, position.quantity.total, position.value.total)
        if instrument in self._maturities:
            self._maturing[self._maturities[instrument]].add(instrument)

    def _drop_if_closed(self, instrument: str) -> None:
        position = self._positions[instrument]
        if not (position.quantity.held or position.value.held):
            self._listed.pop(instrument, None)

    def _add(self, entry: Entry) -> None:
        position = self._positions[entry.instrument]
        quantity = entry.quantity
        value = entry.value
        if entry.effect in (Effect.CLOSE, Effect.EXPIRY):
            held = position.quantity.held
            size = abs(quantity) or abs(held)
            if entry.effect == Effect.CLOSE and size > abs(held) * (1 + _RESIDUE):
                self.problems[entry.at] = (
                    f"The row closes {size:.10g} of {entry.instrument}, but the book holds {held:.10g}. Give "
                    'the holdings that its trades build on, or map its word to "signed" in `sides`.'
                )
                return
            if position.value.held:
                quantity, value = math.nan, -position.value.held
            else:
                quantity = -math.copysign(min(size, abs(held)), held)
        position.at = entry.at
        position.quantity.add(quantity)
        position.value.add(value)

    def _apply_splits(self, day: int) -> None:
        while self._splits_to_come and self._splits_to_come[0].day <= day:
            split = self._splits_to_come.popleft()
            name = split.instrument
            is_counted = split.day - self._split_by_a_row.get(name, -math.inf) <= DAYS_TO_BOOK_A_SPLIT
            before = self._positions[name].quantity.held if name in self._listed and not is_counted else 0.0
            self._applied[name] = _Applied(split.first_close, before, before * split.ratio)
            if before:
                self._positions[name].quantity = _Sum(before * split.ratio, abs(before * split.ratio))
                self._list(name)

    def _beside_a_split(self, day: int, instrument: str, entries: list[Entry]) -> list[Entry]:
        """A day's entries in one instrument, so changed that a split counts once."""
        legs = [entry for entry in entries if entry.effect == Effect.SPLIT]
        split = self._applied.get(instrument)
        if split is None or day - split.first_close > DAYS_TO_BOOK_A_SPLIT:
            return self._with_an_unrecorded_split(day, legs, entries) if legs else entries
        trades = [] if legs else _trades_that_are(split, entries)
        if not (legs or trades):
            return entries
        self._applied[instrument] = _Applied(split.first_close, 0.0, 0.0)
        others = [entry for entry in entries if entry not in legs + trades]
        if trades and day > split.first_close:
            self.problems[trades[0].at] = (
                f"The trade is of just the shares that the `split` override of {instrument} adds, and is "
                "dated after it. If it is that split, give it the override's date. If it is not, give the "
                "book's holdings of this day."
            )
            return others
        # The broker may have paid cash for a part of a share.
        booked = split.before + _net(legs + trades)
        rest = booked - split.after if _are_the_same_shares(booked, split.after) else 0.0
        return [(legs + trades)[0]._replace(quantity=rest, value=math.nan), *others]

    def _with_an_unrecorded_split(self, day: int, legs: list[Entry], entries: list[Entry]) -> list[Entry]:
        """The entries, without the legs of a split if those cannot be its new shares."""
        instrument = legs[0].instrument
        before = self._positions[instrument].quantity.held
        if not before or _is_a_usual_split(before, before + _net(legs)):
            self._split_by_a_row[instrument] = day
            return entries
        self.problems[legs[0].at] = (
            f"No usual split adds {_net(legs):.10g} to {before:.10g} shares of {instrument}. Add a `split` "
            'override; or, if the row does give the new shares, map its word to "signed" in `sides`.'
        )
        return [entry for entry in entries if entry not in legs]


def _net(entries: Iterable[Entry]) -> float:
    return sum(entry.quantity for entry in entries)


def _trades_that_are(split: _Applied, entries: list[Entry]) -> list[Entry]:
    """The trades that write a split out: one of the new shares, all of the day's, or old shares for new."""
    if not split.before:
        return []
    trades = [entry for entry in entries if entry.effect == Effect.TRADE]
    old = [entry for entry in trades if entry.quantity == -split.before][:1]
    for some in (*([entry] for entry in trades), *([*old, entry] for entry in trades if old), trades):
        if _are_the_same_shares(split.before + _net(some), split.after):
            return some
    return []


def _are_the_same_shares(booked: float, exact: float) -> bool:
    """Whether a number of shares is the exact one, or that rounded to whole shares."""
    return math.isclose(booked, exact, rel_tol=1e-4) or (booked.is_integer() and abs(booked - exact) < 0.999)


def _is_a_usual_split(before: float, after: float) -> bool:
    """Whether it is so many shares for up to four, or up to four for so many."""
    if not after / before > 0:
        return False
    ratio = after / before
    usual = [round(ratio * few) / few for few in range(1, 5)]
    usual += [few / max(round(few / ratio), 1) for few in range(1, 5)]
    return any(_are_the_same_shares(after, before * each) for each in usual)
