"""Tells a column that dates the snapshots from one that dates each line, as a bond's or a trade's does."""

import numpy as np
import pandas as pd

from tasks.ingest.cells.columns import Columns
from tasks.ingest.cells.date_text import NONE, is_date, without_clock
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.vocabulary import key
from tasks.ingest.faults import Fault, quote
from tasks.ingest.holdings import words
from tasks.ingest.holdings.layout import HoldingsLayout
from tasks.ingest.holdings.sides import as_trades_refused
from tasks.ingest.holdings.tables import Chosen
from tasks.ingest.holdings.title import snapshot_date
from tasks.ingest.remedies import remedy
from tasks.settings.sources import Source


def column_of_own_dates(table: Chosen, source: Source) -> str | None:
    """The title of the column of dates, if the table's title has the date and the column each line's own.

    It then has several dates in a book, or none at all, and no instrument stands under two.
    """
    columns = table.layout.columns
    at = columns.found.get("date")
    if at is None or not table.title or source.kind == "trades" or "date" in source.columns:
        return None
    title = columns.header[at]
    if not title or key(title) in words.TRADE_DATE:
        return None
    found = {name: columns.found[name] for name in ("date", "book", "instrument") if name in columns.found}
    cells = table.sheet.load(columns.at + 1, sorted(found.values()), columns.header)
    lines = pd.DataFrame({"book": ""} | {name: cells.columns[own].text() for name, own in found.items()})
    texts = lines["date"].unique()
    days = {text: without_clock(text) for text in texts if is_date(text)}
    if not days and not all(map(is_missing, texts)):
        return None
    lines = lines.assign(date=lines["date"].map(days)).dropna().drop_duplicates()
    named = lines[~lines["instrument"].map(is_missing).astype(bool)]
    has_one_date = lines.groupby("book")["date"].nunique().max() == 1
    if has_one_date or named.duplicated(["book", "instrument"]).any():
        return None
    return title if snapshot_date(table.title, [], "", source.date_format) else None


def check_dates_are_of_snapshots(
    rows: Columns, layout: HoldingsLayout, is_export: bool, source: Source
) -> None:
    """Refuse to split holdings by a column in which most dates have other instruments than the one before."""
    at = layout.columns.found.get("date")
    if at is None or source.kind == "trades":
        return
    title = layout.columns.header[at]
    is_of_trades = key(title) in words.TRADE_DATE
    is_confirmed = source.kind == "holdings" and (is_of_trades or "date" in source.columns)
    # In tailrun's own columns a book may well change wholly from one date to the next.
    is_our_own = not (is_export or is_of_trades or key(title) in ("effectivedate", "pricedate"))
    if is_confirmed or is_our_own or not _is_piecemeal(rows):
        return
    cause = f"most dates in column {quote(title)} have other instruments than the one before"
    if is_of_trades:
        raise as_trades_refused(cause, None)
    unpinned = ", in place of the date in `columns`" if "date" in source.columns else ""
    raise Fault(
        f"{cause}, so it may give each line's own date."
        + remedy(source, f"the lines are all held on one day{unpinned}", ignore=[title])
        + remedy(source, "they are trades", kind="trades")
        + remedy(source, "each date is a whole snapshot", kind="holdings", columns={"date": title})
    )


def _is_piecemeal(rows: Columns) -> bool:
    """Whether a book's snapshots have, on the whole, under half of their lines in common with the next."""
    is_known = (rows["date"] != NONE) & (rows["instrument"].codes >= 0)
    day, days = pd.factorize(rows["date"][is_known], sort=True)
    if len(days) < 2:
        return False
    # The snapshots are numbered by book and then by day, and each instrument has a number in each.
    books = rows["book"].codes[is_known].astype(np.int64)
    snapshot, snapshots = pd.factorize(books * len(days) + day, sort=True)
    names = len(rows["instrument"].labels)
    held = pd.unique(snapshot * names + rows["instrument"].codes[is_known])
    has_next = np.append(np.diff(snapshots // len(days)) == 0, False)
    is_kept = np.isin(held + names, held) & has_next[held // names]
    sizes = np.bincount(held // names)
    return bool(2 * is_kept.sum() < np.maximum(sizes, np.roll(sizes, -1))[has_next].sum())
