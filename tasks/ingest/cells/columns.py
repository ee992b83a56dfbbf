"""Rows as plain arrays, and their assembly into one frame. Hundreds of files cost one DataFrame."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tasks.ingest.cells.date_text import DAY, NONE
from tasks.ingest.formats.sheet import Flags, Integers


@dataclass(frozen=True)
class Labels:
    """Text as a code for each row; -1 is null. The same label may stand twice."""

    codes: NDArray[np.signedinteger[Any]]
    labels: Sequence[str]

    @classmethod
    def repeat(cls, label: str | None, count: int) -> "Labels":
        return cls(np.broadcast_to(np.int32(-1 if label is None else 0), count), [label] if label else [])

    def __getitem__(self, rows: Integers | Flags | slice) -> "Labels":
        return Labels(self.codes[rows], self.labels)

    def __len__(self) -> int:
        return len(self.codes)

    def at(self, row: int) -> str | None:
        return self.labels[self.codes[row]] if self.codes[row] >= 0 else None

    def where(self, holds: Callable[[str], bool]) -> Flags:
        """The rows whose label passes a test."""
        return np.asarray(np.array([*map(holds, self.labels), False], bool)[self.codes])

    def map(self, change: Callable[[str], str | None]) -> "Labels":
        """Changed labels, each standing once. Empty text becomes null."""
        changed = list(map(change, self.labels))
        if changed == self.labels and all(changed) and len(set(changed)) == len(changed):
            return Labels(self.codes.astype(np.int32), list(self.labels))
        code_of = {label: code for code, label in enumerate(dict.fromkeys(filter(None, changed)))}
        recode = np.array([code_of[label] if label else -1 for label in changed] + [-1], np.int32)
        return Labels(recode[self.codes], list(code_of))

    def fill(self, rows: Integers | Flags, other: "Labels | str") -> "Labels":
        """The same, with `other` in those of these rows that are null. It has an entry for each of them."""
        present = self.codes[rows]
        if not len(present):
            return self
        other = Labels.repeat(other, len(present)) if isinstance(other, str) else other
        codes = self.codes.astype(np.int32)
        codes[rows] = np.where((present >= 0) | (other.codes < 0), present, other.codes + len(self.labels))
        return Labels(codes, [*self.labels, *other.labels])


# Columns by name, all of one length. Dates are days since 1970.
Columns = dict[str, Any]


def select(rows: Columns, chosen: Integers | Flags) -> Columns:
    if chosen.dtype == bool and chosen.all():
        return rows
    return {name: column[chosen] for name, column in rows.items()}


def concatenate(pieces: Sequence[Columns]) -> Columns:
    if len(pieces) == 1:
        return pieces[0]
    joined: Columns = {}
    for name, first in pieces[0].items():
        parts = [piece[name] for piece in pieces]
        joined[name] = _join_labels(parts) if isinstance(first, Labels) else np.concatenate(parts)
    return joined


def _join_labels(parts: Sequence[Labels]) -> Labels:
    code_of: dict[str, int] = {}
    codes = []
    previous = None
    recode = np.empty(0, np.int32)
    for part in parts:
        if list(part.labels) != previous:
            previous = list(part.labels)
            recode = np.array(
                [*(code_of.setdefault(label, len(code_of)) for label in previous), -1], np.int32
            )
        codes.append(recode[part.codes] if previous else part.codes)
    return Labels(np.concatenate(codes), list(code_of))


def to_frame(rows: Mapping[str, Any]) -> pd.DataFrame:
    columns: dict[str, Any] = {}
    for name, column in rows.items():
        if isinstance(column, Labels):
            columns[name] = _categorical(column)
        elif name == "date":
            seconds = column * DAY
            seconds[column == NONE] = NONE
            columns[name] = seconds.view("datetime64[s]")
        else:
            columns[name] = column
    return pd.DataFrame(columns, copy=False)


def _categorical(column: Labels) -> pd.Categorical:
    """The column with the labels in use as its categories, sorted so that no order of rows or files shows."""
    used = np.zeros(len(column.labels) + 1, bool)
    if column.labels:
        used[column.codes] = True
    names = sorted({label for label, is_used in zip(column.labels, used, strict=False) if is_used})
    code_of = {name: code for code, name in enumerate(names)}
    recode = np.array(
        [code_of.get(label, -1) for label in column.labels] + [-1], np.min_scalar_type(-len(names) - 2)
    )
    codes = recode[column.codes] if names else np.full(len(column), -1, np.int8)
    return pd.Categorical.from_codes(codes, pd.Index(names, dtype="str"), validate=False)
