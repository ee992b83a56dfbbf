"""The currencies and multipliers that a file gives in passing: in a column, in a title, or by a sign."""

import numpy as np

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Labels
from tasks.ingest.cells.date_text import NONE, is_date
from tasks.ingest.cells.numbers import currency_signs, is_missing
from tasks.ingest.cells.vocabulary import CURRENCY, SYNONYMS, key
from tasks.ingest.faults import Notes
from tasks.ingest.formats.sheet import Flags
from tasks.ingest.table import Statement, Term


def term_in(title: str) -> Term | None:
    """The term that a column of this title states."""
    if key(title) in CURRENCY:
        return "currency"
    return "multiplier" if key(title) in SYNONYMS["multiplier"] else None


def column_texts(body: Body, column: int, term: Term) -> Labels:
    """What a column states in each row. A multiplier is written alike however the file writes it."""
    if term != "multiplier":
        return body.names(column).map(lambda text: None if is_missing(text) or is_date(text) else text)
    numbers, _ = body.numbers(column, errors_are_missing=True)
    values, codes = np.unique(numbers.values, return_inverse=True)
    texts = Labels(np.where(np.isnan(numbers.values), -1, codes), [repr(value) for value in values.tolist()])
    # What is no number is passed on as it was written, to be refused with its row.
    return texts.fill(numbers.unreadable, body.names(column)[numbers.unreadable])


def sign_texts(body: Body, column: int, signs: frozenset[str]) -> Labels:
    """Each row's currency sign, given all those of its column."""
    if len(signs) > 1:
        return body.names(column).map(lambda text: next(iter(currency_signs(text)), None))
    return Labels.repeat(next(iter(signs), None), len(body))


def note_statements(
    body: Body,
    term: Term,
    texts: Labels,
    instruments: Labels,
    notes: Notes,
    where: Flags | bool = True,
    books: Labels | None = None,
) -> None:
    """Note each distinct text for each instrument, at its earliest date."""
    if not texts.labels:
        return
    days = body.stamps.days
    rows = np.flatnonzero((texts.codes >= 0) & (days != NONE) & where)
    rows = rows[np.argsort(days[rows], kind="stable")]
    pairs = instruments.codes[rows].astype(np.int64) * len(texts.labels) + texts.codes[rows]
    _, first, which, counts = np.unique(pairs, return_index=True, return_inverse=True, return_counts=True)
    rows_of_instrument = np.bincount(instruments.codes + 1)
    for number, row in enumerate(rows[first].tolist()):
        whose = None
        if books is not None and counts[number] < rows_of_instrument[instruments.codes[row] + 1]:
            codes = np.unique(books.codes[rows[which == number]])
            whose = tuple(books.labels[code] for code in codes.tolist() if code >= 0)
        place = f"{notes.file}, row {body.rows[row]}"
        when = np.datetime64(int(days[row]), "D").item()
        notes.statements.append(Statement(term, texts.at(row) or "", instruments.at(row), place, when, whose))
