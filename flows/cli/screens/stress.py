"""Stress tests in the terminal: each book's scenarios, the worst first."""

from collections.abc import Sequence
from datetime import date
from itertools import groupby
from typing import Any

from rich import box
from rich.table import Column, Table

from flows.cli.terminal import console, plain, say
from tasks.formats import money
from tasks.quality.reasons import OK


def show_stress_tests(rows: Sequence[dict[str, Any]], as_of: date, currency: str) -> None:
    """Print a table for each book, from rows that are in order."""
    say(f"Stress tests at the close of {as_of}, in {currency}. A loss is negative.")
    for book, own in groupby(rows, lambda row: row["book"]):
        columns = (
            Column(plain(book), overflow="fold"),
            Column("P&L", justify="right", no_wrap=True),
            Column("Main losers", overflow="fold"),
        )
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in own:
            table.add_row(plain(_scenario(row)), money(row["pnl"], "+"), plain(_losers_and_status(row)))
        console().print()
        console().print(table)


def _scenario(row: dict[str, Any]) -> str:
    """The scenario's name, with the days that a search found to be the worst."""
    period = f"\n{row['worst_from']} to {row['worst_to']}" if row["worst_to"] else ""
    return f"{row['scenario']}{period}"


def _losers_and_status(row: dict[str, Any]) -> str:
    lines = ["; ".join(f"{name} {money(pnl, cents=False)}" for name, pnl in row["losers"].items())]
    if row["status"] != OK.text:
        lines.append(row["status"])
    return "\n".join(line for line in lines if line)
