"""The breaks within a source. What can happen to a column follows from what it is declared to hold."""

import random
from functools import cache, partial

import pandas as pd

from tasks.inputs.columns import Holds
from tests.support.hunt.breaks import Break
from tests.support.hunt.firm import NEXT_WEEK, TOMORROW, TONIGHT, YESTERDAY, sources
from tests.support.hunt.sources import Delivery

_NAMES = (Holds.NAME, Holds.NAME_OR_NONE, Holds.TEXT, Holds.WORD)
# Of the other valid names, so many are tried in a cell: more in the rows that no run has seen yet.
_SWAPS_TONIGHT = 13
_SWAPS_EARLIER = 3


def column_lost(source):
    for column in source.columns:
        yield Break("column_lost", source, column.name, partial(_without, column.name))
        if source.is_dated and column.name != "date":
            labels = _labels_on(source, TONIGHT, column.name)
            if labels:
                blank = partial(_with_cells, labels, column.name, None)
                yield Break("column_lost", source, f"{column.name}:tonight", blank)


def scaled(source):
    yield from _multiplied("scaled", source, 100)
    yield from _multiplied("scaled", source, 0.01)


def sign_turned(source):
    yield from _multiplied("sign_turned", source, -1)


def name_swapped(source):
    for column in source.columns:
        if column.holds not in _NAMES:
            continue
        for label in _chosen_rows(source, column.name):
            row = source.rows.loc[label]
            cell = f"{column.name}:{_row_name(source, label)}"
            others = sorted(_valid_names(source.name, column.name) - {row[column.name]})
            most = _SWAPS_TONIGHT if row.get("date", TONIGHT) == TONIGHT else _SWAPS_EARLIER
            for other in random.Random(cell).sample(others, min(most, len(others))):
                swap = partial(_with_cells, [label], column.name, other)
                yield Break("name_swapped", source, f"{cell}:to {other}", swap)


def later_row(source):
    """A copy of a newest row, dated after tonight: as it is, and with a hundred times its numbers."""
    if not source.is_dated:
        return
    rows = source.rows_until(TONIGHT)
    numbers = [column.name for column in source.columns if column.is_numeric]
    for label in rows.index[rows["date"] == rows["date"].max()]:
        for day, factor in ((TOMORROW, 1), (TOMORROW, 100), (NEXT_WEEK, 1)):
            added = rows.loc[[label]].assign(date=day)
            added[numbers] *= factor
            detail = f"{_row_name(source, label)}:on {day}:x{factor}"
            yield Break("later_row", source, detail, partial(_with_rows, added))


def _multiplied(kind, source, factor):
    """In each column of numbers: one cell, tonight's cells, and all of them."""
    for column in source.columns:
        if not column.is_numeric:
            continue
        choices = {_row_name(source, label): [label] for label in _chosen_rows(source, column.name)}
        choices["tonight"] = _labels_on(source, TONIGHT, column.name) if source.is_dated else []
        choices["all"] = list(source.rows_until(TONIGHT)[column.name].dropna().index)
        distinct = {tuple(labels): name for name, labels in reversed(choices.items()) if labels}
        for labels, name in distinct.items():
            spoil = partial(_times, list(labels), column.name, factor)
            yield Break(kind, source, f"{column.name}:{name}:x{factor}", spoil)


def _chosen_rows(source, column):
    """The rows whose cells are broken one by one: tonight's, yesterday's, and those of a day long before."""
    if not source.is_dated:
        return list(source.rows[column].dropna().index)
    dates = source.rows_until(TONIGHT)["date"].unique()
    days = dict.fromkeys([TONIGHT, YESTERDAY, dates[(len(dates) - 1) // 2]])
    return [label for day in days for label in _labels_on(source, day, column)]


def _labels_on(source, day, column):
    return list(source.rows.loc[source.rows["date"] == day, column].dropna().index)


def _row_name(source, label):
    """Its date and names, and its number among the rows that share those."""
    columns = [column.name for column in source.columns if column.holds in (Holds.DATE, Holds.NAME)]
    own = source.rows.loc[label, columns]
    alike = list(source.rows.index[(source.rows[columns] == own).all(axis=1)])
    return ",".join([*own, *([str(alike.index(label) + 1)] if len(alike) > 1 else [])])


@cache
def _valid_names(source_name, column):
    """The names in a column, and in each column of any source that has one of them too."""
    own = set(sources()[source_name].rows[column].dropna())
    columns = (
        set(source.rows[other.name].dropna())
        for source in sources().values()
        for other in source.columns
        if other.holds in _NAMES
    )
    return own.union(*(names for names in columns if names & own))


def _without(column, rows):
    return Delivery(rows.drop(columns=column))


def _with_cells(labels, column, value, rows):
    return Delivery(rows.assign(**{column: rows[column].mask(rows.index.isin(labels), value)}))


def _times(labels, column, factor, rows):
    return _with_cells(labels, column, rows[column] * float(factor), rows.astype({column: float}))


def _with_rows(added, rows):
    return Delivery(pd.concat([rows, added]))
