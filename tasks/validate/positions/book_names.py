"""Names in the positions file that must not become books: typos, and those that `[books]` rules out."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from riskmodels.numerics.arrays import Integers
from tasks.errors import DataError
from tasks.portfolio.books import Snapshots, is_trial
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import BookSettings, ancestors, is_within
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import nearest
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.spelling import Likeness, likeness


def screen_books(
    desks: Mapping[str, Desk], days: Dates, settings: BookSettings
) -> tuple[dict[str, Desk], list[Finding]]:
    """Each name is judged by the books that came before it.

    Rejected rows are not given to another book on a guess. They withhold the book that was likely meant, or
    else the books that would be above them.
    """
    screen = _Screen(desks, days, settings)
    declared = settings.declared()
    for origin in sorted(desks, key=lambda name: (desks[name].dates[0], -len(desks[name].holdings(0)), name)):
        name = settings.name_on(origin, desks[origin].dates[0].item())
        if origin in declared or is_trial(origin):
            screen.admit(origin, name)
        elif settings.known is not None:
            listed = [settings.name_on(each, desks[origin].dates[0].item()) for each in settings.known]
            cause = "is not in `books.known`"
            screen.reject(origin, name, _likely_among(name, listed), cause, "`books.known`")
        elif likely := screen.likely_meant(origin, name):
            screen.reject(origin, name, likely, "is new, and looks like a typo", "`books.opened`")
        else:
            screen.admit(origin, name)
    if all(desk.snapshots.is_stray for desk in screen.desks.values()):
        raise DataError(screen.findings[0].message)
    return screen.desks, screen.findings


def _likely_among(name: str, listed: list[str]) -> str | None:
    alike = [other for other in listed if likeness(name, other)]
    return nearest(name, alike) or next(iter(alike), None)


class _Screen:
    def __init__(self, read: Mapping[str, Desk], days: Dates, settings: BookSettings) -> None:
        self.read = read
        self.days = days
        self.settings = settings
        self.desks: dict[str, Desk] = {}
        self.findings: list[Finding] = []
        self._founders: dict[str, str] = {}  # for each name of a book or a parent, the desk that brought it
        self._snapshot_days = np.unique(np.concatenate([desk.snapshots.days for desk in read.values()]))

    def admit(self, origin: str, name: str) -> None:
        desk = self.desks[origin] = self.read[origin]
        for _, each in self.settings.spells(origin):
            self._founders = dict.fromkeys((each, *ancestors(each)), origin) | self._founders
        if retired := self.settings.retired_from(origin):
            is_late = (desk.dates >= np.datetime64(retired)) & desk.snapshots.holds_any
            cause = (
                f"{name!r} holds positions on {{}}, but is retired from {retired}. Take them out, or correct "
                "`books.retired`."
            )
            self._stray(origin, f"{origin} (retired)", np.flatnonzero(is_late), name, cause)

    def reject(self, origin: str, name: str, likely: str | None, cause: str, setting: str) -> None:
        desk = self.read[origin]
        snapshots = np.arange(len(self.read[origin].dates))
        guess = f" Did you mean {likely!r}?" if likely else ""
        cause = (
            f"the book {name!r} of {{}} {cause}.{guess} Correct the name, or if it is a new book add it to "
            f"{setting}."
        )
        meant = self.settings.origin(likely or name)
        if meant in self.desks and not self.desks[meant].snapshots.is_stray:
            messages = self._messages(desk, snapshots, cause)
            self.desks[meant] = self.desks[meant].spoilt_on(desk.dates, desk.snapshots.days, messages)
            self._record(desk, snapshots, messages, name, self.desks[meant])
        else:
            self._stray(origin, f"{meant} (rejected as {name.replace('/', ' ')})", snapshots, name, cause)

    def likely_meant(self, origin: str, name: str) -> str | None:
        """The first part of the name that is new is held against the names that are not."""
        new = next((each for each in (*ancestors(name), name) if each not in self._founders), None)
        desk = self.read[origin]
        guesses = []
        for other, founder in self._founders.items() if new else ():
            # The whole name counts too, since the slip may be in a slash.
            for part in {new or name, name}:
                if not is_within(name, other) and (alike := likeness(part, other)):
                    likely = other + name[len(part) :]
                    if self._is_evidence(
                        desk, self.read[founder], self.desks.get(self.settings.origin(likely)), alike
                    ):
                        guesses.append((alike, likely))
        return max(guesses)[1] if guesses else None

    def _is_evidence(self, desk: Desk, founder: Desk, likely: Desk | None, alike: Likeness) -> bool:
        if founder.dates[0] == desk.dates[0]:
            return alike == Likeness.SLIP and len(desk.holdings(0)) < len(founder.holdings(0))
        if alike == Likeness.SLIP or likely is None or likely.dates[0] >= desk.dates[0]:
            return alike == Likeness.SLIP
        # The new name has what the other had, and the other has not sent it.
        at = int(np.searchsorted(likely.dates, desk.dates[0]))
        has_sent = desk.dates[0] in likely.dates
        missing = likely.holdings(at - 1) - (likely.holdings(at) if has_sent else set())
        was_due = (
            has_sent or likely.snapshots.days[at - 1] == desk.snapshots.days[0] - 1 > likely.snapshots.days[0]
        )
        return bool(was_due) and 2 * len(desk.holdings(0) & missing) > len(desk.holdings(0))

    def _stray(self, origin: str, key: str, snapshots: Integers, name: str, cause: str) -> None:
        """Rows of no book spoil those above them, until positions next come without them."""
        if not len(snapshots):
            return
        desk = self.read[origin]
        messages = self._messages(desk, snapshots, cause)
        own = desk.snapshots.days[snapshots]
        days = np.union1d(own, self._snapshot_days[self._snapshot_days > own[0]])
        rejected = np.full(len(days), "", object)
        nothing = np.zeros((len(days), 0))
        rejected[np.searchsorted(days, own)] = messages
        self.desks[key] = replace(
            desk, snapshots=Snapshots(days, (), nothing, nothing, nothing != 0, rejected, is_stray=True)
        )
        self._record(desk, snapshots, messages, name, self.desks[key])

    def _messages(self, desk: Desk, snapshots: Integers, cause: str) -> list[str]:
        """One for each run of days, so that a name that stays wrong is told of once."""
        days = desk.snapshots.days[snapshots]
        starts = np.maximum.accumulate(np.where(np.diff(days, prepend=-2) > 1, np.arange(len(days)), 0))
        before, _, after = cause.rpartition("{}")
        return [f"{desk.place(first)}: {before}{desk.dates[first]}{after}" for first in snapshots[starts]]

    def _record(self, desk: Desk, snapshots: Integers, messages: list[str], name: str, spoilt: Desk) -> None:
        by_message: dict[str, Finding] = {}
        for snapshot, message in zip(snapshots, messages, strict=True):
            day = int(desk.snapshots.days[snapshot])
            first = by_message.get(message) or Finding(
                PositionCheck.REJECTED_BOOK,
                message,
                Subject.of_positions(name, book=name),
                Span(day),
                desk.dates[snapshot].item(),
            )
            by_message[message] = replace(
                first, span=Span(first.day, spoilt.last_day_of(day, len(self.days)))
            )
        self.findings += by_message.values()
