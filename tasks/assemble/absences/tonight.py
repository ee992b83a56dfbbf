"""Tonight's inputs, in the forms in which they are set against the record."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from functools import cached_property
from itertools import compress

import numpy as np
import pandas as pd

from tasks.assemble.as_used import AsUsed
from tasks.inputs import InputKind
from tasks.portfolio.instruments import Instrument
from tasks.quality.checks import FileCheck
from tasks.validate import CheckedInputs


@dataclass(frozen=True)
class Tonight:
    """What has been read and checked, for the figures from `first_new_day` on."""

    checked: CheckedInputs
    used: AsUsed
    first_new_day: int

    @property
    def days_in_use(self) -> slice:
        """The days whose positions those figures take. The first one's P&L is of those of its eve."""
        return slice(max(self.first_new_day - 1, 0), None)

    @cached_property
    def contracts_in_use(self) -> Mapping[str, Instrument]:
        needs = self.checked.series.needs
        contracts = needs.contracts.instruments
        _, last_held = needs.spells.extent(len(contracts), len(self.checked.validation.days))
        return {each.name: each for each in compress(contracts, last_held >= self.days_in_use.start)}

    @cached_property
    def instruments_in_use(self) -> Mapping[str, Instrument]:
        """The series and the contracts."""
        needs = self.checked.series.needs
        series = compress(
            needs.instruments, np.logical_or.reduce(needs.relevant[:, self.days_in_use], axis=1)
        )
        return {**{each.name: each for each in series}, **self.contracts_in_use}

    def rows(self, kind: InputKind, first: date, last: date) -> list[pd.DataFrame]:
        """An input's rows of these dates, as its table on the record would keep them."""
        parts = self.used.rows.get(kind, ())
        return [part.between(first, last) for part in parts if part.first <= last and first <= part.last]

    def cache_keys(self, kind: InputKind, first: date, last: date) -> list[str | None]:
        """What those rows depend on."""
        parts = self.used.rows.get(kind, ())
        return [part.cache_key for part in parts if part.first <= last and first <= part.last]

    def unreadable(self, kind: InputKind) -> list[str]:
        """A message on each of an input's sources that was set aside."""
        table = self.checked.validation.tables.of(kind)
        notes = table.notes if table else ()
        return [note.message for note in notes if note.kind == FileCheck.UNREADABLE_FILE]
