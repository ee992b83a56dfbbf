"""Reads one file of any input but prices into rows. Files of positions add steps of their own."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.date_text import DAY, NONE
from tasks.ingest.cells.dates import Stamps, to_zone
from tasks.ingest.cells.header import check_options, note_title, sample
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.remarks import Roles
from tasks.ingest.cells.statements import column_texts, note_statements, term_in
from tasks.ingest.cells.vocabulary import SPREADSHEET_ERROR, currencies_in
from tasks.ingest.faults import EMPTY_RESULT, Fault, Notes, listing, quote
from tasks.ingest.formats.files import locate_table
from tasks.ingest.formats.sheet import Flags, Integers, Sheet
from tasks.ingest.origins import Content
from tasks.ingest.records.layout import RecordLayout, Schema, record_layout
from tasks.ingest.table import Term
from tasks.quality.checks import FileCheck
from tasks.settings.sources import Source

_VERBATIM = ("instrument", "book", "factor", "reason")
_SYMBOLS = {"$": "USD", "US$": "USD", "€": "EUR", "£": "GBP"}


def read_record_file(data: Content, schema: Schema, source: Source, notes: Notes) -> Columns:
    check_options(source, "this input")
    sheet, layout = locate_table(data, source, notes, lambda sheet: record_layout(sheet, schema, source))
    roles = roles_of(layout, schema)
    start = layout.at + 1
    note_title(sheet, layout.at, (), roles.date, notes)
    stated = (
        ("currency", "multiplier") if "quantity" in schema.columns else ("currency",) * bool(schema.money)
    )
    terms = {at: term for at in layout.unknown if (term := term_in(layout.header[at])) and term in stated}
    cells = sheet.load(start, sorted({0, *roles.used, *terms}), layout.header)
    needed = (
        max(layout.found[name] for name in schema.required) if schema.may_be_typed else len(layout.header)
    )
    body = Body(sheet, start, cells, roles, needed, source, notes)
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
    note_unknown(
        sheet, layout, roles, [at for at in layout.unknown if at not in terms], schema.columns, notes
    )
    return rows


def roles_of(layout: RecordLayout, schema: Schema) -> Roles:
    numbers = [at for name, at in layout.found.items() if name in schema.numbers]
    names = [at for name, at in layout.found.items() if name not in (*schema.numbers, "date")]
    return Roles(layout.header, layout.found.get("date"), names, numbers, keywords=schema.keywords)


def no_rows(data: Content) -> Fault:
    return Fault(
        "has a header but no rows. Add them, or export it again." if isinstance(data, bytes) else EMPTY_RESULT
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
    body: Body, layout: RecordLayout, schema: Schema, source: Source, notes: Notes
) -> tuple[Columns, set[str]]:
    """The rows, and the currencies with which their amounts of money are marked."""
    rows: Columns = {}
    problems = body.problems
    signs = set[str]()
    for name in schema.columns:
        column = layout.found.get(name)
        if column is None:
            rows[name] = blank_column(name, schema, len(body))
        elif name == "date":
            rows[name] = _days(body.stamps, source.timezone, notes)
        elif name in schema.other_dates:
            rows[name], bad, causes = body.other_dates(column, source.date_format)
            problems = problems.fill(bad, causes)
        elif name in schema.numbers:
            numbers, unreadable = body.numbers(
                column, errors_are_missing=False, in_percent=name in (*schema.percentages, *schema.shares)
            )
            problems = problems.fill(numbers.unreadable, unreadable)
            rows[name] = numbers.values
            if name in schema.shares:
                rows[name] = rows[name] / np.where(
                    body.names(column).where(lambda text: text.endswith("%")), 100, 1
                )
            if name in schema.money:
                signs |= numbers.currencies | currencies_in(layout.header[column])
        else:
            rows[name], problems = _texts(body, name, column, schema, problems)
    return rows | {"row": body.rows, "problem": problems}, signs


def blank_column(name: str, schema: Schema, length: int) -> np.ndarray | Labels:
    if name in schema.other_dates:
        return np.full(length, "NaT", "datetime64[s]")
    return np.full(length, np.nan) if name in schema.numbers else Labels.repeat(None, length)


def with_one_amount(rows: Columns, schema: Schema) -> Columns:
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
    _check_currencies({_SYMBOLS.get(sign, sign) for sign in signs}, "the file", notes)
    for sign in signs:
        _note_amounts(body, Labels.repeat(sign, len(body)), rows, schema, notes)


def note_terms(body: Body, column: int, term: Term, rows: Columns, schema: Schema, notes: Notes) -> None:
    """Beside a quantity a currency is the instrument's, and beside an amount of money it is the amount's."""
    texts = column_texts(body, column, term)
    if "quantity" in rows:
        note_statements(body, term, texts, rows["instrument"], notes, ~np.isnan(rows["quantity"]))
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


def _texts(body: Body, name: str, column: int, schema: Schema, problems: Labels) -> tuple[Labels, Labels]:
    title = body.roles.title(column)
    texts = body.names(column)

    is_error = _is_spreadsheet_error if name != "reason" else lambda text: False

    def cleaned(text: str) -> str | None:
        # NA is a ticker, and so may be a proxy.
        is_name = name in _VERBATIM or (name == "proxy" and text in ("NA", "NAN", "NAT", "ND"))
        if is_error(text) or (not is_name and is_missing(text)):
            return None
        return text.lower() if name in schema.lower_case else text

    is_wrong = texts.where(is_error)
    if is_wrong.any():
        errors = texts[is_wrong].map(
            lambda text: f"{quote(text)} in column {title} is a spreadsheet error. Mend it."
        )
        problems = problems.fill(is_wrong, errors)
    if is_wrong.any() or name not in _VERBATIM or name in schema.lower_case:
        texts = texts.map(cleaned)
    if name in schema.required:
        problems = problems.fill(texts.codes < 0, f"Column {title} is empty. Fill it in.")
    return texts, problems


@lru_cache(maxsize=65_536)  # Daily files have the same names day after day.
def _is_spreadsheet_error(text: str) -> bool:
    return SPREADSHEET_ERROR.match(text) is not None


def _days(stamps: Stamps, timezone: str | None, notes: Notes) -> Integers:
    if stamps.seconds is None or stamps.offsets is None:
        return stamps.days
    days = stamps.days.copy()
    if timezone:
        zoned = (stamps.offsets != NONE) & (stamps.seconds > 0) & (days != NONE)
        moments = days[zoned] * DAY + stamps.seconds[zoned] - stamps.offsets[zoned]
        days[zoned] = to_zone(moments, timezone) // DAY
    else:
        notes.add("assumed", "times of day were dropped, and each date taken as written. See `timezone`.")
    return days


def _check_currencies(currencies: set[str], where: str, notes: Notes) -> None:
    if len(currencies) > 1:
        raise Fault(
            f"{where} shows amounts in {listing(sorted(currencies))}, but all must be in the base currency. "
            "Convert them; if they already are, remove the signs or add the currency column to `ignore`."
        )
    if currencies:
        notes.add("assumed", f"{where} shows {listing(currencies)}, which was taken to be the base currency.")
