import numpy as np
import pytest
from scipy import stats

from riskmodels.backtests import zone, zone_limits
from riskmodels.errors import InputError, OptionError
from tests.riskmodels.backtests.cases import from_hits, run, with_count

LIMITS = {
    0.99: {20: (1, 3), 60: (2, 5), 125: (3, 7), 250: (5, 10), 500: (9, 15), 750: (12, 20), 1000: (15, 24)},
    0.975: {20: (2, 5), 60: (4, 8), 125: (6, 11), 250: (11, 17), 500: (18, 27), 1000: (33, 45)},
    0.95: {60: (6, 11), 100: (9, 15), 250: (18, 27)},
}


@pytest.mark.parametrize("confidence", LIMITS)
def test_published_limits(confidence):
    assert {days: zone_limits(days, confidence) for days in LIMITS[confidence]} == LIMITS[confidence]


def test_published_zones():
    assert [zone(k, 250, 0.99) for k in range(12)] == ["green"] * 5 + ["yellow"] * 5 + ["red"] * 2
    assert zone(57, 1043, 0.95) == "green"


@pytest.mark.parametrize("horizon", [1, 10])
def test_no_exception_is_always_green_and_limits_never_fall(horizon):
    assert {zone(0, days, 0.99, horizon) for days in range(251)} == {"green"}
    assert np.diff([zone_limits(days, 0.99, horizon) for days in range(251)], axis=0).min() >= 0


@pytest.mark.parametrize(("days", "last_green", "last_yellow"), [(250, 8, 24), (500, 13, 32), (1000, 21, 44)])
def test_overlapping_limits_match_the_open_source_risk_engine(days, last_green, last_yellow):
    assert zone_limits(days, 0.99, horizon=10) == (last_green + 1, last_yellow + 1)


@pytest.mark.parametrize(("days", "confidence", "horizon"), [(7, 0.975, 10), (125, 0.975, 10), (60, 0.9, 3)])
def test_overlapping_counts_match_plain_simulation(days, confidence, horizon):
    level = np.random.default_rng(1).normal(size=(40_000, days + horizon)).cumsum(axis=1)
    counts = (level[:, horizon:] - level[:, :-horizon] > stats.norm.ppf(confidence) * horizon**0.5).sum(
        axis=1
    )
    for k in (1, *np.quantile(counts, [0.95, 0.99]).astype(int)):
        found = run("overlap_count", **from_hits(with_count(days, k)), confidence=confidence, horizon=horizon)
        share = (counts >= k).mean()
        assert found.p_value == pytest.approx(share, abs=4 * np.sqrt(share * (1 - share) / 40_000), rel=0.02)


def test_nonsense_is_refused():
    with pytest.raises(InputError):
        zone(11, 10, 0.99)
    for arguments in ((250, 0.01), (250, 99), (-1, 0.99), (250, 0.99, 0), (250, 0.6, 10)):
        with pytest.raises(OptionError):
            zone_limits(*arguments)
