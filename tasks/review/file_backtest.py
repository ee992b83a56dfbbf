"""Backtesting a file of P&L and VaR from another system."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from riskmodels.backtests import Result, battery, zone
from tasks.errors import ConfigError, DataError
from tasks.ingest import Source, read_dated_numbers
from tasks.settings.bases import BASES
from tasks.settings.section import suggestion


@dataclass(frozen=True)
class FileBacktest:
    """The traffic light and the tests of a file's VaR, with `notes` on how the file was read."""

    first: date
    last: date
    observations: int
    exceptions: int
    zone: str
    backtests: tuple[Result, ...]
    notes: tuple[str, ...]


def backtest_file(
    source: Source, first: date | None, last: date | None, *, confidence: float, basis: str
) -> FileBacktest:
    """Test a file of `date, pnl, var[, es][, probability]`, where a row's VaR was made for that row's P&L."""
    if basis not in BASES:
        raise ConfigError(f"There is no --basis {basis}. {suggestion(basis, list(BASES))}")
    titles = _titles_in_files(confidence, basis)
    table = read_dated_numbers(source, Path.cwd(), ("pnl", "var"), ("es", "probability"), titles)
    rows = table.rows
    _refuse(rows, rows["problem"].notna(), "{problem}", "Correct the cell, or remove the row.")
    _refuse(rows, rows["date"].isna(), "the date is empty", "Fill it in, or remove the row.")
    rows = rows.assign(date=pd.to_datetime(rows["date"]).dt.date)
    rows = rows[rows["date"].between(first or date.min, last or date.max)].sort_values(["date", "row"])
    if rows.empty:
        raise DataError(f"{source.path} has no rows{' in that period' if first or last else ''}.")
    # Many systems give a VaR as the P&L at its quantile. One that is negative only on some days is refused.
    negative = [name for name in ("var", "es") if (rows[name] < 0).any() and not (rows[name] > 0).any()]
    rows = rows.assign(**{name: rows[name].abs() for name in negative})
    notes = [
        f"{source.path}: `{name}` is never positive, so its minus was taken for a loss." for name in negative
    ]
    _check_figures(rows)

    observations = int(((rows["pnl"] != 0) | (rows["var"] != 0)).sum())
    exceptions = int((rows["pnl"] < -rows["var"]).sum())
    return FileBacktest(
        first=rows["date"].iloc[0],
        last=rows["date"].iloc[-1],
        observations=observations,
        exceptions=exceptions,
        zone=zone(exceptions, observations, confidence),
        backtests=battery(rows["pnl"], rows["var"], confidence, rows["es"], probability=rows["probability"]),
        notes=(*(note.message for note in table.notes), *notes),
    )


def _check_figures(rows: pd.DataFrame) -> None:
    _refuse(rows, rows["date"].duplicated(), "{date} appears twice", "Give one book, with one row a day.")
    for name in ("pnl", "var"):
        _refuse(rows, ~np.isfinite(rows[name]), f"{name} is empty", "Fill it in, or remove the row.")
    if (rows["var"] < 0).sum() > (rows["var"] > 0).sum():
        remedy = "Write VaR and ES as positive losses, and P&L as positive for a gain."
        _refuse(rows, rows["var"] < 0, "var is negative, as on most days", remedy)
    remedy = "Give both as positive losses, at the same confidence."
    _refuse(rows, rows["es"] < rows["var"], "es is below var", remedy)
    outside = (rows["probability"] - 0.5).abs() > 0.5
    _refuse(rows, outside, "probability is {probability}", "Give it as a fraction between 0 and 1.")


def _titles_in_files(confidence: float, basis: str) -> dict[str, list[str]]:
    """Patterns for titles such as 'Hypothetical P&L' and '1-day VaR 99%', at this level and horizon."""
    level = f"(?:{100 * confidence:g}|{confidence:g})(?:pct)?".replace(".", "")
    qualifiers = f"(?:{level}|1d|1day|oneday|daily)*"
    which = "(?:hypothetical|hypo)" if basis == "hypothetical" else basis
    return {
        "pnl": [f"{which}(?:pnl|pl)?|(?:pnl|pl){which}"],
        "var": [f"{qualifiers}(?:var|valueatrisk){qualifiers}"],
        "es": [f"{qualifiers}(?:es|expectedshortfall|cvar){qualifiers}"],
    }


def _refuse(rows: pd.DataFrame, faulty: "pd.Series[bool]", cause: str, remedy: str) -> None:
    """Raise `DataError` for the first faulty row, if there is one. `cause` may name its cells in braces."""
    if faulty.any():
        row = rows[faulty].iloc[0]
        more = f" ({faulty.sum() - 1} more rows are refused too)" if faulty.sum() > 1 else ""
        raise DataError(
            f"{row['file']}, row {row['row']}: {cause.format_map(row).rstrip('.')}{more}. {remedy}"
        )
