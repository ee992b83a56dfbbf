"""Clean P&L is doubted when it is much further from the hypothetical than it has been."""

import numpy as np
import pytest

from tasks.capital.pnl_mismatch import is_mismatch
from tests.support.firm import Firm


@pytest.mark.parametrize(
    ("gaps", "is_doubted"),
    [
        ([10] * 5 + [101], True),
        ([10] * 5 + [99], False),
        ([10] * 4 + [np.nan, 101], False),
        ([30] + [10] * 19 + [101], False),
        ([30] + [10] * 20 + [101], True),
    ],
    ids=["far", "within the VaR", "too few days", "as wide lately", "as wide long ago"],
)
def test_a_gap_is_set_against_the_var_and_the_earlier_gaps(gaps, is_doubted):
    found = is_mismatch(np.array(gaps, float), var=np.full(len(gaps), 100.0))
    assert found.tolist() == [False] * (len(gaps) - 1) + [is_doubted]


@pytest.mark.slow
def test_a_loss_that_is_reported_as_a_gain_is_alerted_once_and_restating_mends_it(tmp_path):
    firm = Firm(tmp_path)
    *published, crash, next_day = firm.days("2007-02-15", "2007-02-28")
    pnl = 1e6 * firm.prices["SP500"].pct_change()
    firm.pnl = [
        {"date": day, "book": "equities", "reported": pnl[str(day)] * (-1 if day == crash else 1) + 100}
        for day in (*published, crash, next_day)
    ]
    firm.backfill(published[0], published[-1])
    firm.daily(crash)
    firm.daily(next_day)
    assert firm.row("data_quality", check="pnl_mismatch")["as_of"] == crash
    assert "P&L may be wrong on 2007-02-27" in firm.row("alerts", kind="suspect_data")["title"]

    firm.pnl[-2]["reported"] *= -1
    firm.backfill(crash, next_day, reason="The sign was wrong")
    assert firm.table("data_quality", check="pnl_mismatch").empty
