"""The real series that models are rolled through, and what makes a one-day 99% figure absurd."""

import numpy as np
import pandas as pd

WINDOW = 1000
STOCK_INDICES = (
    "sp500",
    "ibex35",
    "shanghai",
    "nikkei_laurent_returns",
    "caviar_sp500_returns",
    "mt2007_sp500_returns",
)


def real_series(folder):
    """Each file's simple returns, in fractions. Fire losses, in millions, are taken from a fund of 1,000."""
    found = {}
    for path in sorted((folder / "series").glob("*.csv")):
        column = pd.read_csv(path, index_col=0).iloc[:, 0]
        found[path.stem] = (
            column / 100
            if column.name == "return_pct"
            else -column / 1000
            if column.name == "loss"
            else column.pct_change().iloc[1:]
        )
    return found


def absurd(returns, table, side):
    """A column a rule, a row for each row of `rolling`'s table."""
    sizes = np.lib.stride_tricks.sliding_window_view(np.abs(np.asarray(returns))[:-1], WINDOW)
    recent, var, es = np.sort(sizes[:, -15:], axis=1), table["var"], table["es"]
    return pd.DataFrame(
        {
            "missing, a gain, or ES below VaR": ~((var > 0) & (es >= var) & np.isfinite(es)),
            "a long position loses all it has": (es >= 1) & (side > 0),
            "VaR is below half of the last 15 moves": var < recent[:, 7],
            "VaR is 12 times the mean move, and 10 times all but two of the last 15": (
                var > 12 * sizes.mean(axis=1)
            )
            & (var > 10 * recent[:, -3]),
            "VaR is 10 times the window's largest move": var > 10 * sizes.max(axis=1),
            "ES is 5 times VaR": es > 5 * var,
        }
    )
