"""The time of the backtests once warm: python -m benchmarks.battery_speed"""

import time

from benchmarks.reporting import best_time, print_table
from benchmarks.size_and_power import one_day_cases, ten_day_cases
from riskmodels.backtests import backtest_names, battery, rolling_coverage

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


if __name__ == "__main__":
    print_table(
        ["confidence", "battery, 250 days (ms)", "without logit", "ten-day", "daily coverage, 2,500 days"],
        ([confidence, *battery_times(confidence)] for confidence in (0.99, 0.975)),
    )
