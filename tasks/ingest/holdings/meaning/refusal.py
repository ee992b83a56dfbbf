"""What an unread column seems to be, and the refusal of lines that differ in it."""

import re
from collections.abc import Sequence

import pandas as pd

from tasks.ingest.cells.vocabulary import fold, key
from tasks.ingest.faults import Fault, listing, quote
from tasks.ingest.formats.sheet import Flags, Integers
from tasks.ingest.holdings import words
from tasks.ingest.holdings.meaning.lines import SoundLines
from tasks.ingest.holdings.trade_ids import are_codes
from tasks.ingest.holdings.unread import UnreadColumn
from tasks.ingest.remedies import remedy
from tasks.settings.currencies import CURRENCIES
from tasks.settings.sources import Source

# Titles that excuse a column, as describing the instrument.
DESCRIBES = re.compile(
    "sector|industry|country|region|location|exchange|market$|^mic$|rating|issuer|currency|ccy|class$|"
    "(asset|sec|security|instrument|product)(type|category|group)|term$|period|reinvest|strategy|source$"
)
# Titles and words that give a status away.
_OF_A_STATUS = re.compile("status|^state$")
NOT_DONE = re.compile(
    r"\b(cancel\w*|cxl|reject\w*|storn\w*|annul\w*|anula\w*|void(ed)?|bust(ed)?|deleted|failed|expired|pending|"
    r"working|unfilled)\b"
)
MOST_SIDES = 8
_MOST_LONE_WORDS = 3
_MOST_WORDS = 20
_LONGEST_WORD = 24
_LONGEST_CODE = 3


def has_few_words(column: UnreadColumn, most: int) -> bool:
    """Whether it holds a few words or codes, as opposed to names, dates or currencies."""
    if not 0 < len(column.words) <= most or CURRENCIES.issuperset(column.words):
        return False
    return all(len(word) <= _LONGEST_WORD and not re.search(r"\d\d", word) for word in column.words)


def could_be_sides(column: UnreadColumn) -> bool:
    """Whether it has few words. More than three must be short codes, or come again and again."""
    count = len(column.words)
    are_codes = all(len(word) <= _LONGEST_CODE for word in column.words)
    is_few = count <= _MOST_LONE_WORDS or are_codes or 2 * count <= len(column.cells)
    return is_few and has_few_words(column, MOST_SIDES)


def is_a_status(column: UnreadColumn) -> bool:
    if column.is_of_the_instrument or len(column.words) > _MOST_WORDS:
        return False
    is_titled = _OF_A_STATUS.search(key(column.title)) and len(column.written) > 1
    return bool(is_titled) or any(NOT_DONE.search(fold(word)) for word in column.words)


def refusal(lines: SoundLines, suspects: list[UnreadColumn], first: Integers, are_added: bool) -> Fault:
    """The refusal of lines that differ in these columns, with the remedies for the likeliest to matter."""
    source = lines.source
    suspects = sorted(suspects, key=_rank)
    column = suspects[0]
    title = column.title
    differs = column.differs_from(first)
    cause = f"column {column} is not read, and may say that some rows do not count."
    if differs.any():
        cause = f"{two_lines(lines, differs, first)} differ in column {column}, which is not read."
    if suspects[1:]:
        cause += f" The same goes for {named(suspects[1:])}."
    if _names_each_line(column):
        cause += remedy(source, "it names the instruments", columns={"instrument": title})
    else:
        cause += _remedy_of_picking(column, lines)
    may_amend = _tells_like_trades_apart(column, lines) or any(are_codes(each.words) for each in suspects)
    if source.kind == "trades" and may_amend and not source.last_row_of:
        cause += remedy(source, "a later row replaces an earlier one of its id", last_row_of=["..."])
    if not (column.has_gaps or column.is_of_the_instrument or is_a_status(column)):
        if column.holds_dates and source.kind != "trades":
            cause += remedy(source, "it dates the holdings", columns={"date": title})
        else:
            added = ", which `book` then adds up" if source.book else ""
            cause += remedy(source, f"it names accounts{added}", columns={"book": title})
        if source.kind != "trades" and lines.are_unsigned and could_be_sides(column):
            cause += remedy_of_sides(source, title, dict.fromkeys(column.words, "..."))
            cause += remedy_of_trades(source, title)
    # Ignoring the one column in which they differ would only make duplicates of lines that are no lots.
    if are_added or suspects[1:]:
        cause += remedy_of_ignoring(source, suspects)
    return Fault(cause)


def _rank(column: UnreadColumn) -> tuple[bool, bool, bool, int]:
    """A status comes first, then another name, and then words before figures and few before many."""
    has_figures = column.holds_numbers
    return not is_a_status(column), not _names_each_line(column), has_figures, len(column.written)


def _names_each_line(column: UnreadColumn) -> bool:
    return key(column.title) in words.NAMES and not column.has_gaps


def _remedy_of_picking(column: UnreadColumn, lines: SoundLines) -> str:
    """The words to keep are named only where all others speak of failure, or the lines are holdings."""
    done = [word for word in column.written if not NOT_DONE.search(fold(word))]
    when = "only some rows count, such as these"
    is_trades = lines.source.kind == "trades"
    may_undo = is_trades and not lines.source.last_row_of and _tells_like_trades_apart(column, lines)
    if len(done) == 1 < len(column.written) and not may_undo:
        kept: str | list[str] = done[0]
    elif is_trades:
        when = f"only some rows count, of {listing(column.written, _MOST_WORDS)}"
        when += ", and none undoes an earlier row (which would still count)" if may_undo else ""
        kept = "..."
    else:
        kept = (done[:_MOST_WORDS] or "...") if len(done) < len(column.written) else _likeliest(column, lines)
    return remedy(lines.source, when, where={column.title: kept})


def _tells_like_trades_apart(column: UnreadColumn, lines: SoundLines) -> bool:
    return bool(column.differs_from(lines.first_alike(abs(lines.amounts))).any())


def _likeliest(column: UnreadColumn, lines: SoundLines) -> str:
    """The word that has most instruments in fewest lines."""
    names = pd.Series(lines.rows["instrument"].codes).groupby(column.cells.codes, sort=False)
    ranked = names.agg(["nunique", "size"]).sort_values(["nunique", "size"], ascending=[False, True])
    code = int(ranked.index[0])
    return column.cells.labels[code] if code >= 0 else ""


def remedy_of_sides(source: Source, title: str, sides: dict[str, str]) -> str:
    return remedy(source, 'each word is "long" or "short"', columns={"side": title}, sides=sides)


def remedy_of_trades(source: Source, title: str) -> str:
    return remedy(
        source, "the lines are trades, and it gives their side", kind="trades", columns={"side": title}
    )


def remedy_of_ignoring(source: Source, columns: list[UnreadColumn]) -> str:
    subject = "it changes" if len(columns) == 1 else "they change"
    return remedy(source, f"{subject} nothing", ignore=[column.title for column in columns])


def two_lines(lines: SoundLines, are_unlike: Flags, first: Integers) -> str:
    line = int(are_unlike.argmax())
    rows = lines.rows["row"]
    return f"rows {rows[first[line]]} and {rows[line]} of {quote(lines.rows['instrument'].at(line) or '')}"


def named(columns: Sequence[UnreadColumn]) -> str:
    return ("column " if len(columns) == 1 else "columns ") + ", ".join(map(str, columns))
