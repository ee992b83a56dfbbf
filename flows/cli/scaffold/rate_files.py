"""Price files whose columns are bare currencies, and may be exchange rates."""

from dataclasses import replace
from pathlib import Path

import pandas as pd

from flows.cli.scaffold.draft import Draft
from tasks.errors import DataError
from tasks.formats import a_few
from tasks.ingest import Source, Table
from tasks.ingest.origins import find_origins
from tasks.settings.currencies import CURRENCIES, RARELY_TICKERS, currency_pair

HOW_TO_SAY = 'Add --rates "per EUR" (so much of each for a euro) or --rates "in USD" (dollars for each).'


def with_rates_told(sources: list[Source], table: Table, folder: Path) -> tuple[list[Source], list[str]]:
    """The sources, with `rates` set for the ECB's file, and the series whose way round cannot be told."""
    rows = table.rows[table.rows["instrument"].isin(CURRENCIES)]
    told = []
    ambiguous = list[str]()
    for source in sources:
        files = [origin.name for _, origin in find_origins([source], folder)]
        levels = rows[rows["file"].isin(files)].groupby("instrument", observed=True)["price"].median()
        names = set(map(str, levels.index))
        if _are_per_euro(levels):
            told.append(source.model_copy(update={"rates": "per EUR"}))
        else:
            told.append(source)
            if names & RARELY_TICKERS:  # AMD or COP among shares stays a share.
                ambiguous += sorted(names)
    return told, ambiguous


def without_ambiguous(table: Table, ambiguous: list[str]) -> Table:
    """The prices without these series, provided that any others remain."""
    rows = table.rows[~table.rows["instrument"].isin(ambiguous)]
    if ambiguous and rows.empty:
        files = a_few(list(table.digests))
        raise DataError(
            f"{files}: {a_few(ambiguous)} may be exchange rates, and nothing says which way round. "
            f"{HOW_TO_SAY}"
        )
    return replace(table, rows=rows)


def with_rates_as_cash(draft: Draft) -> Draft:
    """The draft in the currency against which a file gives rates, if any does, holding the others."""
    way = next((source.rates for source in draft.prices if source.rates), None)
    if not way:
        return draft
    _, base = way.split()
    held = tuple(_as_cash(name, base) for name in draft.example.held)
    return replace(draft, currency=base, example=replace(draft.example, held=held)).remarking(
        f"Series named after a currency are read as rates {way}, and their currencies held as cash. The "
        f"base currency is {base}."
    )


def _as_cash(name: str, base: str) -> str:
    """The other currency of a rate against the base. Any other instrument stays itself."""
    pair = set(currency_pair(name) or ())
    return (pair - {base}).pop() if base in pair else name


def _are_per_euro(levels: "pd.Series[float]") -> bool:
    """Whether these are the dollar and the yen at a euro's usual worth, with no euro among them."""
    names = set(map(str, levels.index))
    if not {"USD", "JPY"} <= names or "EUR" in names:
        return False
    return bool(80 < levels["JPY"] < 250 and 0.8 < levels["USD"] < 1.7)
