"""Long or short, bought or sold: the column that gives a row's sign, and what shows a list of trades."""

from collections.abc import Callable, Sequence
from enum import IntEnum, auto
from itertools import pairwise

import numpy as np

from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.header import absent_column, find_column
from tasks.ingest.cells.vocabulary import SIDE, fold, key
from tasks.ingest.faults import Fault, quote
from tasks.ingest.holdings import words


class _Evidence(IntEnum):
    """What shows a column to give the sign, the strongest first."""

    TITLED_AS_SIDE = auto()
    TITLED_AS_ACTION = auto()
    HOLDS_TRADES = auto()
    HOLDS_LONG_AND_SHORT = auto()


def side_column(
    header: list[str],
    among: Sequence[int],
    samples: Callable[[int], list[str]],
    stated: str | None,
    kind: str | None,
    row: int,
) -> int | None:
    """The column that gives each row's sign: the one that is `stated`, or else the likeliest."""
    if stated:
        if not (found := find_column(header, stated)):
            raise absent_column(stated, header, row)
        return found[0]
    candidates = []
    for at in among:
        evidence = _evidence_of_side(key(header[at]), [fold(cell) for cell in samples(at)], kind)
        if evidence is not None:
            candidates.append((evidence, at))
    return min(candidates)[1] if candidates else None


def _evidence_of_side(title: str, cells: list[str], kind: str | None) -> _Evidence | None:
    if not cells or words.OPINION.search(title) or title in words.NAMES:
        return None
    if title in SIDE and all(map(_sign, cells)):
        return _Evidence.TITLED_AS_SIDE
    trades = 0 if kind == "holdings" else sum(map(_is_trade, cells))
    if trades and title in words.ACTION:
        return _Evidence.TITLED_AS_ACTION
    if trades and (title in SIDE or 2 * trades > len(cells)):
        return _Evidence.HOLDS_TRADES
    # A lot is also held for the long or the short term.
    is_about_time = "term" in title or "period" in title
    return _Evidence.HOLDS_LONG_AND_SHORT if set(cells) <= {"long", "short"} and not is_about_time else None


def sign_of_trades(
    header: list[str], side: int | None, sides: list[str], ignored: Sequence[str]
) -> str | None:
    """What in a table's first rows shows it to be a list of trades, if anything."""
    if side is not None and any(_is_trade(fold(cell)) or cell == "B" for cell in sides):
        return f"column {quote(header[side])} has purchases or sales"
    skipped = set(map(key, ignored))
    titles = [title for title in header if key(title) in words.OF_TRADES and key(title) not in skipped]
    return f"it has the column {quote(titles[0])}" if titles else None


def is_traded_piecemeal(date_title: str, rows: Columns) -> bool:
    """Whether, under "Trade Date", most days name other instruments than the day before."""
    if key(date_title) not in words.TRADE_DATE:
        return False
    held: dict[tuple[int, int], set[int]] = {}
    for book, day, name in zip(rows["book"].codes, rows["date"], rows["instrument"].codes, strict=True):
        held.setdefault((book, day), set()).add(name)
    pairs = [(held[one], held[other]) for one, other in pairwise(sorted(held)) if one[0] == other[0]]
    unlike = sum(2 * len(one & other) < len(one | other) for one, other in pairs)
    return len(pairs) > 1 and 2 * unlike > len(pairs)


def as_trades_refused(why: str, row: int | None) -> Fault:
    return Fault(
        f"is a list of trades, not of holdings: {why}. To add them up into positions, set `kind` to "
        '"trades". If they are holdings after all, set it to "holdings".',
        row,
    )


def signed(rows: Columns, sides: Labels, title: str) -> Columns:
    """The rows, with each sale or short position negative, whether or not the file writes it so."""
    signs = np.array([*(_sign(fold(label)) for label in sides.labels), 0])[sides.codes]
    amount = np.nan_to_num(np.where(np.isnan(rows["quantity"]), rows["value"], rows["quantity"]))
    is_unclear = (signs == 0) & (amount != 0)
    unclear = sides.map(
        lambda text: (
            f"{quote(text)} in column {title} is neither a purchase nor a sale, nor long nor short. "
            "Write one of those. If the amounts have their own signs, add the column to `ignore`."
        )
    )
    problem = rows["problem"].fill(is_unclear, unclear[is_unclear])
    problem = problem.fill(is_unclear, f"Column {title} is empty. Say which way the row goes.")
    problem = problem.fill(
        (signs > 0) & (amount < 0),
        f"The amount is negative, and column {title} says the opposite. Correct one.",
    )
    amounts = {
        name: np.where(signs, signs * np.abs(rows[name]), rows[name]) for name in ("quantity", "value")
    }
    return rows | amounts | {"problem": problem}


def _is_trade(text: str) -> bool:
    return bool(words.BOUGHT.match(text) or words.SOLD.match(text))


def _sign(text: str) -> int:
    if words.SOLD.match(text) or text in words.SHORT:
        return -1
    return int(bool(words.BOUGHT.match(text)) or text in words.LONG)
