"""Nieto and Ruiz (2016), Tables 3 and 4: 18 models of the S&P 500's 99% VaR, backtested and compared.

    python -m benchmarks.papers.survey [--refit-every 1]

Each cell is the published figure / ours. Table 3's p-values are asymptotic, as the survey's are.
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pandas as pd

import riskmodels
from benchmarks.reporting import print_table
from benchmarks.series import price_returns
from riskmodels.comparison import encompassing, quantile_loss, regulatory_loss, superior_predictive_ability

TESTS = ("conditional_coverage", "ljung_box_5", "ljung_box_20", "dynamic_quantile")
TEST_DAYS = (1000, 250)
MODELS = {
    "HS": ("hs", {}),
    "WHS": ("whs", {}),
    "CAViaR(1)": ("caviar_adaptive", {}),
    "CAViaR(2)": ("caviar_sav", {}),
    "CAViaR(3)": ("caviar_as", {}),
    "IG": ("caviar_ig", {}),
    **{
        f"{volatility.upper()}-{letter}": (f"{volatility}_{law}", {"mean": "zero"})
        for volatility in ("garch", "egarch")
        for letter, law in (("N", "normal"), ("t", "t"), ("S", "skewt"))
    },
    "CHS": ("chs", {}),
    "CEVT-BM": ("cevt_bm", {"block": 30}),
    "CEVT-GPD": ("cevt_gpd", {"threshold": 100}),
    "CEVT-Hill": ("cevt_hill", {"threshold": 100}),
    "FHS": ("fhs", {"mean": "zero", "volatility": "garch"}),
    "Bootstrap": ("bootstrap", {}),
}
# A row a model. Table 3: each test on 1,000 days and on 250. Table 4: the regulatory and quantile losses and
# their SPA p-values on 1,000 days, then the same on 250.
PUBLISHED = """
    .00 .00  .00 .00  .00 .00  .02 .33     nan  nan nan nan    nan  nan  nan  nan
    .00 .00  .00 .02  .00 .08  .00 .00     nan  nan nan nan    nan  nan  nan  nan
    .16 .08  .00 .00  .00 .00  .00 .28     nan  nan nan nan    .02  .17 1.00  .00
    .38 .00 1.00 .00  .13 .00  .00 .28    2.22  .54 .47 .00    nan  nan  nan  nan
    .57 .56  .02 1.0  .01 1.0  .62 .60    9.24  .32 .61 .85    .00  .06  .93  .99
    .03 .00  .00 .00  .00 .00  .08 .28     nan  nan nan nan    nan  nan  nan  nan
    .05 .34  .04 .99  .52 .94  .02 .25     nan  nan nan nan    .35  .06  .36 1.00
    .03 .08  .00 .00  .00 .00  .07 .28     nan  nan nan nan    .35  .06 1.00  .00
    .75 .56  .01 1.0  .08 1.0  .71 .58    4.42  .33 .43 .65    .03  .06  .89  .95
    .01 .63  .76 1.0  .62 1.0  .01 .31    8.45  .33 .06 .70   1.29  .06  .65  .89
    .21 .93 1.00 1.0  .01 1.0  .12 .70     .66  .33 .04 .00    .23  .07  .72  .01
    .90 .93  .12 1.0  .55 1.0  .99 .68    2.25  .31 .02 .99    .76  .07  .63  .41
    .90 .56  .00 1.0  .00 1.0  .12 .53    5.56  .33 .38 .75    .07  .06  .78  .95
    .43 .08 1.00 .00 1.00 .00 1.00 .28    2.77  .45 .98 .00    .08  .10 1.00  .00
    .38 .56  .00 1.0  .14 1.0  .45 .58    4.70  .33 .48 .74    .01  .06  .91  .71
    .03 .56  .00 1.0  .00 1.0  .07 .58     nan  nan nan nan    .02  .06  .79  .72
    .08 .08  .00 .00  .00 .00  .04 .28     nan  nan nan nan    .37  .37 1.00  .00
    .76 .56  .01 1.0  .76 1.0  .82 .59    5.67  .33 .65 .89    .04  .06  .83  .98
"""
FIGURES = dict(zip(MODELS, np.loadtxt(PUBLISHED.strip().splitlines()), strict=True))


def beside(published: float, ours: float) -> str:
    return f"{published:.2f} / " + ("–" if np.isnan(ours) else f"{ours:.2f}")


def table_3_row(label: str, pnl: pd.Series, var: pd.Series, published: np.ndarray) -> list[object]:
    tests = riskmodels.backtest(pnl, var, tests=TESTS).loc[list(TESTS)]
    exact = " ".join("–" if np.isnan(p) else f"{p:.2f}" for p in tests["p_value"])
    # Against itself, the encompassing test is the dynamic quantile test on a constant and the VaR alone.
    no_lags = beside(published[-1], encompassing(pnl, var, var).p_asymptotic)
    return [label, int((pnl < -var).sum()), *map(beside, published, tests["p_asymptotic"]), no_lags, exact]


def table_4_rows(pnl: pd.Series, var: dict[str, pd.Series], period: int) -> Iterator[list[str]]:
    """The survey's sums come out with percentages for the regulatory loss and fractions for the other."""
    published = {label: row[8 + 4 * period :][:4] for label, row in FIGURES.items()}
    kept = [label for label, row in published.items() if not np.isnan(row[0])]
    losses = (
        {label: regulatory_loss(100 * pnl, 100 * var[label]) for label in kept},
        {label: quantile_loss(pnl, var[label]) for label in kept},
    )
    for label in kept:
        ours = [loss[label].sum() for loss in losses]
        ours += [superior_predictive_ability(loss, label) for loss in losses]
        yield [label, *map(beside, published[label], ours)]


def unscaled_t(returns: pd.Series, var: pd.Series, window: int, refit_every: int) -> pd.Series:
    """The GARCH-t VaR with its quantile not scaled to unit variance, which is what the survey's row shows."""
    model = riskmodels.model("garch_t", mean="zero")
    refits = range(0, len(var), refit_every)
    nu = np.repeat([model.fit(returns.iloc[day : day + window]).params["nu"] for day in refits], refit_every)
    return var * np.sqrt(nu / (nu - 2))[: len(var)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--refit-every", type=int, default=1)
    refit_every = parser.parse_args().refit_every
    returns = np.log1p(price_returns("sp500")).loc["2005-07-25":"2014-05-19"]
    for period, days in enumerate(TEST_DAYS):
        window, pnl, var = len(returns) - days, returns.iloc[-days:], {}
        for label, (name, options) in MODELS.items():
            forecasts = riskmodels.rolling(riskmodels.model(name, **options), returns, window, refit_every)
            var[label] = forecasts["var"]
            if len(flagged := forecasts["status"][forecasts["status"] != "ok"]):
                print(f"{label}: {len(flagged)} days flagged, most often {flagged.mode()[0]}")
        rows = [table_3_row(label, pnl, var[label], FIGURES[label][period:8:2]) for label in MODELS]
        unscaled = unscaled_t(returns, var["GARCH-t"], window, refit_every)
        rows.append(table_3_row("GARCH-t, unscaled", pnl, unscaled, FIGURES["GARCH-t"][period:8:2]))
        print(f"\nTable 3, {days} days\n")
        header = ["model", "exceptions", "CC", "LB(5)", "LB(20)", "DQ", "DQ, no lags", "exact or simulated"]
        print_table(header, rows)
        print(f"Table 4, {days} days\n")
        header = ["model", "regulatory loss", "quantile loss", "SPA, regulatory", "SPA, quantile"]
        print_table(header, table_4_rows(pnl, var, period))


if __name__ == "__main__":
    main()
