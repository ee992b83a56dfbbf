"""The catalogue on real series, out of sample, beside `arch`'s GJR skew-t and 250-day historical simulation.

    python -m benchmarks.forecast_quality [MODEL ...]

Each book is one position, forecast at 99% from 1,000 days with a refit every 21. Capital is worked out on
the refit days only, with the mean of the last three ten-day VaRs standing for the 60-day mean.
"""

import argparse
import math
import warnings

import numpy as np
import pandas as pd
from arch import arch_model

import riskmodels
from benchmarks.reporting import print_table
from benchmarks.series import price_returns, published_returns
from riskmodels.capital.basel import BACKTEST_DAYS, FIRST_YELLOW, charge, plus_factor, trailing_count
from riskmodels.comparison import fz0_loss, model_confidence_set, quantile_loss
from tasks.regimes.basel2 import PLUS_FACTORS

WINDOW, REFIT, MOST_DAYS, PATHS = 1000, 21, 5000, 2000
BASELINE, PEER = "hs, 250 days", "arch GJR skew-t"


def books():
    """Each book's name, returns and side."""
    for name, series, sides in (
        ("S&P 500", price_returns("sp500"), (1, -1)),
        ("IBEX 35", price_returns("ibex35"), (1,)),
        ("EUR/USD", price_returns("eurusd"), (1, -1)),
        ("Nikkei", np.expm1(published_returns("nikkei_laurent")), (1,)),
        ("Microsoft", published_returns("mt2007_msft"), (1,)),
        ("Boeing", published_returns("mt2007_boeing"), (-1,)),
    ):
        for side in sides:
            yield (
                f"{name}, {'long' if side == 1 else 'short'}",
                side * series.iloc[-WINDOW - MOST_DAYS :],
                side,
            )


def our_forecasts(model, returns, side):
    """Daily one-day VaR and ES, and the ten-day VaR on each refit day."""
    table = riskmodels.rolling(model, returns, WINDOW, REFIT, net_ratio=side)
    ten_days = [
        riskmodels.rolling(
            model, returns[day : day + WINDOW + 1], WINDOW, horizon=10, seed=day, paths=PATHS, net_ratio=side
        )["var"].item()
        for day in range(0, len(table), REFIT)
    ]
    return table["var"].to_numpy(), table["es"].to_numpy(), np.array(ten_days)


def arch_forecasts(returns, side):
    var, es, ten_days = [], [], []
    for day in range(0, len(returns) - WINDOW, REFIT):
        percent = 100 * returns[day : day + WINDOW + REFIT]
        result = arch_model(percent[:WINDOW], o=1, dist="skewt").fit(disp="off", show_warning=False)
        ahead = arch_model(percent, o=1, dist="skewt").fix(result.params).conditional_volatility[WINDOW:]
        law, shape, mean = result.model.distribution, result.params.to_numpy()[-2:], result.params["mu"]
        quantile = law.ppf(0.01, shape)
        var.extend(-(mean + ahead * quantile) / 100)
        es.extend(-(mean + ahead * law.partial_moment(1, quantile, shape) / 0.01) / 100)
        draw = type(law)(seed=day).simulate(shape)
        paths = result.forecast(
            horizon=10, method="simulation", simulations=PATHS, rng=draw
        ).simulations.values[-1]
        ten_days.append(-np.sort(side * (np.prod(1 + side * paths / 100, axis=1) - 1))[PATHS // 100 - 1])
    return np.array(var), np.array(es), np.array(ten_days)


def score(pnl, var, es, ten_days):
    hits = pnl < -var
    counts = trailing_count(hits)
    average = pd.Series(ten_days).rolling(3, min_periods=1).mean().to_numpy()
    capital = charge(ten_days, average, 3 + plus_factor(counts[::REFIT], PLUS_FACTORS))
    tests = riskmodels.backtest(pnl, var, 0.99)["p_value"]
    return {
        "exceptions": hits.mean(),
        "kupiec": tests["kupiec"] >= 0.05,
        "conditional": tests["conditional_coverage"] >= 0.05,
        "quantile": quantile_loss(pnl, var).mean(),
        "fz0": fz0_loss(pnl, var, es).mean(),
        "not_green": (counts[BACKTEST_DAYS - 1 :] >= FIRST_YELLOW).mean(),
        "capital": capital[math.ceil(BACKTEST_DAYS / REFIT) :].mean(),
    }


def score_book(models, returns, side):
    """A row a model. Losses and capital are stated against the baseline, so that books can be averaged."""
    forecasts = {name: our_forecasts(model, returns, side) for name, model in models.items()}
    forecasts[PEER] = arch_forecasts(returns, side)
    pnl = returns[WINDOW:]
    table = pd.DataFrame({name: score(pnl, *each) for name, each in forecasts.items()}).T.astype(float)
    table[["quantile", "capital"]] /= table.loc[BASELINE, ["quantile", "capital"]]
    table["fz0"] -= table.loc[BASELINE, "fz0"]
    losses = {name: quantile_loss(pnl, each[0]) for name, each in forecasts.items()}
    table["in_set"] = pd.Series(model_confidence_set(losses, draws=199)) >= 0.1
    return table.astype(float)


def main() -> None:
    parser = argparse.ArgumentParser(description="Rank the models on real series.")
    parser.add_argument("models", nargs="*", default=riskmodels.model_names())
    models = {name: riskmodels.model(name) for name in parser.parse_args().models}
    models[BASELINE] = riskmodels.model("hs", window=250)
    warnings.simplefilter("ignore")
    tables, rows = [], []
    for name, series, side in books():
        tables.append(table := score_book(models, series.to_numpy(), side))
        first, last = (day.date() for day in series.index[[WINDOW, -1]])
        rows.append(
            (name, first, last, len(series) - WINDOW, table["fz0"].idxmin(), table["quantile"].idxmin())
        )
    print_table(("book", "from", "to", "days", "least FZ0", "least quantile loss"), rows)
    means = (sum(tables) / len(tables)).sort_values("fz0")
    ranks = means[["quantile", "not_green", "capital"]].rank(method="min").astype(int)
    rows = [
        (
            name,
            f"{row.fz0:+.3f}",
            f"{row['quantile']:.3f} ({ranks.at[name, 'quantile']})",
            f"{row.exceptions:.2%}",
            *(round(len(tables) * row[key]) for key in ("kupiec", "conditional", "in_set")),
            f"{row.not_green:.1%} ({ranks.at[name, 'not_green']})",
            f"{row.capital:.2f} ({ranks.at[name, 'capital']})",
        )
        for name, row in means.iterrows()
    ]
    header = (
        "FZ0",
        "quantile loss",
        "exceptions",
        "Kupiec",
        "cond. coverage",
        "best set",
        "not green",
        "capital",
    )
    print_table(("model", *header), rows)


if __name__ == "__main__":
    main()
