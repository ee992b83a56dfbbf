"""The terms that an option's symbol spells, set beside those of its row in the instruments file."""

from typing import Any

import pandas as pd

from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.option import OPTION
from tasks.portfolio.option_symbols import SpeltTerms, terms_in_symbol

# An expiry may be given as its last day of trading, which can be the Thursday before a symbol's Saturday.
_DAYS_APART = 2


def with_spelt_terms(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows, with each option's empty cells filled from its symbol."""
    names = rows["instrument"][rows["type"] == OPTION.name].dropna()
    found = {at: terms for at, name in names.items() if (terms := terms_in_symbol(name))}
    if not found:
        return rows
    spelt = pd.DataFrame(list(found.values()), list(found), SpeltTerms._fields)
    spelt["maturity"] = pd.to_datetime(spelt["maturity"])
    filled = {
        name: rows[name].astype(object).where(rows[name].notna(), cells.astype(object)).infer_objects()
        for name, cells in spelt.items()
    }
    return rows.assign(**{str(name): cells for name, cells in filled.items()})


def against_symbol(row: Any) -> str | None:
    """How an option's row contradicts its symbol. The underlying's series may have any name."""
    if row.type != OPTION.name or not (spelt := terms_in_symbol(row.instrument or "")):
        return None
    agrees = {
        "maturity": abs((row.maturity.date() - spelt.maturity).days) <= _DAYS_APART,
        "right": row.right == spelt.right,
        "strike": round(row.strike, 3) == spelt.strike,
    }
    for name in agrees:
        if not agrees[name]:
            given = CONTRACT_TERMS[name].value_of(getattr(row, name))
            return f"the {name} is {given}, and its symbol says {getattr(spelt, name)}. Correct one of them"
    return None
