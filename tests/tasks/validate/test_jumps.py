"""Huge moves that the market does not share."""

import numpy as np
import pandas as pd
import pytest

from benchmarks.price_checks import FAULTS, caught_share, statuses
from riskmodels.models.soundness import BELOW_RECENT_MOVES
from tests.support.firm import market
from tests.support.world import SHARES, TODAY, days, found, held, override, reasons, validated, world_firm


@pytest.fixture
def firm(tmp_path):
    return world_firm(tmp_path, held("book", S0=1000, S1=1000))


@pytest.mark.slow
def test_tonights_bad_price_is_flagged_and_alerted_tonight_and_not_altered(firm):
    firm.prices.loc[TODAY, "S0"] *= 0.7
    (warning,) = firm.daily().warnings
    assert "prices.csv, row 391: S0" in warning and "`replace`" in warning
    assert reasons(firm, "book")[TODAY] in ("price_jump", "likely_split")
    assert firm.row("pnl")["hypothetical"] == pytest.approx(
        1000 * firm.prices[["S0", "S1"]].diff().iloc[-1].sum()
    )
    assert warning in firm.row("alerts", kind="suspect_data")["message"]


def test_a_split_is_offered_its_ratio_which_mends_it(firm):
    """Each share splits on a day of its own, and the last of them today."""
    ratios = [(3, 2), (5, 4), (4, 3), (2, 1), (7, 1), (1, 10)]
    splits = list(zip(SHARES[:6], days()[-6:], ratios, strict=True))
    firm.positions = held("book", **dict.fromkeys(SHARES, 1000))
    for name, day, (new, old) in splits:
        eve, close = firm.prices[name][:day].iloc[-2:]
        firm.prices.loc[day:, name] *= eve / close * 1.01 * old / new
    findings = sorted(validated(firm).findings, key=lambda finding: finding.instrument)
    for finding, (name, _, (new, old)) in zip(findings, splits, strict=True):
        advice = f"{new}-for-{old} split, add a `split` override with the value {new / old:.6g}"
        assert finding.instrument == name and advice in finding.message
    firm.overrides = [override(day, name, "split", new / old) for name, day, (new, old) in splits]
    assert sorted(found(firm)) == [("override", day) for _, day, _ in splits]


def test_a_split_on_a_wild_day_is_still_offered(firm):
    firm.prices.loc[TODAY, "S0"] = firm.prices.S0.iloc[-2] * 0.88 / 2
    assert "2-for-1" in validated(firm).findings[0].message


@pytest.mark.parametrize(("market_move", "is_flagged"), [(1, True), (0.9, False), (0.6, True)])
def test_the_market_excuses_a_fall_unless_no_market_falls_so(firm, market_move, is_flagged):
    firm.positions = held("book", S0=1000)
    firm.prices.loc[TODAY, [*SHARES[1:], "TOYO", "BRIT"]] *= market_move
    firm.prices.loc[TODAY, "S0"] *= 0.8
    assert found(firm) == [("price_jump", TODAY)] * is_flagged


def test_a_rate_is_held_to_its_own_calm(firm):
    firm.positions = held("book", EUR=1e6)
    firm.prices.loc[TODAY, "EURUSD"] *= 1.1
    assert found(firm) == [("price_jump", TODAY)]


def real_series(reference_data):
    names = ("sp500", "ibex35", "eurusd", "eurchf")
    files = {
        name: pd.read_csv(reference_data / "series" / f"{name}.csv", index_col=0, parse_dates=True)
        for name in names
    }
    return (
        pd.DataFrame({name: rows.iloc[:, 0] for name, rows in files.items()}).loc["2004":"2020-06"].dropna()
    )


@pytest.mark.slow
@pytest.mark.parametrize("fault", FAULTS)
def test_faults_planted_in_real_prices_are_caught_that_day(fault):
    assert caught_share(market("1999", "2018"), FAULTS[fault], np.random.default_rng(0), rounds=2) >= 0.95


@pytest.mark.slow
def test_real_prices_through_2008_and_2020_are_seldom_flagged(reference_data, tmp_path):
    published = statuses(real_series(reference_data), tmp_path)
    assert (published != "ok").to_numpy().mean() < 0.02
    # Historical simulation did lag in both crises, and says so. That is no doubt of the prices.
    rows = ~published.isin(["ok", BELOW_RECENT_MOVES])
    for years in ("2008", "2020"):
        assert rows.loc[years].to_numpy().mean() < 0.02


@pytest.mark.slow
@pytest.mark.parametrize(("last_stale", "status"), [("2023-04-10", "ok"), ("2023-04-18", "stale_price")])
def test_a_stale_run_stops_flagging_unless_it_is_long_enough_to_matter(firm, last_stale, status):
    firm.settings["risk"] = {"model": "hs", "window": 380}
    firm.prices.loc["2023-04-03":last_stale, "S0"] = firm.prices.S0["2023-04-03"]
    firm.daily(TODAY)
    assert reasons(firm, "book")[TODAY] == status
