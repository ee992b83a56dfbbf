"""Doubts about sensitivities that are sound in themselves: stale, too crude, or counted twice."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from tasks.book_parts import BookPart
from tasks.formats import a_few
from tasks.quality.checks import Check, SensitivityCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.validate.gate.input_rows import each_row, place
from tasks.validate.positions.desk import Desk
from tasks.validate.sensitivities.against_earlier import doubts_from_earlier
from tasks.validate.sensitivities.pieces import any_of_risk

_FAULTS: dict[Check, str] = {
    SensitivityCheck.GAMMA_WITHOUT_LADDER: (
        "has a gamma and no ladder. A parabola can miss much of an option's loss in a large move. Add rows "
        "of `ladder`, with a `shift` each"
    ),
    SensitivityCheck.COUNTED_TWICE: (
        "is also a position that is priced here, and so counts twice. Take it out of one file, or give "
        "these rows another `instrument`"
    ),
}


def doubts_on_sensitivities(desks: Sequence[Desk], rows: pd.DataFrame, last_priced: int) -> Iterator[Finding]:
    """The findings on each book's sound `rows` of the sensitivities file."""
    desk_of = {desk.part: desk for desk in desks}
    is_lone_gamma = (rows["measure"] == "gamma") & ~any_of_risk(rows, rows["measure"] == "ladder")
    for origin, of_book in rows.assign(is_lone_gamma=is_lone_gamma).groupby("book", observed=True):
        if desk := desk_of.get(BookPart.sensitivities(str(origin))):
            yield from _stale(desk, last_priced)
            yield from doubts_from_earlier(desk, of_book, last_priced)
            yield from _doubted_rows(desk, of_book, held=desk_of.get(BookPart.held(str(origin))))


def _stale(desk: Desk, last_priced: int) -> Iterator[Finding]:
    """A finding for each snapshot that is used on the day after its own."""
    own = desk.snapshots
    is_missed = own.holds_any & (own.rejected == "") & (np.diff(own.days, append=last_priced + 1) > 1)
    counts_until = desk.books.retired_from(desk.part.origin) or desk.business_days[-1].item()
    for snapshot in np.flatnonzero(is_missed & (own.days < last_priced)).tolist():
        day = int(own.days[snapshot]) + 1
        as_of = desk.business_days[day].item()
        if as_of >= counts_until:
            continue
        name = desk.name_on(day)
        message = (
            f"No sensitivities of {name} have come for {as_of}, so those of {desk.dates[snapshot]} are used "
            f"({desk.place(snapshot)}). Supply them for each day. If none are left, give a row of zero."
        )
        subject = Subject.of_positions(desk.part, name)
        span = Span(day, desk.last_day_of(day))
        yield Finding(SensitivityCheck.STALE_SENSITIVITIES, message, subject, span, as_of)


def _doubted_rows(desk: Desk, rows: pd.DataFrame, held: Desk | None) -> Iterator[Finding]:
    """The findings on one book's rows. `held` has that book's own positions."""
    for when, of_day in rows[rows["value"] != 0].groupby("date"):
        snapshot = int(np.searchsorted(desk.dates, np.datetime64(str(when), "D")))
        is_also_held = of_day["instrument"].isin(_held_on(held, int(desk.snapshots.days[snapshot])))
        if of_day["is_lone_gamma"].any():
            yield _finding(
                SensitivityCheck.GAMMA_WITHOUT_LADDER, of_day[of_day["is_lone_gamma"]], desk, snapshot
            )
        if is_also_held.any():
            yield _finding(SensitivityCheck.COUNTED_TWICE, of_day[is_also_held], desk, snapshot)


def _held_on(desk: Desk | None, day: int) -> set[str]:
    """The instruments of the snapshot that holds on a day."""
    if desk is None:
        return set()
    snapshot = int(desk.snapshots.in_force(np.array([day]))[0])
    return desk.instruments_held(snapshot) if snapshot >= 0 else set()


def _finding(check: Check, rows: pd.DataFrame, desk: Desk, snapshot: int) -> Finding:
    first = next(each_row(rows))
    book = desk.books.name_on(first.book, first.date.date())
    message = f"{place(first)}: {a_few(sorted(set(rows['instrument'])))} in {book} {_FAULTS[check]}."
    return replace(desk.finding(check, message, snapshot), subject=Subject.of_positions(desk.part, book))
