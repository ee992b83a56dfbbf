"""Titled tables that read well as text and as HTML."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import NamedTuple


class Table(NamedTuple):
    """Rows under a header, which may be empty.

    The first column and any column of words are set to the left, and numbers to the right.
    """

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def cells(self) -> list[list[str]]:
        """Each row as text, the header first."""
        rows = [self.header, *self.rows] if self.header else self.rows
        return [[_written(cell) for cell in row] for row in rows]

    def sides(self) -> list[str]:
        """The side to which each column is set."""
        return [
            "right" if any(isinstance(cell, Real) for cell in column) else "left"
            for column in zip(*self.rows, strict=True)
        ]


@dataclass(frozen=True, repr=False)
class Summary:
    """A title, and then tables, sentences and further summaries."""

    title: str
    parts: Sequence["Table | Summary | str"]

    def __repr__(self) -> str:
        blocks = (_as_text(part) if isinstance(part, Table) else str(part) for part in self.parts)
        return f"{self.title}\n{'-' * len(self.title)}\n" + "\n\n".join(blocks)

    def _repr_html_(self) -> str:
        return f"<div><h4>{escape(self.title)}</h4>{''.join(map(_as_html, self.parts))}</div>"


SummaryPart = Table | Summary | str


def _written(cell: object) -> str:
    """A cell as text. A number has four digits, or from 1,000 on at most one decimal."""
    if not isinstance(cell, float):
        return "" if cell is None else str(cell)
    if math.isnan(cell):
        return ""
    return f"{cell:,.1f}".removesuffix(".0") if abs(cell) >= 1000 else f"{cell:.4g}"


def _as_text(table: Table) -> str:
    rows = table.cells()
    sides = table.sides()
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        padded = (
            cell.rjust(width) if side == "right" else cell.ljust(width)
            for cell, side, width in zip(row, sides, widths, strict=True)
        )
        lines.append("  ".join(padded).rstrip())
    return "\n".join(lines)


def _as_html(part: SummaryPart) -> str:
    if isinstance(part, Summary):
        return part._repr_html_()
    if isinstance(part, str):
        return f"<p>{escape(part)}</p>"
    lines = []
    sides = part.sides()
    for number, row in enumerate(part.cells()):
        tag = "th" if part.header and number == 0 else "td"
        cells = (
            f'<{tag} style="text-align:{side}">{escape(cell)}</{tag}>'
            for side, cell in zip(sides, row, strict=True)
        )
        lines.append(f"<tr>{''.join(cells)}</tr>")
    return f"<table>{''.join(lines)}</table>"
