"""The columns of an export that are not read, but for those that cannot change what a row means.

A title that excuses a column only spares a question: one that is not known never costs a figure.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Labels
from tasks.ingest.cells.date_text import is_date
from tasks.ingest.cells.header import find_column, sample
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.picking import where_columns
from tasks.ingest.cells.vocabulary import MISSING, fold, key
from tasks.ingest.faults import listing, quote
from tasks.ingest.formats.sheet import Flags, Integers, Sheet
from tasks.ingest.holdings.layout import HoldingsLayout
from tasks.settings.sources import Source

_MEASURES = re.compile(
    "price|^px|cost|basis|amount|value|total|proceeds|net|gross|fee|comm|tax|pnl|pl$|gain|profit|interest|"
    "balance|rate|yield|duration|weight|pct|kurs|betrag|prix|montant"
)
_TERMS = re.compile("strike|coupon|expir|matur")
MAY_BE_DONE = re.compile(
    "^(filled|(fill|filled|exec|executed|cum|done)(qty|quantity|shares)|(qty|quantity)(filled|done))$"
)
_WHOLE_NUMBER = re.compile(r"[-+]?\d+")
# Words for how something was ordered or is kept, which leave it the same position.
_MANNERS = frozenset(("cash", "margin", "market", "limit", "stop", "stop limit", "mkt", "lmt", "day", "gtc"))
_CELLS_LOOKED_AT = 50
_FEWEST_IDENTIFIERS = 10


@dataclass(frozen=True)
class UnreadColumn:
    """One column's cells on some lines. They are null where nothing is written."""

    title: str
    cells: Labels
    is_of_the_instrument: bool  # by its title, it is another name or a term

    @cached_property
    def words(self) -> list[str]:
        """What it holds, in the file's order."""
        return [self.cells.labels[code] for code in pd.unique(self.cells.codes).tolist() if code >= 0]

    @property
    def written(self) -> list[str]:
        """Its words, and the empty one if a cell is empty."""
        return [*self.words, ""] if (self.cells.codes < 0).any() else self.words

    @property
    def has_gaps(self) -> bool:
        """Whether some cell is empty, or has a dash or the like."""
        return any(word.lower() in MISSING for word in self.written)

    @property
    def holds_dates(self) -> bool:
        filled = [word for word in self.words[:_CELLS_LOOKED_AT] if not is_missing(word)]
        return bool(filled) and all(map(is_date, filled))

    @property
    def holds_numbers(self) -> bool:
        return all(map(is_number, self.words[:_CELLS_LOOKED_AT]))

    @property
    def numbers_the_rows(self) -> bool:
        """Whether each of many lines has a code of its own, as tickets and lots have."""
        is_coded = all(re.fullmatch(r"\S*\d\S*", word) for word in self.words[:_CELLS_LOOKED_AT])
        is_unique = len(self.words) == len(self.cells) >= _FEWEST_IDENTIFIERS
        may_matter = self.is_of_the_instrument or self.holds_dates or MAY_BE_DONE.search(key(self.title))
        return is_coded and is_unique and not may_matter

    def differs_from(self, others: Integers) -> Flags:
        """The lines whose cell is not that of another line, which is given for each."""
        return np.asarray(self.cells.codes != self.cells.codes[others])

    def __str__(self) -> str:
        return f"{quote(self.title)} ({listing(self.written, 5)})"


@dataclass(frozen=True)
class UnreadColumns:
    """A table's columns that are neither read nor ignored. They are loaded only if something is in doubt."""

    sheet: Sheet
    layout: HoldingsLayout
    source: Source

    def on_rows(
        self, rows: Integers, matters: Callable[[str, list[str]], bool], with_where: bool = False
    ) -> list[UnreadColumn]:
        """Those whose title's key and first cells show that they may matter, on the rows of these numbers.

        A column that `where` picks by counts as read, unless it is asked for.
        """
        layout = self.layout
        header = layout.columns.header
        start = layout.columns.at + 1
        # These are read on some lines at most, so lines that share a name may still differ in them.
        of_instruments = {*layout.names, *layout.contract.values()}
        looked_at = {*of_instruments, *layout.kinds} - {layout.side}
        read = {*layout.beside, *layout.columns.found.values()} - looked_at
        explained = (*self.source.ignore, *self.source.last_row_of)
        ignored = {at for title in explained for at in find_column(header, title)}
        picking = where_columns(header, self.source) if with_where else {}
        wanted = []
        for at in sorted({*layout.columns.unknown, *picking} - read - ignored):
            first_cells = [cell for cell in sample(self.sheet, start, at) if not is_missing(cell)]
            if not _is_a_measure(key(header[at]), first_cells) and matters(key(header[at]), first_cells):
                wanted.append(at)
        if not wanted or not len(rows):
            return []
        cells = self.sheet.load(start, wanted, header)
        cells = cells.take(np.searchsorted(cells.rows, rows))
        columns = []
        for at in wanted:
            codes, texts = cells.columns[at].distinct()
            words = Labels(codes, texts.to_pylist()).map(str)
            columns.append(UnreadColumn(header[at], words, at in of_instruments))
        return [
            column
            for column in columns
            if not _MANNERS.issuperset(map(fold, column.words)) and not column.numbers_the_rows
        ]


def _is_a_measure(title: str, cells: list[str]) -> bool:
    """Whether a column holds prices, costs or the like. Whole numbers may be codes, as an account's are."""
    filled = [cell.rstrip("% ") for cell in cells]
    if _TERMS.search(title) or MAY_BE_DONE.search(title):
        return False
    if 2 * sum(map(is_number, filled)) <= len(filled) or any(map(is_date, filled)):
        return False
    figures = filter(is_number, filled)
    return bool(_MEASURES.search(title)) or not all(map(_WHOLE_NUMBER.fullmatch, figures))
