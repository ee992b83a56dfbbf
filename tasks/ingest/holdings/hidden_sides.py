"""Refuses trades that have no column of sides, while one that is not read could change what they mean."""

import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Labels
from tasks.ingest.cells.date_text import is_date
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.faults import Fault, listing, quote
from tasks.ingest.formats.sheet import Floats
from tasks.ingest.holdings import words
from tasks.ingest.holdings.side_words import SideWords, plain, usual_side
from tasks.ingest.holdings.sides import CHOICES_FOR_TRADES, as_words
from tasks.ingest.remedies import remedy
from tasks.settings.currencies import CURRENCIES, major_unit
from tasks.settings.sources import Source

_MOST_WORDS = 20
_CELLS_LOOKED_AT = 200
# A column that has so many words, and one for each instrument, describes the instruments.
_FEWEST_DESCRIPTIONS = 4


def check_no_side_is_hidden(
    columns: Mapping[str, Labels], instruments: Labels, amounts: Floats, source: Source
) -> None:
    """`columns` are the unread ones by their titles, for the rows that have an amount."""
    known = SideWords(source)
    suspects = [
        title
        for title, cells in columns.items()
        if not _are_numbers(_in_use(cells)) and any(map(known.stated, _in_use(cells)))
    ]
    are_signed = bool((amounts < 0).any())
    if not suspects and are_signed:
        suspects = _among_signed_trades(columns, instruments, amounts, known)
    elif not suspects:
        suspects = [title for title, cells in columns.items() if _has_sides(title, _in_use(cells))]
        suspects += [title for title in _candidates(columns, instruments) if title not in suspects]
    if not suspects:
        return
    title = suspects[0]
    found = _in_use(as_words(columns[title]))
    unknown = [word for word in found if not known.meaning(word)]
    if (as_words(columns[title]).codes < 0).any():
        unknown.append("")
    as_side = {"columns": {"side": title}} | ({"sides": known.to_map(unknown)} if unknown else {})
    others = f" So could {listing(suspects[1:])}." if suspects[1:] else ""
    choices = f" In `sides`, give {CHOICES_FOR_TRADES}." if unknown else ""
    otherwise = "every row moves a position by its amount" if are_signed else "every row is a purchase"
    raise Fault(
        f"has no known column of sides, and column {quote(title)} could be it: it holds "
        f"{listing(found)}.{others}{choices}"
        + remedy(source, "it gives the side", **as_side)
        + remedy(source, otherwise, ignore=suspects)
        + remedy(source, "only some rows count", where={title: "..."})
        + remedy(source, "it names accounts", columns={"book": title})
    )


def _candidates(columns: Mapping[str, Labels], instruments: Labels) -> list[str]:
    return [
        title
        for title, cells in columns.items()
        if not words.NEVER_A_SIDE.search(plain(title)) and _could_be_sides(title, cells, instruments, columns)
    ]


def _among_signed_trades(
    columns: Mapping[str, Labels], instruments: Labels, amounts: Floats, known: SideWords
) -> list[str]:
    """The columns that show some rows to be no trades, as those of dividends are.

    Such a column says so, or its words part the rows for which money is paid from those that bring some.
    """
    candidates = _candidates(columns, instruments)
    of_money = [title for title in candidates if _are_numbers(_in_use(columns[title]))]
    flows = [as_words(columns[title]) for title in of_money]
    flows = [each for each in flows if set(_in_use(each[amounts > 0])) == {"+", "-"}]

    def parts(cells: Labels, flow: Labels) -> bool:
        rows = (amounts > 0) & (flow.codes >= 0)
        return bool(pd.Series(flow.codes[rows]).groupby(cells.codes[rows]).nunique().max() == 1)

    return [
        title
        for title in candidates
        if title not in of_money
        and (
            "none" in map(known.meaning, _in_use(columns[title]))
            or any(parts(columns[title], flow) for flow in flows)
        )
    ]


def _in_use(cells: Labels) -> list[str]:
    """The distinct cells that are filled."""
    return [cells.labels[code] for code in pd.unique(cells.codes).tolist() if code >= 0]


def _are_numbers(texts: list[str]) -> bool:
    return all(is_number(text) or is_missing(text) for text in texts[:_CELLS_LOOKED_AT])


def _has_sides(title: str, texts: list[str]) -> bool:
    """Whether a column speaks of a sale somewhere."""
    if key(title) in words.NAMES:
        # A company may be called anything.
        return any(words.SOLD.match(plain(text)) for text in texts)
    parts = {part for text in texts for part in plain(text).split()}
    return not words.OPINION.search(key(title)) and any(usual_side(part) == "sell" for part in parts - {"s"})


def _could_be_sides(title: str, cells: Labels, instruments: Labels, columns: Mapping[str, Labels]) -> bool:
    texts = _in_use(cells)
    if set(texts) <= {"+", "-"}:
        return "+" in texts or ("-" in texts and bool((cells.codes < 0).any()))
    if _are_numbers(texts):
        return _could_be_sides_in_figures(cells, columns)
    if all(is_date(text) or major_unit(text)[0] in CURRENCIES for text in texts[:_CELLS_LOOKED_AT]):
        return False
    starts = cells.map(lambda text: None if is_missing(text) else plain(text).split(" ")[0])
    if not len(starts.labels) > 0 or len(_in_use(starts)) > _MOST_WORDS:
        return False
    if all(re.search(r"\d\d", start) for start in _in_use(starts)):
        return False
    is_of_the_instrument = pd.Series(starts.codes).groupby(instruments.codes).nunique().max() == 1
    describes = key(title) in (*words.NAMES, *words.KINDS) or len(_in_use(starts)) >= _FEWEST_DESCRIPTIONS
    return not (is_of_the_instrument and describes)


def _could_be_sides_in_figures(cells: Labels, columns: Mapping[str, Labels]) -> bool:
    """Whether they are codes, money that is paid and received, or one of a debit and a credit."""
    found = set(_in_use(as_words(cells)))
    if not found <= {"+", "-"}:
        counts_the_rows = len(found) == len(cells) > 2
        return found not in ({"0"}, {"1"}) and any(map(is_number, found)) and not counts_the_rows
    is_filled = as_words(cells).codes >= 0
    return len(found) > 1 or (
        0 < is_filled.mean() < 1
        and any(
            _are_numbers(_in_use(other)) and np.array_equal(as_words(other).codes < 0, is_filled)
            for other in columns.values()
        )
    )
