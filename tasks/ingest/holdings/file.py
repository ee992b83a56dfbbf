"""Reads one file of holdings or of trades into rows."""

import datetime
from dataclasses import dataclass, field

import numpy as np

from tasks.errors import DataError
from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels, select
from tasks.ingest.cells.date_text import NONE
from tasks.ingest.cells.dates import Stamps
from tasks.ingest.cells.header import check_options, note_title
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.remarks import note_skipped
from tasks.ingest.faults import Fault, Notes, listing, quote
from tasks.ingest.formats.files import locate_table
from tasks.ingest.formats.sheet import Flags
from tasks.ingest.holdings.amounts import Amounts
from tasks.ingest.holdings.layout import EXPORT, OWN_FORM
from tasks.ingest.holdings.lines import cash_among, remarks_among, totals_among, with_lots_added
from tasks.ingest.holdings.sides import as_trades_refused, is_traded_piecemeal, signed
from tasks.ingest.holdings.tables import Chosen, choose_table, note_other_tables, why_trades
from tasks.ingest.holdings.title import book_in_name, snapshot_date
from tasks.ingest.origins import Content, Origin
from tasks.ingest.records.file import no_rows, note_unknown, read_columns, roles_of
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
        if self.calendar is None:
            return day
        when = np.datetime64(day)
        return self.calendar.days(when - 30, when)[-1].item()  # type: ignore[no-any-return]


def read_holdings_file(
    data: Content, origin: Origin, source: Source, firm: FirmDefaults, notes: Notes
) -> Columns:
    """Beside a quantity, `stated_value` is the file's value of it, and `share` its part of all."""
    check_options(source, "positions")
    _, table = locate_table(data, source, notes, lambda sheet: choose_table(sheet, source))
    sheet = table.sheet
    layout = table.layout
    if source.kind is None and (why := why_trades(sheet, layout, source)):
        raise as_trades_refused(why, sheet.rows[layout.columns.at])
    note_other_tables(table, notes)
    body, footer = _body(table, source, notes)
    if not len(body):
        raise no_rows(data)
    # Only names are optional in an export's rows, and not the book or the date that it has a column for.
    required = OWN_FORM.required[: 1 if source.book else 2]
    rows, signs = read_columns(body, layout.columns, EXPORT.requiring(required), source, notes)
    accounts = rows["book"]
    rows["date"] = _dates(rows, table, footer, origin, source, firm, notes)
    rows["book"] = _books(accounts, "book" in layout.columns.found, origin, source, notes)
    body.stamps = Stamps(rows["date"])
    if source.kind is None and body.roles.date is not None:
        title = body.roles.header[body.roles.date]
        if is_traded_piecemeal(title, rows):
            raise as_trades_refused(f"each {quote(title)} has other instruments than the one before", None)
    is_export = not layout.is_own_form or bool(np.isfinite(rows["quantity"] + rows["value"]).any())
    return _lines(rows, accounts, signs, body, table, is_export, source, firm, notes)


def _body(table: Chosen, source: Source, notes: Notes) -> tuple[Body, list[list[str]]]:
    """The rows of data, and the remarks among and below them."""
    sheet = table.sheet
    layout = table.layout.columns
    roles = roles_of(layout, EXPORT)
    start = layout.at + 1
    note_title(sheet, layout.at, (), roles.date, notes)
    wanted = {0, *roles.used, *table.layout.beside}
    # A date below the table stands in the first cells of its line.
    wanted |= set() if roles.date is not None else set(range(min(2, len(layout.header))))
    cells = sheet.load(start, sorted(wanted), layout.header)
    remarks = remarks_among(cells, roles, layout.found["instrument"]) if roles.date is None else {}
    note_skipped(notes, [(int(cells.rows[place]), texts) for place, texts in remarks.items() if texts])
    if remarks:
        cells = cells.take(np.setdiff1d(np.arange(len(cells.rows)), list(remarks)))
    named = [
        at for name, at in layout.found.items() if table.layout.is_own_form <= (name in OWN_FORM.required)
    ]
    return Body(sheet, start, cells, roles, max(named), source, notes, roles.date is None), list(
        remarks.values()
    )


def _dates(
    rows: Columns,
    table: Chosen,
    footer: list[list[str]],
    origin: Origin,
    source: Source,
    firm: FirmDefaults,
    notes: Notes,
) -> np.ndarray:
    columns = table.layout.columns
    stated = source.date
    if "date" in columns.found:
        days: np.ndarray = rows["date"]
        if stated and (days[days != NONE] != np.datetime64(stated).astype(np.int64)).any():
            title = quote(columns.header[columns.found["date"]])
            raise Fault(
                f"has other dates than {stated} in column {title}. Remove `date`, or add the column to "
                "`ignore`."
            )
        return days
    if (
        source.kind == "trades"
        and (others := [columns.header[at] for at in table.layout.dates])
        and not stated
    ):
        raise Fault(
            f'has no column date. Set `columns` to {{ date = "{others[0]}" }}, or that of the trades\' dates.'
        )
    if not stated:
        found = snapshot_date(table.title, footer, origin.stem, source.date_format)
        if found is None:
            raise _Undated([columns.header[at] for at in table.layout.dates], table)
        stated = found[0] if source.kind == "trades" else firm.last_open(found[0])
        notes.add("assumed", f"dated the rows {stated}, by its {found[1]}. If that is wrong, set `date`.")
    return np.full(len(rows["row"]), np.datetime64(stated).astype(np.int64))


class UndatedHoldings(DataError):
    """Nothing says on which day some holdings were held."""


class _Undated(Fault):
    def in_file(self, file: str) -> DataError:
        return UndatedHoldings(f"{file}: {self}")

    def __init__(self, columns_of_dates: list[str], table: Chosen) -> None:
        other = "".join(
            f' If column {quote(title)} has it, set `columns` to {{ date = "{title}" }}.'
            for title in columns_of_dates[:1]
        )
        rows = ", ".join(map(str, sorted([table.sheet.rows[0], *table.others])))
        which = f"holds tables at rows {rows}. That of row {table.sheet.rows[0]} is the one to read, but it "
        super().__init__(
            f"{which if table.others else ''}has no column date, and no date in its title or its name. Set "
            "`date` to the day of these holdings, or put it in the file's name, as in "
            f"holdings-2025-01-31.csv.{other}"
        )


def _books(accounts: Labels, has_column: bool, origin: Origin, source: Source, notes: Notes) -> Labels:
    if source.book:
        return Labels.repeat(source.book, len(accounts))
    if has_column:
        return accounts
    if not (name := book_in_name(origin)):
        raise Fault("has no column book, and no name to go by. Set `book` to the book's name.")
    notes.add("assumed", f"named the book {quote(name)}, after the file. To name it yourself, set `book`.")
    return Labels.repeat(name, len(accounts))


def _lines(
    rows: Columns,
    accounts: Labels,
    signs: set[str],
    body: Body,
    table: Chosen,
    is_export: bool,
    source: Source,
    firm: FirmDefaults,
    notes: Notes,
) -> Columns:
    layout = table.layout
    is_trades = source.kind == "trades"
    others = [body.names(at).map(_name_or_none) for at in layout.names] if is_export else []
    if is_export:
        rows["instrument"] = rows["instrument"].map(_name_or_none)
    labels = [rows["instrument"], *others]
    is_left_out = totals_among(rows, labels, is_export)
    if is_trades and not np.isnan(rows["quantity"]).all() and is_export:
        # Dividends, fees and transfers of money move no position.
        is_left_out |= (np.nan_to_num(rows["quantity"]) == 0) & (rows["problem"].codes < 0)
    note_skipped(
        notes,
        [(int(body.rows[at]), [each.at(at) or "" for each in labels]) for at in np.flatnonzero(is_left_out)],
    )
    if layout.side is not None:
        rows = signed(rows, body.names(layout.side), body.roles.title(layout.side))
    is_cash: Flags = np.zeros(len(body), bool)
    if is_export and not is_trades:
        is_cash = cash_among(rows, [*labels, *map(body.names, layout.kinds)]) & ~is_left_out
    for names in others:
        rows["instrument"] = rows["instrument"].fill(np.ones(len(body), bool), names).map(str)
    amounts = Amounts(body, layout, signs, firm.base_currency, notes)
    rows = amounts.settled(rows, labels, is_cash, is_left_out, is_export and not is_trades)
    title = body.roles.title(layout.columns.found["instrument"])
    rows["problem"] = rows["problem"].fill(
        rows["instrument"].codes < 0, f"Column {title} is empty. Fill it in."
    )
    _note_unread(table, body, is_export or is_trades, notes)
    rows = select(rows | {"is_trade": np.full(len(body), is_trades)}, ~is_left_out)
    if is_trades or not (is_export or source.book):
        return rows
    return with_lots_added(rows, accounts[~is_left_out], is_cash[~is_left_out])


def _name_or_none(name: str) -> str | None:
    """NA is a ticker, and a dash is none. Stars point to a footnote."""
    return None if is_missing(name) and not (name.isalpha() and name.isupper()) else name.rstrip("*")


def _note_unread(table: Chosen, body: Body, is_export: bool, notes: Notes) -> None:
    """An export has many columns that are of no use here, and nobody can take them out each evening."""
    layout = table.layout
    columns = table.layout.columns
    unread = [at for at in columns.unknown if at not in (*layout.terms, layout.side, layout.quoted_in)]
    if not is_export:
        note_unknown(table.sheet, columns, body.roles, unread, OWN_FORM.names, notes)
        return
    read = ", ".join(f"{name} from {body.roles.title(at)}" for name, at in columns.found.items())
    rest = f" It does not use {listing(columns.header[at] for at in unread)}." if unread else ""
    notes.add("layout", f"read {read}.{rest}")
