"""Rows that share a trade's id, or point to it. They are never simply added up."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from tasks.ingest.cells.columns import Columns, Labels, concatenate, select
from tasks.ingest.formats.sheet import Integers
from tasks.ingest.holdings.ledger import Effect, Split
from tasks.ingest.holdings.trade_ids import IDS
from tasks.ingest.parsed_file import ParsedFile
from tasks.ingest.remedies import remedy

_LEFT_OUT = -1


@dataclass(frozen=True)
class _Version:
    """One of the rows of a trade."""

    download: int
    row: int
    date: int
    place: int  # among the trades, unless it is `_LEFT_OUT`


@dataclass(frozen=True)
class _Replacement:
    """A row that was read, and the later one from whose date it does not stand."""

    place: int
    by: _Version


def with_last_rows_standing(
    trades: Columns, desks: Labels, files: Sequence[ParsedFile], splits: Sequence[Split]
) -> Columns:
    """The trades, with each row that `last_row_of` replaces taken back on the date of the row that does."""
    is_kept = np.ones(len(desks), bool)
    taken_back = []
    moved = []
    for versions in _versions(trades, files, are_stated=True):
        read = [each.place for each in versions if each.place != _LEFT_OUT]
        if len({(desks.at(at), trades["instrument"].at(at)) for at in read}) > 1:
            moved.append(read[-1])
        for each in _replacements(versions):
            if each.by.date <= trades["date"][each.place]:
                is_kept[each.place] = False
            elif trades["problem"].codes[each.place] < 0:
                taken_back.append(each)
    problem = trades["problem"].fill(
        np.array(moved, np.int64),
        "An earlier row with this id is of another book or instrument. If this one replaces it, remove that "
        "row; otherwise name an id in `last_row_of` that tells them apart.",
    )
    trades = trades | {"problem": problem}
    if not taken_back:
        return select(trades, is_kept)
    copies = _copies(trades, taken_back, files)
    copies |= {name: -copies[name] for name in ("quantity", "value")}
    copies["problem"] = copies["problem"].fill(
        copies["effect"] != Effect.TRADE, "The row replaces one that is no purchase or sale. Remove that row."
    )
    first_days = trades["date"][[each.place for each in taken_back]]
    for split in splits:
        is_between = (first_days < split.day) & (split.day <= copies["date"])
        copies["problem"] = copies["problem"].fill(
            is_between & copies["instrument"].where(split.instrument.__eq__),
            "The row replaces one from before a split. Give it that row's date, in the shares of that day.",
        )
    return concatenate([select(trades, is_kept), copies])


def with_shared_ids_refused(trades: Columns, files: Sequence[ParsedFile]) -> Columns:
    """The trades, with a problem from the date of each row that may replace another."""
    is_sound = np.append(trades["problem"].codes < 0, True)
    found = [
        each
        for versions in _versions(trades, files, are_stated=False)
        for each in _replacements([version for version in versions if is_sound[version.place]])
    ]
    if not found:
        return trades
    problems = []
    for each in found:
        file = files[each.by.download]
        titles = file.outline.notes.id_titles
        problems.append(
            f"The row has the id of {trades['file'].at(each.place)}, row {trades['row'][each.place]}."
            + remedy(file.source, "a later row replaces an earlier one", last_row_of=titles)
            + remedy(file.source, "each is a trade of its own", ignore=titles[-1:])
        )
    copies = _copies(trades, found, files) | {"problem": Labels(np.arange(len(found)), problems)}
    return concatenate([trades, copies])


def _versions(trades: Columns, files: Sequence[ParsedFile], are_stated: bool) -> Iterator[list[_Version]]:
    """The rows of each trade that has several, in the order of their files. Each source has its own ids."""
    for source in dict.fromkeys(file.source for file in files if file.outline.notes.id_titles):
        if bool(source.last_row_of) != are_stated:
            continue
        downloads = [number for number, file in enumerate(files) if file.source == source]
        places = np.flatnonzero(np.isin(trades["download"], downloads))
        read = select({name: trades[name] for name in ("download", "row", "date", *IDS)}, places)
        pieces = [read | {"place": places}]
        for number in downloads:
            if others := files[number].outline.notes.left_out_ids:
                size = len(others["row"])
                pieces.append(others | {"download": np.full(size, number), "place": np.full(size, _LEFT_OUT)})
        rows = concatenate(pieces)
        frame = pd.DataFrame({name: rows[name] for name in ("download", "row", "date", "place")})
        trade = _trade_of_each(rows)
        frame = frame.assign(trade=trade)[np.bincount(trade)[trade] > 1].sort_values(["download", "row"])
        versions: dict[int, list[_Version]] = {}
        for *cells, number in frame.to_numpy().tolist():
            versions.setdefault(number, []).append(_Version(*cells))
        yield from versions.values()


def _trade_of_each(rows: Columns) -> Integers:
    """A number for each row, which it shares with all that an id links it to."""
    count = len(rows["row"])
    ids = concatenate([{"id": rows[name]} for name in IDS])["id"]
    cells = np.flatnonzero(ids.codes >= 0)
    size = count + len(ids.labels)
    links = coo_array((np.ones(len(cells)), (cells % count, count + ids.codes[cells])), shape=(size, size))
    return np.asarray(connected_components(links, directed=False)[1][:count], np.int64)


def _replacements(versions: list[_Version]) -> Iterator[_Replacement]:
    for at, version in enumerate(versions[:-1]):
        if version.place != _LEFT_OUT:
            yield _Replacement(version.place, min(versions[at + 1 :], key=lambda later: later.date))


def _copies(trades: Columns, replacements: list[_Replacement], files: Sequence[ParsedFile]) -> Columns:
    """The replaced rows, each where the row that replaces it stands, and from the later of their dates."""
    copies = select(trades, np.array([each.place for each in replacements]))
    downloads = np.array([each.by.download for each in replacements])
    return copies | {
        "download": downloads,
        "file": Labels(downloads, [file.origin.name for file in files]),
        "row": np.array([each.by.row for each in replacements], copies["row"].dtype),
        "date": np.maximum(copies["date"], [each.by.date for each in replacements]),
    }
