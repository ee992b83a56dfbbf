"""What the benchmark and reproduction scripts share: their data, their clock and their tables."""

import os
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path


def reference_data() -> Path:
    folder = os.environ.get("TAILRUN_REFERENCE_DATA")
    if not folder:
        raise SystemExit("Set TAILRUN_REFERENCE_DATA to the folder described in docs/validation.md.")
    return Path(folder)


def best_time(
    work: Callable[[], object], repeats: int = 5, clock: Callable[[], float] = time.perf_counter
) -> float:
    """The shortest of several runs in seconds, after one that warms up."""
    work()
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, ready for the docs."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)
