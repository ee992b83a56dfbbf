"""The trades that refer to others: those that are sent again, and those that cancel one."""

from collections import defaultdict

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Columns, Labels, select
from tasks.ingest.formats.sheet import Integers
from tasks.ingest.holdings.ledger import Effect

_SAME_DAY = ["desk", "date", "instrument", "effect"]
_AMOUNTS = ["quantity", "value"]


def counted_once(trades: Columns, desks: Labels) -> Columns:
    """The trades, without those that an earlier file has under the same id. Downloads often overlap.

    Without ids, nothing tells an overlap from two trades that are alike, so the later gets a problem.
    """
    if not len(desks) or trades["download"].min() == trades["download"].max():
        return trades
    names = {"desk": desks, "instrument": trades["instrument"], "id": trades["trade_id"]}
    frame = pd.DataFrame(
        {name: trades[name] for name in ("date", "effect", "download", *_AMOUNTS)}
        | {name: labels.map(str).codes for name, labels in names.items()}
    )[trades["problem"].codes < 0]
    alike = [*_SAME_DAY, *_AMOUNTS, "id"]
    # An order may have several fills of one size.
    frame["turn"] = frame.groupby([*alike, "download"], dropna=False).cumcount()
    is_repeat = (frame["id"] >= 0) & frame.duplicated([*alike, "turn"])
    is_kept = np.ones(len(desks), bool)
    is_kept[frame.index[is_repeat]] = False
    frame = frame[~is_repeat]

    first = _first_alike(frame, [*_SAME_DAY, *_AMOUNTS])
    lacks_an_id = (frame["id"].to_numpy() < 0) | (trades["trade_id"].codes[first] < 0)
    trades = _refused(
        trades,
        frame.index.to_numpy()[lacks_an_id],
        first[lacks_an_id],
        'The same trade stands in {}. If a column tells trades apart, set columns = {{ trade_id = "..." }}, '
        "and each counts once. Otherwise keep one; if there were two, put both in one file.",
    )
    # A row that takes a trade back may have its id.
    frame = frame.assign(way=np.sign(frame["quantity"].fillna(frame["value"])))[frame["id"] >= 0]
    first = _first_alike(frame, [*_SAME_DAY, "id", "way"])
    is_amended = first != _first_alike(frame, [*_SAME_DAY, "id", *_AMOUNTS])
    trades = _refused(
        trades,
        frame.index.to_numpy()[is_amended],
        first[is_amended],
        "A trade with this id stands in {}, with another amount. If the later stands, set `last_row_of` to "
        "that column; if they are fills of one order, name a column that tells them apart as "
        "`trade_id` in `columns`.",
    )
    return select(trades, is_kept)


def _first_alike(frame: pd.DataFrame, columns: list[str]) -> Integers:
    """For each row, the place of the first that agrees with it in these columns."""
    places = frame.assign(place=frame.index).groupby(columns, dropna=False)["place"]
    return np.asarray(places.transform("first"), np.int64)


def _refused(trades: Columns, places: Integers, first: Integers, message: str) -> Columns:
    """The trades, with a problem on each of these whose `first` is of another file."""
    is_elsewhere = trades["download"][places] != trades["download"][first]
    problems = trades["file"][first[is_elsewhere]].map(message.format)
    return trades | {"problem": trades["problem"].fill(places[is_elsewhere], problems)}


def with_cancellations_signed(trades: Columns, desks: Labels) -> Columns:
    """The trades, with each cancellation as the opposite of the trade of its size that it takes back."""
    is_sound = trades["problem"].codes < 0
    is_cancellation = is_sound & (trades["effect"] == Effect.CANCEL)
    if not is_cancellation.any():
        return trades
    amounts = np.where(np.isnan(trades["quantity"]), trades["value"], trades["quantity"])
    signs = np.ones(len(amounts))
    standing: defaultdict[tuple[str | None, str | None, float], list[float]] = defaultdict(list)
    unmatched = []
    order = np.lexsort((is_cancellation, trades["date"]))
    for at in order[(is_cancellation | is_sound & (trades["effect"] == Effect.TRADE))[order]].tolist():
        alike = standing[desks.at(at), trades["instrument"].at(at), abs(amounts[at])]
        if not is_cancellation[at]:
            alike.append(amounts[at])
        elif len(set(alike)) == 1:
            signs[at] = -alike.pop() / amounts[at]
        else:
            unmatched.append(at)
    problem = trades["problem"].fill(
        np.array(unmatched, np.int64),
        "The row cancels a trade, but the book has none of its size so far, or both a purchase and a sale. "
        'Map its word to "signed", "buy" or "sell" in `sides`, or to "none" if the order was never filled.',
    )
    effect = np.where(is_cancellation, Effect.TRADE, trades["effect"])
    return trades | {name: signs * trades[name] for name in _AMOUNTS} | {"effect": effect, "problem": problem}
