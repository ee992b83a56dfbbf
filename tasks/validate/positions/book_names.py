"""Names in the positions that must not become books: typos, too deep, or ruled out by `[books]`."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from riskmodels.numerics.arrays import Integers
from tasks.book_parts import BookPart, PositionKind
from tasks.errors import DataError
from tasks.portfolio.snapshots import Snapshots
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.books import DEEPEST_NESTING, BookSettings, ancestors, is_within
from tasks.validate.gate.input_rows import nearest
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.spelling import KnownNames, Likeness, likeness

# Why a snapshot is rejected, given the date from which that is so.
_Cause = Callable[[np.datetime64], str]


def screen_books(desks: Sequence[Desk], settings: BookSettings) -> tuple[list[Desk], list[Finding]]:
    """The desks that belong to a book, and stray ones in place of the rest.

    Each name is judged by the books that came before it. Rejected rows are not given to another book on a
    guess. They withhold the book that was likely meant, or else the books that would be above them.
    """
    held, sensitivities, trials = (
        [desk for desk in desks if desk.kind is kind]
        for kind in (PositionKind.HELD, PositionKind.SENSITIVITY, PositionKind.TRIAL)
    )
    # A name is judged by its positions or, if it has none, by its sensitivities. A trial's book exists.
    judged = {desk.part.origin: desk for desk in (*sensitivities, *held)}
    snapshot_days = np.unique(np.concatenate([desk.snapshots.days for desk in (*judged.values(), *trials)]))
    screen = _Screen(judged, snapshot_days, settings)
    for desk in sorted(judged.values(), key=_seniority):
        screen.judge(desk)
    if all(part.kind is PositionKind.STRAY for part in screen.desks):
        raise DataError(screen.findings[0].message)

    beside = [
        desk for desk in sensitivities if desk.part not in screen.desks and screen.admitted(desk.part.origin)
    ]
    screened = [*screen.desks.values(), *beside, *trials]
    # Findings are published in the order of their desks.
    return sorted(screened, key=lambda desk: desk.part.order) if sensitivities else screened, screen.findings


def _seniority(desk: Desk) -> tuple[np.datetime64, int, str]:
    """The earliest first, and of two that begin together the larger, since the other may be its typo."""
    return desk.dates[0], -len(desk.instruments_held(0)), desk.part.origin


class _Screen:
    """The books that have been admitted so far, against which each later name is judged."""

    def __init__(self, read: Mapping[str, Desk], snapshot_days: Integers, settings: BookSettings) -> None:
        self.desks: dict[BookPart, Desk] = {}
        self.findings: list[Finding] = []
        self._read = read  # by origin
        self._snapshot_days = snapshot_days  # on which any desk has a snapshot
        self._settings = settings
        self._declared = settings.declared()
        self._founders: dict[str, Desk] = {}  # for each name of a book or a parent, the desk that brought it
        self._names = KnownNames()  # those of the founders

    def judge(self, desk: Desk) -> None:
        """Admit a desk, or reject all its snapshots."""
        settings = self._settings
        first_date = desk.dates[0].item()
        name = settings.name_on(desk.part.origin, first_date)
        if name.count("/") >= DEEPEST_NESTING:
            self._reject_as_too_deep(desk, name)
        elif desk.part.origin in self._declared:
            self._admit(desk, name)
        elif settings.known is not None:
            likely = _likely_among(name, [settings.name_on(each, first_date) for each in settings.known])
            self._reject(desk, name, likely, fault="is not in `books.known`", setting="`books.known`")
        elif likely := self._likely_meant(desk, name):
            self._reject(desk, name, likely, fault="is new, and looks like a typo", setting="`books.opened`")
        else:
            self._admit(desk, name)

    def admitted(self, origin: str) -> Desk | None:
        """The desk by which a book was admitted, if it has been."""
        read = self._read.get(origin)
        return self.desks.get(read.part) if read else None

    def _admit(self, desk: Desk, name: str) -> None:
        origin = desk.part.origin
        self.desks[desk.part] = desk
        for _, each in self._settings.spells(origin):
            for known in (each, *ancestors(each)):
                if known not in self._founders:
                    self._founders[known] = desk
                    self._names.add(known)
        retired = self._settings.retired_from(origin)
        if retired is None:
            return

        def cause(date: np.datetime64) -> str:
            return (
                f"{name!r} holds positions on {date}, but is retired from {retired}. Take them out, or "
                "correct `books.retired`."
            )

        late = np.flatnonzero((desk.dates >= np.datetime64(retired)) & desk.snapshots.holds_any)
        if len(late):
            self._add_stray(BookPart(origin, PositionKind.STRAY, tag="retired"), desk, late, name, cause)

    def _reject(self, desk: Desk, name: str, likely: str | None, fault: str, setting: str) -> None:
        guess = f" Did you mean {likely!r}?" if likely else ""

        def cause(date: np.datetime64) -> str:
            return (
                f"the book {name!r} of {date} {fault}.{guess} Correct the name, or if it is a new book add "
                f"it to {setting}."
            )

        snapshots = np.arange(len(desk.dates))
        origin_meant = self._settings.origin(likely or name)
        if meant := self.admitted(origin_meant):
            messages = _messages(desk, snapshots, cause)
            self.desks[meant.part] = meant.spoilt_on(desk.dates, desk.snapshots.days, messages)
            self._record(desk, snapshots, messages, name, spoilt=self.desks[meant.part])
        else:
            stray = BookPart(origin_meant, PositionKind.STRAY, tag=f"rejected as {name.replace('/', ' ')}")
            self._add_stray(stray, desk, snapshots, name, cause)

    def _reject_as_too_deep(self, desk: Desk, name: str) -> None:
        def cause(date: np.datetime64) -> str:
            return f"the book of {date} is nested over {DEEPEST_NESTING} levels deep. Use fewer slashes."

        stray = BookPart(desk.part.origin, PositionKind.STRAY, tag="too deep")
        self._add_stray(stray, desk, np.arange(len(desk.dates)), name, cause)

    def _likely_meant(self, desk: Desk, name: str) -> str | None:
        """The book of which a name is likely a typo. Its first new level is held against the known names."""
        new = next((each for each in (*ancestors(name), name) if each not in self._founders), None)
        if new is None:
            return None
        guesses = []
        # The whole name counts too, since the slip may be in a slash.
        for start in {new, name}:
            for known in self._names.perhaps_like(start):
                if not is_within(name, known) and (alike := likeness(start, known)):
                    likely = known + name[len(start) :]
                    meant = self.admitted(self._settings.origin(likely))
                    if _is_typo(desk, self._founders[known], meant, alike):
                        guesses.append((alike, likely))
        return max(guesses)[1] if guesses else None

    def _add_stray(self, part: BookPart, desk: Desk, snapshots: Integers, name: str, cause: _Cause) -> None:
        """Rows of no book spoil the books above them, until positions next come without them."""
        messages = _messages(desk, snapshots, cause)
        stray_days = desk.snapshots.days[snapshots]
        days = np.union1d(stray_days, self._snapshot_days[self._snapshot_days > stray_days[0]])
        rejected = np.full(len(days), "", object)
        rejected[np.searchsorted(days, stray_days)] = messages
        self.desks[part] = replace(desk, snapshots=Snapshots.empty(part, days, rejected))
        self._record(desk, snapshots, messages, name, spoilt=self.desks[part])

    def _record(self, desk: Desk, snapshots: Integers, messages: list[str], name: str, spoilt: Desk) -> None:
        """A finding for each message, which lasts while its snapshots do in the `spoilt` desk."""
        by_message: dict[str, list[int]] = {}
        for snapshot, message in zip(snapshots.tolist(), messages, strict=True):
            by_message.setdefault(message, []).append(snapshot)
        subject = Subject.of_positions(spoilt.part, name)
        for message, alike in by_message.items():
            days = desk.snapshots.days[alike].tolist()
            span = Span(days[0], spoilt.last_day_of(days[-1]))
            date = desk.dates[alike[0]].item()
            self.findings.append(Finding(PositionCheck.REJECTED_BOOK, message, subject, span, date))


def _likely_among(name: str, listed: list[str]) -> str | None:
    alike = [other for other in listed if likeness(name, other)]
    return nearest(name, alike) or next(iter(alike), None)


def _is_typo(desk: Desk, founder: Desk, likely: Desk | None, alike: Likeness) -> bool:
    """Whether a new desk is a typo of a name that `founder` brought, and so meant for the `likely` desk."""
    is_slip = alike == Likeness.SLIP
    if founder.dates[0] == desk.dates[0]:
        return is_slip and len(desk.instruments_held(0)) < len(founder.instruments_held(0))
    if is_slip:
        return True
    return likely is not None and likely.dates[0] < desk.dates[0] and _has_taken_over(desk, likely)


def _has_taken_over(new: Desk, old: Desk) -> bool:
    """Whether most of a new desk's first holdings are what an older one had, and was due to send again."""
    at = int(np.searchsorted(old.dates, new.dates[0]))
    has_sent = new.dates[0] in old.dates
    missing = old.instruments_held(at - 1) - (old.instruments_held(at) if has_sent else set())
    last_day = old.snapshots.days[at - 1]
    was_reporting_daily = last_day == new.snapshots.days[0] - 1 and last_day > old.snapshots.days[0]
    held = new.instruments_held(0)
    return bool(has_sent or was_reporting_daily) and 2 * len(held & missing) > len(held)


def _messages(desk: Desk, snapshots: Integers, cause: _Cause) -> list[str]:
    """Each snapshot's. A run of days shares one, so that a name that stays wrong is told of once."""
    days = desk.snapshots.days[snapshots]
    begins_run = np.diff(days, prepend=-2) > 1
    first_of_run = np.maximum.accumulate(np.where(begins_run, np.arange(len(days)), 0))
    return [f"{desk.place(first)}: {cause(desk.dates[first])}" for first in snapshots[first_of_run]]
