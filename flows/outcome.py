"""What a run leaves behind: a summary in Prefect's UI, and for rejected data an error that carries it."""

import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import httpx
from prefect.artifacts import create_markdown_artifact

from tasks.errors import DataError, TailrunError
from tasks.formats import money
from tasks.runs import Run
from tasks.settings.loading import load_config
from tasks.store import Store

_MOST_BOOKS = 100
_MOST_LINES = 10


class Rejected(DataError):
    """Some data was rejected. The `run` published the other books."""

    def __init__(self, run: Run) -> None:
        super().__init__("\n".join(first_few(run.rejections)))
        self.run = run


def leave_summary(command: str, run: Run, config_path: Path) -> None:
    _leave_artifact(command, list(_summary(run, config_path)))


def leave_failure(command: str, state_name: str, cause: str) -> None:
    _leave_artifact(command, [f"## {state_name}", literal(cause)])


def _leave_artifact(command: str, paragraphs: list[str]) -> None:
    # The figures are published by now, and a server that has gone must not hide how the run ended.
    with suppress(httpx.HTTPError):
        create_markdown_artifact("\n\n".join(paragraphs), key=f"tailrun-{command}")


def _summary(run: Run, config_path: Path) -> Iterator[str]:
    """The summary's paragraphs, in Markdown."""
    yield f"## {_heading(run)}"
    yield from map(literal, (*run.notes, *first_few(run.account())))
    if run.last:
        with suppress(TailrunError):
            store = Store(load_config(config_path).output_folder)
            yield _books(store.read("summary", run.last, run.last).to_pylist())
    for title, messages in (("Rejected", run.rejections), ("Warnings", run.warnings)):
        if messages:
            yield f"### {title}"
            yield "\n".join(f"- {literal(message)}" for message in first_few(messages))
    if run.report:
        yield f"Report: {literal(run.report)}"
    if run.is_recorded:
        yield f"Run {literal(run.run_id)}"


def _heading(run: Run) -> str:
    if run.rejections:
        return "Rejected"
    return "Done, with warnings" if run.warnings else "Done"


def _urgency(row: dict[str, Any]) -> tuple[bool, bool, bool, str]:
    """A sort key: the withheld books, then the red, then the yellow, each by name."""
    return row["var"] is not None, row["zone"] != "red", row["zone"] != "yellow", row["book"]


def _books(rows: list[dict[str, Any]]) -> str:
    """The table of the books' figures. Those that need a look come first, since a long list is cut."""
    if not rows:
        return ""
    rows.sort(key=_urgency)
    lines = [
        f"The official figures of {rows[0]['as_of']}, in {rows[0]['currency']}:\n",
        "| book | 1-day 99% VaR | ES | capital | exceptions | zone | status |",
        "|---|--:|--:|--:|--:|---|---|",
    ]
    for row in rows[:_MOST_BOOKS]:
        cells = (
            _cell(row["book"]),
            *(money(row[name]) for name in ("var", "es", "capital")),
            f"{row['exceptions']}{' (one today)' if row['exception'] else ''}",
            f"{row['zone']}{' (provisional)' if row['provisional'] else ''}",
            _cell(row["status"]),
        )
        lines.append(f"| {' | '.join(cells)} |")
    if len(rows) > _MOST_BOOKS:
        lines.append(f"\n{len(rows) - _MOST_BOOKS:,} more books are in the `summary` table.")
    return "\n".join(lines)


def literal(text: object) -> str:
    """The text as a code span, since escaping alone would still let Markdown make links of addresses."""
    flat = " ".join(str(text).split())
    most_backticks = max(map(len, re.findall("`+", flat)), default=0)
    fence = "`" * (most_backticks + 1)
    return f"{fence} {flat} {fence}"


def _cell(text: str) -> str:
    # The user's own backslash must not undo the escape of a pipe.
    return literal(text).replace("\\|", "\\\N{ZERO WIDTH SPACE}|").replace("|", "\\|")


def first_few(lines: list[str]) -> list[str]:
    """The first lines, and one that counts the rest."""
    shown = lines[:_MOST_LINES]
    if len(lines) > _MOST_LINES:
        shown.append(f"And {len(lines) - _MOST_LINES:,} more.")
    return shown
