"""A small firm to which much happens in two weeks."""

import numpy as np

from tests.support.firm import Firm, holding, market

FIRST, LAST = "2008-06-25", "2008-07-10"


def eventful_firm(folder, **settings):
    """In these days: a refit, a new quarter, a flip, a new book, a gap, a spike, and P&L that never comes."""
    prices = market("2004-06", "2008-09")
    prices.loc["2008-06-30", "WTI"] = np.nan
    prices.loc["2008-07-08", "NASDAQ"] *= 1.6
    positions = [
        holding("2008-01-02", "bank/flips", "SP500", quantity=1000),
        holding("2008-07-03", "bank/flips", "SP500", quantity=-800),
        holding("2008-01-02", "bank/pair", "NASDAQ", value=1e6),
        holding("2008-01-02", "bank/pair", "SP500", value=-1e6),
        holding("2008-06-27", "oil", "WTI", quantity=5000),
    ]
    firm = Firm(folder, positions, prices, **settings)
    firm.pnl = [
        {"date": day, "book": book, "reported": -9000.0 * (number % 5), "fees": 100.0}
        for book in ("bank/flips", "bank/pair")
        for number, day in enumerate(firm.days("2008-06-26", "2008-07-31"))
        if (book, str(day)) not in {("bank/pair", "2008-06-27"), ("bank/flips", "2008-07-09")}
    ]
    return firm
