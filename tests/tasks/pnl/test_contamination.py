"""Fees that the front office's P&L does not label."""

import numpy as np
import pandas as pd
import pytest

from tests.support.firm import Firm, holding

pytestmark = pytest.mark.slow


def test_unlabelled_fees_are_found_and_the_capital_that_they_hide_is_published(tmp_path):
    books = {"padded": 6000, "noisy": 0}
    firm = Firm(tmp_path, [holding("2006-01-03", book, "SP500", value=1e6) for book in books])
    market_pnl = 1e6 * firm.prices.SP500.pct_change()["2007"]
    noise = np.random.default_rng(0).normal(0, 3000, len(market_pnl))
    firm.pnl = pd.concat(
        pd.DataFrame(
            {"date": market_pnl.index, "book": book, "reported": market_pnl.to_numpy() + noise + fees}
        )
        for book, fees in books.items()
    )
    firm.backfill("2006-12-29", "2007-12-31")
    assert set(firm.table("data_quality", check="pnl_contamination").book) == {"padded"}
    row, capital = (
        firm.row("summary", as_of="2007-12-31", book="padded"),
        firm.table("capital", book="padded").iloc[-1],
    )
    assert (row["zone"], row["reported_zone"]) == ("yellow", "green")
    assert row["capital_hidden"] == pytest.approx(capital.plus_factor * capital.var_10d_avg60)
