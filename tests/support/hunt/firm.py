"""A small made-up firm with five desks, every kind of input, and prices from several sources."""

from functools import cache

import numpy as np
import pandas as pd

from tasks.inputs import INSTRUMENTS, LIMITS, OVERRIDES, PNL, POSITIONS, PRICES, SENSITIVITIES
from tests.support.hunt.sources import Source

DAYS = list(pd.bdate_range(end="2025-09-30", periods=290).strftime("%Y-%m-%d"))
# The evenings that follow the published days. The last ends a quarter, and comes after the longest time
# for which a price is carried.
TONIGHT, TOMORROW, NEXT_WEEK = DAYS[-8], DAYS[-7], DAYS[-1]
FIRST_PUBLISHED, YESTERDAY = DAYS[-14], DAYS[-9]
_TRADING_DAYS = DAYS[-14:]
_LAST_ARCHIVED = DAYS[-30]

_CURVES = {
    "USD": {"3M": "USD 3M", "2Y": "USD 2Y", "10Y": "USD 10Y"},
    "EUR": {"3M": "EUR 3M", "2Y": "EUR 2Y"},
}
TENORS = [list(nodes.values()) for nodes in _CURVES.values()]
_TERMS = {
    "ALDER": {"type": "share", "currency": "USD", "risk_class": "equity", "liquidity_horizon": 10},
    "BIRCH": {"type": "share", "currency": "USD", "risk_class": "equity", "liquidity_horizon": 20},
    "CEDAR": {"type": "share", "currency": "EUR", "risk_class": "equity"},
    "INDEX": {"type": "share", "currency": "USD", "risk_class": "equity"},
    "OIL": {"type": "future", "currency": "USD", "risk_class": "commodity", "multiplier": 1000},
    "BOND": {
        "type": "bond",
        "maturity": "2033-05-15",
        "coupon": 4.5,
        "frequency": 2,
        "curve": "USD",
        "spread": "CREDIT",
    },
    "SWAP": {"type": "swap", "start": "2025-02-10", "maturity": "2030-02-10", "coupon": 3.9, "curve": "USD"},
    "FORWARD": {"type": "fx_forward", "maturity": "2026-06-17", "underlying": "EURUSD", "strike": 1.12},
    "PUT": {
        "type": "option",
        "multiplier": 100,
        "maturity": "2026-03-20",
        "underlying": "INDEX",
        "strike": 4900,
        "right": "put",
        "volatility": "VOL",
        "dividend_yield": 1.5,
    },
}
# The series to which a sensitivity of each measure can be.
_PRICED = {"ALDER", "BIRCH", "CEDAR", "INDEX", "OIL", "EURUSD"}
FACTORS_BY_MEASURE = {
    "delta": _PRICED,
    "ladder": _PRICED,
    "dv01": {"CREDIT", *_CURVES["USD"].values(), *_CURVES["EUR"].values()},
    "vega": {"VOL"},
}
_QUANTITIES = {
    "firm/shares": {"ALDER": 40_000, "BIRCH": -15_000, "CEDAR": 50_000},
    "firm/macro": {"OIL": 30, "FORWARD": -6_000_000},
    "firm/rates": {"BOND": 20_000_000, "SWAP": -12_000_000},
    "firm/options": {"PUT": -20},
}
_VALUES = {"firm/options": {"INDEX": -1_500_000}}
_SENSITIVITIES = [
    ("NOTE", "BIRCH", "delta", 1_200_000, None),
    ("NOTE", "USD 10Y", "dv01", 4_000, None),
    ("AUTOCALL", "INDEX", "ladder", -260_000, -0.1),
    ("AUTOCALL", "INDEX", "ladder", 170_000, 0.1),
    ("AUTOCALL", "VOL", "vega", -15_000, None),
]
_SETTINGS = """
[risk]
model = "hs"
option_model = "hs"
window = 250
confidence = [0.99]
multi_day = "sqrt_time"

[capital]
regimes = ["basel2.5"]

[scenarios.crash]
shocks = { equity = "-20%", commodity = "-15%", volatility = "+15", credit = "+100bp", fx = "-5%" }

[scenarios.rates_up]
shocks = { rates = "+100bp" }

[schedule]
cron = "0 1 * * 2-6"
timezone = "UTC"
cutoff = "05:00"

[compute]
workers = 1

[report]
enabled = false
"""


def configuration(folder):
    lines = ['calendar = "weekdays"', "[inputs]"]
    for kind in dict.fromkeys(source.kind for source in sources().values()):
        settings = [source.setting(folder) for source in sources().values() if source.kind is kind]
        lines.append(f"{kind.name} = [{', '.join(settings)}]")
    for currency, nodes in _CURVES.items():
        named = ", ".join(f'"{tenor}" = "{series}"' for tenor, series in nodes.items())
        lines += [f"[curves.{currency}]", f'currency = "{currency}"', f"nodes = {{ {named} }}"]
    return "\n".join(lines) + _SETTINGS


@cache
def sources():
    """Each source, by its name."""
    prices = _prices()
    shares = _long(prices[["ALDER", "BIRCH", "CEDAR", "INDEX"]])
    is_archived = shares["date"] <= _LAST_ARCHIVED
    positions = _positions()
    is_in_ledger = positions["book"].isin(["firm/macro", "firm/rates"])
    terms = pd.DataFrame([{"instrument": name} | own for name, own in _TERMS.items()])
    every = [
        Source("archive", PRICES, shares[is_archived], is_database=True),
        Source("closes", PRICES, shares[~is_archived].assign(close=lambda rows: rows["price"])),
        Source("markets", PRICES, _long(prices[["EURUSD", "OIL", "VOL", "CREDIT"]])),
        Source("bills", PRICES, _long(prices[["USD 3M", "EUR 3M", "EUR 2Y"]])),
        Source("yields", PRICES, _long(prices[["USD 2Y", "USD 10Y"]])),
        Source("quotes", PRICES, _long(prices.loc[_TRADING_DAYS, ["BOND"]])),
        Source("desks", POSITIONS, positions[~is_in_ledger]),
        Source("ledger", POSITIONS, positions[is_in_ledger].drop(columns="value"), is_database=True),
        Source("pnl", PNL, _front_office()),
        Source("terms", INSTRUMENTS, terms),
        Source("overrides", OVERRIDES, _overrides(prices)),
        Source("limits", LIMITS, _limits()),
        Source("greeks", SENSITIVITIES, _sensitivities()),
    ]
    return {source.name: source for source in every}


def deviations_moved(series, price):
    """The move from yesterday to a price, in standard deviations of those of the last three months."""
    known = _prices().loc[:YESTERDAY, series]
    return abs(price - known.iloc[-1]) / known.diff()[-63:].std()


def books_resting_on(row):
    """The books whose figures depend on a row of any input, worked out from the tables above."""
    if "book" in row:
        return {row["book"], "firm"}
    desks = {book for book, needed in _needs().items() if row["instrument"] in needed}
    return desks | {"firm"} if desks else set()


def exposure_of(position):
    """Roughly what a row of positions is worth tonight, or its notional."""
    terms = _TERMS.get(position["instrument"], {})
    if "value" in position or terms.get("type") in ("bond", "swap", "fx_forward"):
        return abs(position.get("value") or position["quantity"])
    price = _prices().at[TONIGHT, terms.get("underlying", position["instrument"])]
    return abs(position["quantity"] * terms.get("multiplier", 1) * price)


@cache
def _needs():
    """For each desk: what it holds, and the series that those are valued from."""
    needs = {"firm/exotics": {factor for _, factor, *_ in _SENSITIVITIES} | set(_CURVES["USD"].values())}
    for book, held in _QUANTITIES.items():
        needs[book] = set(held) | set(_VALUES.get(book, ()))
        for terms in (_TERMS[name] for name in held):
            needs[book] |= {terms[name] for name in ("spread", "underlying", "volatility") if name in terms}
            if "maturity" in terms:
                needs[book] |= set(_CURVES["USD"].values())
            if terms["type"] == "fx_forward":
                needs[book] |= set(_CURVES["EUR"].values())
            if terms.get("currency") == "EUR":
                needs[book].add("EURUSD")
    return needs


@cache
def _prices():
    """Random walks. Tonight oil falls enough to make an exception."""
    generator = np.random.default_rng(7)

    def moves(size):
        return size * generator.standard_normal(len(DAYS))

    def path(daily):
        return np.cumsum(daily) - np.cumsum(daily)[DAYS.index(_LAST_ARCHIVED)]

    market, rates = moves(0.008), moves(0.04)
    oil = moves(0.015)
    oil[DAYS.index(TONIGHT)] = -0.07
    relative = {
        "ALDER": (80, market + moves(0.008)),
        "BIRCH": (95, market + moves(0.01)),
        "CEDAR": (42, market + moves(0.009)),
        "INDEX": (5000, market),
        "OIL": (70, oil),
        "EURUSD": (1.1, moves(0.004)),
        "VOL": (19, -2 * market + moves(0.015)),
        "CREDIT": (1.2, moves(0.012)),
    }
    yields = {"USD 3M": 4.2, "USD 2Y": 3.8, "USD 10Y": 4.1, "EUR 3M": 2.0, "EUR 2Y": 2.2}
    prices = pd.DataFrame(
        {name: level * np.exp(path(daily)) for name, (level, daily) in relative.items()}
        | {name: level + path(0.7 * rates + moves(0.015)) for name, level in yields.items()},
        index=DAYS,
    )
    bond_yield = 0.1 * prices["USD 2Y"] + 0.9 * prices["USD 10Y"] + prices["CREDIT"] + moves(0.002)
    prices["BOND"] = 100 * np.exp(-0.063 * (bond_yield - 4.5))
    return prices.round(4)


def _long(prices):
    return prices.rename_axis(index="date", columns="instrument").stack().reset_index(name="price")


def _traded(amount, generator):
    """An amount within a few percent of the usual one."""
    return float(f"{amount * generator.uniform(0.94, 1.06):.3g}")


def _positions():
    generator = np.random.default_rng(1)
    rows = []
    for day in _TRADING_DAYS:
        for column, amounts in (("quantity", _QUANTITIES), ("value", _VALUES)):
            rows += [
                {"date": day, "book": book, "instrument": name, column: round(_traded(amount, generator))}
                for book, held in amounts.items()
                for name, amount in held.items()
            ]
    return pd.DataFrame(rows).astype({"quantity": float})


def _sensitivities():
    generator = np.random.default_rng(2)
    rows = [
        (day, "firm/exotics", name, factor, measure, _traded(value, generator), shift)
        for day in _TRADING_DAYS
        for name, factor, measure, value, shift in _SENSITIVITIES
    ]
    return pd.DataFrame(rows, columns=["date", "book", "instrument", "factor", "measure", "value", "shift"])


def _front_office():
    """Each desk's P&L: its usual positions under the day's moves, to first order, with some revenue."""
    generator = np.random.default_rng(3)
    change = _prices().diff()
    index = _prices()["INDEX"].pct_change()
    market_pnl = {
        "firm/shares": 40_000 * change["ALDER"] - 15_000 * change["BIRCH"] + 55_000 * change["CEDAR"],
        "firm/macro": 30_000 * change["OIL"] - 6_000_000 * change["EURUSD"],
        "firm/rates": 200_000 * change["BOND"] + 240_000 * (change["USD 2Y"] + change["USD 10Y"]),
        "firm/options": 2_200_000 * index - 26_000 * change["VOL"],
        "firm/exotics": 3_300_000 * index - 15_000 * change["VOL"] - 400_000 * change["USD 10Y"],
    }
    usual = {"fees": 3_000, "commissions": 1_500, "net_interest": 800, "reserves": -500, "intraday": 4_000}
    rows = []
    for day in _TRADING_DAYS[1:]:
        for book, pnl in market_pnl.items():
            parts = {name: _traded(amount, generator) for name, amount in usual.items()}
            rows.append(
                {"date": day, "book": book, "reported": round(pnl[day]) + sum(parts.values())} | parts
            )
    return pd.DataFrame(rows)


def _overrides(prices):
    rows = [
        (day, name, "replace", round(prices.at[day, name] * 1.004, 2), "The exchange corrected its close")
        for day, name in ((DAYS[-60], "ALDER"), (TONIGHT, "CEDAR"))
    ]
    return pd.DataFrame(rows, columns=["date", "instrument", "action", "value", "reason"])


def _limits():
    first = _TRADING_DAYS[0]
    rows = [
        (first, "firm", "var", 900_000.0, 0.9),
        (first, "firm/shares", "gross_exposure", 9_000_000.0, 0.95),
        (first, "firm/rates", "rates_up", 1_500_000.0, 0.8),
        (first, "firm/options", "crash", 3_000_000.0, 0.9),
        (first, "firm/macro", "var", 150_000.0, 0.9),
        (TONIGHT, "firm/macro", "var", 170_000.0, 0.9),
    ]
    return pd.DataFrame(rows, columns=["date", "book", "measure", "limit", "warning"])
