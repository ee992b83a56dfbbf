"""The data rows of one table, read column by column, with a problem on each row that has a bad cell."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
import pyarrow.compute as pc

from tasks.ingest.cells.columns import Labels
from tasks.ingest.cells.date_text import NONE
from tasks.ingest.cells.dates import Stamps, parse_dates
from tasks.ingest.cells.numbers import Numbers, NumberStyle, is_missing, parse_numbers, shows_its_mark
from tasks.ingest.cells.remarks import Roles, commented_out, data_rows, no_dates
from tasks.ingest.cells.thirty_seconds import in_thirty_seconds
from tasks.ingest.cells.time_zones import days_of
from tasks.ingest.cells.vocabulary import plain_name
from tasks.ingest.faults import Notes, quote
from tasks.ingest.formats.sheet import BLANKS, Cells, Flags, Integers, Sheet
from tasks.ingest.layouts import OPEN_END
from tasks.settings.sources import Source

_SAMPLE_ROWS = 20
_MOST_QUOTED = 10_000
_EARLIEST_SHORT_YEAR = np.datetime64("1985")
_MONTHS_IN_A_CENTURY = 1200
# How a CSV asks Excel to keep 0700 as text, and not to take =1+2 for a formula.
_GUARDED = re.compile(r"""="(.*)"|'([=+\-@].*)""")


class Body:
    """The rows of data below a header.

    `problems` holds those of whole rows and of dates; `numbers` returns its own column's.
    A row with fewer cells than the header is sound if it reaches the column `needed`. The cells are
    `screened` if the caller has taken out the rows that are not data.
    """

    def __init__(
        self,
        sheet: Sheet,
        start: int,
        cells: Cells,
        roles: Roles,
        *,
        needed: int,
        source: Source,
        notes: Notes,
        screened: bool = False,
    ) -> None:
        self.sheet = sheet
        self.roles = roles
        self._notes = notes
        if cells.open_end is not None:
            notes.layout.forms[OPEN_END] = "yes"
        sample = sheet.head[start : start + _SAMPLE_ROWS]
        self._style = NumberStyle(source.decimal, sheet.separator, sample, roles.names)
        stamps = None
        if roles.date is not None:
            times = None if roles.time is None else cells.columns[roles.time]
            stamps = parse_dates(cells.columns[roles.date], times, cells.rows, source.date_format, notes)
        dated = None if stamps is None else (stamps.days != NONE) & ~commented_out(cells, roles)
        if not screened and (dated is None or not dated.all()):
            keep = data_rows(cells, roles, dated, notes)
            if not keep.all():
                kept = np.flatnonzero(keep)
                cells = cells.take(kept)
                stamps = stamps and stamps.take(kept)
        self.cells = cells
        self.rows = cells.rows
        self.problems = Labels.repeat(None, len(cells.rows))
        # For damaged rows: the first column that cannot be trusted.
        self._damaged: Integers = np.empty(0, np.int64)
        self._damaged_from: Integers = np.empty(0, np.int64)
        self._find_damage(needed)
        self.stamps = self._checked(stamps) if stamps else Stamps(np.full(len(cells.rows), NONE))

    def __len__(self) -> int:
        return len(self.rows)

    def names(self, column: int) -> Labels:
        """A column as text. It is null where the row is damaged."""
        codes, texts = self.cells.columns[column].distinct()
        names = Labels(codes, texts.to_numpy(zero_copy_only=False).tolist()).map(_unguarded)
        names.codes[self._damaged[self._damaged_from <= column]] = -1
        return names

    def numbers(
        self, column: int, errors_are_missing: bool, in_percent: bool = False
    ) -> tuple[Numbers, Labels]:
        """The column, and the problems of its `unreadable` cells.

        `in_percent` lets them end with the sign.
        """
        title = self.roles.title(column)
        cells = self.cells.columns[column]
        if len(self._damaged):
            cells = cells.without(self._damaged)
        if in_percent and cells.is_text:
            cells = replace(cells, cells=pc.utf8_rtrim(cells.text(), "% \u00a0"))
        elif cells.stored is not None:
            # A workbook's percentage is then no more a number than its text would be.
            has_sign = pc.ends_with(cells.cells, "%").to_numpy()
            cells = replace(cells, stored=np.where(has_sign, np.nan, cells.stored))
        found = parse_numbers(cells, title, self.rows, self._style, errors_are_missing)
        if "decimal" not in self._notes.layout.forms and shows_its_mark(cells, found):
            self._notes.layout.forms["decimal"] = found.decimal
        example = f"1234{found.decimal}5"
        return found, self._quoting(
            column,
            found.unreadable,
            lambda text: (
                f"{text} in column {title} is not a number. Write it like {example}, or leave it empty."
            ),
        )

    def prices(self, column: int, in_percent: bool = False) -> tuple[Numbers, Labels]:
        """As `numbers`, for a column whose cells may also be in thirty-seconds."""
        found, problems = self.numbers(column, errors_are_missing=True, in_percent=in_percent)
        if not len(found.unreadable):
            return found, problems
        codes, texts = self.cells.columns[column].take(found.unreadable).distinct()
        read = np.array(list(map(in_thirty_seconds, texts.to_pylist())), float)[codes]
        values = found.values.copy()
        values[found.unreadable] = read
        is_left = np.isnan(read)
        return replace(found, values=values, unreadable=found.unreadable[is_left]), problems[is_left]

    def other_dates(self, column: int, source: Source) -> tuple[np.ndarray, Integers, Labels]:
        """A column of dates such as maturities, the cells that are no date, and their problems."""
        cells = self.cells.columns[column]
        texts = self.names(column)
        filled = np.flatnonzero(texts.where(lambda text: not is_missing(text)))
        dates = np.full(len(self), NONE).view("datetime64[D]")
        if len(filled):
            stamps = parse_dates(cells.take(filled), None, self.rows[filled], source.date_format, self._notes)
            dates[filled] = days_of(stamps, source.timezone, self.roles.title(column), self._notes)
        # A year of two digits is of this century: what matured in 1955 is held no more.
        is_early = (dates < _EARLIEST_SHORT_YEAR) & texts.where(lambda text: not re.search(r"\d{4}", text))
        months = dates[is_early].astype("datetime64[M]")
        dates[is_early] = months + _MONTHS_IN_A_CENTURY + (dates[is_early] - months)
        bad = filled[np.isnat(dates[filled])]
        title = self.roles.title(column)
        causes = self._quoting(
            column, bad, lambda text: f"{text} in column {title} is not a date. Write it like 2030-05-15."
        )
        return dates.astype("datetime64[s]"), bad, causes

    def _quoting(self, column: int, positions: Integers, message: Callable[[str], str]) -> Labels:
        """A message for each of these cells, which quotes it."""
        if not len(positions):
            return Labels.repeat(None, 0)
        codes, texts = self.cells.columns[column].take(positions).distinct()
        shown = [quote(text) if text else "The empty cell" for text in texts[:_MOST_QUOTED].to_pylist()]
        return Labels(np.minimum(codes, _MOST_QUOTED), [message(text) for text in [*shown, "The text"]])

    def _checked(self, stamps: Stamps) -> Stamps:
        """The dates, without those of damaged rows. Each that is unreadable gives its row a problem."""
        assert self.roles.date is not None
        column = self.roles.date
        title = self.roles.title(self.roles.date)
        undated = np.flatnonzero(stamps.days == NONE)
        if len(self) and len(undated) == len(self) and not len(self._damaged):
            raise no_dates(self.roles, self.cells.columns[column].text()[0].as_py(), int(self.rows[0]))
        if len(undated):
            what = "a date" if self.roles.time is None else "a date with a valid time beside it"
            problems = self._quoting(
                column,
                undated,
                lambda text: f"{text} in column {title} is not {what}. Write it like the others.",
            )
            self.problems = self.problems.fill(undated, problems)
        if not len(self._damaged):
            return stamps
        days = stamps.days.copy()
        days[self._damaged[self._damaged_from <= column]] = NONE
        return replace(stamps, days=days)

    def _damage(self, rows: Flags | Integers, first_bad: Integers | int, problem: str) -> None:
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        self.problems = self.problems.fill(positions, problem)
        self._damaged = np.append(self._damaged, positions)
        self._damaged_from = np.append(self._damaged_from, np.broadcast_to(first_bad, len(positions)))

    def _find_damage(self, needed: int) -> None:
        """Give a problem to each row that is cut short, or has too many cells or too few."""
        widths = self.cells.widths
        used = self.roles.used
        named = max(used[-1] + 1, *(at + 1 for at, name in enumerate(self.roles.header) if name), 0)
        if len(self) and self.rows[-1] == self.cells.open_end and self._is_cut(named):
            self._damage(
                np.array([len(self) - 1]),
                named - 1 if widths is None else widths[-1] - 1,
                "The file's last line looks cut short. Fetch the file again; "
                "if the line is whole, end it with a line break.",
            )
        if widths is None:
            return
        self._damage(
            widths < 0,
            np.minimum(-widths[widths < 0] - 1, min(self.roles.numbers, default=1)),
            "The row has more cells than the header has names, or a quote that is never closed. "
            "Put a cell that holds the separator in quotes, and name every column.",
        )
        short = (widths > 0) & (widths < named)
        lacking = short & (widths <= needed)
        self._damage(
            lacking,
            widths[lacking] - 1,
            f"The row has fewer cells than the header's {named}, so it may be cut short. "
            "Complete it, with a separator for each empty cell.",
        )
        short[self._damaged] = False
        if short.any():
            self._notes.add(
                "assumed",
                f"{short.sum()} row(s), first row {self.rows[short.argmax()]}, have fewer cells than the "
                "header; the missing ones were taken to be the last.",
            )

    def _is_cut(self, named: int) -> bool:
        """Whether a last line without a line break stops earlier than every line before it."""
        widths = self.cells.widths
        if widths is not None and widths[-1] < named:
            loses_a_column = 0 < widths[-1] <= self.roles.used[-1] + 1
            return bool(loses_a_column and len(self) > 1 and widths[-1] < widths[:-1].min())
        if named - 1 not in (*self.roles.numbers, self.roles.date) or len(self) <= 10:
            return False
        *before, last = self.cells.columns[named - 1].cells[-100:].to_pylist()
        endings = {_ending(text) for text in before}
        usual = endings.pop() if len(endings) == 1 else None
        return usual is not None and (_ending(last) or 0) < usual


def _ending(text: str) -> int | None:
    """The number of digits after the last point, comma, dash or slash."""
    found = re.search(r"\d[-.,/](\d+)$", text.strip(BLANKS))
    return len(found[1]) if found else None


@lru_cache(maxsize=65_536)  # Daily files have the same names day after day.
def _unguarded(name: str) -> str:
    found = _GUARDED.fullmatch(name)
    return plain_name((found[1] or found[2] or "").strip(BLANKS) if found else name)
