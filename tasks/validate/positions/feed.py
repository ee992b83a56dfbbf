"""Checks on the positions as a daily feed. They flag the evening's figures, and alter nothing."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tasks.formats import a_few, counted, money
from tasks.portfolio.books import SENSITIVITIES, Snapshots, is_trial
from tasks.portfolio.market import Market
from tasks.quality.checks import Finding
from tasks.quality.materiality import BAD_DAY, PositionMark
from tasks.quality.reasons import Flag
from tasks.settings.books import is_within, tidy_book
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.positions.desk import CONFIRM, Desk, PositionDoubt
from tasks.validate.positions.snapshot_history import SnapshotHistory
from tasks.validate.prices.overrides import Override


def check_position_feed(
    desks: Mapping[str, Desk],
    market: Market,
    days: Dates,
    last_priced: int,
    overrides: Sequence[Override],
    config: Config,
    others: Iterable[PositionDoubt],
) -> tuple[dict[str, Snapshots], list[Finding]]:
    """Each desk's snapshots with the marks of its doubts and of the `others`, and the findings."""
    feed = _Feed(desks, market, days, last_priced, config)
    moves = list(feed.likely_moves())
    doubts = [
        *moves,
        *feed.late(explained={(doubt.origin, doubt.finding.day) for doubt in moves}),
        *feed.odd(),
        *others,
    ]
    confirmed = [(tidy_book(each.instrument), each.day) for each in overrides if each.action == "confirm"]

    marks: dict[str, list[PositionMark]] = {origin: [] for origin in desks}
    findings: dict[tuple[str, int], Finding] = {}
    for origin, finding, stake in (doubt for doubt in doubts if (doubt.finding.day or 0) < len(days)):
        first = finding.day or 0
        last = finding.last_day or 0
        name = feed.name(origin, first)
        finding = replace(finding, book=name) if finding.book == origin else finding
        last = min(
            [last, *(day - 1 for book, day in confirmed if first <= day <= last and is_within(name, book))]
        )
        severity = config.quality.severity_for(finding)
        if last >= first:
            shared = findings.get((finding.message, first), finding)
            findings[finding.message, first] = replace(
                finding, last_day=last if shared is finding else max(last, shared.last_day or 0)
            )
        if last >= first and severity != "info":
            flag = Flag(finding.check, f"{name} {days[first]}")
            marks[origin].append(
                PositionMark(flag, first, last, stake, finding.message if severity == "critical" else "")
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
        self.currency = config.base_currency
        self.histories = {
            origin: SnapshotHistory(desk, market, last_priced)
            for origin, desk in desks.items()
            if not desk.snapshots.is_stray
            and not is_trial(origin)
            and not origin.endswith(SENSITIVITIES)
            and desk.snapshots.days[0] <= last_priced
            and market.index.keys() >= set(desk.snapshots.instruments)
        }

    def name(self, origin: str, day: int) -> str:
        return self.books.name_on(origin.removesuffix(SENSITIVITIES), self.days[day].item())

    def late(self, explained: set[tuple[str, int | None]]) -> Iterator[PositionDoubt]:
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
                finding = self._finding("stale_positions", message, origin, day, day)
                finding = finding if len(late) == 1 else replace(finding, book=None)
                yield PositionDoubt(origin, finding, BAD_DAY * self.histories[origin].gross(snapshot))

    def odd(self) -> Iterator[PositionDoubt]:
        for origin, history in self.histories.items():
            desk = history.desk
            for check, oddities in (
                ("short_snapshot", history.cut_short()),
                ("position_jump", history.slips()),
            ):
                for oddity in oddities:
                    day = int(history.days[oddity.first])
                    row = int(history.rows[oddity.first])
                    names = [desk.snapshots.instruments[column] for column in oddity.instruments]
                    subject = f"{self.name(origin, day)} on {desk.dates[row]}"
                    if check == "short_snapshot":
                        message = (
                            f"{desk.place(row)}: the snapshot of {subject} ends here, and looks cut short: "
                            f"it lacks {counted(len(names), 'position')} of the one before ({a_few(names)}). "
                            f"Supply the rest. If they were closed, give each a row of zero, or {CONFIRM}"
                        )
                    else:
                        size = history.sizes(slice(oddity.first, oddity.first + 1), np.array([day]))[
                            0, oddity.instruments[0]
                        ]
                        usual = (
                            f"it is usually {money(oddity.usual)}"
                            if oddity.usual
                            else "it is new, and dwarfs the book"
                        )
                        others = f" So too {a_few(names[1:])}." if names[1:] else ""
                        message = (
                            f"{desk.place(row, oddity.instruments[0])}: {names[0]} in {subject} is worth "
                            f"{money(size)} {self.currency}; {usual}.{others} If that is a slip, correct the "
                            f"row. If it is right, {CONFIRM}"
                        )
                    finding = self._finding(check, message, origin, day, int(history.days[oddity.last]))
                    if finding.last_day is not None and finding.last_day >= day:
                        yield PositionDoubt(
                            origin,
                            replace(finding, instrument=names[0] if len(names) == 1 else None),
                            BAD_DAY * oddity.exposure,
                        )

    def likely_moves(self) -> Iterator[PositionDoubt]:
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
                yield PositionDoubt(old, self._finding("likely_move", message, old, day, day), math.inf)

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
        return bool(own.holds_any[row]) and not own.rejected[row] and day < self._retired_on(origin)

    def _retired_on(self, origin: str) -> int:
        retired = self.books.retired_from(origin)
        return int(np.searchsorted(self.days, np.datetime64(retired))) if retired else len(self.days)

    def _finding(self, check: str, message: str, origin: str, day: int, last_doubted: int) -> Finding:
        """It lasts as long as the snapshot that holds on the `last_doubted` day."""
        last = min(
            self.histories[origin].desk.last_day_of(last_doubted, len(self.days)),
            self._retired_on(origin) - 1,
        )
        return Finding(check, message, day, self.days[day].item(), self.name(origin, day), last_day=last)
