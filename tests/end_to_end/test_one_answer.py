"""A backfill equals a day-by-day replay, bit for bit."""

import pytest

from tests.support.eventful import FIRST, LAST, eventful_firm
from tests.support.firm import Firm, assert_same_figures, file_contents, market

pytestmark = pytest.mark.slow


def test_a_backfill_equals_a_replay_from_files_cut_off_at_each_day(tmp_path):
    settings = {
        "risk": {"model": "evt_rob", "challengers": ["hs", "mix"], "window": 750, "paths": 2000},
        "models": {"mix": {"base": "blend", "members": ["evt_rob", "riskmetrics"]}},
        "capital": {"regimes": ["basel2", "basel2.5", "frtb"]},
    }
    whole, replay = (eventful_firm(tmp_path / name, **settings) for name in ("whole", "replay"))
    whole.backfill(FIRST, LAST)
    for day in replay.days(FIRST, LAST):
        replay.daily(day, cut_off=day)

    assert_same_figures(whole.figures(), replay.figures())
    fits = whole.table("fits", book="bank/flips", model="evt_rob")
    assert [(str(row.fit_date), row.trigger) for row in fits.itertuples()][:3] == [
        ("2008-06-02", "schedule"),
        ("2008-07-01", "schedule"),
        ("2008-07-03", "turnover"),
    ]
    assert set(whole.table("data_quality").check) >= {"price_gap", "spike", "pnl_pending"}
    assert set(whole.table("traffic_light").reason.dropna()) == {"loss", "missing", "pending"}


@pytest.mark.parametrize("refit", ["weekly", 7])
def test_any_way_of_cutting_a_long_range_gives_the_same_figures(tmp_path, refit):
    settings = {
        "risk": {"model": "fhs", "window": 500, "refit": refit, "paths": 1000},
        "capital": {"regimes": ["basel2.5"], "plus_factor": "quarterly"},
    }
    whole, pieces = (Firm(tmp_path / name, **settings) for name in ("whole", "pieces"))
    whole.backfill("2007-01-03", "2008-10-31")
    pieces.backfill("2007-01-03", "2007-08-14")
    pieces.daily("2008-02-20")
    pieces.backfill("2008-10-01", "2008-10-31")
    assert_same_figures(whole.figures(), pieces.figures())


def test_refit_dates_do_not_depend_on_where_the_prices_begin(tmp_path):
    dates = []
    for first in ("2005-01-03", "2005-01-06"):
        firm = Firm(tmp_path / first, prices=market(first), risk={"model": "fhs", "window": 250, "refit": 10})
        firm.backfill("2007-03-01", "2007-03-30")
        dates.append(list(firm.table("fits").fit_date))
    assert dates[0] == dates[1]
    assert [len(firm.days(*map(str, pair))) for pair in zip(dates[0], dates[0][1:], strict=False)] == [11, 11]


def test_running_a_published_day_again_changes_nothing(tmp_path):
    firm = eventful_firm(tmp_path)
    firm.backfill(FIRST, "2008-07-09")
    firm.daily(LAST)
    files = file_contents(firm.output, "*.parquet")
    for run in (firm.daily(LAST), firm.daily("2008-07-01"), firm.backfill(FIRST, LAST)):
        assert not run.published_days
    assert file_contents(firm.output, "*.parquet") == files


def test_a_crash_does_not_touch_the_var_made_the_evening_before(tmp_path):
    calm, crashed = Firm(tmp_path / "calm"), Firm(tmp_path / "crashed")
    crashed.prices.loc["2007-03-15":, "SP500"] *= 0.78
    for firm in (calm, crashed):
        firm.backfill("2007-03-12", "2007-03-16")
    left, right = (firm.official()["var"] for firm in (calm, crashed))
    assert list(left == right) == [True, True, True, False]


def test_history_added_before_a_published_day_is_warned_of_and_the_remedy_gives_the_full_count(tmp_path):
    late, timely = Firm(tmp_path / "late"), Firm(tmp_path / "timely")
    assert not timely.backfill("2008-08-01", "2008-10-15").warnings
    late.backfill("2008-10-14", "2008-10-15")
    (warning,) = late.backfill("2008-08-01", "2008-10-15").warnings
    assert "tailrun backfill --from 2008-10-14 --to 2008-10-15 --restate" in warning
    assert late.official().exceptions.iloc[-1] < timely.official().exceptions.iloc[-1]

    assert not late.backfill("2008-10-14", "2008-10-15", reason="History was added").warnings
    for name in ("traffic_light", "backtests", "capital", "summary"):
        assert late.table(name).drop(columns="run_id").equals(timely.table(name).drop(columns="run_id")), name
