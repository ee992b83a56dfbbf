"""Titled tables that read well as text and as HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from numbers import Real
from typing import NamedTuple


class Table(NamedTuple):
    """The first column and any column of words are set to the left, and numbers to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def cells(self) -> list[list[str]]:
        return [list(map(_written, row)) for row in ([self.header] if self.header else []) + list(self.rows)]

    def sides(self) -> list[str]:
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
    if isinstance(cell, float):
        return (
            "" if cell != cell else f"{cell:,.1f}".removesuffix(".0") if abs(cell) >= 1000 else f"{cell:.4g}"
        )
    return "" if cell is None else str(cell)


def _as_text(table: Table) -> str:
    cells = table.cells()
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    layout = "  ".join(
        f"{{:{'>' if side == 'right' else '<'}{width}}}"
        for side, width in zip(table.sides(), widths, strict=True)
    )
    return "\n".join(layout.format(*row).rstrip() for row in cells)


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
