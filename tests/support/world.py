"""Made-up markets in several currencies, and a firm that trades in them on weekdays."""

from functools import cache

import numpy as np
import pandas as pd

from tasks.assemble import validate_and_assemble
from tasks.ingest import read_inputs
from tasks.settings.loading import load_config
from tests.support.firm import Firm, holding

DAYS = pd.bdate_range("2022-01-03", "2023-06-30")
OPENED, TODAY = "2023-05-01", "2023-06-30"
SHARES = [f"S{number}" for number in range(8)]


@cache
def _world():
    random = np.random.default_rng(0)

    def walk(start, volatility, shared=0):
        return start * np.exp(np.cumsum(volatility * random.standard_normal(len(DAYS)) + shared))

    index = 0.008 * random.standard_normal(len(DAYS))
    dollars = {"USD": 1.0, "EUR": walk(1.1, 0.005), "JPY": walk(0.008, 0.006), "GBP": walk(1.3, 0.005)}
    prices = {name: walk(100, 0.012, index) for name in SHARES}
    prices |= {"TOYO": walk(2000, 0.015), "BRIT": walk(450, 0.012), "BUND": walk(135, 0.004)}
    for first, second in ("EUR", "USD"), ("USD", "JPY"), ("GBP", "USD"), ("EUR", "JPY"), ("EUR", "GBP"):
        prices[first + second] = dollars[first] / dollars[second]
    return pd.DataFrame(prices, DAYS), pd.DataFrame(dollars, DAYS)


def prices():
    return _world()[0].copy()


def worth_in(base):
    """What one of each currency is worth in the base currency."""
    dollars = _world()[1]
    return dollars.div(dollars[base], axis=0)


def world_firm(folder, positions, base="USD", **settings):
    return Firm(folder, positions, prices(), calendar="weekdays", base_currency=base, **settings)


def held(book, day=OPENED, **quantities):
    return [holding(day, book, name, quantity) for name, quantity in quantities.items()]


def each_day(book, first=OPENED, last=TODAY, **quantities):
    return [row for day in days(first, last) for row in held(book, day, **quantities)]


def days(first=OPENED, last=TODAY):
    return list(DAYS[DAYS.slice_indexer(first, last)].strftime("%Y-%m-%d"))


def validated(firm):
    """The checks alone, which is quick."""
    config = load_config(firm.save())
    return validate_and_assemble(config, read_inputs(config))


def found(firm):
    return found_in(validated(firm))


def found_in(inputs):
    """Each finding's check, and the date on which it is known."""
    return [(each.check, str(inputs.days.date(each.day or 0))) for each in inputs.findings]


def reasons(firm, book):
    """By date, the first word of the book's status."""
    summary = firm.table("summary", book=book)
    return pd.Series([text.partition(":")[0] for text in summary.status], summary.as_of.astype(str))


def override(day, name, action, value=None):
    return {"date": day, "instrument": name, "action": action, "value": value, "reason": "Checked"}
