"""A firm with bonds, swaps, forwards and options: the real S&P 500 and VIX, and made-up curves and rates."""

from functools import cache

import numpy as np
from arch.data import vix

from tests.support.firm import Firm, holding, market

TENORS = {"3M": 0.25, "1Y": 1, "2Y": 2, "5Y": 5, "10Y": 10, "30Y": 30}
CURVES = {
    name: {
        "currency": currency,
        "quote": quote,
        "unit": "percent",
        "nodes": {tenor: f"{name} {tenor}" for tenor in TENORS},
    }
    for name, currency, quote in (("UST", "USD", "par"), ("BUND", "EUR", "zero"))
}
FIRST, TODAY = "2017-01-03", "2017-03-01"


@cache
def _prices():
    prices = market("2015", "2018").rename(columns={"SP500": "SPX"})
    prices["VIX"] = vix.load()["vix"].reindex(prices.index).ffill()
    generator, years = np.random.default_rng(16), np.array(list(TENORS.values()))

    def walk(size):
        return size * generator.standard_t(6, len(prices)).cumsum()

    for name, short, long in (("UST", 1.0, 3.0), ("BUND", -0.6, 1.0)):
        level, slope = walk(0.015), walk(0.015)
        for tenor, weight in zip(TENORS, 1 - np.exp(-years / 5), strict=True):
            prices[f"{name} {tenor}"] = (short + level + weight * (long - short + slope) + walk(0.003)).round(
                3
            )
    prices["BBB"] = (1.5 + walk(0.01)).round(3)
    prices["EURUSD"] = (1.1 * np.exp(walk(0.004))).round(5)
    prices["EURVOL"] = (9 * np.exp(walk(0.015))).round(3)
    return prices


def bond(name, maturity="2027-02-15", coupon=2.25, curve="UST", **more):
    return {
        "instrument": name,
        "type": "bond",
        "maturity": maturity,
        "coupon": coupon,
        "curve": curve,
        **more,
    }


def swap(name, maturity="2022-01-20", coupon=2.0, curve="UST", **more):
    return bond(name, maturity, coupon, curve, **more) | {"type": "swap"}


def forward(name, maturity="2017-09-15", strike=1.1, underlying="EURUSD", **more):
    return {
        "instrument": name,
        "type": "fx_forward",
        "maturity": maturity,
        "strike": strike,
        "underlying": underlying,
        **more,
    }


def option(name, maturity="2017-06-16", strike=2250, right="put", underlying="SPX", volatility="VIX", **more):
    return forward(name, maturity, strike, underlying, right=right, volatility=volatility, **more) | {
        "type": "option"
    }


def desks(folder, books, **settings):
    """Each of the `books` has pairs of a contract's terms (or a series' name) and a quantity."""
    held = [(book, terms, quantity) for book, rows in books.items() for terms, quantity in rows]
    positions = [
        holding(FIRST, book, terms if isinstance(terms, str) else terms["instrument"], quantity)
        for book, terms, quantity in held
    ]
    firm = Firm(folder, positions, _prices().copy(), **{"curves": CURVES, "risk": {"window": 500}} | settings)
    firm.instruments = list(
        {terms["instrument"]: terms for _, terms, _ in held if isinstance(terms, dict)}.values()
    )
    firm.instruments = firm.instruments or None
    return firm


def mixed_firm(folder, **settings):
    books = {
        "firm/shares": [("SPX", 500), ("NASDAQ", -100)],
        "firm/rates": [
            (bond("T 2027"), 5e6),
            (bond("bill", "2017-02-23", 0), 2e6),
            (bond("corporate", "2024-06-30", 4.0, spread="BBB", day_count="30/360"), 1e6),
            (bond("Bund", "2026-08-15", 0.25, "BUND", frequency=1), 2e6),
            (swap("payer", start="2016-01-20"), -4e6),
        ],
        "firm/fx": [
            (forward("forward"), 2e6),
            (option("EUR call", strike=1.1, right="call", underlying="EURUSD", volatility="EURVOL"), -1e6),
        ],
        "firm/options": [
            (option("February put", "2017-02-17", multiplier=100), -10),
            (
                option(
                    "June call",
                    strike=2350,
                    right="call",
                    exercise="american",
                    dividend_yield=2,
                    multiplier=100,
                ),
                -10,
            ),
            ("SPX", 200),
        ],
    }
    return desks(folder, books, **settings)


def scenario_pnl(firm, as_of=TODAY, **equal_to):
    rows = firm.table("scenarios", as_of=as_of, **equal_to)
    return rows.set_index("book" if "scenario" in equal_to else "scenario")["pnl"].to_dict()
