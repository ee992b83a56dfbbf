"""Doubts about sensitivities that are sound in themselves: stale, too crude, or counted twice."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from tasks.formats import a_few
from tasks.portfolio.books import SENSITIVITIES
from tasks.quality.checks import Check, SensitivityCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.gate.input_rows import each_row, place
from tasks.validate.positions.desk import Desk
from tasks.validate.sensitivities.rows import Sensitivities, any_of_risk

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


def doubts_on_sensitivities(
    desks: Mapping[str, Desk], given: Sensitivities, days: Dates, last_priced: int, config: Config
) -> Iterator[Finding]:
    rows = given.rows
    is_lone_gamma = (rows["measure"] == "gamma") & ~any_of_risk(rows, rows["measure"] == "ladder")
    for origin, own in rows.groupby("book", observed=True):
        key = f"{origin}{SENSITIVITIES}"
        counted = own[own["value"] != 0]
        if key not in desks:
            continue
        desk = desks[key]
        yield from _stale(key, desk, days, last_priced, config)
        for when, of_day in counted.groupby("date"):
            snapshot = int(np.searchsorted(desk.dates, np.datetime64(str(when), "D")))
            held = _held_on(desks.get(str(origin)), int(desk.snapshots.days[snapshot]))
            doubted = {
                SensitivityCheck.GAMMA_WITHOUT_LADDER: of_day[is_lone_gamma[of_day.index]],
                SensitivityCheck.COUNTED_TWICE: of_day[of_day["instrument"].isin(held)],
            }
            for check, found in doubted.items():
                if len(found):
                    yield _finding(check, found, key, desk, snapshot, len(days), config)


def _held_on(desk: Desk | None, day: int) -> set[str]:
    if desk is None or (snapshot := int(desk.snapshots.in_force(np.array([day]))[0])) < 0:
        return set()
    return desk.holdings(snapshot)


def _finding(
    check: Check, rows: pd.DataFrame, key: str, desk: Desk, snapshot: int, length: int, config: Config
) -> Finding:
    row = next(each_row(rows))
    book = config.books.name_on(row.book, row.date.date())
    message = f"{place(row)}: {a_few(sorted(set(rows['instrument'])))} in {book} {_FAULTS[check]}."
    return desk.finding(check, message, Subject.of_positions(key, book), snapshot, length)


def _stale(key: str, desk: Desk, days: Dates, last_priced: int, config: Config) -> Iterator[Finding]:
    origin = key.removesuffix(SENSITIVITIES)
    own = desk.snapshots
    is_missed = own.holds_any & (own.rejected == "") & (np.diff(own.days, append=last_priced + 1) > 1)
    for snapshot in np.flatnonzero(is_missed & (own.days < last_priced)).tolist():
        day = int(own.days[snapshot]) + 1
        as_of = days[day].item()
        name = config.books.name_on(origin, as_of)
        message = (
            f"No sensitivities of {name} have come for {as_of}, so those of {desk.dates[snapshot]} are used "
            f"({desk.place(snapshot)}). Supply them for each day. If none are left, give a row of zero."
        )
        last_day = desk.last_day_of(day, len(days))
        if as_of < (config.books.retired_from(origin) or days[-1].item()):
            yield Finding(
                SensitivityCheck.STALE_SENSITIVITIES,
                message,
                Subject.of_positions(key, name),
                Span(day, last_day),
                as_of,
            )
