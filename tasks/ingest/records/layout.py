"""Matches the header of a file of any input but prices to its known columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from difflib import SequenceMatcher
from itertools import islice
from typing import NamedTuple

from tasks.ingest.cells.date_text import is_date
from tasks.ingest.cells.header import (
    absent_column,
    check_column_names,
    find_column,
    holds_dates,
    preferred,
    sample,
)
from tasks.ingest.cells.numbers import is_number
from tasks.ingest.cells.picking import where_columns
from tasks.ingest.cells.statements import term_in
from tasks.ingest.cells.vocabulary import SIDE, SYNONYMS, key
from tasks.ingest.faults import Fault, NoTable, listing, quote
from tasks.ingest.formats.sheet import Sheet
from tasks.inputs.columns import Column, Schema
from tasks.settings.sources import Source

# For each of an input's columns, the header's that may be it.
Matches = dict[str, list[int]]


@dataclass(frozen=True)
class RecordLayout:
    """A header, and which of its columns is which."""

    at: int  # its position in the sheet's head
    header: list[str]
    found: dict[str, int]  # by the known column's name
    unknown: list[int]


def record_layout(sheet: Sheet, schema: Schema, source: Source) -> RecordLayout:
    at, free = header_of(sheet, schema, source)
    matches = match_columns(sheet.head[at], schema, source, free)
    matches |= unnamed_dates(sheet, at, schema, matches, free)
    layout = settled(sheet, at, schema, source, matches, free)
    for column in layout.unknown:
        check_harmless(layout.header[column], schema, set(layout.found), sheet.rows[at])
    return layout


def header_of(sheet: Sheet, schema: Schema, source: Source) -> tuple[int, list[int]]:
    """The header's place in the sheet's head, and its columns that are not ignored."""
    check_column_names(source, schema.names)
    # A title such as "Book, all" knows fewer columns than the header does.
    candidates = sheet.header_candidates(source.header_row)
    # A row of data has a number, which no title is.
    wordy = [at for at in candidates if not any(map(is_number, sheet.head[at][:20]))]
    at = max(wordy or candidates, key=lambda at: _score(sheet.head[at], schema, source))
    if not _score(sheet.head[at], schema, source).has_all:
        at = max(candidates, key=lambda at: _score(sheet.head[at], schema, source))
    ignored = {column for name in source.ignore for column in find_column(sheet.head[at], name)}
    return at, [column for column in range(len(sheet.head[at])) if column not in ignored]


def unnamed_dates(sheet: Sheet, at: int, schema: Schema, matches: Matches, free: Sequence[int]) -> Matches:
    """The one column of dates that has no title, as pandas writes its index, if no title names the date."""
    if "date" not in schema.names or "date" in matches:
        return {}
    header = sheet.head[at]
    blank = [column for column in free if not header[column] and holds_dates(sample(sheet, at + 1, column))]
    return {"date": blank} if len(blank) == 1 else {}


def settled(
    sheet: Sheet, at: int, schema: Schema, source: Source, matches: Matches, free: Sequence[int]
) -> RecordLayout:
    """The layout, provided that each column that is needed is there once."""
    header = sheet.head[at]
    row = sheet.rows[at]
    _check_is_no_data(sheet, at)
    unknown = [column for column in unmatched(free, matches) if header[column]]
    if lacking := _lacking(schema, matches):
        raise _lacking_columns(lacking, header, row, is_table=len(matches) > 1)
    for name, title in source.columns.items():
        if name not in matches:
            raise absent_column(title, header, row)
    for name, columns in matches.items():
        if len(columns) > 1:
            raise Fault(
                f"has several columns that may be {name}: {listing(header[column] for column in columns)}. "
                f'Remove one, or set `columns` to {{ {name} = "..." }} and add the other to `ignore`.',
                row,
            )
    # Picking rows by a column uses it, unless it also gives their sign.
    picking = [column for column in where_columns(header, source) if key(header[column]) not in SIDE]
    unknown = [column for column in unknown if column not in picking]
    return RecordLayout(at, header, {name: columns[0] for name, columns in matches.items()}, unknown)


def _check_is_no_data(sheet: Sheet, at: int) -> None:
    """Refuse a header that has numbers and dates just where the file's first two rows have them."""
    rows = [sheet.head[at], *islice(filter(any, sheet.head), 2)]
    places = [{at for at, cell in enumerate(row) if is_number(cell) or is_date(cell)} for row in rows]
    if len(rows) == 3 and places[0] and places[0] == places[1] == places[2]:
        raise NoTable(
            "has no header: its first row is data. Add a row above it that names the columns.", sheet.rows[at]
        )


def _lacking(schema: Schema, matches: Matches) -> list[str]:
    lacking = [name for name in schema.required if name not in matches]
    if schema.one_of and matches.keys().isdisjoint(schema.one_of):
        lacking.append(" or ".join(schema.one_of))
    return lacking


def unmatched(columns: Sequence[int], matches: Matches) -> list[int]:
    taken = {at for found in matches.values() for at in found}
    return [at for at in columns if at not in taken]


def words_for(name: str) -> Sequence[str]:
    """The keys of the titles that a column usually has, the best first."""
    return SYNONYMS.get(name, (key(name),))


class _Score(NamedTuple):
    """How well a row would do as the header. The higher is the better."""

    has_all: bool
    known_columns: int


def _score(row: list[str], schema: Schema, source: Source) -> _Score:
    found = match_columns(row, schema, source, range(len(row)))
    has_all = all(name in found or name == "date" for name in schema.required)
    return _Score(has_all and not any(map(is_date, row[:20])), len(found))


def match_columns(header: list[str], schema: Schema, source: Source, free: Sequence[int]) -> Matches:
    """Match by the option `columns`, then by the usual words, and last by the schema's other titles."""
    matches = {name: find_column(header, title) for name, title in source.columns.items()}
    free = unmatched(free, matches)
    for column in schema.columns:
        if column.name not in source.columns:
            matches[column.name] = _by_usual_words(header, column, free)
    for name, patterns in schema.other_titles.items():
        if not matches.get(name) and name not in source.columns:
            matches[name] = _best_named(header, [*words_for(name), *patterns], unmatched(free, matches))
    return {name: columns for name, columns in matches.items() if columns}


def _by_usual_words(header: list[str], column: Column, among: Sequence[int]) -> list[int]:
    words = words_for(column.name)
    found = [at for at in among if key(header[at]) in words]
    keys = [key(header[at]) for at in found]
    return preferred(header, words, found) if _best_title_will_do(column, keys) else found


def _best_title_will_do(column: Column, keys: list[str]) -> bool:
    """Whether several titles that may be a column need no choice by the user.

    A file may well have a ticker and an ISIN. Two amounts, or a desk and a portfolio, are a choice.
    """
    is_named_outright = not column.is_numeric and words_for(column.name)[0] in keys
    is_one_date = column.name == "date" and sum(word.endswith("date") for word in keys) < 2
    return is_named_outright or is_one_date or column.name == "instrument"


def _best_named(header: list[str], patterns: Sequence[str], among: Sequence[int]) -> list[int]:
    """The columns whose title fits the earliest pattern that any fits.

    A title may give two names, as "Qty (Quantity)" and "Symbol/ISIN" do, if both are known.
    """
    pattern = re.compile("|".join(f"({each})" for each in patterns))
    ranks = {}
    for at in among:
        for names in ([header[at]], re.split(r"\s*[(/]\s*", header[at].removesuffix(")"))):
            found = [pattern.fullmatch(key(name)) for name in names]
            if all(found) and at not in ranks:
                ranks[at] = min(each.lastindex or 0 for each in found if each)
    return [at for at, rank in ranks.items() if rank == min(ranks.values())]


def _lacking_columns(names: list[str], header: list[str], row: int, is_table: bool) -> Fault:
    first = names[0].split()[0]
    unsplit = " If the row has several columns, set `separator`." if len(header) == 1 else ""
    return (Fault if is_table else NoTable)(
        f"has no column {' and no '.join(names)}; its columns are {listing(filter(None, header), 40)}. "
        f'Rename the right one, or set `columns` to {{ {first} = "..." }}.{unsplit}',
        row,
    )


def resembles(title: str, name: str) -> bool:
    """Whether a title may be a misspelling of a column's name, or of one of its longer usual words."""
    word = key(title)
    known = key(name)
    if len(known) > 3 and sorted(word) == sorted(known):
        return True
    spellings = [each for each in words_for(name) if each == known or len(each) > 5]
    return any(
        SequenceMatcher(None, word, each).ratio() >= (0.75 if each == known else 0.85) for each in spellings
    )


def check_harmless(title: str, schema: Schema, found: set[str], row: int) -> None:
    """Refuse to leave out a column where that would probably change a number."""
    if "quantity" in schema.names and key(title) in SIDE:
        raise Fault(
            f"column {quote(title)} seems to give the direction, which is not read. Write short positions as "
            "negative numbers; if they already are, add the column to `ignore`.",
            row,
        )
    if "quantity" in schema.names and term_in(title):
        return
    for name in schema.names:
        if _may_be_meant_as(name, title, schema, found):
            raise Fault(
                f"column {quote(title)} is not known, but looks like {name}. Rename it, set `columns` to "
                f'{{ {name} = "{title}" }}, or add it to `ignore`.',
                row,
            )


def _may_be_meant_as(name: str, title: str, schema: Schema, found: set[str]) -> bool:
    """Whether an unknown title is a known column misspelt, or more of an amount, as "Other fees" is."""
    if name in found and name not in schema.numbers:
        return False
    has_alternative = name in schema.one_of and not found.isdisjoint(schema.one_of)
    is_absent = name not in found and not has_alternative
    is_optional_amount = name in schema.numbers and name not in (*schema.one_of, *schema.required)
    return resembles(title, name) or ((is_absent or is_optional_amount) and _mentions(title, name))


def _mentions(title: str, name: str) -> bool:
    """Whether one word of a title, or two in a row, are a column's name, its singular or its last word."""
    parts = [key(part) for part in re.findall(r"[A-Z]?[a-z]+|[^\W\d_]+", title)]
    phrases = {"".join(parts[start : start + length]) for start in range(len(parts)) for length in (1, 2)}
    forms = [key(name), key(name).removesuffix("s"), *name.split("_")[1:]]
    return len(name) > 2 and not phrases.isdisjoint(forms)
