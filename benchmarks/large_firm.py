"""A made-up firm of any size: simulated prices, books that trade each month, and a P&L file."""

from pathlib import Path

import numpy as np
import pandas as pd

from tasks.settings.calendars import Calendar

LAST_DAY = np.datetime64("2024-12-31")
WINDOW = 1000


def business_days(years):
    """The days to publish, after a full window of history."""
    days = Calendar().days(LAST_DAY - 366 * (years + 5), LAST_DAY)
    return days[-(252 * years + WINDOW + 1) :]


def create(folder, books=50, instruments=500, years=10, model="evt_rob", settings=""):
    """One of the `books` is the parent of all the others. Returns the configuration's path."""
    folder, days, generator = Path(folder), business_days(years), np.random.default_rng(0)
    folder.mkdir(parents=True, exist_ok=True)
    names = np.array([f"S{number:04d}" for number in range(instruments)])
    prices = (100 * np.cumprod(1 + simulated_returns(len(days), instruments, generator), axis=0)).round(4)
    pd.DataFrame(prices, index=pd.Index(days, name="date"), columns=names).to_csv(folder / "prices.csv")

    positions, pnl = [], []
    for desk, held in enumerate(np.array_split(np.arange(instruments), max(books - 1, 1))):
        book, snapshots = f"firm/desk {desk:03d}", np.arange(WINDOW, len(days), 21)
        side = np.where(generator.random(len(held)) < 0.75, 1, -1)
        values = (1e6 * side * generator.lognormal(0, 0.1, (len(snapshots), len(held)))).round()
        quantity = (values / prices[np.ix_(snapshots, held)]).round()
        rows = {"date": days[snapshots].repeat(len(held)), "book": book}
        rows |= {"instrument": np.tile(names[held], len(snapshots)), "quantity": quantity.ravel()}
        positions.append(pd.DataFrame(rows))
        overnight = quantity.repeat(21, axis=0)[: len(days) - WINDOW - 1]
        market = (overnight * np.diff(prices[WINDOW:, held], axis=0)).sum(axis=1)
        fees = generator.gamma(4, 2000, len(market)).round(2)
        reported = (market + fees + generator.normal(0, 1000, len(market))).round(2)
        pnl.append(
            pd.DataFrame({"date": days[WINDOW + 1 :], "book": book, "reported": reported, "fees": fees})
        )
    pd.concat(positions).to_csv(folder / "positions.csv", index=False)
    pd.concat(pnl).to_csv(folder / "pnl.csv", index=False)
    path = folder / "tailrun.toml"
    inputs = '[inputs]\nprices = "prices.csv"\npositions = "positions.csv"\npnl = "pnl.csv"\n'
    path.write_text(f'{inputs}[risk]\nmodel = "{model}"\n{settings}')
    return path


def published_range(years):
    days = business_days(years)
    return days[WINDOW].item(), days[-1].item()


def simulated_returns(days, instruments, generator):
    """One GJR-GARCH market factor, and GARCH noise of each instrument's own, with Student shocks."""
    shocks = generator.standard_t(7, (days, instruments + 1)) / np.sqrt(7 / 5)
    moves, variance = np.empty_like(shocks), np.ones(instruments + 1)
    for day, shock in enumerate(shocks):
        moves[day] = np.sqrt(variance) * shock
        variance = 0.03 + (0.03 + 0.08 * (moves[day] < 0)) * moves[day] ** 2 + 0.9 * variance
    return 0.0003 + 0.01 * (moves[:, :1] * generator.uniform(0.6, 1.4, instruments) + moves[:, 1:])
