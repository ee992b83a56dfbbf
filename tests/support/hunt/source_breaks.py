"""The breaks of a whole source: it is lost, emptied, cut short, stalled, sent twice or late."""

from functools import partial

import pandas as pd

from tasks.inputs.columns import Holds
from tests.support.hunt.breaks import Break
from tests.support.hunt.firm import NEXT_WEEK, TOMORROW, TONIGHT, YESTERDAY
from tests.support.hunt.sources import Delivery

_FOR_A_WEEK = (TONIGHT, NEXT_WEEK)


def lost(source):
    yield Break("lost", source, "tonight", lambda rows: None)
    yield Break("lost", source, "for a week", lambda rows: None, _FOR_A_WEEK)
    for column, name in _subjects(source):
        yield Break("lost", source, f"all of {name}", partial(_without, column, name, ""))


def emptied(source):
    yield Break("emptied", source, "no bytes", lambda rows: Delivery(rows, is_blank=True))
    yield Break("emptied", source, "no rows", lambda rows: Delivery(rows[:0]))
    yield Break("emptied", source, "no rows for a week", lambda rows: Delivery(rows[:0]), _FOR_A_WEEK)


def cut_short(source):
    length = len(source.rows_until(TONIGHT))
    for count in sorted({1, 2, 3, length // 2, length - 1} & set(range(1, length))):
        yield Break("cut_short", source, f"last {count} rows", partial(_part, slice(-count)))
        yield Break("cut_short", source, f"first {count} rows", partial(_part, slice(count, None)))
    for count in (2, 4, 6, 9, 20):
        yield Break("cut_short", source, f"last {count} bytes", partial(Delivery, bytes_lost=count))


def stalled(source):
    if not _has_rows_tonight(source):
        return
    yield Break("stalled", source, "all", _as_yesterday, _FOR_A_WEEK)
    for column, name in _subjects(source):
        yield Break("stalled", source, name, partial(_without, column, name, TONIGHT), _FOR_A_WEEK)
    if (source.rows["date"] == YESTERDAY).any():
        yield Break("stalled", source, "repeats tonight", _repeating_yesterday)
        yield Break("stalled", source, "repeats for a week", _repeating_yesterday, _FOR_A_WEEK)
        for column, name in _subjects(source):
            yield Break("stalled", source, f"repeats {name}", partial(_repeating_one, column, name))


def sent_twice(source):
    yield Break("sent_twice", source, "all rows", lambda rows: Delivery(pd.concat([rows, rows])))
    yield Break("sent_twice", source, "last row", lambda rows: Delivery(pd.concat([rows, rows[-1:]])))
    if not source.is_database:
        yield Break("sent_twice", source, "two files", partial(Delivery, copies=2))
    if _has_rows_tonight(source):
        yield Break("sent_twice", source, "tonight", _with_tonight_twice)


def late(source):
    yield Break("late", source, "absent", lambda rows: None, mended_on=(TOMORROW,))
    if _has_rows_tonight(source):
        yield Break("late", source, "all", _as_yesterday, mended_on=(TOMORROW,))
        for column, name in _subjects(source):
            yield Break("late", source, name, partial(_without, column, name, TONIGHT), mended_on=(TOMORROW,))


def _subjects(source):
    """The names in the source's first column of names, with that column: its books, or its instruments."""
    column = next(column.name for column in source.columns if column.holds is Holds.NAME)
    names = source.rows[column].unique()
    return [(column, name) for name in names] if len(names) > 1 else []


def _has_rows_tonight(source):
    return source.is_dated and (source.rows["date"] == TONIGHT).any()


def _part(kept, rows):
    return Delivery(rows[kept])


def _without(column, name, since, rows):
    is_gone = rows[column] == name
    return Delivery(rows[~(is_gone & (rows["date"] >= since) if since else is_gone)])


def _as_yesterday(rows):
    return Delivery(rows[rows["date"] <= YESTERDAY])


def _repeating_yesterday(rows):
    """Yesterday's rows, sent again under each later date."""
    last = rows[rows["date"] == YESTERDAY]
    later = rows.loc[rows["date"] > YESTERDAY, "date"].unique()
    return Delivery(pd.concat([_as_yesterday(rows).rows, *(last.assign(date=day) for day in later)]))


def _repeating_one(column, name, rows):
    own = _repeating_yesterday(rows[rows[column] == name]).rows
    return Delivery(pd.concat([rows[rows[column] != name], own]).sort_values("date", kind="stable"))


def _with_tonight_twice(rows):
    return Delivery(pd.concat([rows, rows[rows["date"] == TONIGHT]]))
