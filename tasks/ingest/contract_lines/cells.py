"""What the cells of a table say of each line's terms, and what the source's option `terms` adds."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Labels
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.faults import Fault, listing, quote
from tasks.ingest.formats.sheet import Flags
from tasks.portfolio.contract_terms import CONTRACT_TERMS, Term
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES, LISTED_TYPES
from tasks.settings.sources import Source

# All that a line hands on to the instruments, under the names of that file's columns.
LINE_TERMS = {
    "type": Term(
        "word", "What it is", choices=(*(name for name in LISTED_TYPES if name in CONTRACT_TYPES), "other")
    ),
    "multiplier": Term("number", "The contract's size"),
    **CONTRACT_TERMS,
}
_OF_BONDS_PRICES = Term("word", "Whether a price has the accrued interest in it", choices=("clean", "dirty"))
_SAID_ONCE = LINE_TERMS | {"price": _OF_BONDS_PRICES}
NUMERIC_FORMS = ("number", "count", "percent")
_COUPONS_A_YEAR = {"annual": 1.0, "year": 1, "semiannual": 2, "halfyear": 2, "quarter": 4, "month": 12}


def as_objects(labels: Labels) -> np.ndarray:
    """A text for each row, or None."""
    return np.asarray(np.array([*labels.labels, None], object)[labels.codes])


def read_cells(body: Body, columns: Mapping[str, int], source: Source) -> pd.DataFrame:
    """A column for each term and figure. `unreadable` names a term whose cell could not be read."""
    cells: dict[str, Any] = {name: _blank(term, len(body)) for name, term in LINE_TERMS.items()}
    cells |= dict.fromkeys(("price", "dirty_price", "accrued", "duration"), np.full(len(body), np.nan))
    unreadable = np.full(len(body), None, object)
    for name, at in columns.items():
        cells[name], bad = _read_column(body, name, at, source)
        if name not in ("accrued", "duration"):
            unreadable[bad] = body.roles.title(at)
    lines = pd.DataFrame(cells | {"unreadable": unreadable})
    # Some exports fill with zeros what does not apply.
    for name in ("strike", "frequency", "price", "dirty_price", "duration"):
        lines[name] = lines[name].where(lines[name] != 0)
    return lines


def _blank(term: Term, length: int) -> Any:
    if term.form == "date":
        return np.full(length, "NaT", "datetime64[s]")
    return np.full(length, np.nan) if term.form in NUMERIC_FORMS else pd.Series([None] * length, dtype=object)


def _read_column(body: Body, name: str, at: int, source: Source) -> tuple[Any, np.ndarray]:
    """A column's values, and the positions of the cells that cannot be read."""
    term = LINE_TERMS.get(name)
    if term is None:
        numbers, _ = body.prices(at, in_percent=True)
        return numbers.values, numbers.unreadable
    if term.form == "date":
        dates, bad, _ = body.other_dates(at, source)
        if source.date_format and np.isnat(dates).all():
            # The format is that of the rows' own dates.
            dates, bad, _ = body.other_dates(at, source.model_copy(update={"date_format": None}))
        return dates, bad
    texts = body.names(at).map(lambda text: None if is_missing(text) else text)
    if term.form not in NUMERIC_FORMS:
        return pd.Series(as_objects(texts.map(lambda text: _spelt(term, text))), dtype=object), np.empty(
            0, int
        )
    numbers, _ = body.numbers(at, errors_are_missing=True, in_percent=term.form == "percent")
    values = numbers.values.copy()
    if term.form == "percent" and source.unit == "fraction":
        values = np.where(texts.where(lambda text: text.endswith("%")), values, (100 * values).round(10))
    if name == "frequency":
        for row in numbers.unreadable.tolist():
            values[row] = _COUPONS_A_YEAR.get(key(texts.at(row) or "").removesuffix("ly"), np.nan)
    return values, numbers.unreadable[np.isnan(values[numbers.unreadable])]


def _spelt(term: Term, text: str) -> str:
    return term.usual_spelling(text.lower() if term.form == "word" else text)


class SaidOnce:
    """The option `terms`: for each term one value, or a table of them by any cell of a line."""

    def __init__(self, source: Source, texts: list[Labels], length: int) -> None:
        if unknown := [name for name in source.terms if name not in _SAID_ONCE]:
            raise Fault(f"`terms` has the key {quote(unknown[0])}, and may have {listing(_SAID_ONCE, 30)}.")
        self._terms = source.terms
        self._texts = texts
        self._length = length

    def for_all(self, name: str) -> Any:
        """The value for the lines whose cell is empty, or None."""
        said = self._terms.get(name)
        return None if said is None or isinstance(said, dict) else _value(name, said)

    def by_line(self, name: str, *more_texts: "pd.Series[Any]") -> "pd.Series[Any]":
        """The value for each line that has one of the table's keys as a cell. The first that fits counts."""
        values = pd.Series([None] * self._length, dtype=object)
        said = self._terms.get(name)
        for cell, value in reversed(said.items()) if isinstance(said, dict) else ():
            values[self._lines_with(cell.casefold(), more_texts)] = _value(name, value)
        return values

    def _lines_with(self, cell: str, more_texts: "tuple[pd.Series[Any], ...]") -> Flags:
        in_file = [texts.where(lambda text: text.casefold() == cell) for texts in self._texts]
        derived = [(texts.fillna("").str.casefold() == cell).to_numpy() for texts in more_texts]
        return np.asarray(np.logical_or.reduce([*in_file, *derived]))


def _value(name: str, said: object) -> Any:
    term = _SAID_ONCE[name]
    text = str(said)
    value: Any
    try:
        if term.form == "date":
            value = np.datetime64(text, "s")
        else:
            value = float(text) if term.form in NUMERIC_FORMS else _spelt(term, text)
    except ValueError:
        raise Fault(f"the {name} in `terms` is {quote(text)}. Write it as a {term.form}.") from None
    if term.choices and value not in term.choices:
        choices = listing(map(str, term.choices), 20)
        raise Fault(f"the {name} in `terms` is {quote(text)}. Choose among {choices}.")
    return value
