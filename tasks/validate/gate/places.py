"""Where each of an input's rows came from, and what an export says of its size."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Integers

# What each is for a row that has none.
_SIZES = {"stated_value": np.nan, "share": np.nan, "is_left_out": False}


@dataclass(frozen=True)
class Places:
    """Rows are known by their position. Those that follow each other in one file make a run."""

    count: int
    starts: Integers  # each run's first position
    first_rows: Integers  # its first row, as the user sees it
    files: np.ndarray
    sizes: Mapping[str, np.ndarray]  # by position, as far as any row has one

    @classmethod
    def of(cls, rows: pd.DataFrame) -> "Places":
        number = rows["row"].to_numpy(np.int64)
        file = pd.factorize(rows["file"])[0]
        starts = np.flatnonzero((np.diff(number, prepend=-2) != 1) | (np.diff(file, prepend=-2) != 0))
        sizes = {name: rows[name].to_numpy() for name in _SIZES}
        given = {
            name: own for name, own in sizes.items() if (own if own.dtype == bool else pd.notna(own)).any()
        }
        return cls(len(rows), starts, number[starts], rows["file"].iloc[starts].to_numpy(object), given)

    @classmethod
    def joined(cls, parts: Sequence["Places"]) -> "Places":
        offsets = np.cumsum([0, *(part.count for part in parts)])

        def sizes(part: Places, name: str) -> np.ndarray:
            return part.sizes[name] if name in part.sizes else np.full(part.count, _SIZES[name], np.float32)

        return cls(
            int(offsets[-1]),
            np.concatenate([part.starts + offset for part, offset in zip(parts, offsets, strict=False)]),
            np.concatenate([part.first_rows for part in parts]),
            np.concatenate([part.files for part in parts]),
            {
                name: np.concatenate([sizes(part, name) for part in parts])
                for name in _SIZES
                if any(name in part.sizes for part in parts)
            },
        )

    def file(self, positions: np.ndarray) -> np.ndarray:
        return np.asarray(self.files[self.runs(positions)])

    def row(self, positions: np.ndarray) -> Integers:
        runs = self.runs(positions)
        return np.asarray(self.first_rows[runs] + positions - self.starts[runs])

    def text(self, position: int) -> str:
        own = np.array([position])
        return f"{self.file(own)[0]}, row {self.row(own)[0]}"

    def runs(self, positions: np.ndarray) -> Integers:
        """The run of each."""
        return np.searchsorted(self.starts, positions, side="right") - 1
