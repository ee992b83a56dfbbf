"""The marks, a spread or a volatility each, at which the contracts' values meet their quotes."""

from typing import NamedTuple

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.portfolio.contract_market import ContractMarket
from tasks.validate.contracts.quote_rows import QuoteRows


class Calibration(NamedTuple):
    """What the pricers make of each quote."""

    lowest: Floats  # the bounds of a price that could be right
    highest: Floats
    expected: Floats  # the price that the contract's last mark gives
    surprise: Floats  # how far the quote is from that, as a share of the position
    mark: Floats  # as it stands after this quote; NaN until one has set it
    sets_mark: Booleans


def calibrate(rows: QuoteRows, market: ContractMarket) -> Calibration:
    """Go through the days in order, since each quote is judged by the mark before it."""
    lowest, highest, expected, mark = np.full((4, len(rows.day)), np.nan)
    sets_mark = np.zeros(len(rows.day), bool)
    latest = np.full(len(market.listed.instruments), np.nan)
    order = np.argsort(rows.day, kind="stable")
    for of_day in np.split(order, np.flatnonzero(np.diff(rows.day[order])) + 1):
        chosen = rows.contract[of_day]
        price = rows.price[of_day]
        priced = market.inputs.priced(int(rows.day[of_day[0]]), chosen, latest[chosen])
        lowest[of_day], highest[of_day] = priced.quote_bounds()
        expected[of_day] = priced.quotes()
        is_in_bounds = (lowest[of_day] <= price) & (price <= highest[of_day])
        implied = priced.implied_marks(np.where(is_in_bounds, price, np.nan))
        sets_mark[of_day] = np.isfinite(implied)
        latest[chosen] = np.where(sets_mark[of_day], implied, latest[chosen])
        mark[of_day] = latest[chosen]

    quotings = [each.type.quoting for each in market.listed.instruments]
    is_against_strike = np.array([each is not None and each.scale == "strike" for each in quotings], bool)
    scale = np.where(is_against_strike[rows.contract], market.inputs.terms["strike"][rows.contract], expected)
    return Calibration(lowest, highest, expected, np.abs(rows.price - expected) / scale, mark, sets_mark)
