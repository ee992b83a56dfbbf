"""A bond, a forward and a put on flat curves, with their values written out apart from the pricers."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from tests.support.desks import TODAY, bond, desks, forward, option

# Flat curves, whose discount factors are plain to see.
FLAT = {
    "UST": {"currency": "USD", "quote": "zero", "nodes": {"5Y": "UST 5Y"}},
    "BUND": {"currency": "EUR", "quote": "zero", "nodes": {"5Y": "BUND 5Y"}},
}
HISTORICAL = {"model": "hs", "option_model": "hs", "window": 250}
EVE = "2017-02-28"


def years(first, last):
    return (pd.Timestamp(last) - pd.Timestamp(first)).days / 365


def put_value(market, today=TODAY, strike=2250, maturity="2017-06-16"):
    time = years(today, maturity)
    deviation, cash = market["VIX"] / 100 * time**0.5, strike * np.exp(-market["UST 5Y"] / 100 * time)
    upper = np.log(market["SPX"] / cash) / deviation + deviation / 2
    return cash * norm.cdf(deviation - upper) - market["SPX"] * norm.cdf(-upper)


def discounted(flows, rate, today=TODAY):
    return sum(
        amount * np.exp(-rate / 100 * years(today, day)) for day, amount in flows.items() if day > today
    )


def forward_value(market, today=TODAY):
    euros, dollars = (discounted({"2017-09-15": 1}, market[name], today) for name in ("BUND 5Y", "UST 5Y"))
    return euros * market["EURUSD"] - 1.1 * dollars


def bond_value(market, today=TODAY):
    return discounted(
        {"2017-02-15": 0.04, "2018-02-15": 0.04, "2019-02-15": 1.04}, market["UST 5Y"] + market["BBB"], today
    )


BOND = bond("bond", "2019-02-15", 4, frequency=1, spread="BBB")
HELD = [
    (BOND, 3e6, bond_value),
    (forward("forward"), -1e6, forward_value),
    (option("put", multiplier=100), -20, lambda *at: 100 * put_value(*at)),
]


def scenarios(prices, scale=1.0, days=1, last=TODAY, count=250):
    """Today's market, moved as on each past day."""
    history, is_rate = prices[:last], prices.columns.str.contains("UST|BUND|BBB")
    today = prices.loc[TODAY]
    moved = today * (1 + scale * history.pct_change(days))
    moved.loc[:, is_rate] = (today + scale * history.diff(days)).loc[:, is_rate]
    return moved.iloc[-count:]


def flat_firm(folder, held=HELD, **settings):
    return desks(
        folder, {"desk": [row[:2] for row in held]}, **{"curves": FLAT, "risk": HISTORICAL} | settings
    )


def book_pnl(firm, moved, held=HELD):
    return sum(size * (value(moved) - value(firm.prices.loc[TODAY])) for _, size, value in held)
