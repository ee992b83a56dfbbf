"""One function for each input."""

import glob
import hashlib
import os
from collections.abc import Callable, Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
import pandas as pd

from tasks.calendars import Calendar
from tasks.ingest.source import Source
from tasks.ingest.table import MissingFile, Table


def _read(
    sources: Sequence[Source],
    base: Path,
    names: Sequence[str],
    numbers: Sequence[str],
    shape: Callable[[pd.DataFrame, Source, Path], pd.DataFrame] = lambda frame, *_: frame,
    dated: bool = True,
) -> Table:
    frames, digests = [], {}
    for source in sources:
        paths = sorted(glob.glob(str(base / source.path)))  # noqa: PTH207
        if not paths:
            raise MissingFile(f"No file matches {source.path}. Check the path.")
        for path in map(Path, paths):
            name = os.path.relpath(path, base)
            digests[name] = hashlib.sha256(path.read_bytes()).hexdigest()
            if path.suffix == ".parquet":
                frame = pd.read_parquet(path)
            else:
                text = dict.fromkeys(names, str)
                frame = pd.read_csv(
                    path, dtype=text, keep_default_na=False, na_values=[""], float_precision="round_trip"
                )
            frame = frame.assign(row=np.arange(len(frame)) + 2)
            frames.append(shape(frame, source, path).assign(file=name))
    columns = [*(["date"] if dated else []), *names, *numbers, "file", "row", "problem"]
    rows = pd.concat(frames, ignore_index=True).reindex(columns=columns)
    if dated:
        rows["date"] = pd.to_datetime(rows["date"]).astype("datetime64[s]")
    for name in [*names, "file", "problem"]:
        rows[name] = rows[name].astype("str").astype("category")
    return Table(rows.astype(dict.fromkeys(numbers, "float64")), (), digests)


def _long(frame: pd.DataFrame, source: Source, path: Path) -> pd.DataFrame:
    if "price" not in frame:
        frame = frame.melt(["date", "row"], var_name="instrument", value_name="price")
    if "instrument" not in frame:
        frame["instrument"] = source.instrument or path.stem
    return frame.dropna(subset="price").assign(close=lambda rows: rows["price"])


def read_prices(
    sources: Sequence[Source], base: Path, calendar: Calendar, now: datetime | None = None
) -> Table:
    return _read(sources, base, ["instrument"], ["price", "close"], _long)


def read_positions(source: Source, base: Path) -> Table:
    return _read([source], base, ["book", "instrument"], ["quantity", "value"])


def read_pnl(source: Source, base: Path) -> Table:
    numbers = ["reported", "fees", "commissions", "net_interest", "reserves", "intraday"]
    return _read([source], base, ["book"], numbers)


def read_instruments(source: Source, base: Path) -> Table:
    names = ["instrument", "currency", "type", "returns", "proxy", "risk_class", "calendar"]
    return _read([source], base, names, ["multiplier", "liquidity_horizon"], dated=False)


def read_overrides(source: Source, base: Path) -> Table:
    return _read([source], base, ["instrument", "action", "reason"], ["value"])


def read_dated_numbers(
    source: Source, base: Path, required: Sequence[str], optional: Sequence[str] = ()
) -> Table:
    return _read([source], base, [], [*required, *optional])
