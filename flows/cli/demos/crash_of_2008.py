"""The first demo: a made-up firm with shares and oil, in the crash of October 2008."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd

from flows.cli.demos.prices import real_prices, write_prices
from flows.cli.demos.project import Demo

FIRST_DAY = date(2006, 1, 3)
LAST_BACKFILLED = date(2008, 10, 14)
DAILY_DAY = date(2008, 10, 15)

# By book and date: the quantities that it holds from then on.
_SNAPSHOTS = {
    "firm/equities": {
        "2006-01-03": {"SP500": 30_000, "NASDAQ": 5_000},
        "2008-03-03": {"SP500": 24_000, "NASDAQ": 4_000},
    },
    "firm/long-short": {"2006-01-03": {"NASDAQ": 11_000, "SP500": -19_500}},
    "firm/energy": {"2006-01-03": {"WTI": 150_000}, "2008-08-01": {"WTI": -60_000}},
}
_DAILY_FEES = {"firm/equities": 90_000, "firm/long-short": 25_000, "firm/energy": 40_000}

_CONFIGURATION = """\
# The tailrun demo. The prices are real; the firm, its positions and its P&L are made up.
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


def _write_inputs(folder: Path) -> None:
    prices = {name: real_prices(name) for name in ("SP500", "NASDAQ", "WTI")}
    for name, series in prices.items():
        write_prices(folder, name, series)
    positions = pd.DataFrame(
        [
            (day, book, instrument, quantity)
            for book, snapshots in _SNAPSHOTS.items()
            for day, held in snapshots.items()
            for instrument, quantity in held.items()
        ],
        columns=["date", "book", "instrument", "quantity"],
    )
    positions.to_csv(folder / "positions.csv", index=False)
    closes = pd.DataFrame(prices).reindex(prices["SP500"].index).ffill().loc[str(FIRST_DAY) :]
    _made_up_pnl(closes).to_csv(folder / "made-up-pnl.csv", index=False)
    (folder / "instruments.csv").write_text(
        "instrument,risk_class\nSP500,equity\nNASDAQ,equity\nWTI,commodity\n"
    )


def _made_up_pnl(closes: pd.DataFrame) -> pd.DataFrame:
    """The front office's P&L: that of the positions, with random fees and the like on top."""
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
    first_day=FIRST_DAY,
    last_backfilled=LAST_BACKFILLED,
    daily_day=DAILY_DAY,
    data="real S&P 500, NASDAQ and WTI prices. The firm and its P&L are made up",
    next_command="daily --date 2008-10-16",
    configuration=_CONFIGURATION,
    readme=_README,
    write_inputs=_write_inputs,
)
