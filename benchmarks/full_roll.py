"""Roll every model through the S&P 500 from 1950 to 2026, long and short, and count what was not `ok`.

    python -m benchmarks.full_roll [--horizon 10 --paths 1000] [--refit-every 21] [MODEL ...]

Exits with 1 if a figure is missing, ES is below VaR, or a model falls back on 0.5% of days or more.
"""

import argparse
import time
from collections import Counter

import numpy as np
import pandas as pd

import riskmodels
from benchmarks.reporting import print_table
from benchmarks.series import price_returns

MOST_FALLBACKS = 0.005


def main() -> None:
    parser = argparse.ArgumentParser(description="Roll models through the whole S&P 500, long and short.")
    parser.add_argument("models", nargs="*", default=riskmodels.model_names())
    parser.add_argument("--horizon", type=int, default=1)
    parser.add_argument("--paths", type=int, default=10_000)
    parser.add_argument("--refit-every", type=int, default=21)
    options = vars(parser.parse_args())
    returns = price_returns("sp500")
    rows, failed = [], []
    for name in options.pop("models"):
        start = time.process_time()
        model = riskmodels.model(name)
        sides = [riskmodels.rolling(model, side * returns, net_ratio=side, **options) for side in (1, -1)]
        table = pd.concat(sides)
        unsound = int((~(np.isfinite(table["es"]) & (table["es"] >= table["var"]))).sum())
        fallbacks = [side["status"].str.contains("fallback").mean() for side in sides]
        codes = Counter(part.split(":")[0] for status in table["status"] for part in status.split("; "))
        flags = ", ".join(f"{code} {count / len(table):.2%}" for code, count in codes.items() if code != "ok")
        shares, seconds = [f"{share:.2%}" for share in fallbacks], f"{time.process_time() - start:.0f}"
        rows.append(
            (name, len(table), unsound, *shares, f"{table['es'].max():.2f}", flags or "none", seconds)
        )
        if unsound or max(fallbacks) >= MOST_FALLBACKS:
            failed.append(name)
    header = ("model", "days", "unsound", "fallbacks, long", "short", "largest ES", "statuses", "CPU s")
    print_table(header, rows)
    if failed:
        raise SystemExit(f"Outside the limits: {', '.join(failed)}")


if __name__ == "__main__":
    main()
