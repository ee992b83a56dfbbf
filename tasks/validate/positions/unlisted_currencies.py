"""Doubts, from the habits of the instruments file, about what it gives no currency.

A desk is flagged by the rows of what it has held itself, and of what the firm held before the desk bought the
instrument. So no row flags a position that came before it. The rest of the file only raises an alert.
"""

from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from tasks.book_parts import PositionKind
from tasks.formats import a_few
from tasks.quality.checks import TermCheck
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.validate.instruments.assumed_terms import no_currency
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.held_rows import HeldRows


@dataclass(frozen=True)
class Unlisted:
    """The doubts on each desk's positions, and the findings on what is held today and has no such doubt."""

    of_desks: Sequence[Finding] = ()
    of_file: Sequence[Finding] = ()


class _Habits:
    """What some rows of the instruments file say about an instrument that it gives no currency."""

    def __init__(self, terms: Terms, base: str) -> None:
        self._listed = terms.listed
        self._base = base
        self._currencies = Counter[str | None]()

    def add(self, names: Iterable[str]) -> None:
        rows = (self._listed[name] for name in names if name in self._listed)
        self._currencies.update(each.currency for each in rows if each.needs_prices and not each.is_pair)

    def why_foreign(self, name: str) -> str | None:
        if not self._currencies.keys() - {None, self._base}:
            return None
        if name not in self._listed:
            return "the instruments file has other currencies, and leaves it out"
        # A file that leaves the base currency blank throughout means it.
        if self._currencies[self._base] > self._currencies[None]:
            return "the instruments file gives that of the others"
        return None


def doubt_unlisted(
    desks: Sequence[Desk],
    terms: Terms,
    assumed: Collection[str],
    first_held: Mapping[str, int],
    held_today: Collection[str],
    base: str,
) -> Unlisted:
    """`assumed` are the series that are taken to be in the base currency, with no doubt of their own."""
    whole_file = _Habits(terms, base)
    whole_file.add(terms.listed)
    causes = {name: cause for name in assumed if (cause := whole_file.why_foreign(name))}
    if not causes:
        return Unlisted()

    @cache
    def before(day: int) -> _Habits:
        habits = _Habits(terms, base)
        habits.add(name for name, first in first_held.items() if first < day)
        return habits

    of_desks: list[Finding] = []
    flagged: set[str] = set()
    for desk in desks:
        if desk.kind is PositionKind.HELD and causes.keys() & desk.snapshots.instruments:
            doubts = _doubted_from(desk, causes, _Habits(terms, base), before)
            flagged.update(doubts)
            of_desks += _findings(desk, doubts, base)

    by_cause: dict[str, list[str]] = {}
    for name in sorted((causes.keys() & held_today) - flagged):
        by_cause.setdefault(causes[name], []).append(name)
    of_file = [
        Finding(
            TermCheck.UNLISTED_CURRENCY, no_currency(a_few(names), cause, base), Subject.of_source(), EACH_RUN
        )
        for cause, names in by_cause.items()
    ]
    return Unlisted(of_desks, of_file)


def _doubted_from(
    desk: Desk, suspects: Collection[str], own: _Habits, before: Callable[[int], _Habits]
) -> dict[str, tuple[int, str]]:
    """By instrument, the first snapshot that has a cause for doubt, and that cause."""
    holds = desk.snapshots.holds[:-1]
    new_in: dict[int, list[str]] = {}
    for column in np.flatnonzero(holds.any(axis=0)).tolist():
        new_in.setdefault(int(holds[:, column].argmax()), []).append(desk.snapshots.instruments[column])
    waiting: list[str] = []
    doubts: dict[str, tuple[int, str]] = {}
    for snapshot, names in sorted(new_in.items()):
        own.add(names)
        day = int(desk.snapshots.days[snapshot])
        bought = [name for name in names if name in suspects]
        doubts |= {name: (snapshot, cause) for name in bought if (cause := before(day).why_foreign(name))}
        waiting += bought
        doubts |= {name: (snapshot, cause) for name in waiting if (cause := own.why_foreign(name))}
        waiting = [name for name in waiting if name not in doubts]
    return doubts


def _findings(desk: Desk, doubts: dict[str, tuple[int, str]], base: str) -> Iterator[Finding]:
    """Those that are doubted alike from one day share a message."""
    held = HeldRows(desk)
    alike: dict[tuple[int, str], dict[str, int]] = {}  # the last day of each
    for name, (first, cause) in doubts.items():
        snapshots, _ = held.of(name)
        for span in held.spells(name, snapshots[np.searchsorted(snapshots, first) :]):
            alike.setdefault((span.start, cause), {})[name] = span.end
    for (day, cause), last_days in alike.items():
        names = sorted(last_days)
        subject = Subject.of_positions(desk.part, desk.name_on(day), names[0] if len(names) == 1 else None)
        message = no_currency(f"{a_few(names)} in {subject.book}", cause, base)
        for last in sorted(set(last_days.values())):
            yield Finding(TermCheck.ASSUMED_CURRENCY, message, subject, Span(day, last))
