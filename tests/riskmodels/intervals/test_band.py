import numpy as np
import pytest
from scipy import stats

from riskmodels import Risk
from riskmodels.intervals.band import Design


def risk(var, status="ok"):
    return Risk(var, 2 * var, 0.99, 1, "none", status)


REPLICAS = [risk(float(var)) for var in np.random.default_rng(0).permutation(np.arange(1, 1000))]


def test_percentiles_are_the_50th_and_950th_of_999():
    band = Design(0.9, 999, False).band(risk(300.0), REPLICAS)
    assert (band.var_lower, band.var_upper, band.es_lower, band.es_upper) == pytest.approx(
        (50, 950, 100, 1900)
    )
    assert band.status == "ok"


def test_the_bias_correction_is_exact_for_a_shifted_normal():
    replicas = [risk(var) for var in stats.norm.ppf(np.arange(1, 10_000) / 10_000, 10.3)]
    band = Design(0.9, 9999, True).band(risk(10.0), replicas)
    assert (band.var_lower, band.var_upper) == pytest.approx(stats.norm.interval(0.9, 9.7), abs=1e-3)


def test_doubts_are_counted():
    replicas = [*REPLICAS[:990], risk(500.0, "fallback_empirical_tail: why")]
    status = Design(0.9, 999, True).band(risk(0.5, "own"), replicas).status.split("; ")
    assert status[:3] == [
        "own",
        "failed_replicates: 8 of 999",
        "fallback_replicates: 1 of 999 used an empirical tail",
    ]
    assert [part.partition(":")[0] for part in status[3:]] == ["too_few_replicates", "excludes_estimate"]
