import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskmodels.backtests import battery, rolling_coverage
from riskmodels.errors import InputError
from tests.riskmodels.backtests.cases import from_hits, run, with_count

NAMES = ("kupiec", "independence", "conditional_coverage")

# Transitions 00, 01, 10, 11; tail; Kupiec and its p-value; independence; the joint p-value.
# From rugarch 1.5.6 and R, as recorded in the tests of arch 9.0.0.
R_RESULTS = [
    ((88, 5, 5, 1), 0.05, 0.19842213, 0.655997, 0.90452921, 0.576099),
    ((77, 10, 9, 3), 0.05, 9.53673108, 0.002014, 1.43099279, 0.00415326),
    ((107, 6, 6, 0), 0.05, 0.0, 1, 0.63746788, 0.727069),
    ((487, 6, 6, 0), 0.01, 0.18988025, 0.663016, 0.14604823, 0.845384),
    ((210, 19, 19, 1), 0.05, 4.03952048, 0.0444464, 0.30613062, 0.113855),
    ((359, 12, 12, 16), 0.05, 3.01206081, 0.0826472, 58.56427787, 4.25469e-14),
    ((100, 20, 19, 0), 0.1, 2.55735836, 0.109782, 6.38838098, 0.0114145),
    ((0, 29, 30, 0), 0.5, 0.0, 1, 81.77441734, 1.74949e-18),
    ((92, 1, 1, 5), 0.05, 0.19842213, 0.655997, 28.80796891, 5.02739e-07),
    ((41, 2, 2, 4), 0.1, 0.21024737, 0.646574, 12.61818386, 0.0016381),
    ((22, 1, 1, 0), 0.04, 0.0, 1, 0.08698394, 0.95744),
    ((249, 0, 0, 0), 0.01, 5.02516793, 0.0249815, 0.0, 0.0810585),
    ((0, 0, 0, 39), 0.05, 239.65858188, 4.66821e-54, 0.0, 9.09495e-53),
    ((48, 0, 1, 0), 0.05, 1.21429607, 0.270483, 0.0, 0.544903),
    ((48, 1, 0, 0), 0.05, 1.21429607, 0.270483, 0.0, 0.544903),
    ((0, 1, 0, 0), 0.5, 0.0, 1, 0.0, 1),
    ((0, 0, 0, 1), 0.3, 4.81589122, 0.0281985, 0.0, 0.09),
]


def with_transitions(n00, n01, n10, n11):
    first = int(n10 > n01 or n00 + n01 + n10 == 0)
    runs = [[(first + index) % 2] for index in range(n01 + n10 + 1)]
    for state, repeats in ((0, n00), (1, n11)):
        if repeats:
            next(run for run in runs if run[0] == state).extend([state] * repeats)
    return np.concatenate(runs).astype(bool)


def coverage(hits, tail):
    return battery(**from_hits(hits), confidence=1 - tail, tests=NAMES)[:3]


@pytest.mark.parametrize(("transitions", "tail", "uc", "uc_p", "ind", "cc_p"), R_RESULTS)
def test_matches_r(transitions, tail, uc, uc_p, ind, cc_p):
    kupiec, independence, joint = coverage(with_transitions(*transitions), tail)
    found = kupiec.statistic, independence.statistic, joint.statistic
    assert found == pytest.approx((uc, ind, uc + ind), abs=2e-8)
    assert (kupiec.p_asymptotic, joint.p_asymptotic) == pytest.approx((uc_p, cc_p), rel=1e-5, abs=0)


def test_matches_matlab():
    hits = with_transitions(932, 53, 53, 4)
    kupiec, independence, _ = coverage(hits, 0.05)
    found = kupiec.statistic, kupiec.p_asymptotic, independence.statistic, independence.p_asymptotic
    assert found == pytest.approx((0.46147, 0.49694, 0.25866, 0.61104), abs=5e-6)
    assert run("binomial", **from_hits(hits), confidence=0.95).p_value == pytest.approx(0.26396, abs=5e-6)
    one_more = run("binomial", **from_hits(with_count(1043, 58)), confidence=0.95)
    assert 1 - one_more.p_value == pytest.approx(0.77913, abs=5e-6)
    three = [coverage(with_count(250, 3), tail)[0].statistic for tail in (0.05, 0.01)]
    assert three == pytest.approx([10.812334, 0.094940], abs=5e-7)


@pytest.mark.parametrize(
    ("days", "tail", "count", "printed"),
    [
        (224, 0.01, 5, (2.544, 0.111)),
        (224, 0.01, 7, (6.535, 0.011)),
        (500, 0.01, 10, (3.914, 0.048, 4.323, 0.115)),
        (312, 0.01, 5, (0.968, 0.325, 1.131, 0.568)),
        (250, 0.05, 17, (1.54, 0.215, 4.034, 0.133)),
    ],
)
def test_matches_printed_rugarch_reports(days, tail, count, printed):
    kupiec, _, joint = coverage(with_transitions(days - 1 - 2 * count, count, count, 0), tail)
    found = kupiec.statistic, kupiec.p_asymptotic, joint.statistic, joint.p_asymptotic
    assert found[: len(printed)] == pytest.approx(printed, abs=5e-4)


@pytest.mark.parametrize(("days", "first", "last"), [(255, 1, 6), (510, 2, 10), (1000, 5, 16)])
def test_kupiecs_regions(days, first, last):
    kept = [k for k in range(30) if coverage(with_count(days, k), 0.01)[0].p_asymptotic > 0.05]
    assert kept == list(range(first, last + 1))


def test_binomial_matches_dowd_and_basel():
    dowd = run("binomial", **from_hits(with_count(1000, 55)), confidence=0.95)
    assert dowd.p_value == pytest.approx(0.2528819, abs=5e-8)
    p = 100 * np.array([run("binomial", **from_hits(with_count(250, k))).p_value for k in range(12)])
    assert p[:10] == pytest.approx([100, 91.9, 71.4, 45.7, 24.2, 10.8, 4.1, 1.4, 0.4, 0.1], abs=0.05)
    cumulative = [8.11, 28.58, 54.32, 75.81, 89.22, 95.88, 98.63, 99.60, 99.89, 99.97, 99.99]
    assert 100 - p[1:] == pytest.approx(cumulative, abs=0.005)


@pytest.mark.parametrize("name", NAMES)
def test_exact_p_values_equal_a_sum_over_every_sequence(name):
    sequences = np.array(list(itertools.product([False, True], repeat=9)))
    count = sequences.sum(axis=1)
    tests = [rolling_coverage(hits, 0.8, start=8)[name] for hits in sequences]
    statistic = np.array([test.statistic[0] for test in tests])
    for index in range(1, len(sequences) - 1):
        mass = 0.2**count * 0.8 ** (9 - count) * (count == count[index] if name == "independence" else 1)
        expected = mass[statistic >= statistic[index] - 1e-9].sum() / mass.sum()
        assert tests[index].p_value[0] == pytest.approx(expected, rel=1e-10)


def test_exact_kupiec_on_a_long_record():
    counts = np.arange(15_001)
    ratio = stats.binom.logpmf(counts, 15_000, counts / 15_000) - stats.binom.logpmf(counts, 15_000, 0.05)
    expected = stats.binom.pmf(counts, 15_000, 0.05)[ratio >= ratio[850]].sum()
    assert coverage(with_count(15_000, 850), 0.05)[0].p_value == pytest.approx(expected, rel=1e-8)


def test_too_many_exceptions_evenly_spread_do_not_fail_independence():
    kupiec, independence, _ = coverage(np.arange(250) % 20 == 7, 0.01)
    assert kupiec.p_value < 1e-4 < 0.3 < independence.p_value


@given(st.lists(st.booleans(), min_size=1, max_size=40), st.integers(1, 20), st.integers(0, 40))
def test_a_window_gives_the_same_bits_whatever_surrounds_it(hits, window, start):
    rolled = rolling_coverage(hits, 0.975, window, start=start)
    assert len(rolled["kupiec"].p_value) == max(0, len(hits) - start)
    for day in range(start, len(hits)):
        for alone in coverage(np.array(hits[max(0, day - window + 1) : day + 1]), 0.025):
            for field in ("statistic", "p_value", "p_asymptotic", "note"):
                np.testing.assert_equal(
                    getattr(rolled[alone.test], field)[day - start], getattr(alone, field)
                )


def test_a_missing_day_is_not_taken_for_an_exception():
    with pytest.raises(InputError, match="nothing missing"):
        rolling_coverage([0, np.nan, 1], 0.99)


def test_first_failure_is_exact():
    result = run("first_failure", **from_hits(np.arange(1000) == 2))
    waits = np.arange(1, 1001)
    ratio = 2 * (stats.geom.logpmf(waits, 1 / waits) - stats.geom.logpmf(waits, 0.01))
    assert result.statistic == pytest.approx(ratio[2])
    expected = stats.geom.pmf(waits, 0.01)[ratio >= ratio[2]].sum() / stats.geom.cdf(1000, 0.01)
    assert result.p_value == pytest.approx(expected)
