"""Reads one price file into rows, before timestamps are reduced to days."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels, concatenate, select
from tasks.ingest.cells.date_text import DAY, NONE
from tasks.ingest.cells.header import check_options, note_title, sample
from tasks.ingest.cells.picking import picked_cells
from tasks.ingest.cells.remarks import Roles
from tasks.ingest.cells.statements import column_texts, note_statements, sign_texts, term_in
from tasks.ingest.cells.vocabulary import SIGNED_PRICE, currencies_in, key, plain_name
from tasks.ingest.faults import EMPTY_RESULT, Fault, Notes, listing
from tasks.ingest.formats.files import locate_table
from tasks.ingest.formats.sheet import Flags, Floats, Sheet
from tasks.ingest.layouts import Layout
from tasks.ingest.origins import Content
from tasks.ingest.prices.columns import ColumnGroup, Series
from tasks.ingest.prices.header import Header
from tasks.ingest.prices.layout import price_layout
from tasks.ingest.prices.returns import AS_RETURNS, as_fractions, without_returns
from tasks.settings.sources import Source


def read_price_file(data: Content, stem: str, source: Source, notes: Notes) -> Columns:
    """The rows of one file. They have `seconds` and `offset` only if some row has a time of day."""
    check_options(source, "prices")
    if not isinstance(data, bytes) and not len(data):
        raise Fault(EMPTY_RESULT)
    sheet, (header, groups) = locate_table(data, source, notes, lambda sheet: price_layout(sheet, source))
    if header.used:
        note_title(sheet, max(header.used), header.used, header.date, notes)
    if source.kind is None:
        _check_are_no_percentages(sheet, header, groups)
    _enter_columns(header, groups, notes.layout)
    pieces = []
    for group, body in _bodies(sheet, header, groups, source, notes):
        _check_one_series(body, group)
        pieces += _read_group(body, group, source.instrument or stem, source, notes)
    if not any(len(piece["row"]) for piece in pieces):
        raise Fault("has a header but no prices. Export it again.")
    rows = _named_by_options(concatenate(with_times(pieces)), source, notes)
    if source.kind == "returns":
        return as_fractions(rows, source.unit, notes)
    return without_returns(rows, notes) if source.kind is None else rows


def _enter_columns(header: Header, groups: list[ColumnGroup], layout: Layout) -> None:
    """Enter the titles of the columns. Those that name a series are not layout, since series come and go."""
    titles = header.titles
    for group in groups:
        roles = {"date": group.date, "time": group.time, "instrument": group.instrument}
        for series in group.series:
            if series.name is None:
                roles |= {"price": series.price, "close": series.close}
            elif series.name != titles[series.price]:
                layout.series[series.name] = [titles[series.price], titles[series.close]]
        layout.columns = {role: titles[at] for role, at in roles.items() if at is not None} | layout.columns
        terms = [at for series in group.series for at in series.terms]
        layout.other_columns += dict.fromkeys(titles[at] for at in (*group.unused, *terms) if titles[at])


def _check_are_no_percentages(sheet: Sheet, header: Header, groups: list[ColumnGroup]) -> None:
    prices = [series.price for group in groups for series in group.series]
    first_cells = [cell for at in prices for cell in sample(sheet, header.start, at)[:1]]
    if first_cells and all(cell.endswith("%") for cell in first_cells):
        raise Fault(
            f"its figures are percentages, as returns are. {AS_RETURNS} If they are yields, set `kind` to "
            '"prices".'
        )


def _bodies(
    sheet: Sheet, header: Header, groups: list[ColumnGroup], source: Source, notes: Notes
) -> Iterator[tuple[ColumnGroup, Body]]:
    """Each group with its rows of data. The sheet is loaded once for all."""
    roles = [_roles(header.titles, group) for group in groups]
    wanted = [
        {*own.used, *group.texts, *(at for series in group.series for at in series.terms)}
        for group, own in zip(groups, roles, strict=True)
    ]
    # The first column is where totals and footnotes stand.
    wanted[0].add(0)
    every = set().union(*wanted)
    cells = picked_cells(sheet, header.start, every, header.titles, source, notes, may_be_empty=False)
    if source.where:
        notes.add("layout", f"`where` picks {len(cells.rows):,} of its {notes.account.rows:,} rows.")
    for group, own, columns in zip(groups, roles, wanted, strict=True):
        own_cells = replace(cells, columns={at: cells.columns[at] for at in sorted(columns)})
        yield (
            group,
            Body(sheet, header.start, own_cells, own, needed=own.used[-1], source=source, notes=notes),
        )


def _named_by_options(rows: Columns, source: Source, notes: Notes) -> Columns:
    """The rows under the names that `instrument` and `rates` give. The notes' statements follow."""
    if source.instrument:
        rows["instrument"] = _renamed(rows["instrument"], source.instrument)
    if source.rates:
        rows["instrument"] = rows["instrument"].map(source.series_name)
    notes.statements = [
        replace(each, instrument=source.series_name(plain_name(source.instrument or each.instrument)))
        for each in notes.statements
        if each.instrument
    ]
    return rows


def with_times(pieces: list[Columns], names: tuple[str, ...] = ("seconds", "offset")) -> list[Columns]:
    """The pieces, each with these columns if any has them."""
    if not any(names[0] in piece for piece in pieces):
        return pieces
    return [
        piece | {name: np.full(len(piece["row"]), NONE) for name in names if name not in piece}
        for piece in pieces
    ]


def _roles(titles: list[str], group: ColumnGroup) -> Roles:
    numbers = sorted({at for series in group.series for at in (series.price, series.close)})
    return Roles(
        titles, group.date, [] if group.instrument is None else [group.instrument], numbers, group.time
    )


def _check_one_series(body: Body, group: ColumnGroup) -> None:
    """Refuse a long file whose column of names has an unknown title, and would pass for one instrument."""
    if not group.texts:
        return
    moments = body.stamps.days * DAY + (0 if body.stamps.seconds is None else body.stamps.seconds)
    # Each row without a date is a moment of its own.
    moments = np.where(body.stamps.days == NONE, -np.arange(len(body)), moments)
    distinct = len(np.unique(moments))
    if distinct >= 0.9 * len(body):
        return
    for column in group.texts:
        pairs = np.unique(np.stack([moments, body.names(column).codes]), axis=1)
        if pairs.shape[1] > distinct:
            raise Fault(
                f"has several rows a day that differ in column {body.roles.title(column)}. If it names the "
                'instruments, set `columns` to { instrument = "..." }; if not, add it to `ignore`.'
            )


def _renamed(names: Labels, name: str) -> Labels:
    found = [names.labels[code] for code in np.unique(names.codes) if code >= 0]
    if len(set(found)) > 1:
        raise Fault(
            f"`instrument` names one instrument, but the file has {listing(found)}. "
            'Remove the option, or choose a column by setting `columns` to { price = "..." }.'
        )
    return Labels.repeat(plain_name(name), len(names))


def _read_group(
    body: Body, group: ColumnGroup, file_instrument: str, source: Source, notes: Notes
) -> list[Columns]:
    """The rows of each series. `file_instrument` is the name of one that nothing in the table names."""
    if not (file_instrument or group.instrument is not None or group.series[0].name):
        raise Fault("names no instrument. Select a column of them, or set `instrument` to its name.")
    shared: Columns = {"date": body.stamps.days, "row": body.rows}
    if body.stamps.seconds is not None:
        shared |= {"seconds": body.stamps.seconds, "offset": body.stamps.offsets}
    pieces = []
    empty = []
    for series in group.series:
        if group.instrument is None:
            names = Labels.repeat(plain_name(series.name or file_instrument), len(body))
        else:
            names = body.names(group.instrument)
        rows = _read_series(body, series, names, source, notes)
        has_no_price = len(body) > 0 and np.isnan(rows["price"]).all()
        if has_no_price and len(group.series) == 1:
            _check_is_readable(body, rows["problem"])
        elif has_no_price and not _was_meant_as_prices(body, series):
            empty.append(series.name or "")
            continue
        pieces.append(_priced_or_faulty(shared | rows, body, group))
    _note_layout(body, group, empty, notes)
    return pieces


def _check_is_readable(body: Body, problems: Labels) -> None:
    """Refuse a series without any price, if several of its rows have a problem."""
    faulty = np.flatnonzero(problems.codes >= 0)
    if len(faulty) > 1:
        raise Fault(f"no price can be read. {problems.at(faulty[0])}", int(body.rows[faulty[0]]))


def _priced_or_faulty(rows: Columns, body: Body, group: ColumnGroup) -> Columns:
    """The rows that have a price or a problem. An empty cell is just a day without a price."""
    is_priced = ~np.isnan(rows["price"]) & ~np.isnan(rows["close"])
    if group.instrument is not None:
        title = body.roles.title(group.instrument)
        is_unnamed = is_priced & (rows["instrument"].codes < 0)
        rows["problem"] = rows["problem"].fill(is_unnamed, f"Column {title} is empty. Name the instrument.")
    return select(rows, is_priced | (rows["problem"].codes >= 0))


def _was_meant_as_prices(body: Body, series: Series) -> bool:
    """Whether a column without one readable number is more than an empty one, or one of remarks."""
    texts = body.cells.columns[series.price].distinct()[1].to_pylist()
    return bool((body.problems.codes >= 0).all()) or any(re.search(r"\d|^#.*[!?]$", text) for text in texts)


def _read_series(body: Body, series: Series, names: Labels, source: Source, notes: Notes) -> Columns:
    problems = body.problems
    values = {}
    for column in dict.fromkeys((series.price, series.close)):
        numbers, unreadable = body.prices(column, in_percent=source.kind is not None)
        problems = problems.fill(numbers.unreadable, unreadable.map(_with_remedy_for_yields))
        values[column] = numbers.values
        if source.unit in ("fraction", "log"):
            has_sign = body.names(column).where(lambda text: text.endswith("%"))
            values[column] = numbers.values / np.where(has_sign, 100, 1)
        if series.name is None and source.kind is None and key(body.roles.header[column]) in SIGNED_PRICE:
            values[column] = _unsigned(numbers.values, body.roles.title(column), notes)
        note_statements(body, "currency", sign_texts(body, column, numbers.currencies), names, notes)
    price = values[series.price]
    close = values[series.close]
    _note_terms(body, series, names, ~np.isnan(close), notes)
    if series.price != series.close and (np.isnan(price) != np.isnan(close)).any():
        price = _stand_in(values[series.price], values[series.close], names)
        close = _stand_in(values[series.close], values[series.price], names)
        halves = (np.isnan(price) != np.isnan(close)) & (problems.codes < 0)
        if halves.any():
            notes.add(
                "skipped_rows",
                f"left out {halves.sum()} row(s), first row {body.rows[halves.argmax()]}, with only one of "
                f"{body.roles.title(series.price)} and {body.roles.title(series.close)}. Fill in the other.",
            )
    return {"instrument": names, "price": price, "close": close, "problem": problems}


def _with_remedy_for_yields(problem: str) -> str:
    is_percentage = re.search(r"\d ?%' in column", problem)
    return (
        f'{problem} If it is a yield or a volatility, set `kind` to "prices".' if is_percentage else problem
    )


def _unsigned(prices: Floats, title: str, notes: Notes) -> Floats:
    """The prices of a column in which a minus marks a midpoint of bid and ask, and zero a day without any."""
    if not (prices <= 0).any():
        return prices
    notes.add(
        "assumed",
        f"took a minus sign in column {title} to mark a midpoint of bid and ask, and 0 as no price. If the "
        'prices are negative, set `kind` to "prices".',
    )
    return np.where(prices == 0, np.nan, np.abs(prices))


def _note_terms(body: Body, series: Series, names: Labels, is_priced: Flags, notes: Notes) -> None:
    title = body.roles.header[series.close]
    # As the title of an instrument's own column, "BTC USD" is a name.
    if title != series.name or title.endswith((")", "]")):
        for currency in currencies_in(title):
            note_statements(body, "currency", Labels.repeat(currency, len(body)), names, notes, is_priced)
    for column in series.terms:
        if term := term_in(body.roles.header[column]):
            note_statements(body, term, column_texts(body, column, term), names, notes, is_priced)


def _stand_in(values: Floats, other: Floats, names: Labels) -> Floats:
    """One of the two closes, with the other in its place for the instruments that never have it."""
    has_any = np.zeros(len(names.labels) + 1, bool)
    has_any[names.codes[~np.isnan(values)]] = True
    return np.where(has_any[names.codes], values, other)


def _note_layout(body: Body, group: ColumnGroup, empty: list[str], notes: Notes) -> None:
    title = body.roles.title
    first = group.series[0]
    if first.price != first.close:
        notes.add("layout", f"returns use column {title(first.price)}, and valuation {title(first.close)}.")
    elif group.unused and first.name is None:
        notes.add("layout", f"prices are from column {title(first.price)}.")
    elif group.unused:
        notes.add("layout", f"not read as instruments: column {', '.join(map(title, group.unused[:8]))}.")
    if empty:
        notes.add("layout", f"no prices in {listing(empty)}.")
