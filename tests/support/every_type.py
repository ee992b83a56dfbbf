"""A firm with a book for each type of instrument, under the types' own names or under those of copies.

python -m tests.support.every_type FOLDER

runs it both ways, in FOLDER/originals and FOLDER/copies. The copies are declared by the files in
FOLDER/declarations, which the catalogue finds as it does any other. It looks once, hence the process.
"""

import sys
from pathlib import Path
from unittest import mock

from tasks.portfolio import instrument_types

COPY = "_copy"
FIRST_RUN = "2017-02-27"
# Made-up prices on the day before the last, and on the last. The bond's are far below its curve.
QUOTES = {"quoted bond": (80.0, 80.25), "quoted option": (30.0, 31.5)}
# In the positions file.
STATED_MULTIPLIERS = {"corporate": 0.01, "on euros": 2}
SCENARIOS = {
    "brexit": {},
    "worst_day": {},
    "crash": {"shocks": {"equity": "-20%", "rates": "+100bp", "fx": "-5%", "volatility": "+15"}},
}


def holdings_by_type():
    """Pairs of terms and a quantity. Between them they meet each thing that a declaration decides."""
    from tests.support.desks import bond, forward, option, swap

    return {
        "cash": [({"instrument": "NASDAQ"}, 100), ({"instrument": "EUR"}, 1e5)],
        "share": [({"instrument": "SPX"}, 200), ({"instrument": "RON", "currency": "USD"}, 50)],
        "future": [({"instrument": "WTI", "currency": "EUR"}, 1000)],
        "balance": [({"instrument": "deposit", "currency": "EUR"}, 1e6)],
        "bond": [(bond("quoted bond"), 5e6), (bond("corporate", "2024-06-30", 4.0, spread="BBB"), 1e6)],
        "swap": [(swap("payer", start="2016-01-20"), -4e6)],
        "fx_forward": [(forward("forward"), 2e6), (forward("strike in cents", strike=110), 10)],
        "option": [
            (option("quoted option", multiplier=100), -10),
            (option("on euros", strike=1.1, underlying="EURUSD", volatility="EURVOL"), 1e6),
            (option("strike in hundreds", strike=22.5), 1),
        ],
    }


def sensitivities_by_book():
    return {
        "linear": [("SPX", "delta", 1e6), ("UST 10Y", "dv01", 500)],
        "curved": [("SPX", "gamma", -2e4), ("VIX", "vega", -3e3)],
    }


def every_type(folder, suffix=""):
    """The firm, with the `suffix` after the name of each type in its instruments file."""
    from tests.support.desks import FIRST, TODAY, desks

    books = {
        f"firm/{name}": [(terms | {"type": name + suffix}, quantity) for terms, quantity in held]
        for name, held in holdings_by_type().items()
    }
    # The model simulates its ten days, so it shows whether they compound.
    firm = desks(folder, books, risk={"model": "fhs", "window": 250}, scenarios=SCENARIOS)
    for row in firm.positions:
        row["multiplier"] = STATED_MULTIPLIERS.get(row["instrument"])
    firm.prices["RON"] = firm.prices["NASDAQ"] / 50
    for name, prices in QUOTES.items():
        firm.prices.loc[firm.prices.loc[:TODAY].index[-2:], name] = prices
    firm.sensitivities = [
        {
            "date": FIRST,
            "book": book,
            "instrument": "exotic",
            "factor": factor,
            "measure": measure,
            "value": value,
        }
        for book, rows in sensitivities_by_book().items()
        for factor, measure, value in rows
    ]
    return firm


def main(folder):
    instrument_types.__path__.append(str(folder / "declarations"))
    from tasks.portfolio.instrument_types.catalogue import TYPES
    from tests.support.desks import TODAY

    every_type(folder / "originals").backfill(FIRST_RUN, TODAY)
    # No file names the type of a sensitivity.
    with mock.patch("tasks.validate.sensitivities.pieces.SENSITIVITY", TYPES["sensitivity" + COPY]):
        every_type(folder / "copies", COPY).backfill(FIRST_RUN, TODAY)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
