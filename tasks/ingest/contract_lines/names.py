"""The names of lines that are contracts. Exports often give the issuer's ticker, or the underlying's."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from tasks.portfolio.option_symbols import SpeltTerms, symbol_of, terms_in_symbol

# Brokers' own ways to spell an option, each with the form of its date.
_ROOT = r"(?P<root>[A-Z][A-Z0-9.]{0,5})"
_STRIKE = r"\$?(?P<strike>\d+(?:\.\d+)?)"
_RIGHT = r"(?P<right>[CP])(?i:all|ut)?"
_SPELLINGS = [
    (re.compile(pattern), date_format)
    for pattern, date_format in (
        (rf"[-.]?(?P<root>[A-Z.]{{1,6}}) *(?P<day>\d{{6}}){_RIGHT}(?P<strike>\d{{1,5}}(?:\.\d+)?)", "%y%m%d"),
        (rf"{_ROOT} (?P<day>\d\d/\d\d/\d{{4}}) {_STRIKE} {_RIGHT}", "%m/%d/%Y"),
        (rf"{_ROOT} (?P<day>\d\d[A-Z]{{3}}\d\d) {_STRIKE} {_RIGHT}", "%d%b%y"),
        (rf"{_ROOT}(?: US)? (?P<day>\d\d?/\d\d?/\d\d) {_RIGHT}{_STRIKE}(?: Equity| Index)?", "%m/%d/%y"),
    )
]
# An ISIN, a CUSIP or a SEDOL.
_CODE = re.compile(r"(?=.*\d)(?:[A-Z]{2}[A-Z0-9]{9}\d|[A-Z0-9]{9}|[A-Z0-9]{7})")
IDENTITY = ["maturity", "coupon", "strike", "right"]


@lru_cache(maxsize=65_536)  # Daily files have the same names day after day.
def terms_in_name(name: str) -> SpeltTerms | None:
    """The terms of an option that a name spells, if it does."""
    if terms := terms_in_symbol(name):
        return terms
    for pattern, date_format in _SPELLINGS:
        if found := pattern.fullmatch(name):
            with suppress(ValueError):
                maturity = datetime.strptime(found["day"], date_format).date()
                right = "call" if found["right"] == "C" else "put"
                return SpeltTerms(found["root"], maturity, right, float(found["strike"]))
    return None


def is_of_underlying(line: Any) -> bool:
    """Whether a line with a strike goes by the ticker of what it is an option on."""
    if pd.notna(line.underlying):
        return bool(line.instrument == line.underlying)
    is_ticker = " " not in re.sub(r"( [A-Z]{2})?( (?i:equity|index))?$", "", line.instrument)
    return is_ticker and f"{line.strike:g}" not in line.instrument


def own_names(lines: pd.DataFrame, others: Sequence[np.ndarray], uses_terms: bool) -> "pd.Series[str]":
    """A name for each line that no line of its snapshot with other terms has.

    `others` are the other columns of names.
    Unless the source `uses_terms`, a bond's name is the one in the instruments file, and stays if it can.
    """
    identity = lines[IDENTITY].astype(str).fillna("")
    kinds = identity.groupby(IDENTITY).ngroup()
    is_shared = kinds.groupby([lines["date"], lines["book"], lines["instrument"]]).transform("nunique") > 1
    is_debt = lines["coupon"].notna() & lines["strike"].isna()
    may_be_issuers = is_debt & uses_terms & ~lines["instrument"].str.contains(r"\d", na=True)
    needs_name = lines[IDENTITY].notna().any(axis=1) & (
        is_shared | may_be_issuers | lines["is_of_underlying"]
    )
    names = lines["instrument"].copy()
    chosen = np.flatnonzero(needs_name & names.notna())
    names.iloc[chosen] = [
        _own_name(line, [column[at] for column in others])
        for at, line in zip(chosen, lines.iloc[chosen].itertuples(), strict=True)
    ]
    return names


def _own_name(line: Any, others: list[str | None]) -> str:
    if line.type == "option" and pd.notna([line.underlying, line.maturity, line.right, line.strike]).all():
        return symbol_of(SpeltTerms(line.underlying, line.maturity.date(), line.right, line.strike))
    codes = [name for name in others if name and name != line.instrument and _CODE.fullmatch(name)]
    if codes and pd.isna(line.strike):
        return codes[0]
    forms = {"coupon": "{:g}%", "maturity": "{:%Y-%m-%d}", "right": "{}", "strike": "{:g}"}
    terms = [form.format(value) for name, form in forms.items() if pd.notna(value := getattr(line, name))]
    return " ".join([line.instrument, *terms])
