"""Reads one file of any input but prices into rows. Files of positions add steps of their own."""

from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.header import check_options, note_title, sample
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.picking import picked_cells
from tasks.ingest.cells.remarks import Roles
from tasks.ingest.cells.statements import column_texts, note_statements, term_in
from tasks.ingest.cells.time_zones import days_of
from tasks.ingest.cells.vocabulary import SPREADSHEET_ERROR, currencies_in, key
from tasks.ingest.faults import EMPTY_RESULT, Fault, NoRows, Notes, listing, quote
from tasks.ingest.formats.files import locate_table
from tasks.ingest.formats.sheet import Flags, Sheet
from tasks.ingest.origins import Content
from tasks.ingest.records.layout import RecordLayout, record_layout, words_for
from tasks.ingest.records.scales import check_scales
from tasks.ingest.row_account import NOT_DATA
from tasks.ingest.table import Term
from tasks.inputs.columns import Column, Holds, Schema
from tasks.quality.checks import FileCheck
from tasks.settings.sources import Source

_AS_WRITTEN = (Holds.NAME, Holds.REMARK)
# Tickers that look like a word for an empty cell.
_ODD_TICKERS = ("NA", "NAN", "NAT", "ND")
_SYMBOLS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"}


def read_record_file(data: Content, schema: Schema, source: Source, notes: Notes) -> Columns:
    check_options(source, "this input")
    sheet, layout = locate_table(data, source, notes, lambda sheet: record_layout(sheet, schema, source))
    roles = roles_of(layout, schema)
    start = layout.at + 1
    note_title(sheet, layout.at, (), roles.date, notes)
    terms = _columns_of_terms(layout, schema)
    wanted = {0, *roles.used, *terms}
    cells = picked_cells(sheet, start, wanted, layout.header, source, notes, may_be_empty=schema.may_be_empty)
    needed = _last_required(layout, schema) if schema.may_be_typed else len(layout.header)
    body = Body(sheet, start, cells, roles, needed=needed, source=source, notes=notes)
    notes.account.leave_out(NOT_DATA, len(cells.rows) - len(body))
    notes.account.read_as("data", len(body))
    if not len(body) and not schema.may_be_empty:
        raise no_rows(data)
    if not len(body) and not isinstance(data, bytes):
        notes.add("layout", "the query returned no rows.")
    rows, signs = read_columns(body, layout, schema, source, notes)
    note_signs(body, signs, rows, schema, notes)
    if schema.one_of:
        rows = with_one_amount(rows, schema)
    for column, term in terms.items():
        note_terms(body, column, term, rows, schema, notes)
    known = {word for name in schema.passed_over for word in words_for(name)}
    passed_over = [at for at in layout.unknown if key(layout.header[at]) in known]
    if passed_over:
        titles = listing(layout.header[at] for at in passed_over)
        notes.add("layout", f"does not use {titles}, since no row's `type` takes them.")
    unread = [at for at in layout.unknown if at not in (*terms, *passed_over)]
    note_unknown(sheet, layout, roles, unread, schema.names, notes)
    return rows


def _columns_of_terms(layout: RecordLayout, schema: Schema) -> dict[int, Term]:
    """The unknown columns that state the currency of money, or the terms of a quantity."""
    understood: set[Term] = set()
    if schema.money:
        understood.add("currency")
    if "quantity" in schema.names:
        understood.update(("currency", "multiplier"))
    terms = {at: term_in(layout.header[at]) for at in layout.unknown}
    return {at: term for at, term in terms.items() if term is not None and term in understood}


def _last_required(layout: RecordLayout, schema: Schema) -> int:
    return max(layout.found[name] for name in schema.required)


def roles_of(layout: RecordLayout, schema: Schema) -> Roles:
    numbers = [at for name, at in layout.found.items() if name in schema.numbers]
    names = [at for name, at in layout.found.items() if name not in (*schema.numbers, "date")]
    return Roles(layout.header, layout.found.get("date"), names, numbers, keywords=schema.keywords)


def no_rows(data: Content) -> Fault:
    if not isinstance(data, bytes):
        return Fault(EMPTY_RESULT)
    return NoRows(
        "has a header but no rows. Add them, or export it again. If they stand under another header, set "
        "`header_row` to its row."
    )


def note_unknown(
    sheet: Sheet, layout: RecordLayout, roles: Roles, unknown: list[int], known: Sequence[str], notes: Notes
) -> None:
    unnamed = [at for at, title in enumerate(layout.header) if not title and at not in roles.used]
    for column in sorted(unknown + [at for at in unnamed if sample(sheet, layout.at + 1, at)]):
        notes.add(
            FileCheck.UNKNOWN_COLUMN,
            f"column {roles.title(column)} is not read. The known columns are {', '.join(known)}; "
            "to silence this, add it to `ignore`.",
        )


def read_columns(
    body: Body,
    layout: RecordLayout,
    schema: Schema,
    source: Source,
    notes: Notes,
    around: Sequence[list[str]] = (),
) -> tuple[Columns, set[str]]:
    """The rows, and the currencies with which their amounts of money are marked.

    `around` are the rows of text above and below the table, which may give its unit.
    """
    check_scales(body.sheet, layout, schema, source, around)
    notes.layout.columns |= {name: layout.header[at] for name, at in layout.found.items()}
    notes.layout.other_columns = [layout.header[at] for at in layout.unknown]
    rows: Columns = {}
    problems = body.problems
    signs = set[str]()
    for column in schema.columns:
        name = column.name
        at = layout.found.get(name)
        if at is None:
            rows[name] = blank_column(column, len(body))
            notes.absent_columns.append(name)
        elif column.holds is Holds.DATE:
            rows[name] = days_of(body.stamps, source.timezone, body.roles.title(at), notes)
        elif column.holds is Holds.OTHER_DATE:
            rows[name], is_bad, causes = body.other_dates(at, source)
            problems = problems.fill(is_bad, causes)
        elif column.is_numeric:
            in_percent = column.holds in (Holds.PERCENT, Holds.SHARE)
            numbers, causes = body.numbers(at, errors_are_missing=False, in_percent=in_percent)
            problems = problems.fill(numbers.unreadable, causes)
            rows[name] = numbers.values * source.scale[name] if name in source.scale else numbers.values
            if column.holds is Holds.SHARE:
                has_sign = body.names(at).where(lambda text: text.endswith("%"))
                rows[name] = numbers.values / np.where(has_sign, 100, 1)
            if column.holds is Holds.MONEY:
                signs |= numbers.currencies | currencies_in(layout.header[at])
        else:
            rows[name], problems = _texts(body, column, at, problems)
    return rows | {"row": body.rows, "problem": problems}, signs


def blank_column(column: Column, length: int) -> np.ndarray | Labels:
    if column.holds is Holds.OTHER_DATE:
        return np.full(length, "NaT", "datetime64[s]")
    return np.full(length, np.nan) if column.is_numeric else Labels.repeat(None, length)


def with_one_amount(rows: Columns, schema: Schema) -> Columns:
    """The rows, with a problem on each that does not fill exactly one of the schema's `one_of`."""
    filled = np.sum([~np.isnan(rows[name]) for name in schema.one_of], axis=0)
    problems = rows["problem"].fill(
        filled == 0, f"The row has neither {' nor '.join(schema.one_of)}. Fill in one."
    )
    problems = problems.fill(
        filled > 1,
        f"The row has both {' and '.join(schema.one_of)}. Keep one, or add the other column to `ignore`.",
    )
    return (
        rows
        | {name: np.where(filled > 1, np.nan, rows[name]) for name in schema.one_of}
        | {"problem": problems}
    )


def note_signs(body: Body, signs: set[str], rows: Columns, schema: Schema, notes: Notes) -> None:
    """Note the currency with which the amounts are marked. Several are refused."""
    _check_currencies({_SYMBOLS.get(sign, sign) for sign in signs}, "the file", notes)
    for sign in signs:
        _note_amounts(body, Labels.repeat(sign, len(body)), rows, schema, notes)


def note_terms(body: Body, column: int, term: Term, rows: Columns, schema: Schema, notes: Notes) -> None:
    """Note a column's terms. Beside a quantity a currency is the instrument's, and beside money its own."""
    texts = column_texts(body, column, term)
    if "quantity" in rows:
        note_statements(
            body, term, texts, rows["instrument"], notes, ~np.isnan(rows["quantity"]), rows.get("book")
        )
    if term == "currency":
        note_currency_of_amounts(body, column, texts, rows, schema, notes)


def note_currency_of_amounts(
    body: Body, column: int, texts: Labels, rows: Columns, schema: Schema, notes: Notes
) -> None:
    used = {texts.labels[code] for code in np.unique(texts.codes[_has_money(rows, schema)]) if code >= 0}
    _check_currencies(used, f"column {body.roles.title(column)}", notes)
    _note_amounts(body, texts, rows, schema, notes)


def _note_amounts(body: Body, currencies: Labels, rows: Columns, schema: Schema, notes: Notes) -> None:
    instruments = rows["instrument"] if "instrument" in rows else Labels.repeat(None, len(body))
    note_statements(body, "amounts", currencies, instruments, notes, _has_money(rows, schema))


def _has_money(rows: Columns, schema: Schema) -> Flags:
    return np.asarray(np.any([~np.isnan(rows[name]) for name in schema.money], axis=0))


def _texts(body: Body, column: Column, at: int, problems: Labels) -> tuple[Labels, Labels]:
    """A column of names or words, and the rows' problems with its own added."""
    title = body.roles.title(at)
    texts = body.names(at)
    is_error = texts.where(_is_spreadsheet_error)
    has_errors = column.holds is not Holds.REMARK and is_error.any()
    if has_errors:
        causes = texts[is_error].map(
            lambda text: f"{quote(text)} in column {title} is a spreadsheet error. Mend it."
        )
        problems = problems.fill(is_error, causes)
    if has_errors or column.holds not in _AS_WRITTEN:
        texts = texts.map(partial(_cleaned, column.holds))
    if column.is_required:
        problems = problems.fill(texts.codes < 0, f"Column {title} is empty. Fill it in.")
    return texts, problems


def _cleaned(holds: Holds, text: str) -> str | None:
    is_name = holds in _AS_WRITTEN or (holds is Holds.NAME_OR_NONE and text in _ODD_TICKERS)
    if _is_spreadsheet_error(text) or (not is_name and is_missing(text)):
        return None
    return text.lower() if holds is Holds.WORD else text


@lru_cache(maxsize=65_536)  # Daily files have the same names day after day.
def _is_spreadsheet_error(text: str) -> bool:
    return SPREADSHEET_ERROR.match(text) is not None


def _check_currencies(currencies: set[str], where: str, notes: Notes) -> None:
    if len(currencies) > 1:
        raise Fault(
            f"{where} shows amounts in {listing(sorted(currencies))}, but all must be in the base currency. "
            "Convert them; if they already are, remove the signs or add the currency column to `ignore`."
        )
    if currencies:
        notes.add("assumed", f"{where} shows {listing(currencies)}, which was taken to be the base currency.")
