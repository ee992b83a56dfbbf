"""The time that validation takes on five million prices: `python -m benchmarks.validation`.

The prices are made up. It uses nothing that an earlier release lacks, so it runs on that too.
"""

import tempfile
import time
from pathlib import Path

from benchmarks.ingest import INSTRUMENTS, write
from benchmarks.reporting import print_table
from tasks.ingest import read_inputs
from tasks.settings.loading import load_config
from tasks.validate import validate

DAYS, RUNS = 10_000, 5
_CONFIGURATION = 'calendar = "weekdays"\n[inputs]\nprices = "prices.parquet"\npositions = "positions.csv"\n'


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write(folder, "parquet", DAYS)
        held = (f"2020-01-02,desk{number % 50},STOCK{number:03},100\n" for number in range(INSTRUMENTS))
        (folder / "positions.csv").write_text("date,book,instrument,quantity\n" + "".join(held))
        (folder / "tailrun.toml").write_text(_CONFIGURATION)
        config = load_config(folder / "tailrun.toml")
        tables, seconds = read_inputs(config), []
        for _ in range(RUNS + 1):
            start = time.perf_counter()
            validate(config, tables)
            seconds.append(time.perf_counter() - start)
    # The first run imports Great Expectations.
    print_table(
        ("rows", f"seconds, best of {RUNS}"), [(f"{len(tables.prices.rows):,}", f"{min(seconds[1:]):.2f}")]
    )


if __name__ == "__main__":
    main()
