"""The rules that find the row of titles above the prices. The first that applies decides."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

from tasks.ingest.cells.date_text import is_date
from tasks.ingest.cells.header import preferred
from tasks.ingest.cells.numbers import is_number
from tasks.ingest.cells.vocabulary import FIELD_WORDS, INSTRUMENT, key


@dataclass(frozen=True)
class RowsAbove:
    """The filled rows above the data, by their positions. All are as wide as `first_data`."""

    rows: Mapping[int, list[str]]
    date: int  # the column
    names_date: int | None  # the row that has a known word for it
    first_data: list[str]

    def titles(self, at: int) -> list[str]:
        """A row's filled cells, but for that above the dates."""
        return [cell for column, cell in enumerate(self.rows[at]) if cell and column != self.date]

    def count_of_fields(self, at: int) -> int:
        return sum(key(cell) in FIELD_WORDS for cell in self.titles(at))

    def covers_the_numbers(self, at: int) -> bool:
        """Whether a row has a cell above each column of numbers."""
        pairs = enumerate(zip(self.rows[at], self.first_data, strict=False))
        return all(cell for column, (cell, data) in pairs if column != self.date and is_number(data))

    @cached_property
    def complete(self) -> list[int]:
        """The rows that could title every column of numbers."""
        return [at for at in self.rows if self.covers_the_numbers(at) and self._is_wordy(at)]

    def _is_wordy(self, at: int) -> bool:
        # Whole numbers may be tickers or tenors.
        has_only_decimals = all(is_number(cell) and not cell.isdigit() for cell in self.titles(at))
        return not has_only_decimals and not any(map(is_date, self.rows[at]))


def fields_below_the_tickers(above: RowsAbove) -> int | None:
    """Bloomberg puts the tickers beside "Date", and the fields in the next row."""
    named = above.names_date
    if named is None or not above.titles(named) or above.count_of_fields(named):
        return None
    below = named + 1
    if below not in above.rows or above.rows[below][above.date] or not above.covers_the_numbers(below):
        return None
    return below if above.count_of_fields(below) == len(above.titles(below)) else None


def row_that_names_the_date(above: RowsAbove) -> int | None:
    """The usual header has "Date" and the other titles in one row."""
    named = above.names_date
    return named if named is not None and above.titles(named) else None


def last_row_of_fields(above: RowsAbove) -> int | None:
    """At least half of its titles are a close, a volume or the like."""
    found = [at for at in above.complete if 2 * above.count_of_fields(at) >= len(above.titles(at))]
    return found[-1] if found else None


def row_labelled_as_instruments(above: RowsAbove) -> int | None:
    """It has "Ticker" or the like above the dates."""
    labels = [above.rows[at][above.date] for at in above.complete]
    found = preferred(labels, INSTRUMENT, range(len(labels)))
    return above.complete[found[0]] if found else None


def first_row_without_a_label(above: RowsAbove) -> int | None:
    """The rows that describe the series each have a label above the dates, and their names have none."""
    return next((at for at in above.complete if not above.rows[at][above.date]), None)


def last_complete_row(above: RowsAbove) -> int | None:
    """A row that says the same above every column, such as a unit, tells none from another."""
    telling = [at for at in above.complete if len(set(above.titles(at))) > 1]
    return (telling or above.complete)[-1] if above.complete else None


RULES: tuple[Callable[[RowsAbove], int | None], ...] = (
    fields_below_the_tickers,
    row_that_names_the_date,
    last_row_of_fields,
    row_labelled_as_instruments,
    first_row_without_a_label,
    last_complete_row,
)


def title_row(above: RowsAbove) -> int:
    for rule in RULES:
        if (found := rule(above)) is not None:
            return found
    return max(above.rows) if above.names_date is None else above.names_date
