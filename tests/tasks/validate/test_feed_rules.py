"""The rules for a snapshot that is cut short and for a slip, which shares and contracts have in common."""

import numpy as np
import pytest

from tasks.validate.positions.feed.cut_short import looks_cut_short
from tasks.validate.positions.feed.history import Shortfall, Sizes
from tasks.validate.positions.feed.slips import is_slip

TEN_ROWS = np.arange(10)


@pytest.mark.parametrize(
    ("gone", "is_daily", "expected"),
    [
        ([7, 8, 9], True, True),
        ([7, 8, 9], False, True),
        ([8, 9], True, False),
        ([1, 4, 6], True, False),
        ([1, 3, 4, 6], True, True),
        ([1, 3, 4, 6], False, False),
    ],
)
def test_a_snapshot_is_cut_short_if_it_lacks_its_end_or_a_daily_one_lacks_much(gone, is_daily, expected):
    gone = np.array(gone)
    kept = np.setdiff1d(TEN_ROWS, gone)
    shortfall = Shortfall(
        1, gone, len(gone), len(TEN_ROWS), gone_rows=gone, kept_rows=kept, is_daily=is_daily
    )
    assert looks_cut_short(shortfall) is expected


@pytest.mark.parametrize(
    ("size", "before", "usual", "largest", "expected"),
    [
        pytest.param(10_000, 100, 100, np.inf, True, id="a hundredfold"),
        pytest.param(1000, 100, 100, 300, True, id="tenfold, and dwarfs the rest"),
        pytest.param(1000, 100, 100, 600, False, id="tenfold beside a large one"),
        pytest.param(1, 100, 100, 300, True, id="a hundredth"),
        pytest.param(1.3, 100, 100, 300, False, id="nearly all sold"),
        pytest.param(100, 10_000, 100, 10_000, False, id="mended"),
        pytest.param(60_000, 0, 0, 300, True, id="new, and dwarfs the book"),
        pytest.param(5000, 0, 0, 300, False, id="new and large"),
    ],
)
def test_a_slip_is_told_from_a_trade(size, before, usual, largest, expected):
    entry = {"size": size, "worth": size, "before": before, "usual": usual, "largest_before": largest}
    entry |= {"snapshot": 1, "position": 0, "book_before": 1000}
    assert is_slip(Sizes(**{name: np.array([each]) for name, each in entry.items()})).tolist() == [expected]
