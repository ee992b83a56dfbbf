"""Which changes of a series revise it: those of a return, beyond rounding. A re-adjusted history is none."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Floats, Integers
from tasks.assemble import RunInputs
from tasks.audit.keepers.needed_series import numbers_among
from tasks.audit.revisions import Revision, shown
from tasks.ingest.archived_splits import CHANGE_OF_UNIT
from tasks.store.arrays import as_numpy
from tasks.store.merge import Changes

_LISTED_AT_MOST = 20
# Vendors adjust prices in single precision.
_RELATIVE_NOISE = 5e-7
_LABELS = {"price": "price", "close": "unadjusted close"}


class _Cells(NamedTuple):
    """Rows of `input_prices`, with their places in the grid of series and days."""

    series: Integers
    day: Integers
    rows: pa.Table


def revised_prices(table: str, changes: Changes, inputs: RunInputs, until: date) -> Iterator[Revision]:
    length = inputs.days.on_or_before(until) + 1
    added = _cells(changes.added, inputs, length)
    lost = _cells(changes.lost, inputs, length)
    touched = np.union1d(added.series, lost.series)
    if not len(touched):
        return
    now = {"price": inputs.prices.price[:, :length], "close": inputs.prices.close[:, :length]}
    then = {column: _as_it_was(grid, column, added, lost) for column, grid in now.items()}
    for series in touched:
        instrument = inputs.prices.instruments[series]
        # A day is told once, by its price if that has changed.
        texts: dict[date, str] = {}
        is_slight = True
        for column, label in _LABELS.items():
            old = then[column][series]
            new = now[column][series]
            days, are_slight = _revised_days(old, new, instrument.is_absolute)
            is_slight &= are_slight
            for day in days[:_LISTED_AT_MOST]:
                when = inputs.days.date(day)
                change = _change(old[day], new[day])
                texts.setdefault(when, f"The {label} of {instrument.name} on {when} was revised {change}.")
        for when, text in texts.items():
            is_late = bool(np.isnan(then["price"][series, inputs.days.on_or_after(when)]))
            yield Revision(table, text, when, None, instrument.name, is_late=is_late, is_slight=is_slight)


def _cells(rows: pa.Table, inputs: RunInputs, length: int) -> _Cells:
    names = list(inputs.market.index)
    is_on_calendar = pc.field("date").isin(pa.array(inputs.days.dates[:length]))
    rows = rows.filter(is_on_calendar & pc.field("instrument").isin(pa.array(names, pa.string())))
    return _Cells(
        numbers_among(rows, names), np.searchsorted(inputs.days.dates, as_numpy(rows["date"])), rows
    )


def _as_it_was(grid: Floats, column: str, added: _Cells, lost: _Cells) -> Floats:
    before = grid.copy()
    before[added.series, added.day] = np.nan
    before[lost.series, lost.day] = as_numpy(lost.rows[column])
    return before


def _change(old: float, new: float) -> str:
    was, now = (shown(None if np.isnan(price) else float(price)) for price in (old, new))
    return f"from {was} to {now}" if was != now else "against the prices before it"


def _revised_days(old: Floats, new: Floats, is_absolute: bool) -> tuple[list[int], bool]:
    """The days that are revised, and whether each is by less than the series moves on an ordinary day.

    To lose a price is no correction, however small its move was.
    """
    both = np.flatnonzero(np.isfinite(old) & np.isfinite(new))
    if len(both) and not is_absolute and abs(np.log(new[both[-1]] / old[both[-1]])) > CHANGE_OF_UNIT:
        return [int(both[-1])], False
    if not (np.isfinite(old).any() and np.isfinite(new).any()):
        return [], True
    old_moves, old_error = _moves_and_errors(old, is_absolute)
    new_moves, new_error = _moves_and_errors(new, is_absolute)
    change = np.abs(old_moves - new_moves)
    is_revised = np.append(False, change > old_error + new_error)
    # One wrong price changes two returns, and is reported once.
    is_echo = np.append(False, is_revised[:-1]) & (old == new)
    days: list[int] = np.flatnonzero(is_revised & ~is_echo).tolist()
    is_lost = np.isnan(new[days]).any()
    return days, not days or bool(np.nanmax(change) < np.nanstd(old_moves) and not is_lost)


def _moves_and_errors(prices: Floats, is_absolute: bool) -> tuple[Floats, Floats]:
    """Each day's move, and the most of it that the rounding of its two prices can explain."""
    last_priced = np.maximum.accumulate(np.where(np.isfinite(prices), np.arange(len(prices)), 0))
    carried = prices[last_priced]
    error = _rounding(prices) + _RELATIVE_NOISE * np.abs(carried)
    if not is_absolute:
        error = error / carried
    return np.diff(carried if is_absolute else np.log(carried)), error[1:] + error[:-1]


def _rounding(prices: Floats) -> float:
    """Half of the last decimal place in use. Whole numbers are taken to be rounded to cents."""
    known = prices[np.isfinite(prices)]
    for decimals in range(2, 9):
        if (np.abs(known.round(decimals) - known) <= 1e-13 * np.abs(known)).all():
            return float(0.5 * 10.0**-decimals)
    return 0.0
