"""Tiny positions without a history, which are left out of the model so that they do not stop a book."""

from dataclasses import dataclass

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.formats import money
from tasks.portfolio.holdings import Holdings
from tasks.quality.reasons import OK, Reason, Status

_NAMED_AT_MOST = 3


@dataclass(frozen=True)
class Modelled:
    """The part of a book that a model sees, and what is `left_out` of the `whole`: a row a day."""

    holdings: Holdings
    whole: Holdings
    left_out: Booleans | None

    def status(self, day: int) -> Status:
        row = self.whole.row(day)
        if self.left_out is None or not self.left_out[row].any():
            return OK
        names = self.whole.names[self.left_out[row]].tolist()
        more = f" and {len(names) - _NAMED_AT_MOST} more" if len(names) > _NAMED_AT_MOST else ""
        size = float(np.abs(self.whole.exposure[row, self.left_out[row]]).sum())
        share = f"{100 * size / self.whole.gross[row]:.2g}% of gross exposure"
        named = ", ".join(names[:_NAMED_AT_MOST])
        return Status.of(Reason.UNMODELLED, f"{money(size)} in {named}{more} ({share})")


def without_new_listings(holdings: Holdings, days_needed: int, largest_share: float) -> Modelled:
    """Leave out what has too short a history, on the days when it is a small share of gross exposure."""
    all_modelled = Modelled(holdings, whole=holdings, left_out=None)
    days_of_history = holdings.days.each()[:, None] + 1 - holdings.first_move
    is_new = (days_of_history < days_needed) & holdings.size_shows_risk
    if not is_new.any():
        return all_modelled
    # A contract's notional is no measure of the book against which a share could be tiny.
    gross = holdings.gross_of(~holdings.is_contract)
    is_new &= holdings.is_held
    size = holdings.gross_of(is_new)
    left_out = is_new & (size < largest_share * gross)[:, None]
    if not left_out.any():
        return all_modelled
    return Modelled(holdings.without(left_out), whole=holdings, left_out=left_out)
