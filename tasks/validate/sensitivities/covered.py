"""Positions that cannot be valued here, and that the firm's own sensitivities stand for."""

import datetime
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pandas as pd

from tasks.validate.instruments.terms import Terms


class Covered(NamedTuple):
    """A book's position in an instrument without prices or terms, from its first sensitivities on."""

    book: str
    instrument: str
    since: datetime.date


def covered_since(rows: pd.DataFrame, terms: Terms, first_priced: Mapping[str, int]) -> list[Covered]:
    """The positions that these sound rows of sensitivities stand for."""
    since = rows.groupby(["book", "instrument"], observed=True)["date"].min().dropna()
    return [
        Covered(book, name, when.date())
        for book, name, when in since.reset_index().itertuples(index=False)
        if name not in first_priced and terms[name].needs_prices
    ]


def without_covered(positions: pd.DataFrame, covered: Sequence[Covered]) -> pd.DataFrame:
    """The rows of positions, with amounts of zero in those that are covered."""
    if not covered:
        return positions
    covers = pd.DataFrame(covered).astype({"book": object, "instrument": object, "since": "datetime64[s]"})
    since = positions[["book", "instrument"]].astype(object).merge(covers, "left")["since"]
    is_covered = since.to_numpy() <= positions["date"].to_numpy()
    return positions.assign(**{name: positions[name].mask(is_covered, 0.0) for name in ("quantity", "value")})
