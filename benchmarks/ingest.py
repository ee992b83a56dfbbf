"""Time and memory to read price files: `python -m benchmarks.ingest [LAYOUT]...`.

Each file is made up, and read in a fresh process. Times leave out imports; peak memory includes them.
"""

import multiprocessing
import resource
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.parquet

from benchmarks.reporting import print_table
from tasks.ingest import Source, read_prices
from tasks.settings.calendars import Calendar

INSTRUMENTS = 500
DAYS = (1000, 3500, 10_000)
LAYOUTS = ("long", "wide", "parquet", "files", "european", "one-bad-row", "hourly")
_BARS_A_DAY = 5


def write(folder: Path, layout: str, count: int) -> None:
    days = np.busday_offset("2024-12-31", np.arange(1 - count, 1))
    if layout == "hourly":
        hours = np.arange(12, 12 + _BARS_A_DAY).astype("timedelta64[h]")
        days = (days[: count // _BARS_A_DAY, None] + hours).ravel().astype("datetime64[s]")
    moves = np.random.default_rng(0).normal(0, 0.01, (count, INSTRUMENTS))
    prices = np.round(100 * np.exp(moves.cumsum(axis=0)), 6)
    names = [f"STOCK{number:03}" for number in range(INSTRUMENTS)]
    plain = pyarrow.csv.WriteOptions(quoting_style="none", quoting_header="none")
    if layout == "wide":
        table = pa.table({"date": days, **dict(zip(names, prices.T, strict=True))})
        pyarrow.csv.write_csv(table, folder / "prices.csv", plain)
        return
    if layout == "files":
        for name, series in zip(names, prices.T, strict=True):
            pyarrow.csv.write_csv(pa.table({"date": days, "close": series}), folder / f"{name}.csv", plain)
        return
    dates, values = pa.array(days), pa.array(prices.ravel())
    if layout == "european":
        dates = pc.strftime(dates, "%d.%m.%Y")
        values = pc.binary_join_element_wise(
            pc.replace_substring(values.cast(pa.string()), ".", ","), "€", " "
        )
        plain.delimiter = ";"
    rows, columns = np.divmod(np.arange(prices.size), INSTRUMENTS)
    table = pa.table({"date": dates.take(rows), "instrument": pa.array(names).take(columns), "price": values})
    if layout == "parquet":
        pyarrow.parquet.write_table(table, folder / "prices.parquet")
        return
    pyarrow.csv.write_csv(table, folder / "prices.csv", plain)
    if layout == "one-bad-row":
        with (folder / "prices.csv").open("a") as file:
            file.write("2024-12-31,STOCK500,ca. 12\nSource: made up\n")


def measure(folder: Path) -> tuple[int, float, float, float]:
    start, processor = time.perf_counter(), time.process_time()
    table = read_prices([Source(path="*")], folder, Calendar())
    elapsed, processor = time.perf_counter() - start, time.process_time() - processor
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    return int(table.rows["problem"].isna().sum()), elapsed, processor, peak / 1e9


def main() -> None:
    results = []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), max_tasks_per_child=1) as fresh:
        for layout in sys.argv[1:] or LAYOUTS:
            for count in DAYS:
                with tempfile.TemporaryDirectory() as folder:
                    fresh.submit(write, Path(folder), layout, count).result()
                    rows, seconds, processor, peak = fresh.submit(measure, Path(folder)).result()
                written = count * INSTRUMENTS
                assert rows == written // (_BARS_A_DAY if layout == "hourly" else 1), (layout, rows)
                results.append((layout, f"{written:,}", f"{seconds:.2f}", f"{processor:.2f}", f"{peak:.2f}"))
    print_table(("layout", "rows", "seconds", "processor seconds", "peak GB"), results)


if __name__ == "__main__":
    main()
