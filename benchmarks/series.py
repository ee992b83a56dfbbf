"""The real series that the model benchmarks share, as simple returns in fractions."""

import pandas as pd

from benchmarks.reporting import reference_data


def price_returns(name: str) -> pd.Series:
    """Returns from a file of closes, such as sp500."""
    closes = pd.read_csv(reference_data() / "series" / f"{name}.csv", index_col="date", parse_dates=True)
    return closes.iloc[:, 0].pct_change().dropna()


def published_returns(name: str) -> pd.Series:
    """Returns from a paper's file of percentages, such as mt2007_boeing."""
    path = reference_data() / "series" / f"{name}_returns.csv"
    return pd.read_csv(path, index_col="date", parse_dates=True)["return_pct"] / 100
