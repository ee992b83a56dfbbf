"""The demo project: real prices that ship with `arch`, and a made-up firm that trades them."""

from collections.abc import Callable
from dataclasses import dataclass
from datetime import date
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pandas as pd

from tasks.errors import ConfigError

FIRST_DAY = date(2006, 1, 3)
LAST_BACKFILLED = date(2008, 10, 14)
DAILY_DAY = date(2008, 10, 15)

_MARK = "# The tailrun demo."
_SERIES = {
    "SP500": ("sp500", "Close"),
    "NASDAQ": ("nasdaq", "Close"),
    "WTI": ("wti", "DCOILWTICO"),
    "VIX": ("vix", "vix"),
}
_SNAPSHOTS = {
    "firm/equities": {
        "2006-01-03": {"SP500": 30_000, "NASDAQ": 5_000},
        "2008-03-03": {"SP500": 24_000, "NASDAQ": 4_000},
    },
    "firm/long-short": {"2006-01-03": {"NASDAQ": 11_000, "SP500": -19_500}},
    "firm/energy": {"2006-01-03": {"WTI": 150_000}, "2008-08-01": {"WTI": -60_000}},
}
_DAILY_FEES = {"firm/equities": 90_000, "firm/long-short": 25_000, "firm/energy": 40_000}

_CONFIGURATION = f"""{_MARK} The prices are real; the firm, its positions and its P&L are made up.
base_currency = "USD"
calendar = "XNYS"

[inputs]
prices = ["prices/*.csv"]
positions = "positions.csv"
pnl = "made-up-pnl.csv"
instruments = "instruments.csv"

[risk]
model = "evt_rob"
challengers = ["hs", "fhs"]

[limits]
"firm" = 4_000_000
"firm/equities" = 4_500_000
"""
_README = """# The tailrun demo

- `prices/`: real daily closes of the S&P 500 and the NASDAQ Composite (Yahoo Finance) and the WTI spot price
  (FRED), 1999 to 2018, as the `arch` package ships them. WTI lacks a few of the NYSE's days.
- `positions.csv`, `made-up-pnl.csv`: made up. The P&L is that of the positions, plus invented fees,
  commissions, interest, reserves and intraday revenue.

Carry on with `tailrun daily --date 2008-10-16`, or `tailrun backfill --from 2008-10-16 --to 2018-12-28`.
"""


@dataclass(frozen=True)
class Demo:
    """A project to write, and the days to run.

    The configuration's first sentence marks a folder as this demo's.
    """

    first_day: date
    last_backfilled: date
    daily_day: date
    data: str  # what is real, and what is made up
    next_command: str
    configuration: str
    readme: str
    write: Callable[[Path], None]  # the inputs


def create_demo(folder: Path, demo: Demo | None = None) -> Path:
    """Write the project unless it is there already, and return the path of its configuration."""
    demo = demo or CRASH_OF_2008
    path = folder / "tailrun.toml"
    if path.is_file() and path.read_text(errors="replace").startswith(demo.configuration.partition(".")[0]):
        return path
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise ConfigError(
            f"{folder} already holds other files. Name a new or empty folder: tailrun demo DIR."
        )
    (folder / "prices").mkdir(parents=True)
    demo.write(folder)
    (folder / "README.md").write_text(demo.readme)
    path.write_text(demo.configuration)
    return path


def _write(folder: Path) -> None:
    prices = {name: real_prices(name) for name in ("SP500", "NASDAQ", "WTI")}
    for name, series in prices.items():
        series.rename("price").to_csv(folder / "prices" / f"{name}.csv", index_label="date")
    positions = pd.DataFrame(
        [
            (day, book, *held)
            for book, days in _SNAPSHOTS.items()
            for day, rows in days.items()
            for held in rows.items()
        ],
        columns=["date", "book", "instrument", "quantity"],
    )
    positions.to_csv(folder / "positions.csv", index=False)
    closes = pd.DataFrame(prices).reindex(prices["SP500"].index).ffill().loc[str(FIRST_DAY) :]
    _made_up_pnl(closes).to_csv(folder / "made-up-pnl.csv", index=False)
    (folder / "instruments.csv").write_text(
        "instrument,risk_class\nSP500,equity\nNASDAQ,equity\nWTI,commodity\n"
    )


def real_prices(name: str) -> "pd.Series[float]":
    # The files are read directly, since importing arch takes seconds.
    dataset, column = _SERIES[name]
    package = find_spec("arch")
    assert package and package.origin
    frame = pd.read_csv(
        Path(package.origin).parent / "data" / dataset / f"{dataset}.csv.gz", index_col=0, na_values="."
    )
    frame.index = pd.to_datetime(frame.index, format="%m/%d/%Y")
    return frame[column].dropna().round(2).loc["1999":"2018"]


def _made_up_pnl(closes: pd.DataFrame) -> pd.DataFrame:
    generator = np.random.default_rng(2008)
    books = []
    for book, snapshots in _SNAPSHOTS.items():
        held = pd.DataFrame(snapshots).T
        held = held.set_axis(pd.to_datetime(held.index)).reindex(closes.index).ffill()
        market = (held.shift() * closes[held.columns].diff()).sum(axis=1).iloc[1:]
        size = _DAILY_FEES[book]
        days = len(market)
        parts = pd.DataFrame(
            {
                "fees": generator.gamma(4, size / 4, days),
                "commissions": generator.gamma(4, size / 16, days),
                "net_interest": generator.normal(size / 10, size / 100, days),
                "reserves": generator.normal(0, size / 20, days),
                "intraday": generator.normal(size / 2, size, days),
            },
            index=market.index,
        ).round(2)
        unexplained = generator.normal(0, size / 20, days)
        parts.insert(0, "reported", (market + unexplained + parts.sum(axis=1)).round(2))
        parts.insert(0, "book", book)
        books.append(parts)
    return pd.concat(books).sort_index(kind="stable").reset_index(names="date")


CRASH_OF_2008 = Demo(
    FIRST_DAY,
    LAST_BACKFILLED,
    DAILY_DAY,
    data="real S&P 500, NASDAQ and WTI prices. The firm and its P&L are made up",
    next_command="daily --date 2008-10-16",
    configuration=_CONFIGURATION,
    readme=_README,
    write=_write,
)
