"""Refuses or flags holdings whose lines may be other than lots, or other than long."""

import re

import numpy as np

from tasks.ingest.cells.vocabulary import fold, key
from tasks.ingest.faults import Fault, Notes, quote
from tasks.ingest.formats.sheet import Integers
from tasks.ingest.holdings import words
from tasks.ingest.holdings.lines import are_lots, repeated_lines
from tasks.ingest.holdings.meaning.lines import SoundLines
from tasks.ingest.holdings.meaning.refusal import (
    DESCRIBES,
    MOST_SIDES,
    could_be_sides,
    named,
    refusal,
    remedy_of_ignoring,
    remedy_of_sides,
    remedy_of_trades,
    two_lines,
)
from tasks.ingest.holdings.side_words import usual_side
from tasks.ingest.holdings.totals import OwnFigures
from tasks.ingest.holdings.unread import UnreadColumn
from tasks.ingest.remedies import remedy
from tasks.quality.checks import FileCheck

# Titles that excuse a column, as describing a lot.
_OF_A_LOT = re.compile(
    "^(tax)?lot(id|no|number|date)?$|acqui|purchas|^open(ed|date|$)|tradedate|holdingperiod|^term$"
)
# Titles and words that give a side away.
_OF_A_SIDE = re.compile("(long|short)(?!name|desc|term)|^ls(ind|flag|code|$)|^sign|side$|direction")
_SIGNS = {
    "l": "long",
    "long": "long",
    "+": "long",
    "s": "short",
    "short": "short",
    "-": "short",
    "-1": "short",
}
_ENTRIES = ({"dr", "cr"}, {"d", "c"}, {"debit", "credit"})


def check_lots(lines: SoundLines, headings: dict[int, str]) -> None:
    """Refuse holdings in which the lines of one instrument may be other than lots of it."""
    groups = repeated_lines(lines.rows)
    if not groups:
        return
    first = lines.first_alike(lines.rows["date"])
    are_added = all(are_lots(lines.rows, lines.accounts, lines.prices, group) for group in groups)
    totals = _totals_with_their_lots(lines, groups)
    suspects = [
        column
        for column in lines.differing(lines.unread.on_rows(lines.rows["row"], lambda *_: True), first)
        if totals or not _tells_lots_apart(column, np.concatenate(groups))
    ]
    if suspects:
        raise refusal(lines, suspects, first, are_added)
    if len(totals) > 1 or (totals and not lines.source.ignore):
        raise Fault(
            f"this line of {quote(lines.rows['instrument'].at(totals[0]) or '')} is the sum of its others, "
            "so the file seems to have totals and their lots. Export only one, or pick one with `where`.",
            int(lines.rows["row"][totals[0]]),
        )
    section = np.array(sorted(headings)).searchsorted(np.asarray(lines.rows["row"]))
    is_elsewhere = section != section[first]
    if is_elsewhere.any() and are_added and not lines.source.book:
        raise Fault(
            f"{two_lines(lines, is_elsewhere, first)} stand under different headings, which may be "
            "accounts. Export each on its own." + remedy(lines.source, "they add up to one book", book="...")
        )


def check_holdings_are_long(lines: SoundLines, figures: OwnFigures | None, notes: Notes) -> None:
    """Refuse or flag holdings without a minus and without sides, if a column of few words could be those."""
    if not lines.are_unsigned:
        return

    def matters(title: str, cells: list[str]) -> bool:
        is_excused = DESCRIBES.search(title) or words.OPINION.search(title) or title in words.KINDS
        return _are_of_trades(cells, title) or (not is_excused and len(set(cells)) <= MOST_SIDES)

    columns = lines.unread.on_rows(lines.rows["row"], matters, with_where=True)
    columns = [column for column in columns if not column.is_of_the_instrument]
    for column in columns:
        if _are_of_trades(column.words, key(column.title)):
            raise Fault(
                f"has no negative amount, and column {column} seems to say what was bought and sold."
                + remedy_of_trades(lines.source, column.title)
                + remedy_of_sides(lines.source, column.title, dict.fromkeys(column.words, "..."))
                + remedy_of_ignoring(lines.source, [column])
            )
    columns = list(filter(could_be_sides, columns))
    for column in columns:
        sides = _sides_shown(column, lines, figures)
        if sides:
            raise Fault(
                f"has no negative amount, and column {column} seems to say which lines are short."
                + remedy_of_sides(lines.source, column.title, sides)
                + remedy_of_ignoring(lines.source, [column])
            )
    doubtful = [column for column in columns if len(column.words) > 1 and not column.has_gaps]
    # Whoever writes a file for tailrun knows that shorts are negative.
    found = lines.unread.layout.columns
    is_for_tailrun = figures is None and all(
        key(found.header[at]) == name for name, at in found.found.items()
    )
    if doubtful and not is_for_tailrun:
        notes.add(
            FileCheck.DOUBTFUL_COLUMN,
            f"every line is taken to be long and to count, but {named(doubtful)} could say otherwise."
            + remedy_of_sides(lines.source, doubtful[0].title, dict.fromkeys(doubtful[0].words, "..."))
            + remedy_of_trades(lines.source, doubtful[0].title)
            + remedy(lines.source, "only some rows count", where={doubtful[0].title: "..."})
            + remedy_of_ignoring(lines.source, doubtful),
            date=lines.first_day_of_variety(doubtful),
        )


def _totals_with_their_lots(lines: SoundLines, groups: list[Integers]) -> list[int]:
    """The lines that are the sum of several others, if each instrument that is repeated has such a line."""
    totals = []
    for group in groups:
        if len(set(lines.accounts.codes[group])) > 1:
            continue
        amounts = lines.amounts[group]
        sums = group[np.isclose(2 * amounts, amounts.sum())]
        if not len(sums):
            return []
        if len(group) > 2:
            totals.append(int(sums[0]))
    return totals


def _tells_lots_apart(column: UnreadColumn, lots: Integers) -> bool:
    """Whether it is a lot's number or its day of purchase. The total of some lots has none."""
    own = UnreadColumn(column.title, column.cells[lots], column.is_of_the_instrument)
    return bool(_OF_A_LOT.search(key(column.title))) and not own.has_gaps


def _are_of_trades(cells: list[str], title: str) -> bool:
    """Whether several of the words, and at least half, are those of purchases and sales."""
    distinct = set(cells)
    known = sum(usual_side(word) in ("buy", "sell") for word in distinct)
    return known > 1 and 2 * known >= len(distinct) and not words.OPINION.search(title)


def _sides_shown(column: UnreadColumn, lines: SoundLines, figures: OwnFigures | None) -> dict[str, str]:
    """Each word's side, if the file's figures, the words or the title show the column to be of sides."""
    for word in column.words:
        is_its_own = column.cells.where(word.__eq__)
        if figures and figures.show_to_be_short(lines.rows["row"][is_its_own]):
            return {each: "short" if each == word else "long" for each in column.written}
    sides = {word: _SIGNS.get(fold(word), "...") for word in column.written}
    # A dash alone is an empty cell, and an S alone may be a size.
    are_signs = set(sides.values()) == {"long", "short"} or sides.keys() == {"1", "-1"}
    is_titled = _OF_A_SIDE.search(key(column.title)) and set(sides.values()) != {"long"}
    return sides if are_signs or is_titled or set(map(fold, sides)) in _ENTRIES else {}
