"""From a curve's quotes to its zero rates and their daily moves, which are the risk factors."""

import numpy as np

from riskmodels.numerics.arrays import Floats, Integers
from riskmodels.pricing.curves import at_every_node, zero_rates
from tasks.settings.curves import CurveSettings


def rates_and_moves(quotes: Floats, latest: Integers, settings: CurveSettings) -> tuple[Floats, Floats]:
    """The zero rates and their moves, each with a row a day and a column a node.

    `latest` is the day whose quotes stand on each, or −1.

    A tenor that comes or goes is no move of the market. So each move is taken between the tenors that both
    days have, and a node that either lacks moves with its neighbours.
    """
    months = np.array(settings.months, np.int64)
    today = np.where(latest[:, None] >= 0, quotes[latest] * settings.as_fraction, np.nan)

    def as_zeros(rates: Floats) -> Floats:
        return zero_rates(np.ascontiguousarray(rates), months) if settings.quote == "par" else rates

    rates = as_zeros(today)
    moves = np.diff(rates, axis=0, prepend=np.nan)
    changed = np.flatnonzero((np.isnan(today[1:]) != np.isnan(today[:-1])).any(axis=1)) + 1
    now = today[changed]
    before = today[changed - 1]
    on_both = np.isfinite(now) & np.isfinite(before)
    moves[changed] = as_zeros(np.where(on_both, now, np.nan)) - as_zeros(np.where(on_both, before, np.nan))
    return rates, at_every_node(np.ascontiguousarray(moves), months)
