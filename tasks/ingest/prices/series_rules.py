"""The rules that find the series of prices among a table's columns. The first that applies decides."""

import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property

from tasks.ingest.cells.vocabulary import FIELD_WORDS, INSTRUMENT, LEVEL, VOLUME, key
from tasks.ingest.prices.columns import ColumnGroup, PriceColumns, Series
from tasks.ingest.prices.named_closes import named_closes
from tasks.ingest.prices.shapes import close_by_shape, counts_rows

_ROW_COUNTERS = ("index", "id", "row", "no", "nr")
_SMALL_DECIMAL = re.compile(r"0[.,]\d+|\d\d?[.,](\d\d?|\d{4,})")
# Tickers, tenors and numbered names, which are instruments in any language.
_NO_WORD = re.compile(r"\d|^[A-Z\W_]+$")
_COLUMNS_OF_A_BAR = 4


class Candidates:
    """The columns that are left once the date, the time, the instrument and the terms are found."""

    def __init__(self, table: PriceColumns, group: ColumnGroup, columns: list[int]) -> None:
        self.table = table
        self.group = group
        self.columns = columns
        self.is_long = group.instrument is not None

    @cached_property
    def named(self) -> list[int]:
        """Those with a title. One that only counts the rows is left out, unless there is no other."""
        table = self.table
        titled = table.titled(self.columns)
        counting = [at for at in titled if table.keys[at] in _ROW_COUNTERS or counts_rows(table.sample(at))]
        return [at for at in titled if at not in counting] or titled

    @cached_property
    def fields(self) -> list[int]:
        """Those titled as an open, a volume or the like."""
        found = [at for at in self.named if self.table.is_field(at) and not self._is_volatility(at)]
        # LOW is also a ticker.
        are_tickers = all(map(self.table.may_be_ticker, found)) and 2 * len(found) <= len(self.named)
        return [] if are_tickers else found

    @cached_property
    def unknown(self) -> list[int]:
        """Those whose title says nothing that is known."""
        return [at for at in self.named if at not in self.fields]

    @cached_property
    def numeric(self) -> list[int]:
        """Those of the unknown ones that hold numbers."""
        return [at for at in self.unknown if self.table.is_numeric(at)]

    def as_one_series(self, series: Series, others: list[int], may_name: list[int]) -> ColumnGroup:
        """The group with one series. Those of `may_name` that hold text may tell instruments apart."""
        used = (series.price, series.close)
        texts = [at for at in may_name if at not in used and not self.table.is_numeric(at)]
        unused = [at for at in others if at not in used]
        return replace(self.group, series=[series], texts=[] if self.is_long else texts, unused=unused)

    def _is_volatility(self, at: int) -> bool:
        """Whether a column "vol" holds small numbers with decimals, which are no volumes."""
        cells = self.table.sample(at) if self.table.keys[at] == "vol" else []
        return 2 * sum(bool(_SMALL_DECIMAL.fullmatch(cell)) for cell in cells) > len(cells)


def owners_in_a_second_row(left: Candidates) -> ColumnGroup | None:
    """One row of the header names the fields, and another says whose each is."""
    owners = left.table.header.owners
    if not owners:
        return None
    # Above its row numbers, pandas writes what the two rows are: "Price" and "Ticker".
    if key(owners[0]) in INSTRUMENT:
        owners = ["", *owners[1:]]
    return _by_owner(left, owners, left.table.titles)


def column_called_a_close(left: Candidates) -> ColumnGroup | None:
    """A title, or the option `columns`, names the close or the adjusted close."""
    table = left.table
    series = named_closes(table, None, table.titles, left.columns)
    if series is None:
        return None
    titled = table.titled(left.columns)
    return left.as_one_series(series, titled, may_name=[at for at in titled if not table.is_field(at)])


def owners_in_the_titles(left: Candidates) -> ColumnGroup | None:
    """Each title has an instrument and a field, as in AAPL.Close and AAPL.Volume, or Close_AAPL."""
    if left.is_long:
        return None
    titles = left.table.titles
    owners = [""] * len(titles)
    fields = [""] * len(titles)
    for at in left.columns:
        owners[at], fields[at] = _owner_and_field(titles[at])
    named = [owners[at] for at in left.table.titled(left.columns)]
    has_several_fields = len(set(named)) < len(named)
    return _by_owner(left, owners, fields) if all(named) and has_several_fields else None


def close_of_bars_in_another_language(left: Candidates) -> ColumnGroup | None:
    """Four columns with titles that are not known behave as an open, a high, a low and a close."""
    table = left.table
    titled = table.titled(left.columns)
    worded = [at for at in titled if not _NO_WORD.search(table.titles[at])]
    if len(worded) < _COLUMNS_OF_A_BAR:
        return None
    close = close_by_shape(table.sheet, table.header.start, left.group.date, worded)
    if close is None or table.is_field(close):
        return None
    return left.as_one_series(Series(None, close, close), titled, may_name=titled)


def column_called_a_level(left: Candidates) -> ColumnGroup | None:
    """One column is a value, a rate or the like, and is not just one instrument among others."""
    levels = [at for at in left.unknown if left.table.keys[at] in LEVEL]
    stands_alone = len(left.numeric) <= 1 or left.is_long or bool(left.fields)
    return _priced_by(left, levels[0]) if len(levels) == 1 and stands_alone else None


def fields_without_a_close(left: Candidates) -> None:
    """Beside an open, a bid or the like, another column need be no close, so the table is refused."""
    if any(left.table.keys[at] not in VOLUME for at in left.fields):
        raise left.table.no_close(left.columns)


def column_for_each_instrument(left: Candidates) -> ColumnGroup | None:
    """No column names the instruments, so the titles do."""
    table = left.table
    # Without any number, the cells are reported one by one, but only if the table has the usual shape.
    looks_wide = table.header.date == 0 and 0 < len(left.unknown) < len(table.titles)
    if left.is_long or not (left.numeric or looks_wide):
        return None
    texts = [at for at in left.unknown if at not in left.numeric]
    return replace(
        left.group,
        series=[Series(table.titles[at], at, at) for at in left.unknown],
        texts=texts if len(left.numeric) == 1 else [],
        unused=[
            at for at in left.columns if at not in left.unknown and (table.titles[at] or table.sample(at))
        ],
    )


def only_number_of_a_long_table(left: Candidates) -> ColumnGroup | None:
    """Each row names its instrument, and has one number."""
    return _priced_by(left, left.numeric[0]) if left.is_long and len(left.numeric) == 1 else None


RULES: tuple[Callable[[Candidates], ColumnGroup | None], ...] = (
    owners_in_a_second_row,
    column_called_a_close,
    owners_in_the_titles,
    close_of_bars_in_another_language,
    column_called_a_level,
    fields_without_a_close,
    column_for_each_instrument,
    only_number_of_a_long_table,
)


def with_series(table: PriceColumns, group: ColumnGroup, columns: list[int]) -> ColumnGroup:
    """The group, with the series that these columns hold."""
    left = Candidates(table, group, columns)
    for rule in RULES:
        if found := rule(left):
            return found
    raise table.no_close(columns)


def _priced_by(left: Candidates, price: int) -> ColumnGroup:
    return left.as_one_series(Series(None, price, price), left.named, may_name=left.unknown)


def _by_owner(left: Candidates, owners: Sequence[str], fields: Sequence[str]) -> ColumnGroup:
    owned = defaultdict(list)
    for at in left.columns:
        if fields[at] and owners[at]:
            owned[owners[at]].append(at)
    if not owned:
        raise left.table.no_close(left.columns)
    series = []
    for owner, columns in owned.items():
        found = named_closes(left.table, owner, fields, columns)
        if found is None:
            raise left.table.no_close(columns)
        series.append(found)
    return replace(left.group, series=series)


def _owner_and_field(title: str) -> tuple[str, str]:
    """The two parts of a title. Both are empty if neither end of it is a field."""
    marks = [found.span() for found in re.finditer(r"[\s._:|-]+", title)]
    for start, end in marks:
        if key(title[end:]) in FIELD_WORDS:
            return title[:start], title[end:]
    for start, end in reversed(marks):
        if key(title[:start]) in FIELD_WORDS:
            return title[end:], title[:start]
    return "", ""
