"""Each statistic against its textbook form, worked out densely with NumPy and SciPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, special, stats

from riskmodels.backtests.quantile_regression import quantile_line
from riskmodels.backtests.transforms import saddlepoint_p_value
from tests.riskmodels.backtests.cases import from_hits, hits_of, normal_model, run

TAILS = np.array([0.05, 0.025, 0.01])
CELLS = np.array([0.95, 0.025, 0.015, 0.01])
short_records = st.lists(st.booleans(), min_size=30, max_size=30).map(np.array)


@pytest.fixture(params=[(1.0, 0), (1.3, 1), (2.0, 2)])
def case(request):
    return normal_model(understated=request.param[0], seed=request.param[1])


def maximum(function, start):
    options = {"xatol": 1e-7, "fatol": 1e-10, "maxfev": 5000}
    return -optimize.minimize(lambda x: -function(x), start, method="Nelder-Mead", options=options).fun


@pytest.mark.parametrize("lags", [5, 20])
def test_ljung_box(case, lags):
    x, n = hits_of(case) - hits_of(case).mean(), 500
    expected = n * (n + 2) * sum((x[j:] @ x[:-j] / (x @ x)) ** 2 / (n - j) for j in range(1, lags + 1))
    result = run(f"ljung_box_{lags}", **case)
    assert (result.statistic, result.p_asymptotic) == pytest.approx((expected, stats.chi2.sf(expected, lags)))


@given(short_records, st.booleans())
def test_dynamic_quantile_with_any_rank(hits, constant):
    var = np.ones(30) if constant else 1 + np.random.default_rng(0).random(30) / 2
    h = hits - 0.1
    design = np.column_stack([np.ones(26), var[4:], *(h[4 - j : -j] for j in range(1, 5))])
    expected = h[4:] @ design @ np.linalg.lstsq(design, h[4:], rcond=1e-10)[0] / 0.09
    result = run("dynamic_quantile", pnl=from_hits(hits)["pnl"], var=var, confidence=0.9)
    assert result.statistic == pytest.approx(expected)
    assert result.p_asymptotic == pytest.approx(stats.chi2.sf(expected, np.linalg.matrix_rank(design)))


def logit_ratio(hits, var, tail):
    design, sign = np.column_stack([np.ones(len(var) - 1), hits[:-1], var[1:] - var.mean()]), 2 * hits[1:] - 1
    fitted = maximum(lambda b: special.log_expit(sign * (design @ b)).sum(), [-1.0, 0.5, 0.5])
    return 2 * (fitted - stats.bernoulli.logpmf(hits[1:], tail).sum())


def test_logit(case):
    expected = logit_ratio(hits_of(case), case["var"], 0.025)
    assert run("logit", **case).statistic == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("days", [[100], [100, 101], [0], [249], [248, 249], [5, 6, 7, 8, 9, 10], [26, 133]])
def test_logit_on_few_exceptions(days):
    var, hits = normal_model(250)["var"] / 2, np.isin(np.arange(250), days)
    result = run("logit", pnl=np.where(hits, -9.0, 0.0), var=var)
    assert result.statistic == pytest.approx(logit_ratio(hits, var, 0.01), abs=1e-4)


@pytest.mark.parametrize("days", [[3, 9, 10, 80, 200], [0, 1, 2, 249], [50, 51], [0, 40, 45, 46, 47]])
def test_duration(days):
    spells = np.diff(days)
    censored = [d for d in (days[0] + 1 if days[0] else 0, 249 - days[-1]) if d]

    def likelihood(shape, log_scale):
        law = stats.weibull_min(shape, scale=np.exp(log_scale))
        return law.logpdf(spells).sum() + law.logsf(censored).sum()

    free = maximum(lambda x: likelihood(np.exp(x[0]), x[1]), [-0.5, 4.0])
    expected = 2 * (free - likelihood(1, np.log((spells.sum() + sum(censored)) / len(spells))))
    assert run("duration", **from_hits(np.isin(np.arange(250), days))).statistic == pytest.approx(expected)


@given(st.integers(0, 10_000), st.sampled_from([0.004, 0.01, 0.05, 0.5]), st.booleans())
def test_quantile_line_solves_the_linear_programme(seed, level, stepwise):
    x, y = np.random.default_rng(seed).standard_t(4, size=(2, 120))
    x = x.round() if stepwise else x
    dual = optimize.linprog(-y, A_eq=[np.ones(120), x], b_eq=[0, 0], bounds=(level - 1, level))
    residual = y - np.polyval(quantile_line(x, y, level)[::-1], x)
    assert residual @ (level - (residual < 0)) == pytest.approx(-dual.fun)


def test_quantile_regression_is_chi_squared_on_long_records():
    statistics = [run("quantile_regression", **normal_model(3000, 0.8, seed=s)).statistic for s in range(150)]
    assert stats.kstest(statistics, stats.chi2(2).cdf).pvalue > 0.01
    assert run("quantile_regression", **normal_model(3000, 0.8, understated=1.3)).p_value < 0.001
    assert "too short" in run("quantile_regression", **normal_model(250, 0.99)).note
    assert "too short" not in run("quantile_regression", **normal_model(3000, 0.8)).note


def test_berkowitz_tail(case):
    z, q = stats.norm.ppf(case["probability"]).clip(stats.norm.ppf(1e-12)), stats.norm.ppf(0.025)

    def likelihood(x):
        mean, scale = x[0], np.exp(x[1])
        return stats.norm.logpdf(z[z < q], mean, scale).sum() + (z >= q).sum() * stats.norm.logsf(
            q, mean, scale
        )

    expected = 2 * (maximum(likelihood, [0.1, 0.1]) - likelihood([0, 0]))
    assert run("berkowitz_tail", **case).statistic == pytest.approx(expected)


def test_tail_risk_and_its_saddlepoint():
    case, q = normal_model(250, 0.99, 1.2), stats.norm.ppf(0.01)
    depth = np.maximum(q - stats.norm.ppf(case["probability"]), 0).mean()
    assert run("tail_risk", **case).statistic == pytest.approx(depth)
    simulated = np.maximum(q - np.random.default_rng(0).normal(size=(40_000, 250)), 0).mean(axis=1)
    for level in (0.1, 0.05, 0.01):
        assert saddlepoint_p_value(np.quantile(simulated, 1 - level), 250, 0.01) == pytest.approx(
            level, rel=0.15
        )
    for depth in (1e-9, 1e-5, 1e-3, stats.norm.pdf(q) + 0.01 * q):
        assert saddlepoint_p_value(depth, 250, 0.01) == pytest.approx((simulated >= depth).mean(), abs=0.03)


def test_du_escanciano(case):
    h, n = np.maximum(1 - case["probability"] / 0.025, 0) - 0.0125, 500
    score = np.sqrt(n) * h.mean() / np.sqrt(0.025 * (1 / 3 - 0.025 / 4))
    box = n * sum(((h[j:] * h[:-j]).mean() / (h * h).mean()) ** 2 for j in range(1, 6))
    assert run("du_escanciano", **case).statistic == pytest.approx(score)
    assert run("du_escanciano_conditional", **case).statistic == pytest.approx(box)


def test_several_levels(case):
    breached = case["probability"][:, None] < TAILS
    state, centred, n = breached.sum(axis=1), breached - TAILS, 500
    pairs = [np.histogram2d(state[:-j], state[j:], np.arange(5))[0] for j in range(1, 6)]
    covariance = [centred[j:].T @ centred[: n - j] / n for j in range(6)]
    inverse = np.linalg.inv(covariance[0])
    chain = pairs[0] / pairs[0].sum(axis=1, keepdims=True)
    expected = {
        "perignon_smith": stats.power_divergence(np.bincount(state), n * CELLS, lambda_=0).statistic,
        "hurlin_tokpavi": n * sum(c.ravel() @ np.kron(inverse, inverse) @ c.ravel() for c in covariance[1:]),
        "leccadito_markov": 2 * np.log(chain[state[:-1], state[1:]] / CELLS[state[1:]]).sum(),
        "leccadito_pearson": sum(
            stats.chisquare(p.ravel(), p.sum() * np.outer(CELLS, CELLS).ravel()).statistic for p in pairs
        ),
    }
    others = {c: case["var"] * stats.norm.ppf(c) / stats.norm.ppf(0.975) for c in (0.99, 0.95)}
    for name, statistic in expected.items():
        assert run(name, **case).statistic == pytest.approx(statistic)
        assert run(name, **case | {"probability": None}, other_levels=others) == run(name, **case)


def test_risk_map_and_kratz_lok_mcneil(case):
    edges = np.array([0, 0.005, 0.025, 1])
    ratio = stats.power_divergence(
        np.histogram(case["probability"], edges)[0], 500 * np.diff(edges), lambda_=0
    )
    result = run("risk_map", **case)
    assert (result.statistic, result.p_asymptotic) == pytest.approx(tuple(ratio))
    edges = np.append(np.linspace(0, 0.025, 5), 1)
    pearson = stats.chisquare(np.histogram(case["probability"], edges)[0], 500 * np.diff(edges)).statistic
    scale = 8 / (8 - 33 / 500 + (1 / np.diff(edges)).sum() / 500)
    assert run("kratz_lok_mcneil", **case).p_asymptotic == pytest.approx(
        stats.chi2.sf(scale * pearson, scale * 4)
    )


def test_expected_shortfall(case):
    ratio = (case["pnl"] / case["es"])[hits_of(case)]
    assert run("acerbi_szekely_z1", **case).statistic == pytest.approx(1 + ratio.mean())
    assert run("acerbi_szekely_z2", **case).statistic == pytest.approx(1 + ratio.sum() / 12.5)
    assert run("mcneil_frey", **case).statistic == pytest.approx(stats.ttest_1samp(-ratio, 1).statistic)


def test_newey_west(case):
    x = hits_of(case) - hits_of(case).mean()
    distance = np.abs(np.subtract.outer(np.arange(500), np.arange(500)))
    expected = (hits_of(case) - 0.025).sum() / np.sqrt(x @ np.maximum(1 - distance / 10, 0) @ x)
    assert run("newey_west", **case, horizon=10).statistic == pytest.approx(expected)
