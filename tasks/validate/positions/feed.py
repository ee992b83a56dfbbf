"""Checks on the positions as a daily feed. They flag the evening's figures, and alter nothing."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tasks.formats import a_few
from tasks.portfolio.books import SENSITIVITIES, Snapshots, is_trial
from tasks.portfolio.market import Market
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.quality.materiality import BAD_DAY
from tasks.settings.books import is_within, tidy_book
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.snapshot_history import SnapshotHistory
from tasks.validate.prices.overrides import Override


def check_position_feed(
    desks: Mapping[str, Desk],
    market: Market,
    days: Dates,
    last_priced: int,
    overrides: Sequence[Override],
    config: Config,
    others: Iterable[Finding],
) -> tuple[dict[str, Snapshots], list[Finding]]:
    """Each desk's snapshots with the marks of its doubts and of the `others`, and the findings."""
    feed = _Feed(desks, market, days, last_priced, config)
    moves = list(feed.likely_moves())
    doubts = [
        *moves,
        *feed.late(explained={(doubt.subject.desk, doubt.day) for doubt in moves}),
        *feed.odd(),
        *others,
    ]
    confirmed = [(tidy_book(each.instrument), each.day) for each in overrides if each.action == "confirm"]

    marks: dict[str, list[Finding]] = {origin: [] for origin in desks}
    findings: dict[tuple[str, int], Finding] = {}
    for doubt in (doubt for doubt in doubts if doubt.span.start < len(days)):
        origin = doubt.subject.desk
        first = doubt.span.start
        name = feed.name(origin, first)
        confirmed_on = [day for book, day in confirmed if day >= first and is_within(name, book)]
        last = min([doubt.span.last or 0, *(day - 1 for day in confirmed_on)])
        if last < first:
            continue
        of_book = replace(doubt.subject, book=name)
        shared = findings.get((doubt.message, first))
        findings[doubt.message, first] = replace(
            doubt,
            subject=of_book if doubt.book == origin else doubt.subject,
            span=Span(first, max(last, shared.span.end) if shared else last),
        )
        severity = config.quality.severity_for(doubt)
        if severity != "info":
            marks[origin].append(
                replace(
                    doubt, subject=of_book, span=Span(first, last), date=days[first].item(), severity=severity
                )
            )
    marked = {origin: replace(desk.snapshots, marks=marks[origin]) for origin, desk in desks.items()}
    return marked, list(findings.values())


class _Feed:
    def __init__(
        self, desks: Mapping[str, Desk], market: Market, days: Dates, last_priced: int, config: Config
    ) -> None:
        self.days = days
        self.last_priced = last_priced
        self.books = config.books
        self.histories = {
            origin: SnapshotHistory(origin, desk, market, days, last_priced, config)
            for origin, desk in desks.items()
            if not desk.snapshots.is_stray
            and not is_trial(origin)
            and not origin.endswith(SENSITIVITIES)
            and desk.snapshots.days[0] <= last_priced
            and market.index.keys() >= set(desk.snapshots.instruments)
        }

    def name(self, origin: str, day: int) -> str:
        return self.books.name_on(origin.removesuffix(SENSITIVITIES), self.days[day].item())

    def late(self, explained: set[tuple[str, int | None]]) -> Iterator[Finding]:
        """A finding for each desk whose daily snapshot has not come, or one for all if several have none."""
        by_day: dict[int, dict[str, int]] = {}
        for origin, history in self.histories.items():
            is_missed = history.is_daily & (np.diff(history.days, append=self.last_priced + 1) > 1)
            for snapshot in np.flatnonzero(is_missed).tolist():
                day = int(history.days[snapshot]) + 1
                if self._is_open(origin, snapshot, day) and (origin, day) not in explained:
                    by_day.setdefault(day, {})[origin] = snapshot
        for day, late in sorted(by_day.items()):
            names = sorted(self.name(origin, day) for origin in late)
            message = (
                f"{a_few(names)} usually {'has' if len(names) == 1 else 'have'} positions for each day, and "
                f"none have come for {self.days[day]}, so those of {self.days[day - 1]} are used. Supply "
                "them. If they are unchanged, add a `confirm` override for the book and that date. If the "
                "book has closed, add it to `books.retired`."
            )
            for origin, snapshot in late.items():
                history = self.histories[origin]
                finding = history.finding(
                    PositionCheck.STALE_POSITIONS, message, day, day, stake=BAD_DAY * history.gross(snapshot)
                )
                yield (
                    finding
                    if len(late) == 1
                    else replace(finding, subject=Subject.of_positions(origin, book=None))
                )

    def odd(self) -> Iterator[Finding]:
        for history in self.histories.values():
            yield from history.cut_short()
            yield from history.slips()

    def likely_moves(self) -> Iterator[Finding]:
        """A new name with the holdings of a desk that has gone silent, whose last positions count on."""
        declared = self.books.declared()
        start = min((history.days[0] for history in self.histories.values()), default=0)
        for new, arrival in self.histories.items():
            day = int(arrival.days[0])
            holdings = arrival.desk.holdings(int(arrival.rows[0]))
            if new in declared or day == start or not holdings:
                continue
            candidates = [(self._likeness(old, new, day), old) for old in self.histories]
            likeness, old = max(candidates)
            if likeness:
                was = self.name(old, day)
                now = self.name(new, day)
                when = self.days[day]
                source, target = (json.dumps(name, ensure_ascii=False) for name in (was, now))
                message = (
                    f"{arrival.desk.place(0)}: {now!r} is new on {when} and holds what {was!r} held, which "
                    "has sent nothing, so both count. If it has moved, add to `books.moves`: "
                    f"{{ date = {when}, from = {source}, to = {target} }}. If it is a typo, correct it. If "
                    "it is another book, add it to `books.opened`."
                )
                yield self.histories[old].finding(
                    PositionCheck.LIKELY_MOVE, message, day, day, stake=math.inf
                )

    def _likeness(self, old: str, new: str, day: int) -> float:
        """The share of holdings that two desks have in common, if more than that suggests they are one."""
        history = self.histories[old]
        arrival = self.histories[new]
        last = int(np.searchsorted(history.days, day, side="right")) - 1
        if last < 0 or history.days[last] == day or not self._is_open(old, last, day):
            return 0.0
        before = history.desk.amounts(history.rows[last])
        now = arrival.desk.amounts(arrival.rows[0])
        common = len(before.keys() & now.keys()) / len(before.keys() | now.keys())
        was_due = history.is_daily[last] and history.days[last] == day - 1
        is_namesake = old.rpartition("/")[2] == new.rpartition("/")[2]
        is_same = before == now
        return (
            common + is_namesake + is_same if common >= 0.5 and (was_due or is_namesake or is_same) else 0.0
        )

    def _is_open(self, origin: str, snapshot: int, day: int) -> bool:
        history = self.histories[origin]
        own = history.desk.snapshots
        row = history.rows[snapshot]
        return bool(own.holds_any[row]) and not own.rejected[row] and day < history.retired_on
