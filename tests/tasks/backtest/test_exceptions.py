"""The count of exceptions, on histories that are written out here."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from tasks.backtest.exceptions import ExceptionCounter
from tasks.history.book_history import BookHistory, HistoryDays, ScoringSettings
from tasks.settings.tables import CapitalSettings
from tasks.store.series import BookRows, Series
from tests.support.days import days, picture

NAN = np.nan


def counter(hypothetical, var=None, bases=("hypothetical", "clean"), published=None, **others):
    """Each day's VaR is 10 unless given. `others` are front-office bases, or the masks of a restatement."""
    length = len(hypothetical)
    always, never, day = np.ones(length, bool), np.zeros(length, bool), np.arange(length)
    nothing, no_text = np.full(length, NAN), np.full(length, None, object)
    var = np.full(length, 10.0) if var is None else np.array(var, float)
    forecast = Series(always, {"var": var, "es": var, "model": np.full(length, "hs", object)})
    pnl = {basis: np.array(others.get(basis, nothing), float) for basis in ("clean", "actual", "reported")}
    has_front_office = others.get("front_office", always if pnl.keys() & others.keys() else never)
    pnl |= {
        "hypothetical": np.array(hypothetical, float),
        "front_office": np.where(has_front_office, "due", no_text),
    }
    blank = Series(never, {"probability": nothing, "reason": no_text, "exceptions": nothing})
    light = (
        {("official", "hypothetical", 1, 0.99): Series(always, blank.columns | published)}
        if published
        else {}
    )
    history = BookHistory(
        book="desk",
        settings=ScoringSettings("USD", (0.99,), (1,), bases, ("basel2",), CapitalSettings(), 0),
        days=HistoryDays(day, None, length - 1 - day, None, never, never),
        var_limit=NAN,
        scored=always,
        rescored=others.get("rescored", never),
        judged=always,
        waiving=others.get("waiving", never),
        forecasts=BookRows({}, forecast),
        official_forecasts=BookRows({}, forecast),
        pnl=Series(always, pnl),
        stress=BookRows({}, Series(never, {"var_12m": np.array(others.get("var_12m", nothing), float)})),
        traffic_light=BookRows(light, blank),
        capital=None,
        children_var=nothing,
        probability={},
        explanation=None,
        instrument_pnl=None,
    )
    return ExceptionCounter(history)


def official_count(found, regime="basel2"):
    return found.count("official", regime).tolist()


def test_a_loss_is_an_exception_only_beyond_the_var_of_the_day_before():
    found = counter([-99, -10, -11, -11, 50], var=[10, 10, 20, 10, 10]).exceptions("official", "hypothetical")
    assert (picture(found.active), picture(found.certain)) == (".xxxx", "..x..")


def test_an_exception_counts_for_250_days():
    count = official_count(counter([0, -11] + [0] * 251))
    assert count == [0] + [1] * 250 + [0, 0]


def test_a_day_without_a_var_or_a_pnl_counts_but_not_before_the_first_var():
    found = counter([0, 0, 0, 0, NAN], var=[NAN, 10, NAN, 10, 10]).exceptions("official", "hypothetical")
    assert found.reason.tolist() == [None, None, None, "missing", "missing"] and found.count[-1] == 2


def test_front_office_pnl_is_pending_for_five_days_and_then_counts():
    found = counter([0] * 7, clean=[0, NAN, 0, 0, 0, NAN, 0])
    assert official_count(found) == [0, 0, 0, 0, 0, 0, 1]
    clean = found.exceptions("official", "clean")
    assert (clean.reason[1], clean.reason[5], clean.observations[-1]) == ("missing", "pending", 5)


def test_the_count_is_the_largest_of_the_regimes_bases_and_not_their_union():
    found = counter([0, -11, 0, 0], clean=[0, 0, -11, -11], actual=[0, 0, 0, 0], reported=[0, -11, -11, -11])
    assert official_count(found) == official_count(found, "frtb") == [0, 1, 1, 2]
    found = counter([0, 0, 0], clean=[0, 0, 0], actual=[0, -11, -11])
    assert (official_count(found), official_count(found, "frtb")) == ([0, 0, 0], [0, 1, 2])


def test_frtb_takes_the_official_var_on_the_days_that_lack_its_own():
    found = counter([0, -11, -11, -11], var_12m=[NAN, 20, 5, 5])
    assert (official_count(found), official_count(found, "frtb")) == ([0, 1, 2, 3], [0, 1, 1, 2])


def test_hypothetical_pnl_stands_in_until_the_book_has_a_basis_that_counts():
    found = counter([0, -11, 0, 0], bases=("clean",), clean=[NAN, NAN, NAN, 0], front_office=days("...x"))
    assert official_count(found) == [0, 1, 1, 0]


def test_a_published_count_stays_unless_its_day_is_rescored():
    published = {"exceptions": np.array([NAN, 7, 7, NAN])}
    assert official_count(counter([0, -11, 0, 0], published=published, rescored=days("..x."))) == [0, 7, 1, 1]


def test_a_removed_exception_is_retained_until_it_is_waived_and_then_stays_waived():
    published = {"reason": np.array([None, "loss", None, "retained", "waived"], object)}
    kept, waived = (counter([0] * 5, published=published, waiving=days(mask)) for mask in (".....", "...x."))
    assert kept.exceptions("official", "hypothetical").reason[1:].tolist() == [
        "retained",
        None,
        "retained",
        "waived",
    ]
    assert (official_count(kept)[-1], official_count(waived)[-1]) == (2, 1)
    assert kept.count("hs", "basel2")[-1] == 0


@given(st.integers(0, 2**32 - 1), st.integers(2, 600))
def test_the_count_is_that_of_a_plain_loop(seed, length):
    pnl, var = np.random.default_rng(seed).normal([[0], [10]], [[8], [1]], (2, length))
    is_exception = [day > 0 and pnl[day] < -var[day - 1] for day in range(length)]
    expected = [sum(is_exception[max(day - 249, 0) : day + 1]) for day in range(length)]
    assert official_count(counter(pnl, var)) == expected
