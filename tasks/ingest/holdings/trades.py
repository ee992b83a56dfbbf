"""Adds trades up into a snapshot for each day on which a book traded."""

import numpy as np
import pandas as pd

from tasks.ingest.holdings.layout import AMOUNTS
from tasks.settings.books import BookSettings, tidy_book

# What is left of 0.1 + 0.2 − 0.3, as a share of the largest position on the way.
_RESIDUE = 1e-9
_LABELS = ("book", "instrument", "file", "problem")


def accumulated(rows: pd.DataFrame, books: BookSettings) -> pd.DataFrame:
    """The rows, with snapshots in place of the trades.

    A book's holdings from another file count as given, and the trades of later days build on them. A desk
    that moves keeps what it has bought.
    """
    if not rows["is_trade"].any():
        return rows
    rows = _with_overlaps_refused(rows.astype(dict.fromkeys(_LABELS, object)))
    is_usable = rows["is_trade"] & rows["book"].notna() & rows["date"].notna()
    parts = [rows[~is_usable]]
    origins = rows["book"].map(
        {name: books.origin(tidy_book(name)) for name in rows["book"].dropna().unique()}
    )
    for origin, trades in rows[is_usable].groupby(origins[is_usable]):
        held = rows[~rows["is_trade"] & (origins == origin) & rows["date"].notna()]
        dates = np.unique(held["date"])
        later = trades[~trades["date"].isin(dates)]
        # Each trade builds on the last holdings before it.
        for since, own in later.groupby(np.searchsorted(dates, later["date"].to_numpy())):
            opening = held[held["date"] == dates[since - 1]] if since else held.iloc[:0]  # type: ignore[operator]
            names = {when: books.name_on(str(origin), when.date()) for when in own["date"].unique()}
            parts += (
                part.assign(book=part["date"].map(names).astype(object)) for part in _snapshots(opening, own)
            )
    return pd.concat(parts, ignore_index=True).astype(dict.fromkeys(_LABELS, "category"))


def _with_overlaps_refused(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with a problem on each trade that an earlier file has too. Downloads often overlap."""
    trades = rows[rows["is_trade"] & rows["problem"].isna()]
    alike = trades.groupby(["date", "book", "instrument", *AMOUNTS], dropna=False)["file"].transform("first")
    twice = alike[alike != trades["file"]]
    problems = (
        "The same trade stands in "
        + twice.astype(str)
        + ". Keep one; if there were two, put both in one file."
    )
    return rows.assign(problem=rows["problem"].where(rows["problem"].notna(), problems.astype(object)))


def _snapshots(opening: pd.DataFrame, trades: pd.DataFrame) -> list[pd.DataFrame]:
    """The positions after each day of trades, from those of the `opening` snapshot.

    Each has the place of its latest trade. A bad row spoils every snapshot from its day on.
    """
    every = pd.concat([opening, trades])
    # In a fixed order, so that the sums do not depend on that of the rows.
    sound = every[every["problem"].isna()].sort_values(["date", *AMOUNTS], kind="stable")
    dates = np.unique(trades["date"])
    parts = []
    for _, own in sound.groupby("instrument"):
        totals = own[list(AMOUNTS)].fillna(0).cumsum()
        totals = totals.mask(totals.abs() <= _RESIDUE * totals.abs().cummax(), 0.0)
        history = own.assign(**totals.where(own[list(AMOUNTS)].notna().cummax()))
        latest = np.searchsorted(history["date"].to_numpy(), dates, side="right") - 1
        held = history.iloc[latest].assign(date=dates)
        # A position that is closed has a row of zero on that day, and none after it.
        is_listed = held[list(AMOUNTS)].fillna(0).any(axis=1) | (history["date"].to_numpy()[latest] == dates)
        parts.append(held[is_listed.to_numpy() & (latest >= 0)])
    spoilt = every[every["problem"].notna()].sort_values("date", kind="stable")
    if len(spoilt):
        later = dates[dates > spoilt["date"].iloc[0]]
        parts += [spoilt[spoilt["is_trade"]], spoilt.iloc[np.zeros(len(later), int)].assign(date=later)]
    unchecked = np.float32("nan")
    return [part.assign(is_trade=True, stated_value=unchecked, share=unchecked) for part in parts]
