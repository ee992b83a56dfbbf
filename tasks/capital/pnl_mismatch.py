"""The check of each day's clean P&L against the hypothetical. A wrong one can hide an exception."""

from collections.abc import Iterator

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.formats import money
from tasks.history.book_history import BookHistory
from tasks.quality.checks import PnlCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.config import OFFICIAL, REGULATORY_CONFIDENCE
from tasks.store.series import lagged

_DAYS_COMPARED = 20
_LEAST_COMPARED = 5
_TIMES_THE_WIDEST = 4


def pnl_mismatches(history: BookHistory) -> Iterator[Finding]:
    var = history.forecast(OFFICIAL, 1, REGULATORY_CONFIDENCE)["var"]
    clean = history.pnl["clean"]
    hypothetical = history.pnl["hypothetical"]
    for day in np.flatnonzero(history.scored & is_mismatch(np.abs(clean - hypothetical), lagged(var))):
        as_of = history.days.dates[day].item()
        message = (
            f"The clean P&L of {history.book} for {as_of} is {money(clean[day])}, and its hypothetical P&L "
            f"{money(hypothetical[day])}. They differ by more than the VaR, and by far more than usual. "
            "Check the front office's row, the day's prices and the last positions. If any is wrong, correct "
            "it and restate."
        )
        span = Span(int(history.days.day[day]))
        yield Finding(PnlCheck.PNL_MISMATCH, message, Subject.of_book(history.book), span, as_of)


def is_mismatch(gap: Floats, var: Floats) -> Booleans:
    """Whether each day's gap is over its VaR, and several times the widest of the days before."""
    # A book that is flat overnight has no VaR to measure its day's trading by.
    found = (gap > var) & (var > 0)
    for day in np.flatnonzero(found):
        earlier = gap[max(day - _DAYS_COMPARED, 0) : day]
        earlier = earlier[np.isfinite(earlier)]
        found[day] = len(earlier) >= _LEAST_COMPARED and gap[day] > _TIMES_THE_WIDEST * earlier.max()
    return found
