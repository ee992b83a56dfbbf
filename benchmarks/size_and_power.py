"""How often each backtest rejects a correct model, and a model with the fault that it is meant for.

    python -m benchmarks.size_and_power [--samples 8000] [--confidence 0.99]

The truth is a GARCH(1,1) with Student t(6) shocks. Rates are at the 5% level, among the samples in which
the test gives a p-value. The faults, each on an eighth as many samples:

- low: the whole forecast is 25% too small.
- slow: volatility clusters more strongly, and the VaR is constant.
- thin: the shocks are t(3), and the forecast has the right VaR but a normal tail.
"""

import argparse
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import stats

from benchmarks.reporting import print_table
from riskmodels.backtests import backtest_names, battery
from riskmodels.numerics.arrays import Floats

DEGREES, BURN_IN, HORIZON = 6, 250, 10
SHOCK = stats.t(DEGREES, scale=np.sqrt(1 - 2 / DEGREES))
FAULTS = {
    "low": "kupiec binomial first_failure conditional_coverage logit quantile_regression risk_map "
    "perignon_smith leccadito_markov acerbi_szekely_z2 du_escanciano overlap_count newey_west overall",
    "slow": "independence ljung_box_5 ljung_box_20 dynamic_quantile duration hurlin_tokpavi "
    "leccadito_pearson du_escanciano_conditional",
    "thin": "tail_risk berkowitz_tail kratz_lok_mcneil acerbi_szekely_z1 mcneil_frey",
}
Case = dict[str, Any]


def garch(shocks: Floats, alpha: float, beta: float) -> tuple[Floats, Floats]:
    """Returns and volatilities, a row a sample, with a long-run variance of 1."""
    variance = np.ones_like(shocks)
    for day in range(1, shocks.shape[1]):
        variance[:, day] = 1 - alpha - beta + (alpha * shocks[:, day - 1] ** 2 + beta) * variance[:, day - 1]
    volatility = np.sqrt(variance[:, BURN_IN:])
    return volatility * shocks[:, BURN_IN:], volatility


def one_day_cases(fault: str, days: int, samples: int, confidence: float) -> Iterator[Case]:
    random = np.random.default_rng([days, *fault.encode()])
    truth = stats.t(3, scale=np.sqrt(1 / 3)) if fault == "thin" else SHOCK
    shocks = truth.rvs((samples, days + BURN_IN), random_state=random)
    pnl, scale = garch(shocks, *((0.15, 0.84) if fault == "slow" else (0.08, 0.90)))
    law: Any = SHOCK
    if fault == "low":
        scale = 0.75 * scale
    elif fault == "slow":
        # The right number of exceptions by construction, but no response to volatility.
        scale = np.quantile(pnl, 1 - confidence, axis=1, keepdims=True) / law.ppf(1 - confidence) + 0 * pnl
    elif fault == "thin":
        law = stats.norm(scale=truth.ppf(confidence) / stats.norm.ppf(confidence))
    var = law.ppf(confidence)
    es = law.expect(lb=var, conditional=True)
    for row, size, probability in zip(pnl, scale, law.cdf(pnl / scale), strict=True):
        yield {"pnl": row, "var": var * size, "es": es * size, "probability": probability}


def ten_day_cases(fault: str, days: int, samples: int, confidence: float) -> Iterator[Case]:
    """The true ten-day VaR is tabulated against today's volatility by simulation."""
    random = np.random.default_rng([days, HORIZON, *fault.encode()])
    grid = np.geomspace(0.4, 12, 25)
    total, variance = np.zeros((len(grid), 400_000)), grid[:, None] ** 2
    for shock in SHOCK.rvs((HORIZON, total.shape[1]), random_state=random):
        total += np.sqrt(variance) * shock
        variance = 0.02 + (0.08 * shock**2 + 0.90) * variance
    ratio = -np.quantile(total, 1 - confidence, axis=1) / grid
    shocks = SHOCK.rvs((samples, days + BURN_IN + HORIZON - 1), random_state=random)
    for row, volatility in zip(*garch(shocks, 0.08, 0.90), strict=True):
        var = (volatility * np.interp(volatility, grid, ratio))[:days] * (0.75 if fault == "low" else 1)
        yield {"pnl": np.convolve(row, np.ones(HORIZON), "valid"), "var": var, "horizon": HORIZON}


def p_values(fault: str, days: int, samples: int, confidence: float, **options: Any) -> dict[str, Floats]:
    """For each test, (p-value, asymptotic p-value) by sample. `overall` is the one-day verdict."""
    found: dict[str, list[tuple[float, float]]] = {}
    overlapping = fault in ("none", "low")
    for cases in (one_day_cases, ten_day_cases) if overlapping else (one_day_cases,):
        for case in cases(fault, days, samples, confidence):
            for result in battery(confidence=confidence, **case, **options):
                if result.test != "overall" or cases is one_day_cases:
                    found.setdefault(result.test, []).append((result.p_value, result.p_asymptotic))
    return {test: np.array(values).T for test, values in found.items()}


def rejections(p: Floats) -> str:
    given = p[~np.isnan(p)]
    return f"{100 * (given <= 0.05).mean():.1f}" if len(given) else "–"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=8000)
    parser.add_argument("--confidence", type=float, default=0.99)
    arguments = parser.parse_args()
    samples, confidence = arguments.samples, arguments.confidence
    fault_of = {test: fault for fault, tests in FAULTS.items() for test in tests.split()}
    rows = {test: [f"`{test}`"] for test in (*backtest_names(), "overall", *backtest_names(HORIZON))}
    header = ["test"]
    for days in (250, 1000):
        plain = p_values("none", days, samples, confidence)
        random = p_values("none", days, samples, confidence, random_ties=True)
        faulty = {fault: p_values(fault, days, samples // 8, confidence) for fault in FAULTS}
        header += [f"{days}: given", "size", "random ties", "asymptotic", "power"]
        for test, row in rows.items():
            row.append(f"{100 * (~np.isnan(plain[test][0])).mean():.0f}")
            row += map(rejections, (plain[test][0], random[test][0], plain[test][1]))
            row.append(rejections(faulty[fault_of[test]][test][0]))
    print_table([*header, "fault"], ([*row, fault_of[test]] for test, row in rows.items()))

    print_long_records(samples, confidence)


def print_long_records(samples: int, confidence: float) -> None:
    """How slowly the one asymptotic test nears its nominal size."""
    lengths = (2500, 5000, 10_000, 25_000)
    sizes = []
    for days in lengths:
        cases = one_day_cases("none", days, min(samples, 1000), confidence)
        found = [battery(confidence=confidence, tests="quantile_regression", **case)[0] for case in cases]
        sizes.append(rejections(np.array([result.p_value for result in found])))
    print_table(["days", *map(str, lengths)], [["size of `quantile_regression`", *sizes]])


if __name__ == "__main__":
    main()
