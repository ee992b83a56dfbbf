"""Which rows of an `input_*` table some absences are about."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Booleans
from tasks.assemble.absences import Absence
from tasks.assemble.absences.absence import kept_as, named_in
from tasks.inputs import OVERRIDES, PRICES
from tasks.inputs.declaration import Kept
from tasks.store.arrays import as_numpy, mask
from tasks.store.folder import period_of


@dataclass(frozen=True)
class AbsentRows:
    """The books or instruments whose rows are gone, by the first and the last date of those."""

    kept: Kept
    names: Mapping[tuple[date, date], list[str]]

    @classmethod
    def of(cls, kept: Kept, absences: Iterable[Absence]) -> "AbsentRows":
        names: dict[tuple[date, date], list[str]] = {}
        for absence in absences:
            # The record's prices are as the overrides left them.
            shows_in_prices = absence.kind is OVERRIDES and kept is PRICES.kept
            if kept_as(absence.kind) is kept or shows_in_prices:
                names.setdefault((absence.first, absence.last), []).extend(absence.names)
        return cls(kept, names)

    def lie_in(self, period: str) -> bool:
        table = self.kept.table
        return any(period_of(table, first) <= period <= period_of(table, last) for first, last in self.names)

    def among(self, rows: pa.Table) -> Booleans:
        dates = as_numpy(rows["date"])
        column = named_in(self.kept)
        is_absent = np.zeros(len(rows), bool)
        for (first, last), names in self.names.items():
            is_dated = (np.datetime64(first) <= dates) & (dates <= np.datetime64(last))
            is_absent |= is_dated & mask(pc.is_in(rows[column], pa.array(names))) if column else is_dated
        return is_absent
