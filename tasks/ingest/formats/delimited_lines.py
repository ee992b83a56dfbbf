"""Splits the lines of a text file into cells, in Python. It copes with stray quotes and broken lines."""

import csv
import re
from collections import deque
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from tasks.ingest.faults import Fault

_HAS_DATE = re.compile(r"\d{1,4}[-/.]\w{1,3}[-/.]\d{2}|\d{8}")
_MOST_LINES_IN_CELL = 20


class Record(NamedTuple):
    """One row of a text file."""

    row: int  # the number of its first line
    cells: list[str]
    is_closed: bool  # all its quotes close


def split_lines(lines: Iterable[str], separator: str, first_row: int) -> Iterator[Record]:
    """The rows in these lines. A quoted cell may span several."""
    source = iter(lines)
    ahead = deque[str]()
    row = first_row
    while line := (ahead.popleft() if ahead else next(source, "")):
        record = split_line(line, separator, row)
        more_lines = 0
        if not record.is_closed:
            ahead.extend(islice(source, _MOST_LINES_IN_CELL - len(ahead)))
            if joined := _join(line, ahead, separator):
                cells, more_lines = joined
                record = Record(row, cells, is_closed=True)
                for _ in range(more_lines):
                    ahead.popleft()
        yield record
        row += 1 + more_lines


def split_line(line: str, separator: str, row: int) -> Record:
    line = line.rstrip("\n")
    if '"' not in line:
        return Record(row, line.split() if separator == " " else line.split(separator), True)
    try:
        cells = next(csv.reader([line + "\n"], delimiter=separator, skipinitialspace=True))
    except csv.Error as error:
        raise Fault(f"cannot be split into cells ({error}). Check its quotes.", row) from None
    return Record(row, cells, is_closed=not cells[-1].endswith("\n"))


def _join(line: str, ahead: Iterable[str], separator: str) -> tuple[list[str], int] | None:
    """The cells of a row whose quoted cell has line breaks, and how many more lines it takes.

    None for a stray quote, which must not swallow other rows.
    """
    lines = [line]
    for following in ahead:
        if _HAS_DATE.search(following) and following.count(separator) >= max(line.count(separator), 1):
            return None
        lines.append(following)
        try:
            cells = next(csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True))
        except csv.Error:
            continue
        return cells, len(lines) - 1
    return None
