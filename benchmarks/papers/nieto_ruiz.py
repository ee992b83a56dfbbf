"""Nieto and Ruiz (2010): the coverage of 90% intervals (Tables 1 and 2), and intervals on real series (3).

    python -m benchmarks.papers.nieto_ruiz [1] [2] [3] [own] [--samples 1000] [--replicates 999]

`own` is not in the paper: the coverage of `nr` around other models' own figures.
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np

import riskmodels
from benchmarks.papers import known_truth
from benchmarks.papers.known_truth import BURN_IN, Law
from benchmarks.reporting import print_table
from benchmarks.series import price_returns
from riskmodels.intervals import bands_by_method

LAWS = {
    "normal": known_truth.NORMAL,
    "t": known_truth.student(8),
    "skewt": known_truth.skewed_student(10, -0.11),
}
DAYS = (250, 500, 1000, 3000)
REFITTING = ("cg_dist", "cg_fhs", "cg_hill", "cg_gccf", "nr_fhs", "nr_hill", "nr_gccf")
METHODS = (*REFITTING, "smoothed", "smoothed_iterated")
OWN = ("evt_rob", "evt", "fhs", "gjr_skewt", "ewma_evt", "hs", "whs", "caviar_sav", "caviar_ig", "caviar_evt")

# Percent covered, a line for each law and length: VaR by the refitting methods and `smoothed`, then ES.
PUBLISHED_COVERAGE = {
    "garch": """
        76.8 81.7 73.0 80.1 88.3 72.9 83.8 91.4   76.8 70.9 80.9 87.8 74.4 84.9 86.2
        72.3 83.3 73.6 79.2 87.4 73.3 83.4 91.6   72.3 73.9 82.4 88.1 76.0 86.5 88.7
        71.4 80.6 74.4 79.7 84.2 75.9 83.5 90.9   71.4 76.8 81.4 84.2 79.3 88.8 90.0
        70.3 80.6 72.2 79.1 84.7 72.1 83.1 90.6   70.3 78.6 79.1 80.6 80.6 86.9 88.0
        77.1 82.8 74.5 76.4 88.7 72.3 82.2 88.7   77.1 63.3 77.8 93.4 67.3 80.1 97.9
        74.3 86.2 76.8 80.0 89.0 76.6 84.2 89.1   74.3 70.1 82.3 87.1 71.3 72.6 96.5
        73.0 84.7 76.6 81.1 87.8 77.5 87.2 91.5   73.0 77.2 84.5 85.5 78.3 87.3 96.6
        78.3 86.3 83.2 77.7 89.3 84.2 84.7 89.4   78.3 84.6 86.6 88.4 85.7 91.4 94.6
        76.4 84.2 73.5 77.4 89.5 71.4 84.7 91.9   76.4 60.5 78.0 89.9 65.6 80.9 94.5
        76.2 87.3 79.4 82.1 89.6 78.9 87.7 89.9   76.2 75.2 84.5 86.0 75.7 85.5 92.6
        75.5 87.1 78.1 82.8 89.5 79.9 87.8 90.6   75.5 81.3 87.6 86.2 82.9 90.4 95.1
        76.6 86.4 81.7 81.2 89.7 83.3 87.7 90.2   76.6 81.7 85.3 77.9 83.9 89.1 91.5""",
    "egarch": """
        93.1 93.3 94.4 93.4 93.4 93.6 94.7 88.9   93.1 94.0 94.2 91.6 93.4 95.5 91.6
        93.9 93.9 93.8 94.7 93.8 93.7 94.3 87.9   93.9 94.1 94.4 94.0 94.2 94.9 93.5
        94.3 94.5 95.0 94.7 94.2 94.7 94.5 87.8   94.3 93.7 94.0 94.3 94.0 94.1 94.1
        92.5 93.1 93.2 93.1 93.0 93.2 92.5 89.6   92.5 92.9 92.5 93.0 92.5 92.4 92.4
        92.7 94.0 93.7 94.9 92.7 92.7 93.7 90.5   92.7 93.0 93.5 95.7 91.7 93.1 94.9
        93.4 94.8 93.4 94.5 93.8 93.3 93.9 91.2   93.4 92.7 94.2 94.6 92.8 93.4 94.2
        90.7 91.1 90.9 91.0 90.8 90.8 90.6 88.8   93.5 93.0 93.8 92.9 92.8 93.0 93.7
        91.6 91.7 91.7 91.5 91.6 91.5 91.5 89.7   91.6 92.0 91.5 91.5 91.8 91.8 91.5
        92.6 94.2 92.6 94.1 92.6 92.5 93.3 90.7   92.6 91.8 93.1 95.4 90.5 93.2 94.1
        93.4 93.5 94.0 94.1 92.7 93.2 93.5 90.4   93.4 94.0 93.5 94.0 93.3 94.0 94.4
        92.1 92.4 91.4 92.6 91.9 91.7 91.8 89.2   92.1 92.1 92.5 92.7 92.0 92.5 92.5
        88.6 88.6 88.2 88.7 88.8 88.3 88.8 89.8   88.6 88.2 88.9 88.7 88.3 89.1 89.1""",
}
# Table 3 as percent losses, a line for each refitting method: VaR bounds on each series, then ES bounds.
SERIES = ("sp500", "eurusd", "ibex35")
PUBLISHED_BOUNDS = """
    1.78 1.96  1.30 1.46  2.05 2.24    2.04 2.24  1.49 1.67  2.34 2.57
    1.94 2.20  1.34 1.64  2.22 2.78    2.19 2.93  1.58 1.98  2.80 3.72
    1.92 2.22  1.32 1.55  2.24 2.67    2.21 2.82  1.59 2.05  2.81 3.80
    1.93 2.78  1.37 1.67  2.33 3.22    2.10 2.85  1.66 2.09  2.31 3.30
    1.91 2.23  1.31 1.66  2.17 2.83    2.16 2.92  1.57 1.97  2.75 3.74
    1.88 2.23  1.29 1.55  2.21 2.70    2.09 2.77  1.52 2.05  2.67 3.79
    1.90 2.86  1.35 1.70  2.29 3.36    1.55 2.86  1.60 2.12  1.64 3.28"""


def simulate(volatility: str, law: Law, days: int, samples: int, seed: int) -> Iterator[tuple]:
    """Each sample's returns, with the next day's true VaR and ES."""
    shocks, var, es = known_truth.draw([law], days, samples, seed), law.var(), law.es()
    if volatility == "garch":
        sigma = known_truth.garch(shocks, 0.002, 0.05, 0.9)
    else:
        size = law.mean_size()
        sigma = known_truth.volatilities(
            shocks, lambda h, z: np.exp(-0.17 + 0.15 * (abs(z) - size) - 0.13 * z) * h**0.9, np.exp(-1.7)
        )
    # The papers' returns are percentages.
    for returns, last in zip((shocks * sigma[:-1])[BURN_IN:].T / 100, sigma[-1] / 100, strict=True):
        yield returns, last * var, last * es


def coverage(
    model, samples: Iterator[tuple], methods: Sequence[str], replicates: int
) -> tuple[np.ndarray, int]:
    """The percent covered (a row for VaR, one for ES), and the number of samples that gave no interval."""
    covered, refused = [], 0
    for seed, (returns, var, es) in enumerate(samples):
        try:
            found = bands_by_method(
                model.fit(returns),
                riskmodels.Request(seed=seed),
                methods=methods,
                level=0.9,
                replicates=replicates,
            )
        except riskmodels.FitError:
            refused += 1
            continue
        covered.append(
            [(b.var_lower <= var <= b.var_upper, b.es_lower <= es <= b.es_upper) for (b,) in found.values()]
        )
    return 100 * np.mean(covered, axis=0).T, refused


def print_error(options: argparse.Namespace) -> None:
    at_90, at_75 = (100 * np.sqrt(p * (1 - p) / options.samples) for p in (0.9, 0.75))
    print(
        f"{options.samples} samples of {options.replicates} replicates each. One standard error is "
        f"{at_90:.1f} points at 90% and {at_75:.1f} at 75%.\n"
    )


def coverage_table(volatility: str, options: argparse.Namespace) -> None:
    published = np.array(PUBLISHED_COVERAGE[volatility].split(), float).reshape(len(LAWS), len(DAYS), -1)
    var_rows, es_rows = [], []
    for law in options.laws:
        for days in options.days:
            at = list(LAWS).index(law), DAYS.index(days)
            samples = simulate(volatility, LAWS[law], days, options.samples, 10 * at[0] + at[1])
            model = riskmodels.model(f"{volatility}_{law}", mean="zero")
            (var, es), refused = coverage(model, samples, METHODS, options.replicates)
            pairs = zip([*var[:8], *es[:7]], published[at], strict=True)
            cells = [f"{ours:.0f} ({paper:.0f})" for ours, paper in pairs]
            var_rows.append((law, days, *cells[:8], f"{var[8]:.0f}", refused))
            es_rows.append((law, days, *cells[8:]))
    print_error(options)
    print_table(("VaR", "days", *METHODS, "refused"), var_rows)
    print_table(("ES", "days", *REFITTING), es_rows)


def real_series_table(options: argparse.Namespace) -> None:
    published = np.array(PUBLISHED_BOUNDS.split(), float).reshape(len(REFITTING), 2, len(SERIES), 2)
    model = riskmodels.model("garch_normal", mean="zero")
    ours = np.empty((options.seeds, *published.shape))
    for column, name in enumerate(SERIES):
        fit = model.fit(np.log1p(price_returns(name).loc["2003-09-01":"2010-01-19"]))
        for seed in range(options.seeds):
            request = riskmodels.Request(seed=seed)
            found = bands_by_method(fit, request, methods=REFITTING, level=0.9, replicates=options.replicates)
            bounds = [((b.var_lower, b.var_upper), (b.es_lower, b.es_upper)) for (b,) in found.values()]
            ours[seed, :, :, column] = 100 * np.array(bounds)
    spread = ours.std(axis=0, ddof=1)
    print(
        f"The mean of {options.seeds} runs of {options.replicates} replicates. From run to run a bound's "
        f"standard deviation is typically {np.median(spread):.3f}, and at most {spread.max():.3f}.\n"
    )
    for at, measure in enumerate(("VaR", "ES")):
        both = np.concatenate([ours.mean(axis=0)[:, at], published[:, at]], axis=-1)
        cells = [["{:.2f}–{:.2f} ({:.2f}–{:.2f})".format(*cell) for cell in row] for row in both]
        print_table(
            (measure, *SERIES), [(method, *row) for method, row in zip(REFITTING, cells, strict=True)]
        )


def own_table(options: argparse.Namespace) -> None:
    rows = []
    for name in OWN:
        samples = simulate("garch", LAWS["t"], 1000, options.samples, seed=100)
        (var, es), refused = coverage(riskmodels.model(name), samples, ["nr"], options.replicates)
        rows.append((name, f"{var[0]:.0f}", f"{es[0]:.0f}", refused))
    print_error(options)
    print_table(("model", "VaR", "ES", "refused"), rows)


def main() -> None:
    tables = {
        "1": lambda options: coverage_table("garch", options),
        "2": lambda options: coverage_table("egarch", options),
        "3": real_series_table,
        "own": own_table,
    }
    parser = argparse.ArgumentParser(description="Reproduce Nieto and Ruiz (2010). Theirs are in brackets.")
    parser.add_argument("tables", nargs="*", default=list(tables), help="of 1, 2, 3 and own")
    parser.add_argument(
        "--samples", type=int, default=200, help="simulated series a cell; the paper has 1000"
    )
    parser.add_argument("--replicates", type=int, default=199, help="refits an interval; the paper has 1000")
    parser.add_argument("--seeds", type=int, default=5, help="runs of Table 3")
    parser.add_argument("--laws", nargs="+", choices=LAWS, default=list(LAWS))
    parser.add_argument("--days", nargs="+", type=int, choices=DAYS, default=DAYS)
    options = parser.parse_args()
    if not set(options.tables) <= set(tables) or options.seeds < 2:
        parser.error(f"choose tables from {', '.join(tables)}, and at least 2 seeds")
    for name in options.tables:
        print(f"## Table {name}\n")
        tables[name](options)


if __name__ == "__main__":
    main()
