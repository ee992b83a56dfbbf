"""What became of each row of a file."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import SupportsInt

from tasks.formats import counted

NOT_DATA = "as blank lines or remarks"


@dataclass
class RowAccount:
    """How many of a table's rows were read as what, and how many were left out for which reason.

    A reader counts each row once. A row that it forgets shows in the account as left out for no reason.
    """

    rows: int = 0  # all but the header
    read: dict[str, int] = field(default_factory=dict)  # by words that follow "as", such as "cash"
    left_out: dict[str, int] = field(default_factory=dict)  # by words such as "as totals"

    def read_as(self, what: str, count: SupportsInt) -> None:
        if int(count):
            self.read[what] = self.read.get(what, 0) + int(count)

    def leave_out(self, why: str, count: SupportsInt) -> None:
        if int(count):
            self.left_out[why] = self.left_out.get(why, 0) + int(count)

    @property
    def unexplained(self) -> int:
        return self.rows - sum(self.read.values()) - sum(self.left_out.values())

    @classmethod
    def of_all(cls, accounts: Iterable["RowAccount"]) -> "RowAccount":
        """The account of several files together."""
        whole = cls()
        for account in accounts:
            whole.rows += account.rows
            for what, count in account.read.items():
                whole.read_as(what, count)
            for why, count in account.left_out.items():
                whole.leave_out(why, count)
        return whole

    def __str__(self) -> str:
        read = ", ".join(f"{count:,} as {what}" for what, count in self.read.items())
        reasons = self.left_out | {"for no stated reason": self.unexplained}
        left_out = ", ".join(f"{count:,} {why}" for why, count in reasons.items() if count)
        text = f"of {counted(self.rows, 'row')}, read {read or 'none'}"
        return f"{text}; left out {left_out}." if left_out else f"{text}."
