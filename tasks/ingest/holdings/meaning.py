"""Refuses to add lines up, or to take them for long, where a column that is not read may say otherwise.

Such a column is told by its content: lines that would count as one differ in it. Where nothing would be
combined, and it cannot be told from a sector, the file is read and the column is flagged.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.date_text import NONE, readings, without_clock
from tasks.ingest.cells.vocabulary import fold, key
from tasks.ingest.faults import Fault, Notes, quote
from tasks.ingest.formats.sheet import Flags, Floats, Integers
from tasks.ingest.holdings import words
from tasks.ingest.holdings.lines import are_lots, repeated_lines
from tasks.ingest.holdings.sides import amounts_of
from tasks.ingest.holdings.totals import OwnFigures
from tasks.ingest.holdings.unread import UnreadColumn, UnreadColumns
from tasks.ingest.remedies import remedy
from tasks.quality.checks import FileCheck
from tasks.settings.currencies import CURRENCIES
from tasks.settings.sources import Source

# Titles that excuse a column: of what describes an instrument, of a lot, and of how a trade was done.
_DESCRIBES = re.compile(
    "sector|industry|country|region|location|exchange|market$|^mic$|rating|issuer|currency|ccy|class$|"
    "(asset|sec|security|instrument|product)(type|category|group)|term$|period|reinvest|strategy|source$"
)
_OF_A_LOT = re.compile("^(tax)?lot(id|no|number|date)?$|acqui|purchas|^open|tradedate|holdingperiod|^term$")
_OF_A_TRADE = re.compile(
    "(order|trade|exec|execution|fill|transaction|ticket|deal)(id|no|number|ref)$|^ref(erence)?$|^id$|time$|"
    "settle(ment)?date|valuedate|venue|exchange|^mic$|broker$|counterparty|trader$|strategy|^notes?$|"
    "comments?$|memo|currency|ccy|^tif$|timeinforce|liquidity|capacity|openclose|source$"
)
# Titles and words that give a column away.
_OF_A_SIDE = re.compile("(long|short)(?!name|desc|term)|^ls(ind|flag|code|$)|^sign|side$|direction")
_OF_A_STATUS = re.compile("status|^state$")
_SIGNS = {
    "l": "long",
    "long": "long",
    "+": "long",
    "s": "short",
    "short": "short",
    "-": "short",
    "-1": "short",
}
_NOT_DONE = re.compile(
    r"\b(cancel\w*|cxl|reject\w*|storn\w*|annul\w*|anula\w*|void(ed)?|busted|deleted|failed|expired|pending|"
    r"working|unfilled)\b"
)
_OF_AN_OPTION = re.compile(r"\b(call|put)\b|\d ?[cp]\b|\b[cp] ?\d")
_SHORT_HEADING = re.compile(r"^shorts?$|\bshort positions?\b|\bsold short\b")

_MOST_SIDES = 3
_MOST_STATUSES = 5
_LONGEST_WORD = 24
_LONGEST_SETTLEMENT_DAYS = 10
_DATES_LOOKED_AT = 200


@dataclass(frozen=True)
class SoundLines:
    """The sound lines of a table that are neither totals nor cash, and all that surrounds them."""

    rows: Columns
    accounts: Labels
    unread: UnreadColumns
    source: Source

    @cached_property
    def amounts(self) -> Floats:
        return amounts_of(self.rows)

    def first_alike(self, *more: np.ndarray) -> Integers:
        """For each line, the first of its book and instrument that is also like it in these."""
        return _first_alike(self.rows["book"].codes, self.rows["instrument"].codes, *more)

    def differing(self, columns: Sequence[UnreadColumn], first: Integers) -> list[UnreadColumn]:
        """The columns in which a line is not like the `first` one, but for those that describe accounts."""
        first_of_account = _first_alike(self.accounts.codes)
        return [
            column
            for column in columns
            if column.differs_from(first).any() and column.differs_from(first_of_account).any()
        ]


def check_lots(lines: SoundLines, headings: dict[int, str]) -> None:
    """Refuse holdings in which the lines of one instrument may be other than lots of it."""
    groups = repeated_lines(lines.rows)
    if not groups:
        return
    first = lines.first_alike(lines.rows["date"])
    are_added = all(are_lots(lines.rows, lines.accounts, group) for group in groups)
    totals = _totals_with_their_lots(lines, groups)
    suspects = [
        column
        for column in lines.differing(lines.unread.on_rows(lines.rows["row"], lambda *_: True), first)
        if totals or not _tells_lots_apart(column, np.concatenate(groups))
    ]
    if suspects:
        raise _refusal(lines, suspects, first, are_added)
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
            f"{_two_lines(lines, is_elsewhere, first)} stand under different headings, which may be "
            "accounts. Export each on its own." + remedy(lines.source, "they add up to one book", book="...")
        )


def check_holdings_are_long(lines: SoundLines, figures: OwnFigures, notes: Notes) -> None:
    """Refuse or flag holdings without a minus and without sides, if a column of few words could be those."""
    if not len(lines.amounts) or (lines.amounts < 0).any():
        return

    def matters(title: str, cells: list[str]) -> bool:
        is_excused = _DESCRIBES.search(title) or words.OPINION.search(title) or title in words.KINDS
        return not is_excused and len(set(cells)) <= _MOST_SIDES

    columns = lines.unread.on_rows(lines.rows["row"], matters, with_where=True)
    columns = [
        column
        for column in columns
        if _has_few_words(column, _MOST_SIDES) and not column.is_of_the_instrument
    ]
    for column in columns:
        sides = _sides_shown(column, lines, figures)
        if sides:
            raise Fault(
                f"has no negative amount, and column {column} seems to say which lines are short."
                + _remedies_for_sides(lines.source, [column], sides)
            )
    doubtful = [column for column in columns if len(column.words) > 1 and not column.has_gaps]
    if doubtful:
        notes.add(
            FileCheck.DOUBTFUL_COLUMN,
            f"every line is taken to be long and to count, but {_named(doubtful)} could say otherwise."
            + _remedies_for_sides(lines.source, doubtful, dict.fromkeys(doubtful[0].words, "..."))
            + remedy(lines.source, "only some rows count", where={doubtful[0].title: "..."}),
            cause=f"{lines.source.path} {doubtful[0].title}",
        )


def check_headings(lines: SoundLines, headings: dict[int, str]) -> None:
    """Refuse short positions that only a heading shows to be so."""
    for row, text in headings.items():
        below = int(np.searchsorted(lines.rows["row"], row))
        is_brief = len(text.split()) <= _MOST_STATUSES and "total" not in fold(text)
        if is_brief and _SHORT_HEADING.search(fold(text)) and (lines.amounts[below : below + 1] > 0).any():
            raise Fault(
                f"the amounts under {quote(text)} have no minus, and a heading is not read. Export them with "
                "their signs, or with a column of long and short.",
                row,
            )


def check_trades(lines: SoundLines, notes: Notes) -> None:
    """Refuse or flag trades of which some may not have been done, or be of another account or instrument."""
    columns = lines.unread.on_rows(lines.rows["row"], lambda title, _: not _OF_A_TRADE.search(title))
    columns = [column for column in columns if not _follows_the_trade_date(column, lines.rows["date"])]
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
        if is_telling or _is_a_status(column):
            suspects.append(column)
        elif column.title in differing or _could_be_a_status(column):
            doubtful.append(column)
    if suspects:
        raise _refusal(lines, suspects, first, are_added=True)
    if doubtful:
        notes.add(
            FileCheck.DOUBTFUL_COLUMN,
            f"every trade is taken to count, but {_named(doubtful)} could say otherwise."
            + remedy(lines.source, "only some rows count", where={doubtful[0].title: "..."})
            + remedy(lines.source, "it names accounts", columns={"book": doubtful[0].title})
            + _remedy_of_ignoring(lines.source, doubtful),
            cause=f"{lines.source.path} {doubtful[0].title}",
        )


def _first_alike(*codes: np.ndarray) -> Integers:
    places = pd.Series(np.arange(len(codes[0])))
    return places.groupby(list(codes)).transform("first").to_numpy()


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


def _has_few_words(column: UnreadColumn, most: int) -> bool:
    """Whether it holds a few words or codes, as opposed to names, dates or currencies."""
    if not 0 < len(column.words) <= most or CURRENCIES.issuperset(column.words):
        return False
    return all(len(word) <= _LONGEST_WORD and not re.search(r"\d\d", word) for word in column.words)


def _sides_shown(column: UnreadColumn, lines: SoundLines, figures: OwnFigures) -> dict[str, str]:
    """Each word's side, if the file's figures, the words or the title show the column to be of sides."""
    for word in column.words:
        is_its_own = column.cells.where(word.__eq__)
        if figures.show_to_be_short(lines.rows["row"][is_its_own]):
            return {each: "short" if each == word else "long" for each in column.written}
    sides = {word: _SIGNS.get(fold(word), "...") for word in column.written}
    # A dash alone is an empty cell, and an S alone may be a size.
    are_signs = set(sides.values()) == {"long", "short"} or sides.keys() == {"1", "-1"}
    is_titled = _OF_A_SIDE.search(key(column.title)) and set(sides.values()) != {"long"}
    return sides if are_signs or is_titled else {}


def _follows_the_trade_date(column: UnreadColumn, days: Integers) -> bool:
    """Whether it has for every trade a day near its own, as that of settlement is and an expiry is not."""
    if not column.holds_dates or column.has_gaps:
        return False
    for line in range(0, len(days), len(days) // _DATES_LOOKED_AT + 1):
        meant = [day for day in readings(without_clock(column.cells.at(line) or "")) if day != NONE]
        if not any(abs(day - days[line]) <= _LONGEST_SETTLEMENT_DAYS for day in meant):
            return False
    return True


def _follows_the_sign(column: UnreadColumn, amounts: Floats) -> bool:
    """Whether it has one word for the purchases and another for the sales, and so may only repeat them."""
    repeats_it = not column.differs_from(_first_alike(amounts < 0)).any()
    return repeats_it and len(column.words) == 2 and not _is_a_status(column)


def _is_a_status(column: UnreadColumn) -> bool:
    if column.is_of_the_instrument or len(column.words) > 4 * _MOST_STATUSES:
        return False
    is_titled = _OF_A_STATUS.search(key(column.title)) and len(column.written) > 1
    return bool(is_titled) or any(_NOT_DONE.search(fold(word)) for word in column.words)


def _could_be_a_status(column: UnreadColumn) -> bool:
    title = key(column.title)
    is_excused = column.is_of_the_instrument or _DESCRIBES.search(title) or title in words.KINDS
    return not is_excused and len(column.written) > 1 and _has_few_words(column, _MOST_STATUSES)


def _is_mere_prose(column: UnreadColumn) -> bool:
    """Whether it has a sentence on each trade, and none speaks of an option or a cancellation."""
    is_prose = 2 * sum(len(word.split()) > 3 for word in column.words) > len(column.words)
    text = fold("\n".join(column.words)) if is_prose else ""
    return is_prose and not (_OF_AN_OPTION.search(text) or _NOT_DONE.search(text))


def _refusal(lines: SoundLines, suspects: list[UnreadColumn], first: Integers, are_added: bool) -> Fault:
    """The refusal of lines that differ in these columns, with the remedies for the likeliest to matter."""
    source = lines.source
    suspects = sorted(suspects, key=lambda column: (not _is_a_status(column), len(column.written)))
    column = suspects[0]
    title = column.title
    differs = column.differs_from(first)
    cause = f"column {column} is not read, and may say that some rows do not count."
    if differs.any():
        cause = f"{_two_lines(lines, differs, first)} differ in column {column}, which is not read."
    if suspects[1:]:
        cause += f" The same goes for {_named(suspects[1:])}."
    cause += remedy(
        source, "only some rows count, such as these", where={title: _likely_to_count(column, lines)}
    )
    if not column.has_gaps:
        if column.holds_dates and not column.is_of_the_instrument and source.kind != "trades":
            cause += remedy(source, "it dates the holdings", columns={"date": title})
        elif key(title) in words.NAMES:
            cause += remedy(source, "it names the instruments", columns={"instrument": title})
        elif not (_is_a_status(column) or column.is_of_the_instrument):
            cause += remedy(source, "it names accounts", columns={"book": title})
    if source.kind != "trades" and _has_few_words(column, _MOST_SIDES):
        sides = dict.fromkeys(column.written, "...")
        cause += remedy(source, 'each word is "long" or "short"', columns={"side": title}, sides=sides)
    # Ignoring the one column in which they differ would only make duplicates of lines that are no lots.
    if are_added or suspects[1:]:
        cause += _remedy_of_ignoring(source, suspects)
    return Fault(cause)


def _likely_to_count(column: UnreadColumn, lines: SoundLines) -> str | list[str]:
    """The words that do not speak of failure, or else the one that has most instruments in fewest lines."""
    done = [word for word in column.written if not _NOT_DONE.search(fold(word))]
    if len(done) < len(column.written):
        return (done[0] if len(done) == 1 else done[: 4 * _MOST_STATUSES]) or "..."
    names = pd.Series(lines.rows["instrument"].codes).groupby(column.cells.codes, sort=False)
    ranked = names.agg(["nunique", "size"]).sort_values(["nunique", "size"], ascending=[False, True])
    code = int(ranked.index[0])
    return column.cells.labels[code] if code >= 0 else ""


def _remedies_for_sides(source: Source, columns: list[UnreadColumn], sides: dict[str, str]) -> str:
    of_sides = remedy(
        source, 'each word is "long" or "short"', columns={"side": columns[0].title}, sides=sides
    )
    return of_sides + _remedy_of_ignoring(source, columns)


def _remedy_of_ignoring(source: Source, columns: list[UnreadColumn]) -> str:
    subject = "it changes" if len(columns) == 1 else "they change"
    return remedy(source, f"{subject} nothing", ignore=[column.title for column in columns])


def _two_lines(lines: SoundLines, are_unlike: Flags, first: Integers) -> str:
    line = int(are_unlike.argmax())
    rows = lines.rows["row"]
    return f"rows {rows[first[line]]} and {rows[line]} of {quote(lines.rows['instrument'].at(line) or '')}"


def _named(columns: Sequence[UnreadColumn]) -> str:
    return ("column " if len(columns) == 1 else "columns ") + ", ".join(map(str, columns))
