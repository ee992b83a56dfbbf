"""Time the estimators that search or refit many times: CAViaR, and the bootstrap intervals.

python -m benchmarks.refits [--cpu]
"""

import argparse
import json
import time
from functools import partial

import riskmodels
from benchmarks.reporting import best_time, print_table, reference_data
from benchmarks.series import price_returns, published_returns

IN_SAMPLE = 2892
INTERVALS = (
    ("chs", "nr_fhs", 1),
    ("chs", "nr_fhs", 10),
    ("evt_rob", "nr", 1),
    ("evt_rob", "nr", 10),
    ("caviar_as", "nr", 1),
)


def fit_caviar(row: dict, returns) -> riskmodels.Estimate:
    # The paper's sharpness of 10 is per percentage point, and ours per standard deviation.
    options = {"sharpness": 10 * returns.std()} if row["model"] == "adaptive" else {}
    model = riskmodels.model(f"caviar_{row['model'].replace('igarch', 'ig')}", **options)
    return model.fit(returns).estimates([1 - row["theta"]])[0]


def caviar_table(clock) -> None:
    """Engle and Manganelli's (2004) 24 fits. Their `sav` objectives do not follow from their parameters."""
    results: dict[str, list[tuple[float, float]]] = {}
    for row in json.loads((reference_data() / "benchmarks/caviar_2004_table1.json").read_text())["rows"]:
        work = partial(
            fit_caviar, row, 100 * published_returns(f"caviar_{row['asset']}").to_numpy()[:IN_SAMPLE]
        )
        gap = work().diagnostics["objective"] - row.get("refit_here_true_abs", row["published"])["rq"]
        results.setdefault(row["model"], []).append((gap, best_time(work, clock=clock)))
    print_table(
        ("CAViaR on 2,892 days", "fits", "worst objective less the reference", "slowest fit"),
        [
            (
                name,
                len(fits),
                f"{max(gap for gap, _ in fits):+.3f}",
                f"{1000 * max(s for _, s in fits):.0f} ms",
            )
            for name, fits in results.items()
        ],
    )


def interval_table(clock) -> None:
    returns, rows = price_returns("sp500").to_numpy()[-1000:], []
    for name, method, horizon in INTERVALS:
        work = partial(riskmodels.interval, riskmodels.model(name), returns, method, horizon=horizon)
        rows.append((f"`{name}`", f"`{method}`", horizon, f"{best_time(work, 3, clock):.2f} s"))
    print_table(("999 refits on 1,000 days", "method", "days ahead", "time"), rows)


def main() -> None:
    parser = argparse.ArgumentParser(description="Time CAViaR fits and bootstrap intervals.")
    parser.add_argument("--cpu", action="store_true", help="count CPU time, for a busy machine")
    clock = time.process_time if parser.parse_args().cpu else time.perf_counter
    caviar_table(clock)
    interval_table(clock)


if __name__ == "__main__":
    main()
