"""Whether a future moves as its proxy does, as one contract does with the next or with its index."""

import numpy as np

from riskmodels.numerics.arrays import Floats
from tasks.portfolio.market import CheckedPrices

# The most that the two may differ by, as a share of the proxy's own moves.
_TRACKING_ERROR = 0.5
# The first days are allowed as much as this many, so that one uneven close decides nothing.
_FEWEST_DAYS = 10
_YEAR = 250


def first_day_astray(prices: CheckedPrices, series: int, proxy: int) -> int | None:
    """The first day by which the moves since a series' first price show that it does not follow its proxy."""
    first = prices.first_priced(series)
    own = _moves(prices, series)
    theirs = _moves(prices, proxy)
    borrowed = theirs[max(first + 1 - _YEAR, 0) : first + 1]
    borrowed = borrowed[np.isfinite(borrowed)]
    usual_square = float(np.mean(borrowed**2)) if len(borrowed) else 0.0

    shared = np.flatnonzero(np.isfinite(own) & np.isfinite(theirs))
    # After a year, what was borrowed is a small part of any window, or none.
    shared = shared[shared <= first + _YEAR]
    days_allowed = np.maximum(np.arange(1, len(shared) + 1), _FEWEST_DAYS)
    scale = np.maximum(days_allowed * usual_square, np.cumsum(theirs[shared] ** 2))
    is_astray = np.cumsum((own - theirs)[shared] ** 2) > _TRACKING_ERROR**2 * scale
    return int(shared[is_astray.argmax()]) if is_astray.any() else None


def _moves(prices: CheckedPrices, series: int) -> Floats:
    """Each day's move, where it and the day before both have a price."""
    has_price = prices.latest[series] == np.arange(prices.latest.shape[1])
    price = np.where(has_price, prices.price[series] * prices.shares[series], np.nan)
    before = np.append(np.nan, price[:-1])
    with np.errstate(all="ignore"):
        moves: Floats = price - before if prices.instruments[series].is_absolute else price / before - 1
    return moves
