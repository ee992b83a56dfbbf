"""Prints an input as it was read: its rows as CSV, and apart from them what was assumed or is amiss."""

from dataclasses import replace

import pandas as pd
import typer

from flows.cli.terminal import complain
from tasks.errors import DataError
from tasks.formats import a_few
from tasks.ingest import Table
from tasks.ingest.prices.frequency import not_daily
from tasks.validate import suspect_prices

_MOST_MESSAGES = 20
_ROWS_AT_ONCE = 100_000
_NOT_SHOWN = ("file", "row", "problem", "close", "stated_value", "share", "is_trade")


def show_input(name: str, table: Table) -> None:
    """The sound rows are printed even if others are not, which is then an error."""
    rows = table.rows
    faults = [note.message for note in table.notes if note.kind == "unreadable_file"]
    sparse = not_daily(rows) if name == "prices" else {}
    for instrument, days in sparse.items():
        faults.append(
            f"{rows['file'][rows['instrument'] == instrument].iloc[0]}: the prices of {instrument} are about "
            f"{days:g} days apart, so the data is not daily. Export daily data."
        )
    unread = (
        rows[rows["problem"].notna()].drop_duplicates(["file", "row", "problem"]).sort_values(["file", "row"])
    )
    faults += [f"{row.file}, row {row.row}: {row.problem}" for row in unread.itertuples()]
    sound = rows[rows["problem"].isna()]
    sound = sound[~sound["instrument"].isin(list(sparse))] if sparse else sound
    if len(sound) or not faults:
        _print(sound.drop(columns=list(_NOT_SHOWN), errors="ignore"))
    notes = [f"Note: {note.message}" for note in table.notes if note.kind != "unreadable_file"]
    if name != "prices":
        notes = [f"Note: read as {name}. For another input, give --input.", *notes, *_terms(table)]
    suspect = suspect_prices(replace(table, rows=sound)) if name == "prices" else []
    for messages in (notes, [f"Warning: {message}" for message in suspect]):
        if messages:
            complain(_shortened(messages), "")
    if faults:
        raise DataError(_shortened(faults))


def _terms(table: Table) -> list[str]:
    stated: dict[tuple[str, str], list[str]] = {}
    for each in table.statements:
        if each.term in ("currency", "multiplier") and each.instrument:
            stated.setdefault((each.term, each.text.removesuffix(".0")), []).append(each.instrument)
    return [
        f"Note: the {term} of {a_few(sorted(set(names)))} is {text}."
        for (term, text), names in stated.items()
    ]


def _print(rows: pd.DataFrame) -> None:
    rows = rows.sort_values([name for name in ("date", "book", "instrument") if name in rows], kind="stable")
    for start in range(0, max(len(rows), 1), _ROWS_AT_ONCE):
        text = rows.iloc[start : start + _ROWS_AT_ONCE].to_csv(
            index=False, header=not start, lineterminator="\n"
        )
        # Bytes, so that the output is UTF-8 whatever the locale.
        typer.echo(text.encode(), nl=False)


def _shortened(messages: list[str]) -> str:
    more = len(messages) - _MOST_MESSAGES
    return "\n".join(messages[:_MOST_MESSAGES] + ([f"... and {more:,} more."] if more > 0 else []))
