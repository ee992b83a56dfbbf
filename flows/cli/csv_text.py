"""Rows as CSV, in which no spreadsheet takes a user's text for a formula."""

import re

import pandas as pd

_LIKE_A_FORMULA = re.compile(r"[=+\-@\t\r]")
_A_NUMBER = re.compile(r"[+-]\d*\.?\d+%?")


def csv_text(rows: pd.DataFrame, has_header: bool = True) -> str:
    """The rows, with an apostrophe before each such text. tailrun's readers take it off a name again."""
    guarded = rows.rename(columns=as_text)
    for name in guarded.select_dtypes(exclude=["number", "bool", "datetime"]):
        if any(as_text(cell) is not cell for cell in guarded[name].unique()):
            guarded[name] = guarded[name].astype(object).map(as_text)
    return guarded.to_csv(index=False, header=has_header, lineterminator="\n")


def as_text(cell: object) -> object:
    if isinstance(cell, str) and _LIKE_A_FORMULA.match(cell) and not _A_NUMBER.fullmatch(cell):
        return f"'{cell}"
    return cell
