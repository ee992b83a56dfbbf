"""The record's quantities, in the shares of closes that a vendor has since re-adjusted for a split."""

from collections.abc import Iterator
from datetime import timedelta
from functools import cached_property, partial

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tasks.ingest.cache import Cache
from tasks.ingest.table import Table
from tasks.store import Store

# In logarithms. Less is taken for dividends. More has likely gone from pounds to pence, and is a revision.
_SMALLEST_SPLIT = np.log(1.15)
CHANGE_OF_UNIT = np.log(60)
# A re-adjustment moves a close of so long before alike, but for dividends. A correction leaves it.
_EARLIER = timedelta(days=45)
_ALIKE = 0.05
_ROW = ["date", "run_id", "instrument"]


class Splits:
    """Tonight's closes, set against those with which each row of positions went on the record."""

    def __init__(self, store: Store, prices: Table, cache: Cache) -> None:
        self._store = store
        self._prices = prices
        self._cache = cache

    def ratios(self, period: str) -> pd.DataFrame:
        """The new shares for each old one, of a month's rows that are in old shares."""
        key = self._cache.key("closes as used", period, self._store.stamp("input_positions", period))
        used = self._cache.remembered(key, partial(self._closes_as_used, period))
        if used is None:
            return pd.DataFrame(columns=[*_ROW, "ratio"])
        with np.errstate(divide="ignore", invalid="ignore"):
            ratio, earlier = (
                used[f"{end}_close"].to_numpy() / self._tonight(used[f"{end}_date"], used["instrument"])
                for end in ("last", "first")
            )
            size = np.abs(np.log(ratio))
            is_alike = np.abs(earlier / ratio - 1) < _ALIKE
        is_split = is_alike & (size > _SMALLEST_SPLIT) & (size <= CHANGE_OF_UNIT)
        return used[_ROW].assign(ratio=ratio).iloc[np.flatnonzero(is_split)]

    def _tonight(self, dates: pd.Series, instruments: pd.Series) -> np.ndarray:
        return self._closes.reindex(pd.MultiIndex.from_arrays([dates, instruments])).to_numpy(float)

    @cached_property
    def _closes(self) -> pd.Series:
        rows = self._prices.rows
        if published := self._store.published_span():
            rows = rows[rows["date"] >= np.datetime64(published[1] - timedelta(days=500))]
        closes = rows.dropna(subset=["instrument", "close"]).set_index(["date", "instrument"])["close"]
        return closes[~closes.index.duplicated()]

    def _closes_as_used(self, period: str) -> pd.DataFrame | None:
        """For each row, the first and the last close of the weeks up to its date, as its run had them."""
        held = self._store.read_periods("input_positions", [period], [*_ROW, "quantity"])
        held = held.filter(pc.field("quantity").is_valid()).group_by(_ROW).aggregate([])
        if not len(held):
            return None
        rows = held.to_pandas(date_as_object=False)
        used = rows.merge(pd.concat(self._ends(rows)), on=_ROW)
        return used.sort_values(_ROW, ignore_index=True) if len(used) else None

    def _ends(self, rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
        first, last = rows["date"].min().date() - _EARLIER, rows["date"].max().date()
        columns = ["date", "instrument", "close", "run_id"]
        is_replaced = (
            (pc.field("input") == "input_prices") & (pc.field("date") >= first) & (pc.field("date") <= last)
        )
        standing = self._store.read("input_prices", first, last, columns).to_pandas(date_as_object=False)
        replaced = self._store.read(
            "input_changes", columns=[*columns, "input", "previous_run_id"], where=is_replaced
        ).to_pandas(date_as_object=False)
        for run_id, of_run in rows.groupby("run_id"):
            was_current = (replaced["previous_run_id"] <= run_id) & (replaced["run_id"] > run_id)
            closes = pd.concat([standing[standing["run_id"] <= run_id], replaced.loc[was_current, columns]])
            closes = closes.dropna(subset="close").sort_values("date")
            for day in of_run["date"].unique():
                weeks = closes[closes["date"].between(day - _EARLIER, day)].groupby("instrument")
                ends = weeks[["date", "close"]].first().add_prefix("first_")
                ends = ends.join(weeks[["date", "close"]].last().add_prefix("last_"))
                yield ends.reset_index().assign(date=day, run_id=run_id)
