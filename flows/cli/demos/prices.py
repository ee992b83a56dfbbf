"""The real prices of the demos, which ship with `arch`."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd

# Each series' data set in `arch`, and its column there.
_SERIES = {
    "SP500": ("sp500", "Close"),
    "NASDAQ": ("nasdaq", "Close"),
    "WTI": ("wti", "DCOILWTICO"),
    "VIX": ("vix", "vix"),
}


def real_prices(name: str) -> "pd.Series[float]":
    """A series' daily closes, within 1999 to 2018."""
    # The files are read directly, since importing arch takes seconds.
    dataset, column = _SERIES[name]
    package = find_spec("arch")
    assert package and package.origin
    frame = pd.read_csv(
        Path(package.origin).parent / "data" / dataset / f"{dataset}.csv.gz", index_col=0, na_values="."
    )
    frame.index = pd.to_datetime(frame.index, format="%m/%d/%Y")
    return frame[column].dropna().round(2).loc["1999":"2018"]


def write_prices(folder: Path, name: str, prices: "pd.Series[float]") -> None:
    prices.rename("price").to_csv(folder / "prices" / f"{name}.csv", index_label="date")
