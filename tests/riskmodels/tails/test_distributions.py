import math

import numpy as np
import pytest
from arch.univariate import SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import riskmodels
from riskmodels import FitError, OptionError
from riskmodels.numerics.samples import tail_count
from riskmodels.tails.cornish_fisher import CornishFisher, Expansion
from riskmodels.tails.empirical import Empirical
from riskmodels.tails.ged import Ged
from riskmodels.tails.kernel import Kernel
from riskmodels.tails.maxima import BlockMaxima, fit_extreme_value
from riskmodels.tails.parametric import Parametric, SkewT
from riskmodels.tails.peaks import Hill, Pareto
from riskmodels.tails.weighted import DECAYS, AgeWeighted
from tests.riskmodels.samples import real_window

SAMPLE = SkewStudent(seed=1).simulate([7, -0.1])(4000)
TAILS = [
    Empirical(),
    AgeWeighted(0.9995),
    Kernel(),
    Pareto(),
    Pareto(0.1, 6.0),
    Hill(),
    BlockMaxima(),
    CornishFisher(),
]
TAILS += [Parametric(density) for density in ("normal", "t", "skewt", "ged")]
LAWS = {repr(tail): lambda tail=tail: tail.fit(SAMPLE) for tail in TAILS}
LAWS |= {"folded": lambda: Expansion(0, 1, -1.0, 11.0), "right-skewed": lambda: SkewT(4, 0.6)}


@pytest.fixture(params=LAWS)
def law(request):
    return LAWS[request.param]()


@pytest.mark.parametrize("confidence", [0.6, 0.95, 0.99])
def test_draws_probabilities_and_risks_describe_one_distribution(law, confidence):
    p, (var, es) = 1 - confidence, law.risk(confidence)
    draws = np.sort(law.draw(5, 4, 100_000).ravel())
    assert np.mean(draws <= -var) == pytest.approx(p, abs=4 * math.sqrt(p / len(draws)) + 4e-4)
    assert -draws[: round(p * len(draws))].mean() == pytest.approx(es, rel=0.02)
    assert law.probability(np.array([-var]))[0] == pytest.approx(p, abs=4e-4)
    upper = draws[[-4000]]
    assert law.probability(upper)[0] == pytest.approx(0.99, abs=1e-3)


def test_es_is_the_mean_of_the_vars_beyond_it(law):
    if hasattr(law, "ordered") or type(law).__name__ in ("Weighted", "Smoothed"):
        pytest.skip("it gives no VaR beyond its worst outcome")
    mean = integrate.quad(lambda u: law.risk(1 - 0.02 * u**3)[0] * 3 * u**2, 1e-4, 1)[0]
    assert law.risk(0.98)[1] == pytest.approx(mean, rel=1e-6)


def test_risk_rises_with_confidence_across_every_splice(law):
    var, es = np.array([law.risk(level) for level in np.linspace(0.5, 0.999, 1997)]).T
    assert (np.diff(var) >= -1e-9).all() and (np.diff(es) >= -1e-9).all() and (es >= var).all()


def test_more_days_extend_the_same_draws(law):
    assert np.array_equal(law.draw(9, 5, 100)[:2], law.draw(9, 2, 100))


def test_an_empirical_var_is_an_order_statistic():
    returns = real_window(days=500)
    risk = riskmodels.model("hs").fit(returns).forecast(0.99)
    assert (risk.var, risk.es) == (-np.sort(returns)[4], pytest.approx(-np.sort(returns)[:5].mean()))
    with pytest.raises(OptionError, match="needs 1000 returns"):
        riskmodels.model("hs").fit(returns).forecast(0.999)


@given(st.integers(1, 100_000), st.integers(1, 500))
def test_the_tail_count_is_safe_from_rounding(outcomes, thousandths):
    assert tail_count(outcomes, (1000 - thousandths) / 1000) == outcomes * thousandths // 1000


@pytest.mark.parametrize(
    ("nu", "skew", "expected"),
    [
        (5, 0, (2.606464, 3.448837, 1.991164, 2.727802)),
        (5, -0.3, (3.079767, 4.180925, 2.283439, 3.240816)),
        (8, -0.1, (2.656760, 3.320050, 2.094971, 2.727571)),
        (4, 0.5, (1.580673, 1.983152, 1.306605, 1.645292)),
    ],
)
def test_the_skew_t_matches_reference_values_and_arch(nu, skew, expected):
    law, points = SkewT(nu, skew), np.linspace(-5, 5, 21)
    assert (*law.risk(0.99), *law.risk(0.975)) == pytest.approx(expected, abs=1e-6)
    assert law.probability(points) == pytest.approx(SkewStudent().cdf(points, [nu, skew]))


def test_a_skew_t_tail_recovers_its_shape():
    assert Parametric("skewt").calibrate(SAMPLE).params == pytest.approx({"nu": 7, "skew": -0.1}, rel=0.25)


def test_age_weights_worked_out_by_hand():
    # The weights are 1, 2, 4 and 8 fifteenths, so the two worst outcomes stand at 2/15 and 6/15.
    var, es = AgeWeighted(0.5).fit(np.array([1.0, -3.0, -1.0, 2.0])).risk(2 / 3)
    assert (var, es) == pytest.approx((1.5, (2 * 3 + 3 * 1.5) / 5))
    assert AgeWeighted(1.0).fit(SAMPLE).risk(0.99) == pytest.approx(Empirical().fit(SAMPLE).risk(0.99))


def test_the_chosen_decay_had_the_least_quantile_loss():
    returns = real_window("2009-06-30", 300)

    def loss(decay):
        errors = np.array(
            [returns[day] + AgeWeighted(decay).fit(returns[:day]).risk(0.99)[0] for day in range(100, 300)]
        )
        return np.sum(errors * (0.01 - (errors < 0)))

    assert riskmodels.model("whs", decay="loss").fit(returns).params == {"decay": min(DECAYS, key=loss)}


def test_the_kernel_tail_is_a_mixture_of_normals():
    law = Kernel().fit(SAMPLE[:300])
    (var, es), parts = law.risk(0.99), stats.norm(SAMPLE[:300], law.diagnostics["bandwidth"])
    assert parts.cdf(-var).mean() == pytest.approx(0.01)
    assert integrate.quad(lambda x: -x * parts.pdf(x).mean() / 0.01, -15, -var)[0] == pytest.approx(es)


@given(st.floats(-0.2, 0.6), st.integers(0, 1000))
def test_the_extreme_value_fit_is_scipys(shape, seed):
    maxima = stats.genextreme.rvs(-shape, 3, 2, size=100, random_state=seed)
    location, scale, found = fit_extreme_value(maxima)
    theirs = stats.genextreme.nnlf(stats.genextreme.fit(maxima, -shape, loc=3, scale=2), maxima)
    assert stats.genextreme.nnlf((-found, location, scale), maxima) <= theirs + 1e-6


def test_block_maxima_raise_the_level_to_the_blocks_length():
    law = BlockMaxima(21).fit(SAMPLE)
    location, scale, shape = law.diagnostics.values()
    assert law.risk(0.99)[0] == pytest.approx(stats.genextreme.ppf(0.99**21, -shape, location, scale))


def test_cornish_fisher_and_gram_charlier_are_the_papers_equations():
    s, k, z = -0.4, 2.0, stats.norm.ppf(0.01)
    q = z + s / 6 * (z**2 - 1) + k / 24 * (z**3 - 3 * z) - s**2 / 36 * (2 * z**3 - 5 * z)
    es = stats.norm.pdf(q) / 0.01 * (1 + s / 6 * q**3 + k / 24 * (q**4 - 2 * q**2 - 1))
    assert Expansion(0, 1, s, k, gram_charlier=True).risk(0.99) == pytest.approx((-q, max(es, 0)))
    assert Expansion(0, 1, s, 6, gram_charlier=True).risk(0.99) == Expansion(0, 1, s, 6).risk(0.99)


def test_cornish_fisher_is_flagged_where_it_is_not_monotone():
    with pytest.raises(FitError, match="not monotone"):
        Expansion(0, 1, 3.0, 10.0)
    assert Expansion(0, 1, -1.0, 11.0).status.startswith("not_monotone")
    skewed = 0.01 * (stats.gamma.ppf((np.arange(1000) + 0.5) / 1000, 0.4) - 0.4)
    risk = riskmodels.model("hs", tail="cornish_fisher").fit(skewed).forecast()
    assert (risk.var, risk.status.split(":")[0]) == (-skewed[9], "fallback_empirical_tail")


@pytest.mark.parametrize("shape", [1.05, 1.4, 2.0, 4.0])
def test_the_ged_is_scipys(shape):
    ours, theirs = Ged(shape), stats.gennorm(shape, scale=1 / stats.gennorm(shape).std())
    var = -theirs.ppf(0.01)
    assert ours.risk(0.99) == pytest.approx((var, theirs.expect(lb=var, conditional=True)), rel=1e-7)
    assert ours.probability(np.array([-3, 0.5])) == pytest.approx(theirs.cdf([-3, 0.5]))
    assert stats.kstest(ours.draw(0, 2, 20_000).ravel(), theirs.cdf).pvalue > 0.01
