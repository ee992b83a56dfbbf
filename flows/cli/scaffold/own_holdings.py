"""What the user's own holdings say about the project."""

from dataclasses import replace
from datetime import date
from pathlib import Path

from flows.cli.scaffold.draft import Draft
from flows.cli.scaffold.named_curves import with_named_curves
from tasks.errors import DataError
from tasks.formats import a_few, counted
from tasks.ingest import Source, Table, read_positions
from tasks.ingest.contract_lines.merging import unvalued
from tasks.ingest.holdings.file import FirmDefaults, UndatedHoldings
from tasks.ingest.pins import pins_of, with_pins
from tasks.inputs import POSITIONS
from tasks.portfolio.contract_terms import terms_of_form
from tasks.quality.checks import FileCheck
from tasks.settings.calendars import Calendar
from tasks.settings.currencies import CURRENCIES, code_of

_TOLD = ("assumed", FileCheck.DOUBTFUL_COLUMN, FileCheck.TOTAL_MISMATCH, FileCheck.UNREAD_TABLE)


def with_holdings(draft: Draft, sources: list[Source], folder: Path, prices: Table | None) -> Draft:
    """The draft with these holdings, each dated, and with their currency as the base."""
    last_priced = prices.rows["date"].max().date() if prices else None
    for source in sources:
        draft = _with_dated_source(draft, source, folder, last_priced)
    table = _read(draft, folder)
    currency = _stated_currency(table)
    if currency and currency != draft.currency:
        draft = replace(draft, currency=currency)
        draft = draft.remarking(f"The holdings are valued in {currency}, so that is the base currency.")
        table = _read(draft, folder)
    _refuse_spoilt_rows(table)
    draft = replace(
        draft, positions=tuple(_pinned(source, draft, folder, table) for source in draft.positions)
    )
    held = set(table.rows["instrument"])
    draft = replace(draft, absolute=tuple(name for name in draft.absolute if name in held))
    return with_named_curves(draft, table, prices).remarking(*_remarks_on(table, prices, last_priced))


def _with_dated_source(draft: Draft, source: Source, folder: Path, last_priced: date | None) -> Draft:
    """The draft with one more source of positions, which is of the last priced day unless it says."""
    try:
        read_positions(source, folder.absolute(), _defaults(draft))
    except UndatedHoldings:
        if last_priced is None:
            raise
        source = source.model_copy(update={"date": last_priced})
        draft = draft.remarking(
            f"{source.path} has no date, so it is taken to be of {last_priced}, the last day of the prices. "
            "If it is not, correct its `date`."
        )
    return replace(draft, positions=(*draft.positions, source))


def _pinned(source: Source, draft: Draft, folder: Path, table: Table) -> Source:
    def read(alone: Source) -> Table:
        return _read(replace(draft, positions=(alone,)), folder)

    return with_pins(source, pins_of(POSITIONS, source, table, read))


def _read(draft: Draft, folder: Path) -> Table:
    return read_positions(list(draft.positions), folder.absolute(), _defaults(draft))


def _defaults(draft: Draft) -> FirmDefaults:
    return FirmDefaults(draft.currency, Calendar(draft.calendar))


def _stated_currency(table: Table) -> str | None:
    """The currency in which the holdings say that they are valued, if they name only one."""
    codes = {code_of(each.text) for each in table.statements if each.term in ("valued_in", "amounts")}
    return codes.pop() if len(codes) == 1 and codes <= CURRENCIES else None


def _refuse_spoilt_rows(table: Table) -> None:
    spoilt = table.rows.dropna(subset="problem")
    if faults := [f"{row.file}, row {row.row}: {row.problem}" for row in spoilt.head(5).itertuples()]:
        raise DataError("\n".join(faults))


def _remarks_on(holdings: Table, prices: Table | None, last_priced: date | None) -> list[str]:
    """What was read, and which prices it still needs."""
    rows = holdings.rows
    last = rows["date"].max().date()
    books = a_few(sorted(rows["book"].unique()))
    remarks = [note.message for note in holdings.notes if note.kind in _TOLD]
    remarks.append(f"Read {counted(len(rows), 'position')} of {books}, up to {last}.")
    priced = set(prices.rows["instrument"].cat.categories) if prices else set()
    needed = set(rows["instrument"])
    if (lines := holdings.contracts) is not None:
        remarks += [note.message for note in unvalued(lines[lines["date"] == lines["date"].max()], prices)]
        priced |= set(lines["instrument"])
        needed |= {name for term in terms_of_form("series") for name in lines[term].dropna()}
    if unpriced := sorted(needed - priced - CURRENCIES):
        remarks.append(f"Add prices for {a_few(unpriced)}, under these names.")
    if last_priced and rows["date"].min().date() > last_priced:
        remarks.append(f"The prices end on {last_priced}, before these holdings. Add those up to {last}.")
    return remarks
