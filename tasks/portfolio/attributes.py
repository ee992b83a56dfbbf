"""The user's own attributes of positions, such as a trader, a sector or a strategy.

They are carried for grouping. No figure, check or record depends on them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

from riskmodels.numerics.arrays import Integers

# Each attribute's text, by its name. One that is not given is left out.
Attributes = Mapping[str, str]


@dataclass(frozen=True)
class SnapshotAttributes:
    """The attributes of one part's positions. Few are unlike, so each position has only a code."""

    by_code: Sequence[Attributes]
    linear: Integers  # the codes, laid out like the snapshots' quantities
    contracts: Integers  # the code of each row of the positions in contracts

    def of_snapshots(self, snapshots: Integers) -> "SnapshotAttributes":
        return replace(self, linear=self.linear[snapshots])
