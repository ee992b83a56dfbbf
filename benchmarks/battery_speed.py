"""The time of the backtests, in a backfill and alone: python -m benchmarks.battery_speed"""

import tempfile
import time
from pathlib import Path

from benchmarks.reporting import best_time, print_table
from benchmarks.size_and_power import one_day_cases, ten_day_cases
from flows.cli.demos.crash_of_2008 import CRASH_OF_2008, FIRST_DAY, LAST_BACKFILLED
from flows.pipeline import run_backfill
from riskmodels.backtests import backtest_names, battery, rolling_coverage
from tasks.runs import RunRequest
from tasks.settings.loading import load_config

SAMPLES = 50


def battery_times(confidence: float) -> list[str]:
    one_day = list(one_day_cases("none", 250, SAMPLES, confidence))
    ten_day = list(ten_day_cases("none", 250, SAMPLES, confidence))
    hits = next(case["pnl"] < -case["var"] for case in one_day_cases("none", 2500, 1, confidence))
    without_logit = [name for name in backtest_names() if name != "logit"]
    work = [
        lambda: [battery(confidence=confidence, **case) for case in one_day],
        lambda: [battery(confidence=confidence, tests=without_logit, **case) for case in one_day],
        lambda: [battery(confidence=confidence, **case) for case in ten_day],
        lambda: [rolling_coverage(hits, confidence) for _ in range(SAMPLES)],
    ]
    return [f"{1000 * best_time(job, 3, time.process_time) / SAMPLES:.2f}" for job in work]


def backfill_time(model: str, battery: str) -> float:
    """CPU seconds for the demo's four books and one model, without Prefect."""
    with tempfile.TemporaryDirectory() as folder:
        path = CRASH_OF_2008.create(Path(folder) / "demo")
        inputs = path.read_text().partition("[risk]")[0]
        path.write_text(f'{inputs}[risk]\nmodel = "{model}"\n[backtest]\nbattery = "{battery}"\n')
        start = time.process_time()
        run_backfill(load_config(path), RunRequest("backfill", FIRST_DAY, LAST_BACKFILLED))
        return time.process_time() - start


def backfill_times(model: str) -> list[str]:
    backfill_time(model, "off")
    off, on = (backfill_time(model, battery) for battery in ("off", "quarterly"))
    return [f"{off:.2f}", f"{on:.2f}", f"{on / off:.2f}"]


if __name__ == "__main__":
    # First, and the cheapest model first, so that it pays for simulating every null.
    print_table(
        ["backfill", "battery off (s)", "quarterly", "ratio"],
        ([model, *backfill_times(model)] for model in ("hs", "evt_rob")),
    )
    print_table(
        ["confidence", "battery, 250 days (ms)", "without logit", "ten-day", "daily coverage, 2,500 days"],
        ([confidence, *battery_times(confidence)] for confidence in (0.99, 0.975)),
    )
