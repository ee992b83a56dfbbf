"""The user's own attributes of positions, such as a trader, a sector or a strategy.

They are carried for grouping. No figure, check or record depends on them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from riskmodels.numerics.arrays import Integers

# Each attribute's text, by its name. One that is not given is left out.
Attributes = Mapping[str, str]


@dataclass(frozen=True)
class AttributeCodes:
    """The attributes of one part's rows. Few are unlike, so each position has only a code."""

    by_code: Sequence[Attributes]
    linear: Integers  # the codes, laid out like the snapshots' quantities
    contracts: Integers  # the code of each row of the positions in contracts


@dataclass(frozen=True)
class SnapshotAttributes:
    """The attributes of one part's positions: each has its instrument's, unless its row says otherwise."""

    of_instruments: Mapping[str, Attributes]
    of_rows: AttributeCodes | None

    def of_linear(self, instrument: str, snapshot: int, column: int) -> Attributes:
        rows = self.of_rows
        own = rows.by_code[rows.linear[snapshot, column]] if rows else {}
        return {**self.of_instruments.get(instrument, {}), **own}

    def of_contract(self, instrument: str, row: int) -> Attributes:
        rows = self.of_rows
        own = rows.by_code[rows.contracts[row]] if rows else {}
        return {**self.of_instruments.get(instrument, {}), **own}

    def of_snapshots(self, snapshots: Integers) -> "SnapshotAttributes":
        rows = self.of_rows
        return replace(self, of_rows=rows and replace(rows, linear=rows.linear[snapshots]))
