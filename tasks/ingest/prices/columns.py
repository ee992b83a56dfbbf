"""A price table's columns as the rules of layout see them, and what those rules make of them."""

from dataclasses import dataclass, field

from tasks.ingest.cells.header import absent_column, find_column, sample
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.thirty_seconds import in_thirty_seconds
from tasks.ingest.cells.vocabulary import FIELD_WORDS, RETURN, key
from tasks.ingest.faults import Fault, NoTable, listing
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.prices.header import Header
from tasks.ingest.prices.returns import AS_RETURNS
from tasks.settings.sources import Source

HOW_TO_CHOOSE = 'Set `columns` to { price = "..." } to choose.'
_LONGEST_TICKER = 4


@dataclass(frozen=True)
class Series:
    """The columns of one series of prices."""

    name: str | None  # None where the rows, or else the file, name the instrument
    price: int
    close: int
    terms: tuple[int, ...] = ()  # those that state its currency or its multiplier


@dataclass(frozen=True)
class ColumnGroup:
    """A column of dates, and the prices beside it."""

    date: int
    time: int | None
    instrument: int | None
    series: list[Series]
    texts: list[int] = field(default_factory=list)  # they may tell instruments apart, though not named so
    unused: list[int] = field(default_factory=list)


class PriceColumns:
    """The titles and the first cells of a table's columns, which are known by their positions."""

    def __init__(self, sheet: Sheet, header: Header, source: Source) -> None:
        self.sheet = sheet
        self.header = header
        self.holds_returns = source.kind == "returns"
        self._may_hold_percentages = source.kind is not None
        self.titles = header.titles
        self.keys = [key(title) for title in header.titles]
        self.header_row = sheet.rows[header.used[0]] if header.used else 0
        # What the option `columns` names, by role.
        self.chosen = {role: find_column(self.titles, title) for role, title in source.columns.items()}
        for role, columns in self.chosen.items():
            if not columns:
                raise absent_column(source.columns[role], self.titles, self.header_row)
        ignored = {at for title in source.ignore for at in find_column(self.titles, title)}
        self.in_use = [at for at in range(len(self.titles)) if at not in ignored]

    def sample(self, at: int) -> list[str]:
        return sample(self.sheet, self.header.start, at)

    def titled(self, columns: list[int]) -> list[int]:
        return [at for at in columns if self.titles[at]]

    def is_chosen(self, at: int) -> bool:
        return any(at in columns for columns in self.chosen.values())

    def is_field(self, at: int) -> bool:
        """Whether its title is that of a close, an open, a volume or the like."""
        return self.keys[at] in FIELD_WORDS

    def may_be_ticker(self, at: int) -> bool:
        title = self.titles[at]
        return len(title) <= _LONGEST_TICKER and title.isascii() and title.isalpha() and title.isupper()

    def is_numeric(self, at: int) -> bool:
        cells = self.sample(at)
        if self._may_hold_percentages:
            cells = [cell.removesuffix("%").rstrip() for cell in cells]
        return any(map(is_number, cells)) or all(map(is_missing, cells)) or any(map(in_thirty_seconds, cells))

    def no_close(self, columns: list[int]) -> Fault:
        """Why none of these columns can be taken for the price."""
        row = self.header_row
        titles = [self.titles[at] for at in self.titled(columns)]
        if not titles:
            return NoTable("has dates but no named column of prices. Check the header and `separator`.", row)
        if any(self.keys[at] in RETURN for at in columns):
            return Fault(f"has returns, and no column that is clearly a closing price. {AS_RETURNS}", row)
        cause = f"has no column that is clearly a closing price among {listing(titles)}. {HOW_TO_CHOOSE}"
        return Fault(cause, row) if any(map(self.is_numeric, columns)) else NoTable(cause, row)
