"""A daily run on a running Prefect server, against an empty flow that also imports Great Expectations.

    PREFECT_API_URL=http://127.0.0.1:4200/api python -m benchmarks.start_up DEMO_FOLDER

Each run publishes the next day of a copy of the demo. Processor time is given too, for a busy machine.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.reporting import print_table

EMPTY_FLOW = "import flows, great_expectations, prefect; prefect.flow(lambda: None, name='empty')()"
DAYS = ("2008-10-16", "2008-10-17", "2008-10-20", "2008-10-21")


def timed(command, folder):
    before, began = os.times(), time.perf_counter()
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    after = os.times()
    processor = after.children_user + after.children_system - before.children_user - before.children_system
    return time.perf_counter() - began, processor


def main():
    if len(sys.argv) != 2 or not os.environ.get("PREFECT_API_URL"):
        raise SystemExit(__doc__)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    tailrun, times = Path(sys.executable).with_name("tailrun"), {"empty flow": [], "tailrun daily": []}
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(sys.argv[1], Path(scratch) / "demo")
        for day in DAYS:
            times["empty flow"].append(timed([sys.executable, "-c", EMPTY_FLOW], folder))
            times["tailrun daily"].append(timed([tailrun, "daily", "--date", day], folder))
    best = {name: [min(column) for column in zip(*runs, strict=True)] for name, runs in times.items()}
    best["ratio"] = [daily / empty for empty, daily in zip(*best.values(), strict=True)]
    rows = [(name, *(f"{value:.2f}" for value in values)) for name, values in best.items()]
    print_table([f"best of {len(DAYS)}", "seconds", "processor seconds"], rows)


if __name__ == "__main__":
    main()
