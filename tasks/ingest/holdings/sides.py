"""Long or short, bought or sold: the column that gives a row's sign, and what shows a list of trades."""

import re
from collections.abc import Callable, Sequence
from enum import IntEnum, auto

import numpy as np

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.date_text import NONE
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.cells.vocabulary import SIDE, key
from tasks.ingest.faults import Fault, quote
from tasks.ingest.formats.sheet import Flags, Floats, Integers
from tasks.ingest.holdings import words
from tasks.ingest.holdings.ledger import Effect
from tasks.ingest.holdings.side_words import SideWords, is_in_doubt, plain, usual_side
from tasks.ingest.remedies import remedy
from tasks.settings.sources import Side, Source

CHOICES_FOR_TRADES = (
    'each word as "buy", "sell", "none" (it moves no position), "signed" (its amount has the sign), "close" '
    '(an assignment), "expiry", "split" or "cancel" (it takes a trade back)'
)
_CHOICES_FOR_HOLDINGS = 'each word as "long", "short", "none" (it is no position) or "signed"'
_EFFECTS: dict[Side, Effect] = {
    "close": Effect.CLOSE,
    "expiry": Effect.EXPIRY,
    "cancel": Effect.CANCEL,
    "split": Effect.SPLIT,
}


class _Evidence(IntEnum):
    """What shows a column to give the sign, the strongest first."""

    TITLED_AS_SIDE = auto()
    TITLED_AS_ACTION = auto()
    HOLDS_TRADES = auto()
    HOLDS_STATED_WORDS = auto()
    HOLDS_LONG_AND_SHORT = auto()
    ONLY_ITS_TITLE = auto()


def side_column(
    header: list[str], among: Sequence[int], samples: Callable[[int], list[str]], source: Source
) -> int | None:
    """The column that most likely gives each row's sign."""
    known = SideWords(source)
    candidates = []
    for at in among:
        if (evidence := _evidence_of_side(key(header[at]), samples(at), source)) is not None:
            candidates.append((evidence, -sum(bool(known.stated(cell)) for cell in samples(at)), at))
    return min(candidates)[-1] if candidates else None


def _evidence_of_side(title: str, cells: list[str], source: Source) -> _Evidence | None:
    if words.OPINION.search(title) or title in words.NAMES:
        return None
    known = SideWords(source)
    texts = set(map(plain, cells))
    # A lot is also held for the long or the short term.
    is_long_or_short = cells and texts <= {"long", "short"} and not re.search("term|period", title)
    # What is held long is both bought and sold, so in a list of trades any other evidence is better.
    if title in SIDE and cells and all(map(known.meaning, cells)):
        is_weak = is_long_or_short and source.kind == "trades"
        return _Evidence.HOLDS_LONG_AND_SHORT if is_weak else _Evidence.TITLED_AS_SIDE
    if title == "action" and source.kind == "trades" and cells and all(map(usual_side, cells)):
        return _Evidence.TITLED_AS_ACTION
    stated = [cell for cell in cells if known.stated(cell) and not is_number(cell)]
    if source.kind != "holdings" and any(map(_is_trade, cells)):
        if title in words.ACTION:
            return _Evidence.TITLED_AS_ACTION
        understood = sum(bool(_is_trade(cell) or known.meaning(cell)) for cell in cells)
        if title in SIDE or 2 * understood > len(cells):
            return _Evidence.HOLDS_TRADES
    if stated:
        return _Evidence.HOLDS_STATED_WORDS
    if is_long_or_short:
        return _Evidence.HOLDS_LONG_AND_SHORT
    return _Evidence.ONLY_ITS_TITLE if title in SIDE else None


def sign_of_trades(header: list[str], side: int | None, sides: list[str], source: Source) -> str | None:
    """What in a table's first rows shows it to be a list of trades, if anything."""
    stated = map(SideWords(source).stated, sides)
    is_traded = any(_is_trade(cell) or cell == "B" for cell in sides) or {"buy", "sell"} & set(stated)
    if side is not None and is_traded:
        return f"column {quote(header[side])} has purchases or sales"
    skipped = set(map(key, source.ignore))
    titles = [title for title in header if key(title) in words.OF_TRADES and key(title) not in skipped]
    return f"it has the column {quote(titles[0])}" if titles else None


def as_trades_refused(why: str, row: int | None) -> Fault:
    return Fault(
        f"is a list of trades, not of holdings: {why}. To add them up into positions, set `kind` to "
        '"trades". If they are holdings after all, set it to "holdings".',
        row,
    )


def as_words(cells: Labels) -> Labels:
    """A column's cells or, if they are sums of money, their signs. A zero then has none."""
    filled = [text for text in cells.labels if not is_missing(text)]
    if not all(map(is_number, filled)) or all(re.fullmatch(r"[-+]?\d", text) for text in filled):
        return cells
    return cells.map(
        lambda text: re.search("[1-9]", text) and ("-" if re.search(r"^\D*[-−(]|-$", text) else "+")
    )


class Sides:
    """What a table's column of sides says of each row. Without that column, the amounts have the signs."""

    def __init__(self, rows: Columns, body: Body, column: int | None, source: Source) -> None:
        self._title = "" if column is None else body.roles.title(column)
        self._has_actions = any(key(title) in words.ACTION for title in body.roles.header)
        self._source = source
        self._known = SideWords(source)
        self._is_trades = source.kind == "trades"
        self._amounts = amounts_of(rows)
        self._days = rows["date"]
        self._cells = Labels.repeat(None, len(body)) if column is None else as_words(body.names(column))
        empty = "signed" if column is None else self._known.stated("")
        meanings = [*map(self._known.meaning, self._cells.labels), empty]
        self._meanings = Labels(self._cells.codes % len(meanings), [each or "" for each in meanings]).map(str)
        if self._is_trades:
            self._meanings = self._with_reversals_understood()
            # A part of a share beside a dividend may be what it bought, and not what earned it.
            is_stated = self._cells.where(lambda cell: bool(self._known.stated(cell))) | (
                self._cells.codes < 0
            )
            may_buy = self.are("none") & ~is_stated & (rows["quantity"] % 1 > 0)
            self._meanings = Labels(np.where(may_buy, -1, self._meanings.codes), self._meanings.labels)

    def _with_reversals_understood(self) -> Labels:
        """The meanings, and those of the rows that go back on something and have the sign to show it."""
        cells = self._cells
        is_negative = self._amounts < 0
        sales = self.are("sell")
        sales_are_negative = self._since(sales & is_negative) & ~self._since(sales & (self._amounts > 0))
        is_purchase_undone = cells.where(lambda cell: is_in_doubt(cell) and usual_side(cell) == "buy")
        is_sale_undone = cells.where(lambda cell: is_in_doubt(cell) and usual_side(cell) == "sell")
        is_undone = (is_purchase_undone & is_negative) | (is_sale_undone & ~is_negative & sales_are_negative)
        is_reverse_split = cells.where(lambda cell: bool(words.REVERSE_SPLIT.fullmatch(plain(cell))))
        meanings = self._meanings.fill(is_undone, "signed")
        return meanings.fill(is_reverse_split & self._since(is_reverse_split & is_negative), "split")

    def _since(self, chosen: Flags) -> Flags:
        """The rows from the day of the first of these on. No row is judged by those of later days."""
        days = self._days[chosen & (self._days != NONE)]
        return np.asarray(self._days >= days.min()) if len(days) else np.zeros(len(chosen), bool)

    def are(self, *sides: Side) -> Flags:
        return self._meanings.where(sides.__contains__)

    def move_nothing(self, rows: Columns, is_export: bool) -> Flags:
        """The rows of money alone, such as fees, in a list of trades that has a column of quantities."""
        lacks_a_quantity = (np.nan_to_num(rows["quantity"]) == 0) & ~self.are("close", "expiry")
        if is_export and not np.isnan(rows["quantity"]).all():
            return np.asarray(lacks_a_quantity)
        # Here a row may be a trade by value, or one whose amount is forgotten.
        may_be_of_money = (self._meanings.codes < 0) | is_export | (self._has_actions and not self._title)
        return np.asarray(lacks_a_quantity & (self._amounts == 0) & may_be_of_money)

    @property
    def effects(self) -> Integers:
        return np.select([self.are(side) for side in _EFFECTS], list(_EFFECTS.values()), Effect.TRADE)

    def signed(self, rows: Columns, is_left_out: Flags) -> Columns:
        """The rows, with each sale or short position negative, whether or not the file writes it so."""
        if not self._title:
            return rows
        amounts = np.where(is_left_out, 0, self._amounts)
        is_positive = self.are("buy", "long")
        is_negative = self.are("sell", "short")
        is_unknown = (self._meanings.codes < 0) & (amounts != 0)
        contradicts = is_positive & (amounts < 0)
        if self._is_trades:
            contradicts |= is_negative & (amounts > 0) & self._since(is_negative & (amounts < 0))
        problems = rows["problem"]
        if is_unknown.any():
            causes = self._of_unknown_words(is_unknown)
            if not self._is_trades and (self._meanings.codes < 0).all():
                raise Fault(
                    f"{causes.at(0)}. If short positions are negative numbers, add the column to `ignore`.",
                    int(rows["row"][is_unknown][0]),
                )
            problems = problems.fill(is_unknown, causes)
        problems = problems.fill(contradicts, self._cells[contradicts].map(self._of_a_contradiction))
        problems = problems.fill(contradicts, self._of_a_contradiction(""))
        signs = is_positive.astype(int) - is_negative
        signed = {
            name: np.where(signs, signs * np.abs(rows[name]), rows[name]) for name in ("quantity", "value")
        }
        # Without a quantity, such a row closes all that is held.
        signed["quantity"][self.are("close", "expiry") & np.isnan(rows["quantity"])] = 0
        return rows | signed | {"problem": problems}

    def _of_unknown_words(self, is_unknown: Flags) -> Labels:
        """A problem for each of these rows. Each has the line that settles them all."""
        codes, places = np.unique(self._cells.codes[is_unknown], return_inverse=True)
        unknown = [self._cells.labels[code] if code >= 0 else "" for code in codes]
        choices = CHOICES_FOR_TRADES if self._is_trades else _CHOICES_FOR_HOLDINGS
        what = "neither a purchase nor a sale" if self._is_trades else "neither long nor short"
        line = remedy(self._source, "the file is right", sides=self._known.to_map(unknown)).strip()
        advice = f"In `sides`, give {choices}. {line}"
        subjects = [quote(word) if word else "The empty cell" for word in unknown]
        return Labels(places, [f"{each} in column {self._title} is {what}. {advice}" for each in subjects])

    def _of_a_contradiction(self, cell: str) -> str:
        is_purchase = self._known.meaning(cell) in ("buy", "long")
        sign = "is negative" if is_purchase else "lacks the minus that earlier sales have"
        return (
            f"The amount {sign}, and {quote(cell)} in column {self._title} says the opposite. Correct one. "
            + remedy(self._source, "the signs are right", sides=self._known.to_map([cell], "signed")).strip()
        )


def amounts_of(rows: Columns) -> Floats:
    """Each row's quantity, or else its value, or else zero."""
    return np.asarray(np.nan_to_num(np.where(np.isnan(rows["quantity"]), rows["value"], rows["quantity"])))


def _is_trade(cell: str) -> bool:
    text = plain(cell)
    return bool(words.BOUGHT.match(text) or words.SOLD.match(text))
