"""Tells what a column of a price table is by its numbers, where its header says nothing that is known."""

import re
from collections.abc import Sequence

import numpy as np

from tasks.ingest.cells.date_text import readings
from tasks.ingest.cells.numbers import sampled_numbers
from tasks.ingest.formats.sheet import Floats, Sheet

_FEWEST_BARS = 5
_FEWEST_COUNTED = 10
# A day's range is a few times its usual move. Four instruments whose prices never cross lie further apart.
_WIDEST_RANGE = 8.0
_WIDEST_BAR = 1.5


def close_by_shape(sheet: Sheet, start: int, date: int, columns: Sequence[int]) -> int | None:
    """The close among four neighbouring columns, of which one is always highest and the next lowest."""
    rows = [row for row in sheet.head[start:] if len(row) > max(date, 3) and re.search(r"\d", row[date])]
    for first in columns:
        four = range(first, first + 4)
        if not set(four) <= set(columns):
            continue
        values = np.array([sampled_numbers([_cell(row, at) for row in rows]) for at in four])
        values = values[:, np.isfinite(values).all(axis=0)]
        if values.shape[1] >= _FEWEST_BARS and (inner := _open_and_close(values)):
            bars = values[inner]
            if _runs_backwards(rows[0][date], rows[-1][date]):
                bars = bars[:, ::-1]
            return first + inner[_close_of(*bars)]
    return None


def counts_rows(cells: Sequence[str]) -> bool:
    """Whether the cells are 0, 1, 2 and so on, or the same from 1."""
    if len(cells) < _FEWEST_COUNTED or cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, int(cells[0])))


def _cell(row: list[str], column: int) -> str:
    return row[column] if column < len(row) else ""


def _open_and_close(values: Floats) -> list[int]:
    """The two columns that lie between a high and a low; none, unless the four are a day's bars."""
    # In some feeds an open or a close now and then lies outside its day's range.
    for high, low in ((1, 2), (2, 1), (2, 3), (3, 2), (0, 1), (1, 0)):
        inner = [at for at in range(4) if at not in (high, low)]
        is_inside = ((values[inner] <= values[high]) & (values[inner] >= values[low])).mean(axis=1)
        spread = np.median(values[high] - values[low])
        move = np.median(np.abs(np.diff(values[inner])))
        is_bar = (
            0 < spread <= _WIDEST_RANGE * move and np.median(values[high] - _WIDEST_BAR * values[low]) < 0
        )
        if is_bar and is_inside.min() >= 0.9 and (values[high] >= values[low]).all():
            return inner
    return []


def _close_of(left: Floats, right: Floats) -> int:
    """Which of the two is the close: 0 or 1.

    A day opens near the close before it. Where that shows no difference, the open stands first.
    """
    if_left_opens, if_right_opens = np.median(np.abs([left[1:] - right[:-1], right[1:] - left[:-1]]), axis=1)
    return 0 if 2 * if_right_opens < if_left_opens else 1


def _runs_backwards(first: str, last: str) -> bool:
    if first.isdigit() and last.isdigit():
        return int(first) > int(last)
    return _latest_reading(first) > _latest_reading(last)


def _latest_reading(stamp: str) -> int:
    return max(readings(re.split(r"[ T]\d\d?:", stamp)[0]))
