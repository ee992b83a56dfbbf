"""Refuses or flags trades of which some may not count, or not as what they seem."""

import re

import numpy as np

from tasks.ingest.cells.date_text import NONE, readings, without_clock
from tasks.ingest.cells.numbers import sampled_numbers
from tasks.ingest.cells.vocabulary import fold, key
from tasks.ingest.faults import Fault, Notes, listing, quote
from tasks.ingest.formats.sheet import Floats, Integers
from tasks.ingest.holdings import words
from tasks.ingest.holdings.meaning.lines import SoundLines, first_of_each
from tasks.ingest.holdings.meaning.refusal import (
    DESCRIBES,
    NOT_DONE,
    has_few_words,
    is_a_status,
    named,
    refusal,
    remedy_of_ignoring,
)
from tasks.ingest.holdings.trade_ids import OF_AN_ID
from tasks.ingest.holdings.unread import MAY_BE_DONE, UnreadColumn
from tasks.ingest.remedies import remedy
from tasks.quality.checks import FileCheck

# Titles that excuse a column, as saying how a trade was done.
_OF_A_TRADE = re.compile(
    f"{OF_AN_ID.pattern}|order(id|no|number|ref)$|time$|settle(ment)?date|valuedate|venue|exchange|^mic$|"
    "broker$|counterparty|trader$|strategy|currency|ccy|^tif$|timeinforce|liquidity|capacity|openclose|source$"
)
_OF_A_COMMENT = re.compile("^notes?$|comments?$|memo")
_MAY_BE_LEFT = re.compile("^(leaves|remain(ing|der)|unfilled|open|outstanding)(qty|quantity|shares)?$")
_OF_AN_OPTION = re.compile(r"\b(call|put)\b|\d ?[cp]\b|\b[cp] ?\d")
_MOST_STATUSES = 5
_LONGEST_SETTLEMENT_DAYS = 10
_DATES_LOOKED_AT = 200


def check_trades(lines: SoundLines, notes: Notes) -> None:
    """Refuse or flag trades of which some may not have been done, or be of another account or instrument."""
    columns = []
    for column in lines.unread.on_rows(lines.rows["row"], lambda title, _: not _OF_A_TRADE.search(title)):
        if column.title in notes.id_titles:
            continue
        _check_none_is_called_off(column, lines)
        if _OF_A_COMMENT.search(key(column.title)):
            continue
        if (other_sizes := _other_sizes(column, lines)) is not None:
            _check_all_was_done(column.title, other_sizes, lines)
        elif not _follows_the_trade_date(column, lines.rows["date"]):
            columns.append(column)
    if not columns:
        return
    first = lines.first_alike()
    differing = {column.title for column in lines.differing(columns, first)}
    suspects = []
    doubtful = []
    for column in columns:
        follows_the_sign = lines.unread.layout.side is None and _follows_the_sign(column, lines.amounts)
        if follows_the_sign and key(column.title) in words.ACTION:
            continue
        is_telling = column.title in differing and not (follows_the_sign or _is_mere_prose(column))
        if is_telling or is_a_status(column):
            suspects.append(column)
        elif column.title in differing or _could_be_a_status(column):
            doubtful.append(column)
    if suspects:
        raise refusal(lines, suspects, first, are_added=True)
    if doubtful:
        notes.add(
            FileCheck.DOUBTFUL_COLUMN,
            f"every trade is taken to count, but {named(doubtful)} could say otherwise."
            + remedy(lines.source, "only some rows count", where={doubtful[0].title: "..."})
            + remedy(lines.source, "it names accounts", columns={"book": doubtful[0].title})
            + remedy_of_ignoring(lines.source, doubtful),
            date=lines.first_day_of_variety(doubtful),
        )


def _check_none_is_called_off(column: UnreadColumn, lines: SoundLines) -> None:
    """Refuse a comment that speaks of a cancellation, however many others its column has."""
    is_comment = _OF_A_COMMENT.search(key(column.title)) or not is_a_status(column)
    if column.is_of_the_instrument or not is_comment:
        return
    if failed := [word for word in column.words if NOT_DONE.search(fold(word))]:
        raise Fault(
            f"column {quote(column.title)} is not read, and has {listing(failed)}."
            + remedy(lines.source, "those rows do not count", where={column.title: {"not": failed}})
            + remedy_of_ignoring(lines.source, [column]),
            int(lines.rows["row"][column.cells.where(failed.__contains__).argmax()]),
        )


def _follows_the_trade_date(column: UnreadColumn, days: Integers) -> bool:
    """Whether it has for every trade a day near its own, as that of settlement is and an expiry is not."""
    if not column.holds_dates or column.has_gaps:
        return False
    for line in range(0, len(days), len(days) // _DATES_LOOKED_AT + 1):
        meant = [day for day in readings(without_clock(column.cells.at(line) or "")) if day != NONE]
        if not any(abs(day - days[line]) <= _LONGEST_SETTLEMENT_DAYS for day in meant):
            return False
    return True


def _other_sizes(column: UnreadColumn, lines: SoundLines) -> Floats | None:
    """A column's figures, if they are quantities too: by its title, or since half are the trades' own.

    Of a column that is titled as what is left of each order, they are what was done.
    """
    if not column.holds_numbers:
        return None
    figures = np.abs(np.nan_to_num(np.append(sampled_numbers(column.cells.labels), 0)))[column.cells.codes]
    are_alike = len(column.words) > 1 and (figures == np.abs(lines.amounts)).mean() >= 0.5
    sizes = np.abs(lines.amounts)
    if _MAY_BE_LEFT.search(key(column.title)):
        return None if "quantity" in lines.source.columns else sizes - figures
    is_whole_or_nothing = (figures == 0).any() and (figures == sizes).any() and (figures <= sizes).all()
    return figures if are_alike or is_whole_or_nothing or MAY_BE_DONE.search(key(column.title)) else None


def _check_all_was_done(title: str, other_sizes: Floats, lines: SoundLines) -> None:
    is_less = other_sizes < np.abs(lines.amounts)
    if is_less.any():
        done = "..." if _MAY_BE_LEFT.search(key(title)) else title
        raise Fault(
            f"column {quote(title)} may be how much of each order was done, or how much is left. "
            "The quantity must be what was done; if no column has that, export the fills."
            + remedy(lines.source, "it is this column that has what was done", columns={"quantity": done})
            + remedy(lines.source, "it changes nothing", ignore=[title]),
            int(lines.rows["row"][is_less.argmax()]),
        )


def _follows_the_sign(column: UnreadColumn, amounts: Floats) -> bool:
    """Whether it has one word for the purchases and another for the sales, and so may only repeat them."""
    repeats_it = not column.differs_from(first_of_each(amounts < 0)).any()
    return repeats_it and len(column.words) == 2 and not is_a_status(column)


def _could_be_a_status(column: UnreadColumn) -> bool:
    title = key(column.title)
    is_excused = column.is_of_the_instrument or DESCRIBES.search(title) or title in words.KINDS
    return not is_excused and len(column.written) > 1 and has_few_words(column, _MOST_STATUSES)


def _is_mere_prose(column: UnreadColumn) -> bool:
    """Whether it has a sentence on each trade, and none speaks of an option or a cancellation."""
    is_prose = 2 * sum(len(word.split()) > 3 for word in column.words) > len(column.words)
    text = fold("\n".join(column.words)) if is_prose else ""
    return is_prose and not (_OF_AN_OPTION.search(text) or NOT_DONE.search(text))
