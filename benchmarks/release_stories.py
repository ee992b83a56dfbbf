"""Made-up firms and the commands that they run, for comparing one release's tables with another's.

A story writes its files into `folder`, and gives `run` the arguments of each command in turn.
"""

import numpy as np

from tests.support import desks, released_firm
from tests.support.firm import Firm, holding, market


def demo(folder, run):
    run(("demo", "."))


def multi_asset_demo(folder, run):
    run(("demo", ".", "--firm", "multi-asset"))


def bank(folder, run):
    """Real prices of 2008: three regimes, challengers, intervals, faults and a restatement."""
    prices = market("2003", "2008")
    prices["EURUSD"] = (1.3 * np.random.RandomState(0).lognormal(0, 0.005, len(prices)).cumprod()).round(4)
    prices.loc["2008-06-30", "WTI"] = np.nan
    positions = [
        holding("2008-01-02", "bank/shares", "SP500", quantity=1000),
        holding("2008-01-02", "bank/shares", "NASDAQ", value=-4e5),
        holding("2008-07-03", "bank/shares", "NASDAQ", quantity=-800),
        holding("2008-06-27", "bank/oil", "WTI", quantity=5),
    ]
    firm = Firm(
        folder,
        positions,
        prices,
        risk={"model": "evt_rob", "challengers": ["hs", "fhs", "blend"], "paths": 1000},
        capital={"regimes": ["basel2.5", "frtb", "basel2"]},
        intervals={"replicates": 19, "level": 0.8},
        limits={"bank/oil": 40_000},
    )
    firm.instruments = [
        {"instrument": "NASDAQ", "currency": "EUR"},
        {
            "instrument": "WTI",
            "type": "future",
            "returns": "absolute",
            "multiplier": 1000,
            "risk_class": "commodity",
        },
    ]
    firm.pnl = [
        {
            "date": as_of,
            "book": "bank/shares",
            "reported": -17_000.0 * (number % 7),
            "fees": 100.0,
            "intraday": 5.0,
        }
        for number, as_of in enumerate(firm.days("2008-05-02", "2008-10-31"))
        if number != 100
    ]
    true_price, firm.prices.loc["2008-08-12", "NASDAQ"] = prices.NASDAQ["2008-08-12"], 2600
    firm.save()
    run(("backfill", "--from", "2008-05-01", "--to", "2008-09-19"))
    run(("daily", "--date", "2008-10-01"))
    firm.prices.loc["2008-08-12", "NASDAQ"] = true_price
    firm.save()
    run(
        (
            "backfill",
            "--from",
            "2008-08-12",
            "--to",
            "2008-08-29",
            "--restate",
            "--reason",
            "A corrected price",
        )
    )
    run(("daily", "--date", "2008-10-15"))


def trading_firm(folder, run):
    """Three regimes, every type of contract, quotes, sensitivities, limits, faults and a restatement."""
    firm = desks.mixed_firm(
        folder,
        risk={"window": 300, "paths": 1000, "challengers": ["hs"]},
        capital={"regimes": ["basel2.5", "frtb", "basel2"]},
        scenarios={
            "crash": {"shocks": {"equity": "-20%", "VIX": "+30", "credit": "+100bp"}},
            "steeper": {"shocks": {"UST": {"2Y": "-10bp", "10Y": "+60bp"}}, "others": "regression"},
            "brexit": {},
            "worst_10_days": {},
        },
    )
    days = firm.days("2017-02-06", "2017-03-10")
    _add_quotes(firm)
    firm.positions += [
        holding("2017-02-21", "firm/shares", "SPX", 450),
        holding("2017-02-21", "firm/shares", "NASDAQ", -100),
        holding("2017-02-21", "firm/shares", "EUR", 200_000),
    ]
    firm.sensitivities = [row for as_of in days if as_of != days[12] for row in _exotics(as_of)]
    firm.limits = [
        {"date": days[0], "book": "firm", "measure": "var", "limit": 150_000},
        {"date": days[0], "book": "firm/options", "measure": "crash", "limit": 400_000, "warning": "50%"},
        {"date": days[9], "book": "firm/rates", "measure": "capital", "limit": 100_000},
    ]
    firm.pnl = [
        {"date": as_of, "book": book, "reported": -9_000.0 * (number % 7), "fees": 100.0}
        for book in ("firm/rates", "firm/options")
        for number, as_of in enumerate(days)
    ]
    firm.prices.loc["2017-02-22", "UST 5Y"] = np.nan
    true_price = firm.prices.loc["2017-02-14", "SPX"]
    firm.prices.loc["2017-02-14", "SPX"] *= 0.97
    firm.save()
    run(("backfill", "--from", "2017-02-06", "--to", "2017-02-17"))
    run(("daily", "--date", "2017-02-28"))
    firm.prices.loc["2017-02-14", "SPX"] = true_price
    firm.save()
    run(("backfill", "--from", "2017-02-14", "--to", "2017-02-28", "--restate", "--reason", "A bad price"))
    run(("daily", "--date", "2017-03-03"))


def _add_quotes(firm):
    """Own prices of a bond and an option. The bond's last one is a tenth of what it should be."""
    quoted = firm.prices.loc["2017-02-01":"2017-03-02"]
    firm.prices["corporate"] = (101.5 - 6 * (quoted["UST 5Y"] - quoted["UST 5Y"].iloc[0])).round(3)
    firm.prices.loc["2017-03-02", "corporate"] /= 10
    firm.prices["June call"] = (40 + 0.4 * (quoted["SPX"] - 2280)).round(2)


def _exotics(as_of):
    position = {"date": as_of, "book": "firm/exotics"}
    autocall = position | {"instrument": "Autocall"}
    return [
        position | {"instrument": "Callable", "factor": "UST 10Y", "measure": "dv01", "value": 800},
        autocall | {"factor": "SPX", "measure": "ladder", "value": -41_000, "shift": "-10%"},
        autocall | {"factor": "SPX", "measure": "ladder", "value": 15_000, "shift": "+10%"},
        autocall | {"factor": "VIX", "measure": "vega", "value": -2_100},
    ]


STORIES = {
    "the demo": demo,
    "the multi-asset demo": multi_asset_demo,
    "the bank": bank,
    "the trading firm": trading_firm,
    "the released folders' firm": released_firm.live_through,
}
