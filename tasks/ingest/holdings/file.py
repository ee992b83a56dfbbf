"""Reads one file of holdings or of trades into rows."""

import datetime
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from tasks.errors import DataError
from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels, select
from tasks.ingest.cells.date_text import EPOCH, NONE
from tasks.ingest.cells.dates import Stamps
from tasks.ingest.cells.header import check_options, note_title
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.picking import picked_cells
from tasks.ingest.cells.remarks import Row, note_skipped, texts_of
from tasks.ingest.contract_lines.reading import Lines, with_contracts_named
from tasks.ingest.faults import Fault, Notes, listing, quote
from tasks.ingest.formats.files import locate_table
from tasks.ingest.formats.sheet import Flags
from tasks.ingest.holdings.amounts import Amounts
from tasks.ingest.holdings.blotter import check_signs_are_known, dated_as_of
from tasks.ingest.holdings.headings import signed_by_headings
from tasks.ingest.holdings.layout import EXPORT, OWN_FORM
from tasks.ingest.holdings.lines import cash_among, remarks_among, totals_among, with_lots_added
from tasks.ingest.holdings.meaning import (
    SoundLines,
    check_holdings_are_long,
    check_lots,
    check_trades,
)
from tasks.ingest.holdings.short_amounts import with_shorts_taken_off
from tasks.ingest.holdings.sides import Sides, as_trades_refused
from tasks.ingest.holdings.snapshots import check_dates_are_of_snapshots, column_of_own_dates
from tasks.ingest.holdings.tables import Chosen, choose_table, note_other_tables, why_trades
from tasks.ingest.holdings.title import book_in_name, snapshot_date
from tasks.ingest.holdings.totals import OwnFigures
from tasks.ingest.holdings.trade_ids import TradeIds
from tasks.ingest.holdings.unread import UnreadColumns
from tasks.ingest.origins import Content, Origin
from tasks.ingest.records.file import no_rows, note_unknown, read_columns, roles_of
from tasks.ingest.remedies import remedy
from tasks.ingest.row_account import NOT_DATA
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Calendar
from tasks.settings.sources import Source


@dataclass(frozen=True)
class FirmDefaults:
    """What a file may leave unsaid: its cash's currency, a weekend download's close, a desk's move."""

    base_currency: str = "USD"
    calendar: Calendar | None = None
    books: BookSettings = field(default_factory=BookSettings)

    def last_open(self, day: datetime.date) -> datetime.date:
        """The last business day up to this one."""
        if self.calendar is None:
            return day
        when = np.datetime64(day)
        return self.calendar.days(when - 30, when)[-1].item()  # type: ignore[no-any-return]


class UndatedHoldings(DataError):
    """Nothing says on which day some holdings were held."""


class _Undated(Fault):
    def __init__(self, columns_of_dates: list[str], table: Chosen) -> None:
        cause = (
            "has no column date, and no date in its title or its name. Set `date` to the day of these "
            "holdings, or put it in the file's name, as in holdings-2025-01-31.csv."
        )
        if table.others:
            own = table.sheet.rows[0]
            rows = ", ".join(map(str, sorted([own, *table.others])))
            cause = f"holds tables at rows {rows}. That of row {own} is the one to read, but it {cause}"
        if columns_of_dates:
            cause += f' If it is in {listing(columns_of_dates)}, set `columns` to {{ date = "..." }}.'
        super().__init__(cause)

    def in_file(self, file: str) -> DataError:
        return UndatedHoldings(f"{file}: {self}")


def read_holdings_file(
    data: Content, origin: Origin, source: Source, firm: FirmDefaults, notes: Notes
) -> Columns:
    """One file's rows. Beside a quantity, `stated_value` is its value there, and `share` its part of all."""
    check_options(source, "positions")
    _, table = locate_table(data, source, notes, lambda sheet: choose_table(sheet, source))
    if source.kind is None and (why := why_trades(table.sheet, table.layout, source)):
        raise as_trades_refused(why, table.sheet.rows[table.layout.columns.at])
    if title := column_of_own_dates(table, source):
        notes.add(
            "assumed",
            f"took column {quote(title)} for each line's own date. If it is not, name it in `columns`.",
        )
        without_it = source.model_copy(update={"ignore": (*source.ignore, title)})
        return read_holdings_file(data, origin, without_it, firm, notes)
    note_other_tables(table, source, notes)
    body, remarks = _body(table, source, notes)
    if not len(body) and source.kind != "trades":
        raise no_rows(data)
    return _HoldingsTable(table, body, remarks, origin, source, firm, notes).rows()


def _body(table: Chosen, source: Source, notes: Notes) -> tuple[Body, dict[int, Row]]:
    """The rows of data, and by their numbers the remarks among and below them."""
    sheet = table.sheet
    layout = table.layout.columns
    roles = roles_of(layout, EXPORT)
    is_undated = roles.date is None
    start = layout.at + 1
    note_title(sheet, layout.at, (), roles.date, notes)
    wanted = {0, *roles.used, *table.layout.beside, *table.layout.described_by}
    if is_undated:
        # A date below the table stands in the first cells of its line.
        wanted.update(range(min(2, len(layout.header))))
    is_trades = source.kind == "trades"
    cells = picked_cells(sheet, start, wanted, layout.header, source, notes, may_be_empty=is_trades)
    picked = cells
    if is_trades and roles.date is not None:
        cells = dated_as_of(cells, roles.date)
    if is_undated and (remarks := remarks_among(cells, roles, layout.found["instrument"])):
        skipped = texts_of(cells, np.array(remarks))
        note_skipped(notes, [(number, list(row.values())) for number, row in skipped.items()])
        cells = cells.take(np.setdiff1d(np.arange(len(cells.rows)), remarks))
    # Our own form may be typed, and its rows then end after the amount that they have.
    needed = max(
        at for name, at in layout.found.items() if name in OWN_FORM.required or not table.layout.is_own_form
    )
    body = Body(sheet, start, cells, roles, needed=needed, source=source, notes=notes, screened=is_undated)
    notes.account.leave_out(NOT_DATA, len(picked.rows) - len(body))
    if len(body) == len(picked.rows):
        return body, {}
    return body, texts_of(picked, np.flatnonzero(~np.isin(picked.rows, body.rows)))


@dataclass(frozen=True)
class _HoldingsTable:
    """The table of one file, on its way from cells to positions."""

    table: Chosen
    body: Body
    remarks: dict[int, Row]
    origin: Origin
    source: Source
    firm: FirmDefaults
    notes: Notes

    @property
    def _is_trades(self) -> bool:
        return self.source.kind == "trades"

    @property
    def _unread(self) -> UnreadColumns:
        return UnreadColumns(self.table.sheet, self.table.layout, self.source)

    @property
    def _headings(self) -> dict[int, str]:
        return {number: next(filter(None, row.values()), "") for number, row in self.remarks.items()}

    def rows(self) -> Columns:
        layout = self.table.layout
        # A line's name may be empty, but not a date or a book that the table has a column for.
        schema = EXPORT.requiring(["date"] if self.source.book else ["date", "book"])
        around = [*self.table.title, *(list(row.values()) for row in self.remarks.values())]
        rows, signs = read_columns(self.body, layout.columns, schema, self.source, self.notes, around)
        rows = with_shorts_taken_off(rows, self.body, self._unread)
        roles = {"side": layout.side, "short": layout.short, "trade_id": layout.trade_id}
        header = layout.columns.header
        self.notes.layout.columns |= {role: header[at] for role, at in roles.items() if at is not None}
        self.notes.layout.is_export = not layout.is_own_form
        accounts = rows["book"]
        rows["date"] = self._dates(rows["date"])
        rows["book"] = self._books(accounts)
        self.body.stamps = Stamps(rows["date"])
        is_export = not layout.is_own_form or bool(np.isfinite(rows["quantity"] + rows["value"]).any())
        check_dates_are_of_snapshots(rows, layout, is_export, self.source)
        return self._positions(rows, accounts, signs, is_export)

    def _dates(self, written: np.ndarray) -> np.ndarray:
        """Each row's day: from its column, the option `date`, or the text around the table."""
        columns = self.table.layout.columns
        stated = self.source.date
        if not len(self.body):
            return np.empty(0, np.int64)
        if "date" not in columns.found:
            return np.full(len(self.body), self._day_of_file())
        if stated and (written[written != NONE] != _day_number(stated)).any():
            title = quote(columns.header[columns.found["date"]])
            raise Fault(
                f"has other dates than {stated} in column {title}. Remove `date`, or add the column to "
                "`ignore`."
            )
        return written

    def _day_of_file(self) -> np.int64:
        return _day_number(self.source.date or self._date_in_text())

    def _date_in_text(self) -> datetime.date:
        layout = self.table.layout
        titles = [layout.columns.header[at] for at in layout.dates]
        if self._is_trades and titles:
            raise Fault(
                f'has no column date. Set `columns` to {{ date = "..." }}; {listing(titles)} may be it.'
            )
        footer = [list(filter(None, row.values())) for row in self.remarks.values()]
        found = snapshot_date(self.table.title, footer, self.origin.stem, self.source.date_format)
        if found is None:
            raise _Undated(titles, self.table)
        written, place = found
        day = written if self._is_trades else self.firm.last_open(written)
        self.notes.add("assumed", f"dated the rows {day}, by its {place}. If that is wrong, set `date`.")
        return day

    def _books(self, accounts: Labels) -> Labels:
        """Each row's book: from the option `book`, its column, or the file's name."""
        if self.source.book:
            return Labels.repeat(self.source.book, len(accounts))
        if "book" in self.table.layout.columns.found:
            return accounts
        if not (name := book_in_name(self.origin)):
            raise Fault("has no column book, and no name to go by. Set `book` to the book's name.")
        self.notes.add(
            "assumed", f"named the book {quote(name)}, after the file. To name it yourself, set `book`."
        )
        return Labels.repeat(name, len(accounts))

    def _positions(self, rows: Columns, accounts: Labels, signs: set[str], is_export: bool) -> Columns:
        """The lines as positions: without totals, signed, named, with cash as such, and with lots added."""
        body = self.body
        layout = self.table.layout
        is_statement = is_export and not self._is_trades
        labels = self._labels(rows["instrument"], is_export)
        rows["instrument"] = labels[0]
        sides = Sides(rows, body, layout.side, self.source)
        is_left_out = self._lines_without_a_position(rows, labels, sides, is_export)
        rows = sides.signed(rows, is_left_out)
        if layout.side is None and not self._is_trades:
            rows = signed_by_headings(rows, self._headings, ~is_left_out, self.source)
        figures = None
        if is_statement:
            is_total = is_left_out & ~sides.are("none")
            figures = OwnFigures.of(rows, accounts, is_total, self.remarks, body, layout, self.source)
        is_cash: Flags = np.zeros(len(body), bool)
        if is_statement:
            is_cash = cash_among(rows, labels, body, layout) & ~is_left_out
        rows["instrument"] = _first_given(labels)
        if self._is_trades:
            check_signs_are_known(rows, is_left_out, self.table.sheet, layout, body, self.source)
            rows["effect"] = sides.effects
        amounts = Amounts(body, layout, signs, self.firm.base_currency, self.source, self.notes)
        in_own, in_other = amounts.valued_in_own_and_other()
        lines = Lines(
            body=body,
            rows=rows,
            columns=layout.contract,
            described_by=layout.described_by,
            labels=labels,
            is_holding=~(is_cash | is_left_out),
            currency=amounts.currencies,
            is_valued_in_it=in_own,
            is_valued_in_another=in_other,
        )
        rows = with_contracts_named(lines, self.source, self.notes)
        rows = amounts.settled(rows, labels, is_cash, is_left_out, is_checked=is_statement)
        rows["problem"] = rows["problem"].fill(rows["instrument"].codes < 0, self._of_an_unnamed_line())
        self._note_unread(is_export or self._is_trades)
        prices = Labels.repeat(None, len(body)) if layout.price is None else body.names(layout.price)
        rows = select(rows | {"is_trade": np.full(len(body), self._is_trades)}, ~is_left_out)
        if self._is_trades:
            ids = TradeIds(self._unread, body, self._day_of_file)
            rows = ids.added_to(rows, ~is_left_out, self.notes)
        is_cash = is_cash[~is_left_out]
        self._count_as_read(rows, is_cash)
        has_lots = not self._is_trades and bool(is_export or self.source.book)
        if not (self._is_trades or has_lots or layout.columns.unknown):
            return rows
        accounts = accounts[~is_left_out]
        prices = prices[~is_left_out]
        self._check_is_understood(rows, accounts, prices, is_cash, figures, has_lots)
        return with_lots_added(rows, accounts, prices, is_cash) if has_lots else rows

    def _check_is_understood(
        self,
        rows: Columns,
        accounts: Labels,
        prices: Labels,
        is_cash: Flags,
        figures: OwnFigures | None,
        has_lots: bool,
    ) -> None:
        """Refuse or flag the lines if what is not read of the file could change what they mean."""
        layout = self.table.layout
        is_sound = rows["problem"].codes < 0
        is_line = is_sound & ~is_cash
        lines = SoundLines(
            select(rows, is_line), accounts[is_line], prices[is_line], self._unread, self.source
        )
        if self._is_trades:
            check_trades(lines, self.notes)
            return
        if has_lots:
            check_lots(lines, self._headings)
        check_holdings_are_long(lines, figures, self.notes)
        if figures and is_sound.all() and not self.source.where:
            figures.note_mismatches(layout, self.source, self.notes)

    def _of_an_unnamed_line(self) -> str:
        columns = self.table.layout.columns
        at = columns.found["instrument"]
        problem = f"Column {self.body.roles.title(at)} is empty. Fill it in."
        if not self._is_trades:
            return problem
        where = {columns.header[at]: {"not": ""}}
        line = remedy(self.source, "such rows are currency trades, or else do not count", where=where)
        return f"{problem} {line.strip()}"

    def _count_as_read(self, rows: Columns, is_cash: Flags) -> None:
        account = self.notes.account
        is_sound = rows["problem"].codes < 0
        account.read_as("trades" if self._is_trades else "positions", np.count_nonzero(is_sound & ~is_cash))
        account.read_as("cash", np.count_nonzero(is_sound & is_cash))
        account.leave_out("as faulty", np.count_nonzero(~is_sound))

    def _labels(self, instruments: Labels, is_export: bool) -> list[Labels]:
        """The columns that name the lines, the most exact first."""
        if not is_export:
            return [instruments]
        others = map(self.body.names, self.table.layout.names)
        return [names.map(_name_or_none) for names in (instruments, *others)]

    def _lines_without_a_position(
        self, rows: Columns, labels: list[Labels], sides: Sides, is_export: bool
    ) -> Flags:
        """The totals, and in a blotter the dividends, fees and transfers of money. They go to the notes."""
        is_left_out = totals_among(rows, labels, is_export)
        self.notes.account.leave_out("as totals", np.count_nonzero(is_left_out))
        self.notes.account.leave_out(
            "as moving no position", np.count_nonzero(sides.are("none") & ~is_left_out)
        )
        is_left_out |= sides.are("none")
        if self._is_trades and "quantity" in self.table.layout.columns.found:
            moves_nothing = sides.move_nothing(rows, is_export) & (rows["problem"].codes < 0)
            self.notes.account.leave_out(
                "for having no quantity", np.count_nonzero(moves_nothing & ~is_left_out)
            )
            is_left_out |= moves_nothing
        skipped = [
            (int(self.body.rows[at]), [names.at(at) or "" for names in labels])
            for at in np.flatnonzero(is_left_out).tolist()
        ]
        note_skipped(self.notes, skipped)
        return is_left_out

    def _note_unread(self, is_export: bool) -> None:
        """Name the columns that are not read. Nobody can take them out of an export each evening."""
        layout = self.table.layout
        columns = layout.columns
        roles = self.body.roles
        used = (
            *layout.terms,
            layout.side,
            layout.short,
            layout.trade_id,
            layout.quoted_in,
            *layout.contract.values(),
        )
        unread = [at for at in columns.unknown if at not in used]
        if not is_export:
            note_unknown(self.table.sheet, columns, roles, unread, OWN_FORM.names, self.notes)
            return
        read = ", ".join(
            f"{name} from {roles.title(at)}" for name, at in (columns.found | layout.contract).items()
        )
        rest = f" It does not use {listing(columns.header[at] for at in unread)}." if unread else ""
        self.notes.add("layout", f"read {read}.{rest}")


def _day_number(day: datetime.date) -> np.int64:
    return np.int64(day.toordinal() - EPOCH)


def _first_given(labels: list[Labels]) -> Labels:
    """Each line's name, from the first of these columns that has one."""
    names = labels[0]
    for other in labels[1:]:
        names = names.fill(np.ones(len(names), bool), other).map(str)
    return names


@lru_cache(maxsize=65_536)  # Daily files have the same names day after day.
def _name_or_none(name: str) -> str | None:
    """A name without the stars that point to a footnote. NA is a ticker, and a dash is none."""
    return None if is_missing(name) and not (name.isalpha() and name.isupper()) else name.rstrip("*")
