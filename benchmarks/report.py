"""The time and size of the report for 50 books, and the time of `tailrun status`.

    python -m benchmarks.report [FOLDER]

The records are built in FOLDER, where a later run finds them again, or else in a temporary folder.
"""

import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

from benchmarks.commands import TAILRUN
from benchmarks.large_firm import create, published_range
from benchmarks.reporting import best_time, print_table
from flows.pipeline import run_backfill
from tasks.report import page
from tasks.report.files import write_report
from tasks.runs import RunRequest
from tasks.settings.loading import load_config


def published_firm(folder, years):
    if not (folder / "output" / "reports").exists():
        config = load_config(create(folder, books=50, instruments=500, years=years, model="hs"))
        run_backfill(config, RunRequest("backfill", *published_range(years)))
    return load_config(folder / "tailrun.toml")


def seconds(*command):
    return best_time(partial(subprocess.run, command, check=True, capture_output=True), repeats=3)


def as_in_a_run(config, path, all_history):
    """The imports are paid for by then, and the packing of the charting library is not."""
    page._charting_library.cache_clear()
    path.unlink(missing_ok=True)
    write_report(config, None, path, all_history)


def main(folder):
    firms = {years: published_firm(folder / f"{years}y", years) for years in (1, 10)}
    path, rows = folder / "report.html", []
    for years, flags in ((1, []), (10, []), (10, ["--all-history"])):
        step = best_time(partial(as_in_a_run, firms[years], path, bool(flags)), repeats=3)
        command = seconds(TAILRUN, "report", "--config", firms[years].path, "--output", path, *flags)
        charted = "all" if flags else "250 days"
        rows.append([years, charted, f"{step:.2f}", f"{command:.2f}", f"{path.stat().st_size / 1e6:.2f}"])
    print_table(["years published", "charted", "in a run, s", "`tailrun report`, s", "MB"], rows)

    pandas = seconds(sys.executable, "-c", "import pandas")
    times = {years: seconds(TAILRUN, "status", "--config", firm.path) for years, firm in firms.items()}
    print_table(
        ["years published", "`tailrun status`, s", "`import pandas`, s", "ratio"],
        [[years, f"{time:.2f}", f"{pandas:.2f}", f"{time / pandas:.1f}"] for years, time in times.items()],
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(sys.argv[1] if len(sys.argv) > 1 else scratch))
