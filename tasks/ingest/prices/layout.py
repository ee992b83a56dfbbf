"""Works out which columns of a price table are whose prices."""

import re
from dataclasses import replace

from tasks.ingest.cells.date_text import NONE, clock
from tasks.ingest.cells.header import check_column_names, holds_dates, preferred
from tasks.ingest.cells.numbers import is_number
from tasks.ingest.cells.statements import term_in
from tasks.ingest.cells.vocabulary import DATE, INSTRUMENT, PRICE_WORDS, TIME, key
from tasks.ingest.faults import Fault, quote
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.prices.columns import ColumnGroup, PriceColumns
from tasks.ingest.prices.header import Header, find_header
from tasks.ingest.prices.series_rules import with_series
from tasks.settings.sources import Source

_ROLES = ("date", "time", "instrument", "price", "close")


def price_layout(sheet: Sheet, source: Source) -> tuple[Header, list[ColumnGroup]]:
    """The header, and the columns of each of the tables that stand side by side. Most files have one."""
    header = find_header(sheet, source)
    check_column_names(source, _ROLES)
    table = PriceColumns(sheet, header, source)
    dates = [at for at in table.in_use if at == header.date or _holds_other_dates(table, at)]
    values = [at for at in table.in_use if at not in dates]
    starts = [at for at in dates if _starts_a_table(table, at, dates, values)]
    if len(starts) < 2:
        return header, [_group(table, _most_exact_date(table, dates), values)]
    return header, _side_by_side(table, starts, values)


def _side_by_side(table: PriceColumns, starts: list[int], values: list[int]) -> list[ColumnGroup]:
    ends = [*starts[1:], len(table.titles)]
    groups = [
        _group(table, start, [at for at in values if start < at < end])
        for start, end in zip(starts, ends, strict=True)
    ]
    if sum(group.instrument is None and group.series[0].name is None for group in groups) > 1:
        raise Fault(
            "has tables side by side that name no instrument. Put each name above its table.",
            table.header_row,
        )
    return groups


def _holds_other_dates(table: PriceColumns, at: int) -> bool:
    if table.is_field(at) or table.is_chosen(at):
        return False
    cells = table.sample(at)
    # A price of 20,240,102 must stay a price.
    return holds_dates(cells) and (_may_title_dates(table.titles[at]) or not cells[-1].isdigit())


def _may_title_dates(title: str) -> bool:
    words = [key(word) for word in re.split(r"[\W_]+", title) if word and not word.isdigit()]
    return not words or key(title) in DATE or words[0] in DATE or "date" in words


def _starts_a_table(table: PriceColumns, at: int, dates: list[int], values: list[int]) -> bool:
    """Whether a column of dates has prices of its own to its right."""
    end = next((other for other in dates if other > at), len(table.titles))
    beside = table.titled([other for other in values if at < other < end])
    if not any(map(table.is_numeric, beside[:5])):
        return False
    # An expiry or settlement date in a table of fields starts nothing.
    is_titled_alike = table.keys[at].rstrip("0123456789") in (table.keys[table.header.date], "")
    return at == table.header.date or is_titled_alike or PRICE_WORDS.isdisjoint(table.keys)


def _most_exact_date(table: PriceColumns, dates: list[int]) -> int:
    """A timestamp of the same days, if one stands beside the date. It shows whether a price is a close."""
    days = table.sample(table.header.date)
    if "date" in table.chosen or ":" in "".join(days):
        return table.header.date
    for at in dates:
        stamps = table.sample(at)
        is_timed = table.keys[at] in DATE and len(stamps) == len(days) and ":" in "".join(stamps)
        if is_timed and all(map(str.startswith, stamps, days)):
            return at
    return table.header.date


def _group(table: PriceColumns, date: int, columns: list[int]) -> ColumnGroup:
    terms = [at for at in columns if _states_a_term(table, at)]
    columns = [at for at in columns if at not in terms]
    time = _time_column(table, columns)
    columns = [at for at in columns if at != time]
    instrument = _instrument_column(table, columns)
    columns = [at for at in columns if at != instrument]
    return _with_terms(with_series(table, ColumnGroup(date, time, instrument, []), columns), table, terms)


def _states_a_term(table: PriceColumns, at: int) -> bool:
    term = term_in(table.titles[at])
    if term is None or table.is_chosen(at):
        return False
    # CURR is also a ticker.
    return term == "multiplier" or not any(map(is_number, table.sample(at)))


def _with_terms(group: ColumnGroup, table: PriceColumns, terms: list[int]) -> ColumnGroup:
    owners = table.header.owners
    series = [
        replace(each, terms=tuple(at for at in terms if not owners or owners[at] == each.name))
        for each in group.series
    ]
    return replace(group, series=series)


def _time_column(table: PriceColumns, columns: list[int]) -> int | None:
    if "time" in table.chosen:
        return next((at for at in table.chosen["time"] if at in columns), None)
    return next((at for at in columns if table.keys[at] in TIME and _are_times(table.sample(at))), None)


def _are_times(cells: list[str]) -> bool:
    return bool(cells) and (any(clock(cell)[0] != NONE for cell in cells) or all(map(str.isdigit, cells)))


def _instrument_column(table: PriceColumns, columns: list[int]) -> int | None:
    if "instrument" in table.chosen:
        return next((at for at in table.chosen["instrument"] if at in columns), None)
    named = [at for at in columns if table.keys[at] in INSTRUMENT and not _is_ticker_above_prices(table, at)]
    found = preferred(table.titles, INSTRUMENT, named)
    if len(found) > 1:
        title = quote(table.titles[found[0]])
        raise Fault(f"has the column {title} twice. Rename or remove one.", table.header_row)
    return found[0] if found else None


def _is_ticker_above_prices(table: PriceColumns, at: int) -> bool:
    """Whether a title such as TIC or RIC names one instrument, and not a column of them."""
    first_cell = "".join(table.sample(at)[:1])
    return table.may_be_ticker(at) and re.fullmatch(r"\d+[.,]\d+", first_cell) is not None
