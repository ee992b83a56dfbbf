"""Roll every model through every real series, long and short, and count absurd and flagged figures.

    python -m benchmarks.full_roll [MODEL ...]

The rules are in `tests/support/absurd.py`. Exits with 1 if an absurd figure is marked `ok`.
"""

import sys
from concurrent.futures import ProcessPoolExecutor

import pandas as pd

import riskmodels
from benchmarks.reporting import print_table, reference_data
from tests.support.absurd import STOCK_INDICES, absurd, real_series


def roll(name):
    model, parts = riskmodels.model(name), []
    for series, returns in real_series(reference_data()).items():
        for side in (1, -1):
            table = riskmodels.rolling(model, side * returns.to_numpy(), net_ratio=side)
            is_absurd = absurd(side * returns, table, side).any(axis=1)
            parts.append(table[["status"]].assign(absurd=is_absurd, series=series))
    return pd.concat(parts)


def main():
    names, rows, missed = sys.argv[1:] or riskmodels.model_names(), [], 0
    with ProcessPoolExecutor() as pool:
        for name, days in zip(names, pool.map(roll, names), strict=True):
            is_flagged = days["status"] != "ok"
            unflagged = int((days["absurd"] & ~is_flagged).sum())
            on_indices = is_flagged.groupby(days["series"].to_numpy()).mean()[list(STOCK_INDICES)]
            codes = days["status"][is_flagged].str.partition(":")[0].value_counts()[:3] / len(days)
            commonest = ", ".join(f"{code} {share:.1%}" for code, share in codes.items())
            rows.append(
                (
                    name,
                    len(days),
                    days["absurd"].sum(),
                    unflagged,
                    f"{is_flagged.mean():.1%}",
                    f"{on_indices.max():.1%}",
                    commonest,
                )
            )
            missed += unflagged
    print_table(
        ("model", "days", "absurd", "of those, ok", "flagged", "on the worst stock index", "commonest"), rows
    )
    if missed:
        raise SystemExit(f"{missed} absurd figures are marked ok.")


if __name__ == "__main__":
    main()
