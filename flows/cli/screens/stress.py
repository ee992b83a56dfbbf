"""Stress tests in the terminal: each book's scenarios, the worst first."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

from rich import box
from rich.table import Column, Table

from flows.cli.terminal import console, plain, say
from tasks.formats import money
from tasks.quality.reasons import OK


def show_stress_tests(rows: Sequence[dict[str, Any]], heading: str) -> None:
    say(heading)
    for book, own in groupby(rows, lambda row: row["book"]):
        columns = (
            Column(plain(book), overflow="fold"),
            Column("P&L", justify="right", no_wrap=True),
            Column("Main losers", overflow="fold"),
        )
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in own:
            period = f"\n{row['worst_from']} to {row['worst_to']}" if row["worst_to"] else ""
            lines = ["; ".join(f"{name} {money(pnl, cents=False)}" for name, pnl in row["losers"].items())]
            lines += [row["status"]] * (row["status"] != OK.text)
            table.add_row(
                plain(row["scenario"] + period), money(row["pnl"], "+"), plain("\n".join(filter(None, lines)))
            )
        console().print()
        console().print(table)
