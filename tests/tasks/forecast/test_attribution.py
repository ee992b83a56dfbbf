"""Which positions carry a figure, and why it changed."""

from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.support.firm import Firm, holding
from tests.support.numbers import assert_close
from tests.support.three_markets import FHS, NAMES, snapshot

pytestmark = pytest.mark.slow

BOOKS = st.lists(st.integers(-9, 9), min_size=3, max_size=3).filter(any)


@settings(max_examples=6)
@given(BOOKS, BOOKS)
@example([3, 2, 1], [-3, -2, -1])
@example([5, -5, 0], [5, -4, -1])
def test_contributions_add_up(tmp_path_factory, before, after):
    firm = Firm(
        tmp_path_factory.mktemp("firm"),
        snapshot("2007-01-03", before) + snapshot("2007-03-01", after),
        risk=FHS,
    )
    firm.backfill("2007-02-26", "2007-03-05")
    key = ["as_of", "horizon_days", "confidence"]
    totals = firm.table("contributions").groupby(key)[["var", "es"]].sum()
    assert_close(totals, firm.table("forecasts").set_index(key)[["var", "es"]], rtol=1e-9)


@settings(max_examples=4)
@given(BOOKS, BOOKS)
@example([3, 2, 1], [-3, -2, -1])
def test_the_parts_of_a_change_are_those_of_historical_simulation_by_hand(tmp_path_factory, before, after):
    firm = Firm(
        tmp_path_factory.mktemp("firm"), snapshot("2007-01-03", before) + snapshot("2007-02-27", after)
    )
    firm.backfill("2007-02-26", "2007-02-27")

    def var(sizes, as_of):
        return -np.sort(firm.prices.pct_change()[:as_of][list(NAMES)].tail(250) @ (1e5 * np.array(sizes)))[1]

    steps = np.diff([var(before, "2007-02-26"), var(before, "2007-02-27"), var(after, "2007-02-27")])
    row = firm.row("summary", as_of="2007-02-27")
    parts = [row["change_from_market"], row["change_from_positions"], row["change_from_refit"]]
    assert_close(parts, [*steps, 0], atol=1e-6)


def test_a_change_in_capital_is_split_as_the_published_var_and_multiplier_say(tmp_path):
    firm = Firm(tmp_path)
    firm.backfill("2008-01-02", "2008-10-31")
    rows = firm.table("capital", model="official")
    at_old_multiplier = np.maximum(rows.var_10d, rows.multiplier.shift() * rows.var_10d_avg60)
    assert_close(rows.change_from_var[1:], (at_old_multiplier - rows.capital.shift())[1:], atol=1e-6)
    assert_close(
        rows.change_from_multiplier[1:], (rows.multiplier.diff() * rows.var_10d_avg60)[1:], atol=1e-6
    )
    assert (rows.change_from_multiplier > 0).sum() >= 3


def test_each_cause_of_a_change_is_given_its_own_part(tmp_path):
    firm = Firm(tmp_path, snapshot("2007-01-03", [4, 0, 1]) + snapshot("2007-03-05", [8, 0, 2]), risk=FHS)
    firm.backfill("2007-02-26", "2007-03-05")
    summary = firm.table("summary").set_index("as_of")
    crash, refit, doubling = (summary.loc[date(2007, *day)] for day in ((2, 27), (3, 1), (3, 5)))
    assert crash.change_from_positions == crash.change_from_refit == 0 < crash.change_from_market
    assert refit.change_from_positions == 0 != refit.change_from_refit
    assert (doubling.change_from_positions, doubling.change_from_refit) == pytest.approx(
        (doubling["var"] / 2, 0)
    )


@pytest.mark.quick
def test_a_hedge_contributes_negatively(tmp_path):
    firm = Firm(tmp_path, snapshot("2007-01-03", [-2, 9, 0]))
    firm.daily("2007-03-01")
    parts = firm.table("contributions", horizon_days=1, confidence=0.99).set_index("instrument")
    assert parts["var"]["SP500"] < 0 and parts.es["SP500"] < 0 and parts.exposure["SP500"] == -2e5


def test_an_index_hedges_contributions_are_steady_and_those_of_the_true_covariance(tmp_path):
    random, days = np.random.default_rng(0), pd.bdate_range("2015-01-01", "2019-06-28", name="date")
    moves = (
        random.normal(0, 0.01, (len(days), 1))
        + random.normal(0, 0.007, (len(days), 9)) * np.r_[np.ones(8), 0]
    )
    prices = pd.DataFrame(100 * np.cumprod(1 + moves, axis=0), days, [*"ABCDEFGH", "SPX"])
    positions = [
        holding("2019-01-02", "desk", name, value=-7.9e5 if name == "SPX" else 1e5) for name in prices
    ]
    firm = Firm(
        tmp_path,
        positions,
        prices,
        calendar="weekdays",
        risk={"model": "evt_rob", "window": 1000, "paths": 1000},
    )
    firm.backfill("2019-01-02", "2019-06-28")
    parts = firm.table("contributions", horizon_days=1, confidence=0.99).set_index("as_of")
    shares = parts[parts.instrument == "SPX"][["var", "es"]] / parts.groupby("as_of")[["var", "es"]].sum()
    truth = -7.9e5 * 1e4 * 0.01**2 / (1e4**2 * 0.01**2 + 8 * 1e5**2 * 0.007**2)
    # The slope's own standard error is 0.13, and that of ten tail scenarios 0.5.
    assert (shares - truth).abs().max(axis=None) < 0.3 and shares.diff().abs().max(axis=None) < 0.05
    assert (shares["var"] - shares["es"]).abs().max() < 0.02
