"""History that is gone: days of a series that a window, a stress period or a scenario would use."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import date, timedelta

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans
from tasks.assemble.absences.absence import Absence, kept_as
from tasks.assemble.absences.record import Outline, Record
from tasks.formats import period
from tasks.inputs import InputKind
from tasks.quality.checks import MAX_CARRY_DAYS
from tasks.quality.findings import FOR_EVER, Span
from tasks.settings.calendars import Dates
from tasks.settings.config import Config

# A period's first moves begin before it does: by ten business days, for an expected shortfall.
_LEAD_IN = timedelta(days=16)


@dataclass(frozen=True)
class Hole:
    """Days that the record has of one series, with none of tonight's between them."""

    name: str
    first: date
    last: date
    first_day: int  # negative if it is before all of tonight's days
    last_day: int
    is_at_start: bool
    is_at_end: bool


def searches_history(config: Config) -> bool:
    """Whether some figure goes through all the history that there is, to find its worst."""
    has_search = config.needs_whole_history and not config.capital.stress_period
    return has_search or any(each.worst_days for each in config.scenarios.values())


def outlines_in_reach(record: Record, kind: InputKind) -> list[Outline]:
    """Those of the part of an input's history that any figure can use."""
    config = record.config
    since = date.min
    if not searches_history(config):
        day = record.first_new_day - config.longest_window - 2 * MAX_CARRY_DAYS
        # Two calendar days are enough for each business day that tonight's files do not reach.
        window_start = record.days.date(max(day, 0)) + timedelta(days=2 * min(day, 0))
        since = min([window_start, *(first - _LEAD_IN for first, _ in _fixed_periods(config))])
    return list(record.outlines(kept_as(kind).table, "instrument", since))


def holes(
    record: Record, kind: InputKind, outlines: Sequence[Outline], names: Sequence[str], has_come: Booleans
) -> Iterator[Hole]:
    """Those of some series. `has_come` has a row for each of the `names`, and a column a business day.

    A few days between others are no hole. They are a revision, and a gap over which a price is carried.
    """
    if not outlines:
        return
    days = record.days.dates
    earlier = np.concatenate([each.dates[each.dates < days[0]] for each in outlines])
    dates = np.concatenate([earlier, days])
    has_come = np.pad(has_come, ((0, 0), (len(earlier), 0)))
    is_gone = _on_record(outlines, names, dates) & ~has_come
    for row in np.flatnonzero(is_gone.any(axis=1)).tolist():
        forgotten = np.datetime64(record.forgotten_until(kind, names[row]))
        gone = np.flatnonzero(is_gone[row] & (dates > forgotten))
        come_before = np.cumsum(has_come[row])
        for run in np.split(gone, np.flatnonzero(np.diff(come_before[gone])) + 1) if len(gone) else ():
            is_at_start = bool(come_before[run[0]] == 0)
            if is_at_start or len(run) > MAX_CARRY_DAYS:
                yield Hole(
                    name=names[row],
                    first=dates[run[0]].item(),
                    last=dates[run[-1]].item(),
                    first_day=int(run[0]) - len(earlier),
                    last_day=int(run[-1]) - len(earlier),
                    is_at_start=is_at_start,
                    is_at_end=bool(come_before[run[0]] == come_before[-1]),
                )


def _on_record(outlines: Sequence[Outline], names: Sequence[str], dates: Dates) -> Booleans:
    """A row a name and a column a date. Other names, and dates that have become holidays, are left out."""
    index = pd.Index(names)
    on_record = np.zeros((len(names), len(dates)), bool)
    for outline in outlines:
        rows = index.get_indexer(pd.Index(outline.names))
        columns = np.minimum(np.searchsorted(dates, outline.dates), len(dates) - 1)
        is_wanted = rows >= 0
        is_open = dates[columns] == outline.dates
        on_record[np.ix_(rows[is_wanted], columns[is_open])] = outline.has_rows[is_wanted][:, is_open]
    return on_record


def as_absence(
    record: Record, kind: InputKind, hole: Hole, instruments: tuple[str, ...], may_be_trimmed: bool
) -> Iterator[Absence]:
    """The absence that a hole is, if a new figure would use its days."""
    last_touched = hole.last_day + record.config.longest_window
    if _is_in_a_period(record, hole, is_trimmed=may_be_trimmed and hole.is_at_start):
        last_touched = FOR_EVER
    if last_touched < record.first_new_day or not instruments:
        return
    dates = f"up to {hole.last}" if hole.is_at_start else f"for {period(hole.first, hole.last)}"
    yield Absence(
        kind=kind,
        names=(hole.name,),
        first=hole.first,
        last=hole.last,
        what=f"the history of {{}} {dates}",
        days=Span(max(hole.first_day, 0), last_touched),
        forget_until=hole.last,
        instruments=instruments,
    )


def _is_in_a_period(record: Record, hole: Hole, is_trimmed: bool) -> bool:
    """Whether a stress period or a scenario uses it. The oldest years may go, if no search chose them."""
    periods = _fixed_periods(record.config)
    if searches_history(record.config):
        if not is_trimmed:
            return True
        periods += record.chosen_periods
    return any(first - _LEAD_IN <= hole.last and hole.first <= last for first, last in periods)


def _fixed_periods(config: Config) -> list[tuple[date, date]]:
    periods = [(each.first, each.last) for each in config.scenarios.values() if each.first and each.last]
    if config.needs_whole_history and config.capital.stress_period:
        periods.append(config.capital.stress_period)
    return periods
