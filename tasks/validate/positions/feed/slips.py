"""The check for a slip in a position's size: a zero or two too many, or too few."""

from collections.abc import Iterator

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.quality.findings import Finding
from tasks.validate.positions.desk import CONFIRM, so_too
from tasks.validate.positions.feed.history import HUNDREDFOLD, TENFOLD, History, Sizes, by_snapshot

# A position that loses its zeros may have been traded too: by up to 15%, as a logarithm to base ten.
_DAYS_TRADING = 0.06


def slips(history: History) -> Iterator[Finding]:
    """A finding for each snapshot with positions of many times their usual size, or a hundredth of it."""
    sizes = history.sizes_to_judge()
    for chosen in by_snapshot(np.flatnonzero(is_slip(sizes)), sizes.snapshot):
        found = sizes.only(chosen)
        if history.names_worst_first:
            found = found.only(np.argsort(-np.abs(found.size - found.usual), kind="stable"))
        now, usually = history.describe_slip(found)
        message = (
            f"{now}; {usually if found.usual[0] else 'it is new, and dwarfs the book'}."
            f"{so_too(history.names(found.position)[1:])} If that is a slip, correct the row. If it is "
            f"right, {CONFIRM}"
        )
        yield history.slip_finding(found, message)


def is_slip(sizes: Sizes) -> Booleans:
    """Whether each position is too large or too small to be believed."""
    size = sizes.size
    usual = sizes.usual
    dwarfs_the_rest = (size >= TENFOLD * usual) & (sizes.worth > 2 * sizes.largest_before)
    has_grown = (size >= HUNDREDFOLD * usual) | dwarfs_the_rest
    dwarfs_the_book = sizes.worth >= HUNDREDFOLD * sizes.book_before
    # The mending of a position that was too large is no slip.
    has_shrunk = (
        _has_lost_zeros(sizes.before, size) & (size * HUNDREDFOLD < usual) & (sizes.before < 2 * usual)
    )
    return np.asarray(np.where(usual > 0, has_grown, dwarfs_the_book) | has_shrunk)


def _has_lost_zeros(before: Floats, now: Floats) -> Booleans:
    """Whether about a hundredth or a thousandth is left. Selling nearly all is common, and that is not."""
    with np.errstate(divide="ignore", invalid="ignore"):
        zeros_lost = np.log10(before / now)
        return np.asarray((zeros_lost > 1.5) & (np.abs(zeros_lost - np.round(zeros_lost)) < _DAYS_TRADING))
