"""The rows of an `input_*` table as entries, one for each row of the user's file."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pandas as pd

from tasks.inputs.declaration import InColumns, Kept


@dataclass(frozen=True)
class Entry:
    """What tells a row from the others, whatever its numbers are."""

    date: date
    book: str  # each of these is empty if the input has none
    instrument: str
    label: str  # among the rows of one key, as in "var limit"

    @property
    def title(self) -> str:
        return " ".join(filter(None, (self.instrument, self.label)))


def entries(kept: Kept, rows: pd.DataFrame) -> dict[Entry, bool]:
    """Each entry, and whether it says anything. A position of zero does not, nor does an empty limit."""
    return dict(_entries(kept, rows))


def _entries(kept: Kept, rows: pd.DataFrame) -> Iterator[tuple[Entry, bool]]:
    names = [rows[name].tolist() if name in kept.key else [""] * len(rows) for name in ("book", "instrument")]
    keys = zip(rows["date"].to_numpy().astype("datetime64[D]").tolist(), *names, strict=True)
    if isinstance(kept.cells, InColumns):
        says_anything = (rows[list(kept.cells.units)].fillna(0) != 0).any(axis=1).tolist()
        for (when, book, instrument), says in zip(keys, says_anything, strict=True):
            yield Entry(when, book, instrument, label=""), says
        return
    for (when, book, instrument), content in zip(keys, rows["content"], strict=True):
        for item in json.loads(content):
            values = kept.cells.named_values(item)
            yield Entry(when, book, instrument, label=next(iter(values), "")), any(values.values())
