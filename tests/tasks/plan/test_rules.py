import numpy as np

from tasks.plan import rules
from tests.support.days import days, picture


def one_day(at, length=400):
    return np.arange(length) == at


def test_a_gap_is_a_day_without_a_var_once_the_record_has_begun():
    var = np.array([np.nan, np.nan, 1, np.nan, np.nan, 1])
    assert picture(rules.gaps_in_record(days("..xx.x"), var)) == "...xx."


def test_a_configured_model_skips_only_the_complete_days_that_are_not_restated():
    asked, complete, gaps, restated = map(days, ("xxx...", ".xx..x", "...x..", "..x..."))
    assert picture(rules.to_forecast(asked, complete, gaps, restated)) == "x.xx.."


def test_a_dropped_model_only_mends_days_of_its_own():
    has_rows, withheld, restated = map(days, ("xxx..", "x....", "..xx."))
    assert picture(rules.to_forecast_when_dropped(has_rows, withheld, restated)) == "x.x.."


def test_intervals_and_stress_follow_a_new_forecast_or_fill_a_day_that_is_asked_for():
    is_new, asked, has_rows = map(days, ("x...", ".xx.", "xx.."))
    assert picture(rules.to_accompany(is_new, asked, has_rows)) == "x.x."


def test_pnl_is_owed_from_its_first_day_on_but_not_after_an_empty_night():
    assert picture(rules.expects_pnl(days("..x..."), days("xxxx.x"))) == "..xx.x"


def test_front_office_pnl_is_looked_at_again_when_it_comes_is_first_expected_or_is_overdue():
    state = np.array(["pending", "pending", "missing", "missing", "received", None, None], object)
    has_come, expected = days("..x.x.."), days("xxxxxx.")
    assert picture(rules.front_office_changes(state, has_come, expected, newest=5)) == "x.x..x."


def test_a_change_reaches_the_next_days_judgement_and_ten_days_of_pnl():
    assert np.flatnonzero(rules.to_judge(one_day(7))).tolist() == [7, 8]
    assert np.flatnonzero(rules.to_value(one_day(7))).tolist() == list(range(7, 18))


def test_a_restatement_reaches_as_far_as_a_ten_day_exception_can_set_a_quarters_plus_factor():
    reached = np.flatnonzero(rules.to_rescore(one_day(7)))
    assert reached[0] == 7 and reached[-1] >= 7 + 10 + 249 + 66 and (np.diff(reached) == 1).all()


def test_days_added_before_published_ones_leave_a_year_of_counts_short_until_it_is_restated():
    published, never = np.arange(400) > 10, np.zeros(400, bool)
    short = np.flatnonzero(rules.undercounted(published, one_day(10), never))
    assert (short[0], short[-1]) == (11, 10 + rules.LOOKBACK)
    assert not rules.undercounted(published, one_day(10), restated=one_day(11)).any()
    assert not rules.undercounted(~published, one_day(11), never).any()
