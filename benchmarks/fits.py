"""Fitting and forecasting speed, side by side with `arch` and `scivol`, with the results compared.

    python -m benchmarks.fits [--cpu-time]

`scivol` is not a dependency. To include it:

    pip install --no-deps --target /tmp/peers scivol joblib tqdm
    PYTHONPATH=/tmp/peers python -m benchmarks.fits

The returns are the S&P 500's that ship with `arch`, in percent, which is the scale that both peers want. A
fit's time is the mean over eight windows of 2,000 days, from a cold start. The "gap" is our log-likelihood
less the peer's at its parameters, both under our start-up, on the window where we do worst.
"""

import argparse
import math
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec

import numpy as np
from arch import arch_model
from arch.data import sp500

import riskmodels
from benchmarks.reporting import best_time, print_table

RETURNS = 100 * sp500.load()["Adj Close"].pct_change().dropna().to_numpy()
WINDOWS = [RETURNS[start : start + 2000] for start in range(0, 3000, 375)]
ARCH_VOLATILITIES = {"garch": {}, "gjr": {"o": 1}, "egarch": {"vol": "EGARCH", "o": 1}}
ARCH_MEANS = {"zero": {"mean": "Zero"}, "constant": {}, "ar1": {"mean": "AR", "lags": 1}}
ROLLED_DAYS = 100


def arch_fit(mean, volatility, density, returns):
    specification = ARCH_MEANS[mean] | ARCH_VOLATILITIES[volatility]
    return arch_model(returns, dist=density, **specification).fit(disp="off", show_warning=False)


def scivol_fit(mean, volatility, density, returns):
    import scivol

    variance = {"garch": scivol.GARCH, "gjr": scivol.GJRGARCH, "egarch": scivol.EGARCH}[volatility](1, 1)
    law = {"normal": scivol.Normal, "t": scivol.StudentT, "skewt": scivol.SkewT}[density]()
    return (variance + law).fit(returns)


def arch_params(result, names, volatility):
    return dict(zip(names, result.params, strict=True))


def scivol_params(result, names, volatility):
    """Its EGARCH centres |z| on the mean under the fitted t, and ours on the normal's, which moves omega."""
    params = dict(zip(names, result.params, strict=True))
    if volatility == "egarch" and "nu" in params:
        nu = params["nu"]
        ratio = math.exp(math.lgamma((nu - 1) / 2) - math.lgamma(nu / 2))
        params["omega"] += params["alpha"] * (math.sqrt(2 / math.pi) - math.sqrt((nu - 2) / math.pi) * ratio)
    return params


def log_likelihood(fit):
    return fit.estimates()[0].diagnostics["log_likelihood"]


def compare_fits(peer_fit, peer_params, mean, volatility, density, clock):
    model = riskmodels.model(f"{volatility}_{density}", mean=mean)
    theirs = partial(peer_fit, mean, volatility, density)
    our_time = np.mean([best_time(partial(model.fit, y), 20, clock) for y in WINDOWS])
    their_time = np.mean([best_time(partial(theirs, y), 3, clock) for y in WINDOWS])
    gaps = []
    for y in WINDOWS:
        fit = model.fit(y)
        rival = model.fix(y, peer_params(theirs(y), fit.params, volatility))
        gaps.append(log_likelihood(fit) - log_likelihood(rival))
    times = f"{1e3 * our_time:.2f}", f"{1e3 * their_time:.1f}", f"{their_time / our_time:.0f}"
    return (f"{volatility}, {density}, {mean} mean", *times, f"{min(gaps):+.4f}")


def print_fits(clock):
    cases = [
        (volatility, density) for volatility in ARCH_VOLATILITIES for density in ("normal", "t", "skewt")
    ]
    rows = [compare_fits(arch_fit, arch_params, "ar1", "gjr", "normal", clock)]
    rows += [compare_fits(arch_fit, arch_params, "constant", *case, clock) for case in cases]
    print_table(("fit", "ours, ms", "arch, ms", "times as fast", "worst gap"), rows)
    if find_spec("scivol") is None:
        print(
            "scivol is not installed, so it is left out. The top of benchmarks/fits.py says how to get it.\n"
        )
        return
    rows = [compare_fits(scivol_fit, scivol_params, "zero", *case, clock) for case in cases]
    print_table(("fit", "ours, ms", "scivol, ms", "times as fast", "worst gap"), rows)


def our_day(model, seed, window):
    risks = model.fit(window / 100).forecasts(riskmodels.Request((0.99,), (1, 10), seed))
    return [100 * risk.var for risk in risks]


def arch_day(seed, window):
    result = arch_fit("ar1", "gjr", "normal", window)
    forecast = result.forecast(
        horizon=10, method="bootstrap", simulations=10_000, random_state=np.random.RandomState(seed)
    )
    shock = np.sort(result.std_resid[1:])[len(window) // 100 - 1]
    # arch gives the first day's variance exactly, but its mean only as an average over the paths.
    mean = result.params.iloc[0] + result.params.iloc[1] * window[-1]
    one_day = mean + math.sqrt(forecast.residual_variance.iloc[-1, 0]) * shock
    ten_days = 100 * np.prod(1 + forecast.simulations.values[-1] / 100, axis=1) - 100
    return -one_day, -np.partition(ten_days, 99)[99]


def print_roll(clock):
    days = [(day, RETURNS[day : day + 1000]) for day in range(0, 4000, 4000 // ROLLED_DAYS)]
    rows, results = [], []
    for forecast in (partial(our_day, riskmodels.model("fhs")), arch_day):
        results.append(np.array([forecast(*day) for day in days]))
        rows.append(1e3 / len(days) * best_time(lambda f=forecast: [f(*day) for day in days], 2, clock))
    gaps = [f"{gap:+.1%}" for gap in (results[0] / results[1] - 1).mean(axis=0)]
    header = (
        "a day on 1,000 returns",
        "ours, ms",
        "arch, ms",
        "times as fast",
        "mean VaR gap, 1 day",
        "10 days",
    )
    times = f"{rows[0]:.2f}", f"{rows[1]:.1f}", f"{rows[1] / rows[0]:.0f}"
    print_table(header, [("fhs, refit daily, 1 and 10 days", *times, *gaps)])


def book_days(model, first):
    """What the pipeline asks of a model for 210 days of one book, with monthly refits."""
    for day in range(first, first + 210):
        window = RETURNS[day : day + 1000] / 100
        if day % 21 == 0:
            refit = model.fit(window)
            refit.estimates()
        fit = refit.update(window, 1.001)
        fit.forecasts(riskmodels.Request((0.99, 0.975), (1, 10), day))
        fit.probability([-0.01, 0.0, 0.02])


def print_book_days(clock):
    rows, firsts = [], range(0, 3780, 630)
    for name in ("evt_rob", "fhs", "gjr_skewt", "hs"):
        work = partial(book_days, riskmodels.model(name))

        def spread_over(threads, work=work):
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(work, firsts))

        each = best_time(partial(spread_over, 1), 2, clock) / (210 * len(firsts))
        gain = best_time(partial(spread_over, 1), 2) / best_time(partial(spread_over, 2), 3)
        rows.append((name, f"{1e3 * each:.2f}", f"{gain:.2f}"))
    print_table(("book-day, both horizons, refits included", "ms", "speed-up on 2 threads"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the models against arch and scivol.")
    parser.add_argument("--cpu-time", action="store_true", help="For a busy machine.")
    clock = time.process_time if parser.parse_args().cpu_time else time.perf_counter
    warnings.simplefilter("ignore")
    print_fits(clock)
    print_roll(clock)
    print_book_days(clock)


if __name__ == "__main__":
    main()
