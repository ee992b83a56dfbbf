"""Checks on a desk that has sent nothing: its snapshot is late, or it has moved and has another name."""

import json
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np

from tasks.formats import a_few
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Dates
from tasks.validate.positions.feed.daily_snapshots import DailySnapshots
from tasks.validate.positions.feed.linear_history import LinearHistory

_LEAST_IN_COMMON = 0.5  # of the instruments that either desk holds


def late_snapshots(
    histories: Sequence[LinearHistory], moves: Sequence[Finding], days: Dates, last_priced: int
) -> Iterator[Finding]:
    """A finding for each daily snapshot that has not come, unless one of the likely `moves` explains it.

    Desks that are late on the same day share a message.
    """
    explained = {(move.subject.part, move.day) for move in moves}
    late_on: dict[int, list[tuple[LinearHistory, int]]] = {}
    for history in histories:
        daily = history.daily
        is_missed = daily.is_daily & (np.diff(daily.days, append=last_priced + 1) > 1)
        for snapshot in np.flatnonzero(is_missed).tolist():
            day = int(daily.days[snapshot]) + 1
            if daily.is_open(snapshot, day) and (daily.desk.part, day) not in explained:
                late_on.setdefault(day, []).append((history, snapshot))
    for day in sorted(late_on):
        yield from _late_findings(late_on[day], day, days)


def _late_findings(late: Sequence[tuple[LinearHistory, int]], day: int, days: Dates) -> Iterator[Finding]:
    """`late` has each desk with the snapshot that is used instead."""
    names = sorted(history.desk.name_on(day) for history, _ in late)
    message = (
        f"{a_few(names)} usually {'has' if len(names) == 1 else 'have'} positions for each day, and none "
        f"have come for {days[day]}, so those of {days[day - 1]} are used. Supply them. If they are "
        "unchanged, add a `confirm` override for the book and that date. If the book has closed, add it to "
        "`books.retired`."
    )
    for history, snapshot in late:
        stake = BAD_DAY * history.gross(snapshot)
        finding = history.daily.finding(
            PositionCheck.STALE_POSITIONS, message, day, last_doubted=day, stake=stake
        )
        yield finding if len(late) == 1 else replace(finding, subject=replace(finding.subject, book=None))


class _Silent(NamedTuple):
    """A desk that has sent nothing on some day, and what it still holds."""

    daily: DailySnapshots
    amounts: dict[str, tuple[float, float]]
    was_due: bool


def likely_moves(desks: Sequence[DailySnapshots], days: Dates, books: BookSettings) -> Iterator[Finding]:
    """A finding for each new name with the holdings of a silent desk, whose last positions still count."""
    declared = books.declared()
    start = min((desk.days[0] for desk in desks), default=0)
    silent_on = lru_cache(maxsize=1)(partial(_silent_holders, desks))
    for new in sorted(desks, key=lambda desk: desk.days[0]):
        day = int(new.days[0])
        origin = new.desk.part.origin
        if origin in declared or day == start:
            continue
        now = new.desk.amounts(new.rows[0])
        holders = {old.daily.desk.part.origin: old for name in now for old in silent_on(day).get(name, ())}
        scores = [(_likeness(old, origin, now), name) for name, old in holders.items()]
        likeness, name = max(scores, default=(0.0, ""))
        if likeness:
            old = holders[name].daily
            message = _move_message(
                new.desk.place(0), old.desk.name_on(day), new.desk.name_on(day), days[day]
            )
            yield old.finding(PositionCheck.LIKELY_MOVE, message, day, last_doubted=day, stake=math.inf)


def _silent_holders(desks: Sequence[DailySnapshots], day: int) -> dict[str, list[_Silent]]:
    """The open desks that have no snapshot of a day, under each instrument that they hold."""
    holders: dict[str, list[_Silent]] = {}
    for old in desks:
        last = int(old.days.searchsorted(day, side="right")) - 1
        if last >= 0 and old.days[last] != day and old.is_open(last, day):
            was_due = bool(old.is_daily[last] and old.days[last] == day - 1)
            silent = _Silent(old, old.desk.amounts(old.rows[last]), was_due)
            for name in silent.amounts:
                holders.setdefault(name, []).append(silent)
    return holders


def _likeness(old: _Silent, origin: str, now: dict[str, tuple[float, float]]) -> float:
    """How strongly a new desk's first snapshot suggests that it is an old one; 0 if too little does."""
    before = old.amounts
    in_common = len(before.keys() & now.keys()) / len(before.keys() | now.keys())
    is_namesake = old.daily.desk.part.origin.rpartition("/")[2] == origin.rpartition("/")[2]
    is_same = before == now
    if in_common >= _LEAST_IN_COMMON and (old.was_due or is_namesake or is_same):
        return in_common + is_namesake + is_same
    return 0.0


def _move_message(place: str, was: str, now: str, when: np.datetime64) -> str:
    source = json.dumps(was, ensure_ascii=False)
    target = json.dumps(now, ensure_ascii=False)
    return (
        f"{place}: {now!r} is new on {when} and holds what {was!r} held, which has sent nothing, so both "
        f"count. If it has moved, add to `books.moves`: {{ date = {when}, from = {source}, to = {target} }}. "
        "If it is a typo, correct it. If it is another book, add it to `books.opened`."
    )
