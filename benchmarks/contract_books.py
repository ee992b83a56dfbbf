"""Backtest a bond ladder and short options on the Treasury curve, the S&P 500 and the VIX, 1994 to 2024.

The books are made up. The same pricers make the outcomes, so this tests the statistics and not the prices.

python -m benchmarks.contract_books
"""

import tempfile
import time
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.reporting import print_table, reference_data
from tests.support.desks import bond, option
from tests.support.firm import Firm, holding

FIRST, LAST = "1994-01-21", "2024-12-31"
MONTHS = (1, 2, 3, 4, 6, 12, 24, 36, 60, 84, 120, 240, 360)
TREASURY = {"currency": "USD", "nodes": {f"{m}M": f"{m} Mo" if m < 12 else f"{m // 12} Yr" for m in MONTHS}}


def _read(path: Path) -> pd.DataFrame:
    frame = pd.read_csv(path, index_col=0)
    return frame.set_axis(pd.to_datetime(frame.index, format="mixed")).sort_index()


def treasury_firm(folder: Path, data: Path) -> Firm:
    """Bonds of 2, 10 and 30 years are bought at par each quarter.

    Options are sold each month, and held to expiry.
    """
    files = {
        "curve": data / "markets/ust_par_yield_curve_1990_2024.csv",
        "VIX": data / "markets/cboe_vix.csv",
    }
    index = _read(data / "series/sp500.csv")["close"]["1990":LAST]
    yields = _read(files["curve"]).ffill(axis=1).reindex(index.index).ffill()
    days, instruments, positions = index[FIRST:].index, [], []
    for day in days[np.unique(days.to_period("Q"), return_index=True)[1]]:
        for years in (2, 10, 30):
            maturity = (day + pd.DateOffset(years=years)).date()
            instruments.append(bond(f"{years}Y {maturity}", maturity, yields.loc[day, f"{years} Yr"]))
            positions.append(holding(day.date(), "bond ladder", instruments[-1]["instrument"], 1e7))
    fridays = pd.date_range(FIRST, "2025-01-31", freq="WOM-3FRI")
    expiries = [*days[days.searchsorted(fridays[:-1], side="right") - 1], fridays[-1]]
    for day, expiry in pairwise(expiries):
        for book, right, moneyness in (
            ("short straddle", "call", 1),
            ("short straddle", "put", 1),
            ("short put", "put", 0.95),
        ):
            name, strike = f"{right} {moneyness} {expiry.date()}", round(moneyness * index[day], 2)
            instruments.append(option(name, expiry.date(), strike, right, dividend_yield=2))
            positions.append(holding(day.date(), book, name, -1e7 / index[day]))
    settings = {
        "curves": {"UST": TREASURY},
        "risk": {"challengers": ["hs250"]},
        "models": {"hs250": {"base": "hs", "window": 250}},
        "backtest": {"battery": "off"},
        "inputs": {
            "prices": ["prices.csv", str(files["curve"]), {"path": str(files["VIX"]), "instrument": "VIX"}],
            "positions": "positions.csv",
            "instruments": "instruments.csv",
        },
    }
    firm = Firm(folder, positions, index.to_frame("SPX"), **settings)
    firm.instruments = instruments
    return firm


def scores(firm: Firm) -> pd.DataFrame:
    """By book: the official VaR's exceptions, and its quantile loss over that of 250-day `hs`."""
    rows = firm.table("traffic_light", basis="hypothetical", confidence=0.99)
    rows["loss"] = (0.01 - rows["exception"].astype(float)) * (rows["pnl"] + rows["var"])
    one_day, ten_days = (rows[rows["horizon_days"] == horizon] for horizon in (1, 10))
    official = one_day[one_day["model"] == "official"].groupby("book")
    return pd.DataFrame(
        {
            "model": official["source_model"].last(),
            "days": official["var"].count(),
            "exceptions": official["exception"].mean(),
            "ten days": ten_days[ten_days["model"] == "official"].groupby("book")["exception"].mean(),
            "loss": official["loss"].mean()
            / one_day[one_day["model"] == "hs250"].groupby("book")["loss"].mean(),
            "flagged": firm.table("summary")
            .groupby("book")["status"]
            .agg(lambda texts: (texts != "ok").mean()),
        }
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        firm, start = treasury_firm(Path(folder), reference_data()), time.perf_counter()
        firm.backfill(FIRST, LAST)
        print(f"{len(firm.instruments):,} contracts, backfilled in {time.perf_counter() - start:.0f} s.\n")
        print_table(
            ("book", "model", "days", "exceptions", "at ten days", "loss against `hs`", "flagged"),
            [
                (book, model, days, f"{one:.2%}", f"{ten:.2%}", f"{loss:.2f}", f"{flagged:.1%}")
                for book, model, days, one, ten, loss, flagged in scores(firm).itertuples()
            ],
        )


if __name__ == "__main__":
    main()
