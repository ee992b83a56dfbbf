"""Manganelli and Engle (2001): the error of 1% VaR and ES (Tables 1 and 2), and the threshold study (4.1).

python -m benchmarks.papers.manganelli_engle [errors] [thresholds] [--samples 1000]
"""

import argparse
from collections import Counter

import numpy as np
from scipy import stats

import riskmodels
from benchmarks.papers import known_truth
from benchmarks.papers.known_truth import BURN_IN
from benchmarks.reporting import print_table
from riskmodels.caviar import var_path

DAYS, WINDOW, EXCESSES = 2000, 300, 120
T3, T4, GAMMA2 = known_truth.student(3), known_truth.student(4), known_truth.gamma(2)
PROCESSES = {
    "normal": [known_truth.NORMAL],
    "t(3)": [T3],
    "t(4)": [T4],
    "gamma(2)": [known_truth.reversed_gamma(2)],
    "gamma(4)": [known_truth.reversed_gamma(4)],
    # The paper reverses the gamma's sign in the processes above, and does not say so of these two.
    "not iid": [T3, GAMMA2],
    "CAViaR": [T3, T4, GAMMA2],
}

_EVT = {"specification": "ig", "threshold": EXCESSES}
_MODELS = {
    "normal GARCH": ("garch_normal", {"mean": "zero"}),
    "QML GARCH": ("chs", {}),
    "QML GARCH, EVT": ("cevt_gpd", {"threshold": EXCESSES}),
    "EVT": ("pot", {"threshold": EXCESSES}),
    "CAViaR": ("caviar_ig", {}),
    "efficient CAViaR": ("caviar_ig", {"efficient": True}),
    "CAViaR, EVT": ("caviar_evt", _EVT),
    "efficient CAViaR, EVT": ("caviar_evt", _EVT | {"efficient": True}),
}
REGRESSION = "; regression"
MODELS = {
    label + suffix: riskmodels.model(name, **options, **({} if name == "caviar_ig" else {"es": es}))
    for label, (name, options) in _MODELS.items()
    for suffix, es in (("", "tail"), (REGRESSION, "regression"))
    if not (name == "caviar_ig" and suffix)
}

# For each process the squared bias, then for each the MSE. The paper prints one 0.62 as 0.062.
PUBLISHED = {
    "VaR": {
        "historical": ".4 8.13 3.84 1.64 1.07 32.02 .14  7.17 101.31 50.8 32.8 21.62 75.5 1.17",
        "normal GARCH": "0 6.14 6.37 56.01 30.08 32.33 1.6  .23 24.81 9.12 57.74 30.96 41.43 2.16",
        "QML GARCH": "0 .29 .08 0 0 25.77 .01  .6 23.45 5.13 2.98 1.85 31.91 .37",
        "QML GARCH, EVT": "0 .14 .01 .01 .09 25.5 .14  .62 21.82 4.46 2.39 3.75 30.44 .53",
        "EVT": ".06 .73 .31 .08 .05 26.11 .13  3.62 36.51 19.67 15.36 9.79 42.15 .4",
        "CAViaR": "0 .1 .05 .24 .09 25.66 0  1.36 15.52 9.74 12.92 7.62 34.38 .08",
        "efficient CAViaR": "0 .09 .04 .04 .01 25.66 0  1.27 13.97 8.84 9.59 6.1 34.22 .08",
        "CAViaR, EVT": "0 .03 .01 .04 .02 25.65 .1  .87 6.34 3.73 6.8 4.37 28.27 .2",
        "efficient CAViaR, EVT": "0 .02 0 .01 .03 25.65 .1  .83 5.29 3.68 5.3 4.69 28.18 .2",
    },
    "ES": {
        "normal GARCH": "0 113.84 63.79 122.98 64.02 107.37 11.81  .3 141.67 68.7 126.25 65.55 121.46 12.68",
        "normal GARCH; regression": "0 12.09 10.74 54.98 28.42 162.22 nan  "
        ".69 158.65 23.81 58.02 30.23 502.9 nan",
        "QML GARCH; regression": "0 .47 .04 0 0 123.42 10  .91 180.05 22.56 5.67 3.62 175.76 11.89",
        "QML GARCH, EVT": ".01 .07 .11 .21 .27 249.62 9.09  .94 77.31 15.05 5.04 5.24 1566.38 10.17",
        "QML GARCH, EVT; regression": "0 .28 .01 .05 .11 114.54 14.07  "
        "1.07 180.09 23.56 6.02 6.05 163.83 17.16",
        "EVT": "8.13 21.1 22.07 33.12 23.94 242.38 6.27  12.77 118.42 63.1 56.49 38.35 1746.66 6.64",
        "EVT; regression": ".21 2.86 1.13 .54 .36 125.7 13.4  5.39 133.87 56.26 27.82 17.14 184.85 15.45",
        "CAViaR": ".03 .64 .21 .23 .08 116.99 8.47  1.9 50.31 25.15 20.83 12.4 153.33 9.67",
        "efficient CAViaR": ".03 .41 .24 .02 .02 117.28 8.47  1.8 60.54 26.88 15.59 9.92 157 9.69",
        "CAViaR, EVT": "9.8 13.88 13.17 51.69 32.42 108.24 9.17  12.17 49.59 29.68 73.7 45.04 288.97 9.57",
        "CAViaR, EVT; regression": "0 .02 .01 .04 .01 113.17 14.04  1.5 55.3 17.32 11.59 7.43 138.6 17.04",
        "efficient CAViaR, EVT": "9.61 13.63 12.89 54.16 31.99 110.49 9.17  "
        "11.91 45.43 28.73 72.69 45.23 239.49 9.54",
        "efficient CAViaR, EVT; regression": "0 .02 .01 .01 .02 113.07 14.07  "
        "1.47 51.68 16.51 10.11 7.63 138.32 16.91",
    },
}


def simulate(process: str, samples: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The returns (a row a sample, with the burn-in), and the true VaR and ES of the days after it."""
    laws = PROCESSES[process]
    shocks = known_truth.draw(laws, DAYS, samples, seed)
    unit = np.array([(law.var(), law.es()) for law in laws])[np.arange(len(shocks)) % len(laws)]
    if process == "CAViaR":
        # The recursion is that of the VaR itself, so the shocks are scaled to a VaR of 1.
        shocks, unit = shocks / unit[:, :1], unit / unit[:, :1]
        scale = known_truth.garch(shocks, 2.0, 0.08, 0.9)[:-1].T
    else:
        scale = known_truth.garch(shocks, 2.5, 0.04, 0.92)[:-1].T
    return shocks.T * scale, (scale[:, None, :] * unit.T)[:, :, BURN_IN:]


def fitted_figures(model, returns: np.ndarray) -> tuple[np.ndarray, str]:
    """VaR and ES on each day of the sample. Both are the forecast's multiples of one moving scale."""
    fit = model.fit(returns)
    risk = fit.forecast(0.99)
    if model.has_distribution:
        scale = fit.volatilities / fit.next_volatility
    else:
        (estimate,) = fit.estimates([0.99])
        path = var_path("ig", estimate.params, returns, estimate.diagnostics.get("anchor", 0.99))
        scale = path[:-1] / path[-1]
    return np.outer((risk.var, risk.es), scale), risk.status


def errors_of(process: str, samples: int, flags: Counter) -> dict[str, np.ndarray]:
    """For each model, a row for VaR and one for ES: the squared bias, the MSE, and its standard error."""
    histories, truths = simulate(process, samples, list(PROCESSES).index(process))
    summaries = {}
    for label, model in {"historical": riskmodels.model("hs"), **MODELS}.items():
        errors = []
        for history, truth in zip(histories, truths, strict=True):
            if label == "historical":
                days = np.arange(0, DAYS, 25)  # A fit for every day would add time and no precision.
                risks = [
                    model.fit(history[BURN_IN + day - WINDOW : BURN_IN + day]).forecast() for day in days
                ]
                errors.append(np.array([(risk.var, risk.es) for risk in risks]).T - truth[:, days])
                continue
            try:
                figures, status = fitted_figures(model, history[BURN_IN:])
            except riskmodels.FitError:
                flags["refused"] += 1
                continue
            flags.update(part.partition(":")[0] for part in status.split("; "))
            errors.append(figures - truth)
        squares = np.mean(np.square(errors), axis=2)
        bias = np.mean(np.mean(errors, axis=0) ** 2, axis=1)
        summaries[label] = np.array([bias, squares.mean(axis=0), stats.sem(squares)]).T
    return summaries


def short(value: float) -> str:
    return "–" if np.isnan(value) else f"{value:.{2 if value < 2 else 1 if value < 20 else 0}f}"


def error_tables(samples: int) -> None:
    flags: Counter = Counter()
    ours = [errors_of(process, samples, flags) for process in PROCESSES]
    print(f"{samples} samples a process. Statuses of the fits: {dict(flags)}.\n")
    for at, (measure, table) in enumerate(PUBLISHED.items()):
        biases, squares = [], []
        for label, line in table.items():
            bias, square = np.array(line.split(), float).reshape(2, -1)
            own = [summaries[label][at] for summaries in ours]
            biases.append([label, *(f"{short(o[0])} ({short(p)})" for o, p in zip(own, bias, strict=True))])
            cells = (f"{short(o[1])} ±{short(o[2])} ({short(p)})" for o, p in zip(own, square, strict=True))
            squares.append([label, *cells])
        print_table((f"{measure}, squared bias", *PROCESSES), biases)
        print_table((f"{measure}, MSE", *PROCESSES), squares)


def threshold_tables(samples: int) -> None:
    counts = (20, 30, 50, 100, 150, 250, 350, 400, 500, 700)
    request = riskmodels.Request((0.95, 0.99, 0.9995))
    models = [riskmodels.model("hs"), *(riskmodels.model("pot", threshold=count) for count in counts)]
    biases, squares, fallbacks = [], [], 0
    for name, law in {"normal": stats.norm(), "t(3)": stats.t(3), "t(4)": stats.t(4)}.items():
        drawn = law.rvs((samples, DAYS), random_state=np.random.default_rng(0))
        risks = [[model.fit(sample).forecasts(request) for model in models] for sample in drawn]
        fallbacks += sum("fallback" in by_level[0].status for by_model in risks for by_level in by_model)
        var = np.array([[[risk.var for risk in by_level] for by_level in by_model] for by_model in risks])
        for at, confidence in enumerate(request.confidences):
            errors = var[:, :, at] - law.ppf(confidence)
            square, label = np.mean(errors**2, axis=0), f"{name}, {100 * (1 - confidence):.2g}%"
            biases.append(
                (label, *(f"{bias:+.3f}" for bias in errors.mean(axis=0)), f"{stats.sem(errors).max():.3f}")
            )
            worst = (stats.sem(errors**2) / square).max()
            squares.append((label, *(f"{each:.3g}" for each in square), f"{worst:.0%}"))
    print(f"{samples} samples a law. {fallbacks} Pareto fits fell back to the empirical tail.\n")
    print_table(("bias of VaR", "empirical", *counts, "largest error"), biases)
    print_table(("MSE", "empirical", *counts, "largest error"), squares)


def main() -> None:
    studies = {"errors": error_tables, "thresholds": threshold_tables}
    parser = argparse.ArgumentParser(
        description="Reproduce Manganelli and Engle (2001). Theirs are in brackets."
    )
    parser.add_argument("studies", nargs="*", default=list(studies), help="of errors and thresholds")
    parser.add_argument(
        "--samples", type=int, default=1000, help="simulated series a process, as in the paper"
    )
    options = parser.parse_args()
    if not set(options.studies) <= set(studies):
        parser.error(f"choose studies from {', '.join(studies)}")
    for name in options.studies:
        print(f"## {name.capitalize()}\n")
        studies[name](options.samples)


if __name__ == "__main__":
    main()
