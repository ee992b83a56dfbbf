"""Tells which input a file is, for someone who only wants to look at it."""

import re
from contextlib import suppress
from pathlib import Path

from tasks.errors import DataError
from tasks.ingest.cells.header import sample
from tasks.ingest.cells.numbers import is_number
from tasks.ingest.cells.vocabulary import PRICE_WORDS, SIDE, key, words
from tasks.ingest.faults import Fault, NoTable, Notes, listing
from tasks.ingest.formats.files import locate_table
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.holdings.layout import EXPORT, holdings_layout, is_header
from tasks.ingest.holdings.side_words import usual_side
from tasks.ingest.origins import find_origins
from tasks.ingest.prices.layout import price_layout
from tasks.ingest.records.layout import match_columns, words_for
from tasks.inputs import INPUTS, POSITIONS, PRICES, InputKind
from tasks.settings.sources import OWNERS, Source

_OF_BARS = words("open, high, low, volume, eröffnung, erster, hoch, tief")


class _Titles:
    """A row that may be the header, as each input's `recognised_by` is shown it."""

    def __init__(self, cells: list[str]) -> None:
        self._keys = set(map(key, cells))
        self._of_positions = match_columns(cells, EXPORT, Source(path="-"), range(len(cells)))

    def names(self, column: str) -> bool:
        return not self._keys.isdisjoint(words_for(column))

    def shows(self, column: str) -> bool:
        return column in self._of_positions

    @property
    def is_of_bars(self) -> bool:
        return not self._keys.isdisjoint(_OF_BARS)


def input_of(source: Source, base: Path) -> InputKind:
    """The input that a file's options or its header suggest. Failing those, the prices."""
    if kind := _by_options(source):
        return kind
    _, origin = find_origins([source], base)[0]
    with suppress(Fault):
        content, _ = origin.fetch()
        return locate_table(content, source, Notes(origin.name), lambda sheet: _by_header(sheet, source))[1]
    return PRICES


def _by_options(source: Source) -> InputKind | None:
    if source.kind:
        return POSITIONS if source.kind in ("holdings", "trades") else PRICES
    for option, owner in OWNERS.items():
        if getattr(source, option):
            return INPUTS[owner]
    if source.columns.keys() & {"quantity", "value", "book", "side"} and "reported" not in source.columns:
        return POSITIONS
    return None


def _unlike_prices(sheet: Sheet, at: int) -> list[str]:
    """The titles of a side, a quantity or a book, if they stand beside that of a price and not of bars."""
    header = sheet.head[at]
    has_price = any(key(title) in PRICE_WORDS or re.search("price|px$", key(title)) for title in header)
    if not has_price or any(map(is_number, header)) or _Titles(header).is_of_bars:
        return []
    found = match_columns(header, EXPORT, Source(path="-"), range(len(header)))
    # Without a column of instruments, a fund is what the prices are of.
    books = found.get("book", []) if "instrument" in found else []
    sides = [
        column
        for column, title in enumerate(header)
        if key(title) in SIDE or {"buy", "sell"} == set(map(usual_side, sample(sheet, at + 1, column)))
    ]
    return [header[column] for column in sorted({*sides, *books, *found.get("quantity", ())})]


def _by_header(sheet: Sheet, source: Source) -> InputKind:
    for at in sheet.header_candidates(source.header_row):
        titles = _Titles(sheet.head[at])
        # The later inputs are the more particular: a file of sensitivities would pass for positions.
        for kind in reversed(INPUTS.values()):
            if kind.recognised_by(titles):
                return kind
    # A statement's positions may stand far below its other sections.
    if any(row not in sheet.rows and is_header(cells, source) for row, cells in sheet.wordy_rows()):
        return POSITIONS
    for at in sheet.header_candidates(source.header_row):
        if telling := _unlike_prices(sheet, at):
            raise DataError(
                f"{source.path}, row {sheet.rows[at]}: has {listing(telling)}, so it is not taken for "
                "prices. Say what it holds: --kind trades, --kind holdings or --kind prices."
            )
    try:
        price_layout(sheet, source)
    except NoTable:
        holdings_layout(sheet, source)
        return POSITIONS
    return PRICES
