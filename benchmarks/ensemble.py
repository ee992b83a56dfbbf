"""How the members of `ensemble` were chosen, and how they then did.

    python -m benchmarks.ensemble choose|confirm

`choose` tries every set of up to four candidates on one draw of books, up to 2007. `confirm` runs `ensemble`
on another draw, from 2008. Forecasts are of one day at 99%. See `benchmarks.real_books` for the data.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import combinations

import numpy as np
import pandas as pd

import riskmodels
from benchmarks.real_books import WINDOW, confirming_books, drawn_books
from benchmarks.reporting import print_table
from riskmodels.backtests import rolling_coverage
from riskmodels.comparison import quantile_loss

BASELINE = "gjr_skewt"
_STUDENT = {"mean": "zero", "estimator": "t"}
CANDIDATES = {
    **{name: riskmodels.model(name) for name in (BASELINE, "evt_rob", "ewma_evt", "factor_evt")},
    "component_evt": riskmodels.model("component_evt"),
    "absolute_evt": riskmodels.model("evt", volatility="aparch", delta=1, **_STUDENT),
    "factor_ewma": riskmodels.model("factor_evt", volatility="ewma"),
    "factor_absolute": riskmodels.model("factor_absolute"),
    "factor_component": riskmodels.model("factor_evt", volatility="component_gjr", **_STUDENT),
}
CONFIRMED = {
    name: riskmodels.model(name) for name in (BASELINE, "evt_rob", "ewma_evt", "factor_evt", "ensemble")
}
FORMATS = {"quantile loss": "{:.3f}", "exceptions": "{:.2%}", "days red": "{:.2%}"}


def forecasts(models, book):
    tables = {
        name: riskmodels.rolling(model, book.moves, WINDOW, weights=book.weights)
        for name, model in models.items()
    }
    var, status = (
        pd.DataFrame({name: table[column] for name, table in tables.items()}) for column in ("var", "status")
    )
    return book.returns.to_numpy()[WINDOW:], var, status


def rolled(models, books):
    with ProcessPoolExecutor() as pool:
        return list(pool.map(partial(forecasts, models), books))


def score(pnl, var, baseline):
    hits = pnl < -var
    counts = np.convolve(hits, np.ones(250), "valid")
    return {
        "quantile loss": quantile_loss(pnl, var).mean() / quantile_loss(pnl, baseline).mean(),
        "exceptions": hits.mean(),
        "days red": (counts >= 10).mean(),
    }


def is_deaf(pnl, var):
    """The book's moves at least doubled in March 2020, and its VaR rose by less than a quarter."""
    moves = pd.Series(pnl, var.index)
    has_doubled = moves["2020-03":"2020-03"].std() > 2 * moves["2019-11-20":"2020-02-19"].std()
    return (
        has_doubled and var["2020-03-23":"2020-03-31"].mean() < 1.25 * var["2020-02-10":"2020-02-19"].mean()
    )


def written(means):
    return [form.format(means[name]) for name, form in FORMATS.items()]


def choose(results):
    sets = [names for size in (1, 2, 3, 4) for names in combinations(CANDIDATES, size)]
    means = {
        names: pd.DataFrame(
            score(pnl, var[list(names)].to_numpy().mean(axis=1), var[BASELINE].to_numpy())
            for pnl, var, _ in results
        ).mean()
        for names in sets
    }
    ranked = sorted(sets, key=lambda names: means[names]["quantile loss"])
    shown = [names for place, names in enumerate(ranked) if place < 25 or len(names) == 1]
    print_table(
        ["rank", "members", *FORMATS],
        [[ranked.index(names) + 1, ", ".join(names), *written(means[names])] for names in shown],
    )


def confirm(books, results):
    scores = {
        name: pd.DataFrame(
            score(pnl, var[name].to_numpy(), var[BASELINE].to_numpy())
            | {
                "passes": rolling_coverage(pnl < -var[name], 0.99, len(pnl), start=len(pnl) - 1)[
                    "conditional_coverage"
                ].p_value[0]
                > 0.05,
                "deaf": is_deaf(pnl, var[name]),
                "deaf and unflagged": is_deaf(pnl, var[name])
                and (status[name]["2020-03":"2020-03"] == "ok").all(),
                "flagged": (status[name] != "ok").mean(),
            }
            for pnl, var, status in results
        )
        for name in CONFIRMED
    }
    counted = ["passes", "deaf", "deaf and unflagged"]
    rows = [
        [
            name,
            *written(own.mean()),
            *own[counted].sum(),
            f"{own['flagged'].mean():.2%}",
            f"{own['quantile loss'].sem():.3f}",
        ]
        for name, own in scores.items()
    ]
    print_table(["model", *FORMATS, *counted, "days flagged", "loss's standard error"], rows)
    by_kind = scores["ensemble"].groupby([[book.kind for book in books]], sort=False).mean()
    print_table(["`ensemble` on", *FORMATS], [[kind, *written(means)] for kind, means in by_kind.iterrows()])


def main():
    if sys.argv[1:] == ["choose"]:
        choose(rolled(CANDIDATES, list(drawn_books(1, "1994", "2007", 6, 3))))
    elif sys.argv[1:] == ["confirm"]:
        books = confirming_books()
        confirm(books, rolled(CONFIRMED, books))
    else:
        raise SystemExit(__doc__)


if __name__ == "__main__":
    main()
