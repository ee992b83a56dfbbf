"""Mancini and Trojani's simulations (section 3): Tables 1 to 5, and the efficiency of their tuning constants.

The histories and the true VaRs are simulated here, without `riskmodels`. Returns are in percent, as in the
paper, and go to the models as fractions.
"""

import math
from collections import defaultdict

import numba
import numpy as np

import riskmodels
from benchmarks.papers import mancini_trojani_figures as paper
from benchmarks.papers.mancini_trojani_figures import beside, figures
from benchmarks.reporting import print_table
from riskmodels.models.efficiency import dynamics_efficiency, pareto_efficiency
from riskmodels.tails.empirical import breakdown_point

NAMES = ("mu", "phi", "omega", "alpha", "beta", "gamma")
TRUTH = (0.01, 0.01, 0.03, 0.02, 0.8, 0.2)
TO_PERCENT = np.array([100, 1, 1e4, 1, 1, 1])
DAYS, BURN_IN, TRUE_PATHS = 2000, 500, 100_000
OUTLIER_SHARE, OUTLIER_SIZE = 0.002, 10.0
CASES = ("1 day, 5%", "1 day, 1%", "10 days, 5%", "10 days, 1%")

METHODS = {"fhs": {}, "fhs_rob": {"c": 11}, "evt": {}, "evt_rob": {"c": 11, "c_gpd": 8}}
APPROACHES = {
    "resampling": riskmodels.model("fhs"),
    "GPD, GPD": riskmodels.model("evt"),
    "robust GPD, robust GPD": riskmodels.model("evt_rob", c_gpd=8),
    "GPD, empirical": riskmodels.model("evt", path_tail="empirical"),
    "robust GPD, empirical": riskmodels.model("evt_rob", c_gpd=8, path_tail="empirical"),
}


def draw(law, rng, count):
    """Shocks, and the outliers that replace a day's return (NaN on other days)."""
    outliers = np.full(count, np.nan)
    if law == "t5":
        return rng.standard_t(5, count) * math.sqrt(3 / 5), outliers
    if law == "Laplace":
        return rng.laplace(0, math.sqrt(0.5), count), outliers
    if law == "outliers":
        hit = rng.random(count) < OUTLIER_SHARE
        outliers[hit] = rng.normal(0, OUTLIER_SIZE, hit.sum())
    return rng.standard_normal(count), outliers


@numba.njit
def run(mean, variance, shocks, outliers, days):
    """Runs of `days` days from one state, laid end to end, and the state after the last."""
    mu, phi, omega, alpha, beta, gamma = TRUTH
    returns = np.empty(len(shocks))
    m, h = mean, variance
    for t in range(len(shocks)):
        if t % days == 0:
            m, h = mean, variance
        returns[t] = m + math.sqrt(h) * shocks[t] if math.isnan(outliers[t]) else outliers[t]
        error = returns[t] - m
        m, h = mu + phi * returns[t], omega + alpha * error**2 + gamma * min(error, 0.0) ** 2 + beta * h
    return returns.reshape(-1, days), m, h


def outcomes(paths):
    """The one-day and ten-day return of each path."""
    return paths[:, 0], 100 * (np.prod(1 + paths / 100, axis=1) - 1)


def var_in_percent(fit, horizons, seed):
    return [100 * risk.var for risk in fit.forecasts(riskmodels.Request((0.95, 0.99), horizons, seed))]


def experiment(law, replications):
    """Errors of the estimates and forecasts, and the violations, with a row for each replication."""
    rng = np.random.default_rng(list(paper.TABLE_1).index(law))
    models = {name: riskmodels.model(name, nonnegative_gamma=True, **more) for name, more in METHODS.items()}
    truncated = riskmodels.model("fhs_rob", nonnegative_gamma=True, c=11, truncate=30)
    true_params = dict(zip(NAMES, TRUTH / TO_PERCENT, strict=True))
    pool = draw(law, rng, 200 * TRUE_PATHS)
    results = defaultdict(list)
    for seed in range(replications):
        history, *state = run(0.0, 0.375, *draw(law, rng, BURN_IN + DAYS), BURN_IN + DAYS)
        returns = history[0, BURN_IN:] / 100
        fits = {name: models[name].fit(returns) for name in ("fhs", "fhs_rob")}
        estimates = [fits["fhs"].params, fits["fhs_rob"].params, truncated.fit(returns).params]
        results["estimates"].append(
            [[each[name] for name in NAMES] * TO_PERCENT - TRUTH for each in estimates]
        )
        if law == "normal":
            continue
        fits |= {
            name: models[name].fix(returns, each)
            for name, each in zip(("evt", "evt_rob"), estimates[:2], strict=True)
        }
        start = rng.integers(len(pool[0]) - 10 * TRUE_PATHS)
        futures = run(*state, *(part[start : start + 10 * TRUE_PATHS] for part in pool), 10)[0]
        true_var = -np.concatenate([np.quantile(each, (0.05, 0.01)) for each in outcomes(futures)])
        losses = -np.repeat(outcomes(run(*state, *draw(law, rng, 10), 10)[0]), 2)
        var = np.array([var_in_percent(fit, (1, 10), seed) for fit in fits.values()])
        known = [
            var_in_percent(model.fix(returns, true_params), (10,), seed) for model in APPROACHES.values()
        ]
        results["violations"].append(losses > var)
        results["forecasts"].append(var - true_var)
        results["known"].append(known - true_var[2:])
    return {name: np.array(rows) for name, rows in results.items()}


def print_errors(title, columns, labels, errors_by_law, published, scale=1):
    """Bias and MSE, each row with the largest standard error among its figures."""
    bias_rows, mse_rows = [], []
    for law, block in published.items():
        for label, errors, printed in zip(
            labels, errors_by_law[law].swapaxes(0, 1), figures(block), strict=True
        ):
            root, squares = math.sqrt(len(errors)), errors**2
            bias_error = f"±{scale * errors.std(axis=0).max() / root:.3f}"
            mse_error = f"±{(squares.std(axis=0) / squares.mean(axis=0)).max() / root:.0%}"
            bias_rows.append((law, label, *beside(scale * errors.mean(axis=0), printed[::2], 3), bias_error))
            mse_rows.append((law, label, *beside(scale * squares.mean(axis=0), printed[1::2], 3), mse_error))
    for measure, rows in (("MSE", mse_rows), ("bias", bias_rows)):
        print(f"### {title}: {measure}\n")
        print_table(("shocks", "method", *columns, "error"), rows)


def print_simulations(replications):
    results = {law: experiment(law, replications) for law in paper.TABLE_1}

    def part(name):
        return {law: found[name] for law, found in results.items() if name in found}

    estimators = ("PML", "robust", "truncated")
    print_errors("Table 1, estimates × 100", NAMES, estimators, part("estimates"), paper.TABLE_1, 100)
    print("### Table 2, violations in 1,000 samples\n")
    rows = [
        (law, name, *beside(1000 * ours, printed, 0))
        for law, violations in part("violations").items()
        for name, ours, printed in zip(
            METHODS, violations.mean(axis=0), figures(paper.TABLE_2[law]), strict=True
        )
    ]
    print_table(("shocks", "method", *CASES), rows)
    print_errors("Table 3, VaR", CASES, METHODS, part("forecasts"), paper.TABLE_3)
    print_errors("Table 4, VaR with known parameters", CASES[2:], APPROACHES, part("known"), paper.TABLE_4)


def print_theory():
    print("### Table 5, breakdown point in %\n")
    days = range(1, 11)
    rows = [
        (f"{1 - level:.0%}", *beside([100 * breakdown_point(level, h) for h in days], printed, 2))
        for level, printed in zip((0.95, 0.99), figures(paper.TABLE_5), strict=True)
    ]
    print_table(("days", *days), rows)
    print("### Efficiency\n")
    model, rows = riskmodels.model("evt_rob"), []
    for c, printed in ((11, "about 98%"), (8, "")):
        found = [dynamics_efficiency(model.mean, model.volatility, c, seed) for seed in range(5)]
        rows.append(
            ("AR(1)-GJR", c, f"{np.mean(found):.1%} ± {np.std(found, ddof=1) / math.sqrt(5):.1%}", printed)
        )
    for c, printed in ((8, "about 98%"), (6, "")):
        rows += [
            (f"GPD, shape {shape}", c, f"{pareto_efficiency(c, shape):.1%}", printed)
            for shape in (0.1, 0.3, 0.5)
        ]
    print_table(("estimator", "c", "ours", "paper"), rows)
