"""Ten-day exceptions on periods that do not overlap: `python -m benchmarks.ten_days causes|currencies|books`.

`causes` changes one part of `evt_rob` at a time, on eight currencies held long and short. `currencies` has
the models that we recommend on the same, and `books` on the confirming books of `benchmarks.ensemble`. Each
forecast has a fresh fit. See `benchmarks.real_books` for the data.
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
import pandas as pd

import riskmodels
from benchmarks.real_books import CURRENCIES, WINDOW, Book, confirming_books, currency_returns
from benchmarks.reporting import print_table

RECOMMENDED = {name: riskmodels.model(name) for name in ("evt_rob", "gjr_skewt", "ensemble")}
CAUSES = {
    "evt_rob": riskmodels.model("evt_rob"),
    "zero mean": riskmodels.model("evt_rob", mean="zero"),
    "plain estimator": riskmodels.model("evt_rob", estimator="normal"),
    "plain tails": riskmodels.model("evt_rob", tail="gpd"),
    "√time": riskmodels.model("evt_rob", multi_day="sqrt_time"),
}


def exceptions(models, book):
    """By model: whether each period's loss exceeded its VaR."""
    returns, net = book.returns.to_numpy(), float(book.weights.sum())
    starts = range(WINDOW, len(returns) - 9, 10)
    outcomes = np.array(
        [(np.prod(1 + book.moves.to_numpy()[day : day + 10], axis=0) - 1) @ book.weights for day in starts]
    )

    def var(model, day):
        known = book.moves.iloc[day - WINDOW : day + 1]
        return riskmodels.rolling(
            model, known, horizon=10, seed=day, paths=5000, net_ratio=net, weights=book.weights
        )["var"].item()

    return pd.DataFrame(
        {name: outcomes < [-var(model, day) for day in starts] for name, model in models.items()}
    )


def single_currencies():
    returns = currency_returns()
    return [
        Book(f"{name} {word}", returns[[name]], np.array([side]))
        for name in CURRENCIES
        for word, side in (("long", 1.0), ("short", -1.0))
    ]


def main():
    if sys.argv[1:] not in (["causes"], ["currencies"], ["books"]):
        raise SystemExit(__doc__)
    books = confirming_books() if sys.argv[1] == "books" else single_currencies()
    with ProcessPoolExecutor() as pool:
        found = list(pool.map(partial(exceptions, CAUSES if sys.argv[1] == "causes" else RECOMMENDED), books))
    hits = pd.concat(found, keys=[book.kind for book in books])
    groups = [*hits.groupby(level=0, sort=False), ("all", hits)]
    print_table(
        ["books", "periods", *hits],
        [[kind, len(own), *(f"{rate:.2%}" for rate in own.mean())] for kind, own in groups],
    )


if __name__ == "__main__":
    main()
