"""Mancini and Trojani's backtests (section 4): Tables 7 to 15, on 2,000 days refitted every 500."""

import math
from dataclasses import replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import riskmodels
from benchmarks.papers import mancini_trojani_figures as paper
from benchmarks.papers.mancini_trojani_figures import beside, figures
from benchmarks.reporting import print_table
from benchmarks.series import published_returns
from riskmodels.intervals import bands

SERIES = {"sp500": "S&P 500", "dollar_yen": "Dollar-Yen", "msft": "Microsoft", "boeing": "Boeing"}
METHODS = ("fhs", "fhs_rob", "evt", "evt_rob")
LEVELS = (0.95, 0.99)
COLUMNS = [f"{name} {1 - level:.0%}" for level in LEVELS for name in METHODS]
WINDOW, REFIT, REPLICATES = 2000, 500, 199
# Days that share their random numbers: simulation noise then leaves both the daily change and the mean.
SAME_DRAWS = 50


class Backtest:
    """One series through the four methods. `var[h]` has a row for each of `COLUMNS`; all is in percent."""

    def __init__(self, returns):
        self.windows = sliding_window_view(returns[:-1], WINDOW)
        models = {name: riskmodels.model(name, nonnegative_gamma=True) for name in METHODS}
        self.refits = {name: [models[name].fit(y) for y in self.windows[::REFIT]] for name in METHODS}
        var = np.array([[self._var(name, day) for day in range(len(self.windows))] for name in METHODS])
        one_day, ten_days = var.transpose(2, 0, 1).reshape(2, len(COLUMNS), -1)
        self.var = {1: one_day, 10: ten_days[:, :-9]}
        self.pnl = {h: 100 * (sliding_window_view(1 + returns[WINDOW:], h).prod(axis=1) - 1) for h in (1, 10)}

    def fit_on(self, name, day):
        return self.refits[name][day // REFIT].update(self.windows[day])

    def _var(self, name, day):
        risks = self.fit_on(name, day).forecasts(riskmodels.Request(LEVELS, (1, 10), day // SAME_DRAWS))
        return [100 * risk.var for risk in risks]

    def violations(self, horizon):
        return self.pnl[horizon] < -self.var[horizon]


def parameters(fit):
    p, persistence = fit.params, fit.estimates()[0].diagnostics["persistence"]
    annual = 100 * math.sqrt(252 * p["omega"] / (1 - persistence))
    return 100 * p["mu"], p["phi"], 1e4 * p["omega"], p["alpha"], p["beta"], p["gamma"], persistence, annual


def newey_west_p_value(hits, level):
    """Two-sided, for the mean of overlapping ten-day violations, with nine lags."""
    gaps, n = hits - hits.mean(), len(hits)
    variance = gaps @ gaps + 2 * sum((1 - lag / 10) * (gaps[lag:] @ gaps[:-lag]) for lag in range(1, 10))
    return math.erfc(abs(hits.sum() - n * (1 - level)) / math.sqrt(2 * variance))


def changes(var):
    step = np.diff(var)
    return var.mean(), 1e4 * step.mean(), 100 * (step**2).mean(), 100 * np.abs(step / var[:-1]).mean()


def tail_widths(fit, request):
    """Our `tail` interval: the residuals are resampled, and the tails fitted again."""
    intervals = bands(fit, request, method="tail", level=0.8, replicates=REPLICATES)
    return np.array([100 * (band.var_upper - band.var_lower) for band in intervals])


def path_widths(fit, request):
    """The spread of the forecast when only its random numbers change."""
    seeds = range(REPLICATES * request.seed, REPLICATES * (request.seed + 1))
    var = [[100 * risk.var for risk in fit.forecasts(replace(request, seed=seed))] for seed in seeds]
    return np.ptp(np.quantile(var, (0.1, 0.9), axis=0), axis=0)


def interval_widths(backtest, name, pairs, widths_of):
    """Table 15 on pairs of consecutive days, spread evenly over the backtest."""
    found = []
    for first in np.linspace(0, len(backtest.windows) - 11, pairs).astype(int).tolist():
        for day in (first, first + 1):
            fit, request = backtest.fit_on(name, day), riskmodels.Request(LEVELS, (10,), first)
            widths = widths_of(fit, request)
            found.append((widths, widths / [risk.var for risk in fit.forecasts(request)]))
    absolute, relative = np.array(found).swapaxes(0, 1)
    variance = (relative[1::2] - relative[::2]).var(axis=0, ddof=1)
    return np.column_stack((absolute.mean(axis=0), relative.mean(axis=0), variance)).ravel()


def print_backtests(pairs):
    runs = {key: Backtest(published_returns(f"mt2007_{key}").to_numpy()) for key in SERIES}
    levels = np.repeat(LEVELS, len(METHODS))

    def show(title, header, published, digits, labels, compute):
        rows = [
            (SERIES[key], label, *beside(ours, printed, places))
            for key, run in runs.items()
            for label, places, ours, printed in zip(
                labels, digits, compute(run), figures(published[key]), strict=True
            )
        ]
        print(f"### {title}\n")
        print_table(("series", "", *header), rows)

    def estimates(run):
        return [np.mean([parameters(fit) for fit in run.refits[name]], axis=0) for name in METHODS[:2]]

    def coverage(run):
        tests = [
            riskmodels.backtest(run.pnl[1], var, level) for var, level in zip(run.var[1], levels, strict=True)
        ]
        return np.array([each.loc[list(names), "p_asymptotic"] for each in tests]).T

    def ten_days(run):
        hits = run.violations(10)
        return hits.sum(axis=1), list(map(newey_west_p_value, hits, levels))

    def profiles(run):
        return [(*changes(one), *changes(ten)) for one, ten in zip(run.var[1], run.var[10], strict=True)]

    header = ("mu", "phi", "omega", "alpha", "beta", "gamma", "persistence", "annual volatility")
    show("Table 7, mean estimates", header, paper.TABLE_7, (3, 3), ("PML", "robust"), estimates)
    show(
        "Table 8, one day",
        COLUMNS,
        paper.TABLE_8,
        (0,),
        ("violations",),
        lambda run: [run.violations(1).sum(axis=1)],
    )
    names = ("kupiec", "independence", "conditional_coverage")
    show("Table 9, one-day p-values", COLUMNS, paper.TABLE_9, (2, 2, 2), names, coverage)
    show("Table 10, ten days", COLUMNS, paper.TABLE_10, (0, 2), ("violations", "p-value"), ten_days)
    header = [
        f"{h}: {what}" for h in ("1 day", "10 days") for what in ("VaR", "Δ × 10⁴", "Δ² × 100", "abs(Δ) %")
    ]
    show(
        "Tables 11 to 14, VaR and its daily change Δ",
        header,
        paper.TABLES_11_TO_14,
        [2] * 8,
        COLUMNS,
        profiles,
    )
    print("### Tables 11 to 14, largest gap in mean VaR\n")
    rows = []
    for key, run in runs.items():
        gaps = (np.array(profiles(run)) / figures(paper.TABLES_11_TO_14[key]) - 1)[:, [0, 4]].T
        rows.append(
            (SERIES[key], *(f"{max(gap, key=abs):+.1%} ({COLUMNS[np.abs(gap).argmax()]})" for gap in gaps))
        )
    print_table(("series", "1 day", "10 days"), rows)
    header = [f"{level}: {what}" for level in ("5%", "1%") for what in ("width", "% of VaR", "variance")]
    pair = ("fhs", "evt_rob")
    for title, widths_of in (
        {"paths redrawn": path_widths, "`tail` interval": tail_widths}.items() if pairs else ()
    ):

        def widths(run, widths_of=widths_of):
            return [interval_widths(run, name, pairs, widths_of) for name in pair]

        show(f"Table 15, ten-day 80% intervals: {title}", header, paper.TABLE_15, (2, 2), pair, widths)
