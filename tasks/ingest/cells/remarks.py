"""Tells the rows that are not data (units, totals, comments, footnotes) from data with a bad date."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow.compute as pc

from tasks.ingest.cells.date_text import resembles_date
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.vocabulary import DATE, TOTAL, key
from tasks.ingest.faults import Fault, Notes, quote
from tasks.ingest.formats.sheet import Cells, Flags, Integers

# Not #N/A or ####, which a spreadsheet puts in place of a date.
_COMMENT = re.compile(r"#(?![A-Z#])|//|```")
_RULE = re.compile(r"[-=_*:]*")
_FOOTNOTE = re.compile(r"\*|©|.*\w:( |$)|(\S+ ){5}")
_MOST_UNDATED = 1000

# The text of a row's cells, by column.
Row = dict[int, str]


@dataclass(frozen=True)
class Roles:
    """The positions of a table's columns. `keywords` are names that only a data row would hold."""

    header: Sequence[str]
    date: int | None
    names: Sequence[int]
    numbers: Sequence[int]
    time: int | None = None
    keywords: Sequence[str] = ()

    @property
    def used(self) -> list[int]:
        return sorted({*self.names, *self.numbers} | {at for at in (self.date, self.time) if at is not None})

    def title(self, column: int) -> str:
        name = self.header[column] if column < len(self.header) else ""
        return quote(name) if name else f"number {column + 1}"


def data_rows(cells: Cells, roles: Roles, dated: Flags | None, notes: Notes) -> Flags:
    """Which rows are data. Every other row that holds anything is quoted in a note."""
    keep = np.ones(len(cells.rows), bool) if dated is None else dated.copy()
    candidates = np.flatnonzero(keep if dated is None else ~keep)
    texts = {index: column.take(candidates).text() for index, column in cells.columns.items()}
    filled = np.zeros(len(candidates), bool)
    for text in texts.values():
        filled |= pc.not_equal(text, "").to_numpy()
    keep[candidates[~filled]] = False
    candidates = candidates[filled]
    if dated is not None and len(candidates) > max(_MOST_UNDATED, dated.sum()):
        first = int(filled.argmax())
        raise no_dates(roles, texts[roles.date or 0][first].as_py(), int(cells.rows[candidates[0]]))
    values = zip(*(text.filter(filled).to_pylist() for text in texts.values()), strict=True)
    rows = {int(at): dict(zip(texts, row, strict=True)) for at, row in zip(candidates, values, strict=True)}
    skipped = _among_undated(rows, roles) if dated is None else _DatedTable(cells, roles, dated).skipped(rows)
    keep[candidates] = True
    keep[skipped] = False
    note_skipped(notes, [(int(cells.rows[at]), list(rows[at].values())) for at in skipped])
    return keep


def texts_of(cells: Cells, places: Integers) -> dict[int, Row]:
    """The rows at these places that hold anything, by their numbers."""
    own = cells.take(places)
    texts = zip(*(column.text().to_pylist() for column in own.columns.values()), strict=True)
    rows = zip(own.rows.tolist(), texts, strict=True)
    return {number: dict(zip(own.columns, row, strict=True)) for number, row in rows if any(row)}


def commented_out(cells: Cells, roles: Roles) -> Flags:
    """The rows that begin with a #. Their dates are still readable, unless those come first."""
    if roles.date == 0 or 0 not in cells.columns or not cells.columns[0].is_text:
        return np.zeros(len(cells.rows), bool)
    return np.asarray(pc.fill_null(pc.starts_with(cells.columns[0].cells, "# "), False).to_numpy(), bool)


def no_dates(roles: Roles, example: str, row: int) -> Fault:
    return Fault(
        f"{quote(example)} in column {roles.title(roles.date or 0)} is not a date, and neither is most of "
        "that column. Write dates like 2024-01-31, or set `date_format` to their form.",
        row,
    )


def note_skipped(notes: Notes, rows: Sequence[tuple[int, Sequence[str]]]) -> None:
    rows = [(row, cells) for row, cells in rows if key("".join(cells)) != "date"]
    shown = [
        f"{row} ({quote(' | '.join(filter(None, cells)), 40)})" for row, cells in rows[:10] if any(cells)
    ]
    if shown:
        more = f" and {len(rows) - 10} more" if len(rows) > 10 else ""
        notes.add("skipped_rows", f"left out as not data: row {', '.join(shown)}{more}.")


def _label(row: Row) -> str:
    return next(text for text in row.values() if text)


def is_comment(row: Row) -> bool:
    return bool(_COMMENT.match(row.get(0, "")) or _RULE.fullmatch("".join(row.values())))


def _is_total(row: Row) -> bool:
    label = _label(row)
    return key(label) in TOTAL or key(label.split()[0]) in ("total", "subtotal", "summe")


def repeats_header(row: Row, roles: Roles) -> bool:
    return all(key(row[at]) == key(roles.header[at]) for at in roles.used if at < len(roles.header))


def _among_undated(rows: dict[int, Row], roles: Roles) -> list[int]:
    """The rows to leave out of a table without dates: only those that cannot be of a name."""
    skipped = [at for at, row in rows.items() if is_comment(row) or repeats_header(row, roles)]
    # Totals and footnotes count as such only at the end.
    for at, row in reversed(rows.items()):
        names = sum(bool(row[index]) for index in roles.names)
        has_number = any(is_number(row[index]) for index in roles.numbers)
        is_total = _is_total(row) and names == 1 and len(roles.names) > 1 and has_number
        is_footnote = not has_number and _FOOTNOTE.match(_label(row))
        if not (is_total or is_footnote or at in skipped):
            break
        skipped.append(at)
    return sorted(set(skipped))


@dataclass(frozen=True)
class _DatedTable:
    """A table whose rows of data have dates. It tells which of its rows without one are no data."""

    cells: Cells
    roles: Roles
    dated: Flags

    def skipped(self, rows: dict[int, Row]) -> list[int]:
        dated: Integers = np.flatnonzero(self.dated)
        first, last = (dated[0], dated[-1]) if len(dated) else (len(self.dated), -1)
        # Among several lines that describe the series, "Decimals;4" is one more.
        has_preamble = sum(at < first and not self._is_data(row) for at, row in rows.items()) > 1
        skipped = []
        for at, row in rows.items():
            is_among_data = first < at < last
            if is_among_data:
                self._check_is_no_other_header(at, row)
            if self._is_never_data(row):
                skipped.append(at)
            elif not is_among_data:
                is_of_preamble = at < first and has_preamble and self._is_labelled(row)
                if is_of_preamble or not self._is_data(row):
                    skipped.append(at)
        return skipped

    def _stamp(self, row: Row) -> str:
        return row[self.roles.date or 0]

    def _check_is_no_other_header(self, at: int, row: Row) -> None:
        if (
            key(self._stamp(row)) in DATE
            and not self._has_number(row)
            and not repeats_header(row, self.roles)
        ):
            raise Fault(
                "a second table with other columns starts here. Give each table a file of its own.",
                int(self.cells.rows[at]),
            )

    def _is_never_data(self, row: Row) -> bool:
        """Whether a row is a total, a comment, the header again or void, wherever it stands."""
        is_total = _is_total(row) and not resembles_date(self._stamp(row)) and _label(row) not in self._known
        is_void = all(is_missing(row[index]) for index in self.roles.used)
        return is_total or is_void or is_comment(row) or repeats_header(row, self.roles)

    def _is_labelled(self, row: Row) -> bool:
        """Whether a wide table's row has a word in place of its date."""
        stamp = self._stamp(row)
        return not self.roles.names and not resembles_date(stamp) and not is_missing(stamp)

    def _has_number(self, row: Row) -> bool:
        return any(is_number(row[index]) for index in self.roles.numbers)

    def _is_data(self, row: Row) -> bool:
        names = [row[index] for index in self.roles.names if row[index]]
        # A last line may be cut in the middle of its first name.
        is_cut = len(names) == 1 and names[0] == _label(row)
        return (
            resembles_date(self._stamp(row))
            or self._has_number(row)
            or any(name in self._known or name.lower() in self.roles.keywords for name in names)
            or (is_cut and any(known.startswith(names[0]) for known in self._known))
        )

    @cached_property
    def _known(self) -> set[str]:
        """The names in rows with dates."""
        known = set()
        for index in self.roles.names:
            codes, texts = self.cells.columns[index].distinct()
            known.update(texts.take(np.flatnonzero(np.bincount(codes[self.dated]))).to_pylist())
        return known
