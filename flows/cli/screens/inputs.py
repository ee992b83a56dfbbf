"""Prints an input as it was read: its rows as CSV, and apart from them what was assumed or is amiss."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from flows.cli.csv_text import csv_text
from flows.cli.terminal import complain, print_utf8
from tasks.errors import DataError
from tasks.formats import a_few
from tasks.ingest import Source, Table
from tasks.ingest.contract_lines.cells import LINE_TERMS
from tasks.ingest.contract_lines.merging import unvalued
from tasks.ingest.pins import Options
from tasks.ingest.prices.frequency import not_daily
from tasks.quality.checks import FileCheck
from tasks.toml_text import toml_pairs
from tasks.validate import suspect_prices

_MOST_MESSAGES = 20
_ROWS_AT_ONCE = 100_000
_NOT_SHOWN = ("file", "row", "problem", "close", "stated_value", "share", "is_trade")


def show_input(name: str, table: Table, pins: Mapping[Source, Options]) -> None:
    """Print the input of this name. The sound rows are printed even if others are not, which is an error."""
    rows = table.rows
    days_apart = not_daily(rows) if name == "prices" else {}
    faults = _faults(table, days_apart)
    sound = rows[rows["problem"].isna()]
    if days_apart:
        sound = sound[~sound["instrument"].isin(list(days_apart))]
    if table.contracts is not None:
        sound = _with_contracts(sound, table.contracts)
    if len(sound) or not faults:
        _print_rows(sound.drop(columns=list(_NOT_SHOWN), errors="ignore"))

    messages = dict.fromkeys(note.message for note in table.notes if note.kind != FileCheck.UNREADABLE_FILE)
    notes = [f"Note: {message}" for message in messages]
    if table.contracts is not None:
        notes += _on_contracts(table.contracts)
    if name == "prices":
        _remark(notes)
        _remark([f"Warning: {message}" for message in suspect_prices(replace(table, rows=sound))])
    else:
        _remark([f"Note: read as {name}. For another input, give --input.", *notes, *_stated_terms(table)])
    if table.account:
        _remark([f"Note: {table.account}"])
    _remark([_on_pins(source, options) for source, options in pins.items() if options])
    if faults:
        raise DataError(_shortened(faults))


def _with_contracts(rows: pd.DataFrame, lines: pd.DataFrame) -> pd.DataFrame:
    """The positions, with the terms and the price of those that are bonds or options."""
    terms = lines.drop_duplicates("instrument")[["instrument", *LINE_TERMS]]
    prices = lines.drop_duplicates(["date", "instrument"])[["date", "instrument", "price"]]
    joined = rows.merge(terms, "left", "instrument").merge(prices, "left", ["date", "instrument"])
    return joined.drop(columns=[name for name in (*LINE_TERMS, "price") if joined[name].isna().all()])


def _on_contracts(lines: pd.DataFrame) -> list[str]:
    doubted = lines.dropna(subset="doubt").drop_duplicates("instrument").itertuples()
    return [
        *(f"Note: {note.message}" for note in unvalued(lines)),
        *(f"Warning: {line.file}, row {line.row}: {line.instrument}: {line.doubt}" for line in doubted),
    ]


def _on_pins(source: Source, options: Options) -> str:
    return f"Note: to pin this reading, give {source.path or 'the query'} the options {toml_pairs(options)}"


def _faults(table: Table, days_apart: Mapping[str, float]) -> list[str]:
    """What is wrong with whole files, with series that are not daily, and with single rows."""
    rows = table.rows
    faults = [note.message for note in table.notes if note.kind == FileCheck.UNREADABLE_FILE]
    for instrument, days in days_apart.items():
        file = rows["file"][rows["instrument"] == instrument].iloc[0]
        faults.append(
            f"{file}: the prices of {instrument} are about {days:g} days apart, so the data is not daily. "
            "Export daily data."
        )
    spoilt = rows[rows["problem"].notna()].drop_duplicates(["file", "row", "problem"])
    for row in spoilt.sort_values(["file", "row"]).itertuples():
        faults.append(f"{row.file}, row {row.row}: {row.problem}")
    return faults


def _remark(messages: list[str]) -> None:
    if messages:
        complain(_shortened(messages), style="")


def _stated_terms(table: Table) -> list[str]:
    """Notes on the currencies and multipliers that the file states."""
    stated: dict[tuple[str, str], list[str]] = {}
    for each in table.statements:
        if each.term in ("currency", "multiplier") and each.instrument:
            stated.setdefault((each.term, each.text.removesuffix(".0")), []).append(each.instrument)
    return [
        f"Note: the {term} of {a_few(sorted(set(names)))} is {text}."
        for (term, text), names in stated.items()
    ]


def _print_rows(rows: pd.DataFrame) -> None:
    rows = rows.sort_values([name for name in ("date", "book", "instrument") if name in rows], kind="stable")
    # Even without rows there is one part, for the header.
    for start in range(0, max(len(rows), 1), _ROWS_AT_ONCE):
        part = rows.iloc[start : start + _ROWS_AT_ONCE]
        print_utf8(csv_text(part, has_header=start == 0))


def _shortened(messages: list[str]) -> str:
    lines = messages[:_MOST_MESSAGES]
    if len(messages) > _MOST_MESSAGES:
        lines.append(f"... and {len(messages) - _MOST_MESSAGES:,} more.")
    return "\n".join(lines)
