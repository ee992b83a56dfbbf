"""The `[curves]` tables: which series among the prices make up each curve of interest rates."""

import re
from typing import Literal

from pydantic import Field, field_validator

from tasks.settings.currencies import checked_code
from tasks.settings.section import Section

_TENOR = re.compile(r"(\d+(?:\.\d+)?)[ -]?(M|Y)(?:(?<=M)(?:o|th|onth)s?|(?<=Y)(?:r|ear)s?)?", re.I)
_MONTHS_IN = {"M": 1, "Y": 12}
_LONGEST_MONTHS = 1200


class CurveSettings(Section):
    currency: str
    """That of the contracts which it values."""
    quote: Literal["par", "zero"] = "par"
    """Par yields, or continuously compounded zero rates."""
    unit: Literal["percent", "fraction"] = "percent"
    """That of the quotes."""
    calendar: str | None = None
    """The publisher's, if it is not the project's."""
    nodes: dict[str, str] = Field(min_length=1)
    """By tenor, such as `10Y`: the series among the prices."""

    @field_validator("currency")
    @classmethod
    def _is_a_currency(cls, code: str) -> str:
        return checked_code(code)

    @field_validator("nodes")
    @classmethod
    def _are_distinct_tenors(cls, nodes: dict[str, str]) -> dict[str, str]:
        if len(set(map(tenor_months, nodes))) < len(nodes):
            raise ValueError("two tenors are of the same length. Keep one.")
        if len(set(nodes.values())) < len(nodes):
            raise ValueError("two tenors have the same series. Give each its own.")
        return dict(sorted(nodes.items(), key=lambda node: tenor_months(node[0])))

    @property
    def months(self) -> list[int]:
        """The length of each node's tenor, shortest first."""
        return list(map(tenor_months, self.nodes))

    @property
    def as_fraction(self) -> float:
        """The rate, as a fraction, that a quote of 1 stands for."""
        return 0.01 if self.unit == "percent" else 1.0


def tenor_months(tenor: str) -> int:
    """The months in a tenor such as `3M` or `1.5Y`. Raises `ValueError` for anything else."""
    found = _TENOR.fullmatch(tenor.strip())
    months = float(found[1]) * _MONTHS_IN[found[2].upper()] if found else 0.0
    if not (months.is_integer() and 1 <= months <= _LONGEST_MONTHS):
        raise ValueError(
            f'{tenor!r} is no tenor. Give whole months or years, as in "3M" = "3 Mo" or "10Y" = "DGS10".'
        )
    return int(months)
