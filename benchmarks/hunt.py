"""Breaks one input of a made-up firm at a time, and looks for figures that change in silence.

    python -m benchmarks.hunt [--processes 2] [--count N] [--seed 0] [--part 1/3] [--kind KIND ...]
    python -m benchmarks.hunt --only NAME ...

It prints each silent break as it goes, and exits with 1 if there is any.
"""

import argparse
import gc
import os
import sys
import tempfile
import time
import traceback
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from multiprocessing import get_context
from pathlib import Path
from typing import NamedTuple
from unittest import mock

from benchmarks.reporting import print_table
from benchmarks.verdicts import remembering_verdicts
from tests.support.hunt.breaks import sample
from tests.support.hunt.catalogue import KINDS, every_break
from tests.support.hunt.trial import Hunt, Outcome

# A run writes and syncs many small files, which is much quicker in memory.
_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None
_BREAKS_BETWEEN_COUNTS = 100
_CRASHED = "crashed"


class Trial(NamedTuple):
    """What a worker tells of one break."""

    kind: str
    outcome: str
    listed_as: str | None
    text: str
    seconds: float


def read_options():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--processes", type=int, default=1, help="how many make breaks at once")
    parser.add_argument("--count", type=int, help="the most breaks to make; by default all")
    parser.add_argument("--seed", type=int, default=0, help="which ones those are, and their order")
    parser.add_argument("--part", type=_part, default="1/1", metavar="K/N", help="every Nth, from the Kth on")
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=KINDS, help="only breaks of these kinds")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these breaks, as a run has printed them")
    options = parser.parse_args()
    if unknown := [name for name in options.only or () if name not in every_break()]:
        parser.error(f"there is no break {unknown[0]}")
    return options


def _part(text):
    number, count = map(int, text.split("/"))
    if not 1 <= number <= count:
        raise ValueError(text)
    return slice(number - 1, None, count)


def chosen_names(options):
    breaks = [each for each in every_break().values() if each.kind in options.kind]
    names = options.only or [each.name for each in sample(breaks, options.count, options.seed)]
    return names[options.part]


class Worker:
    """One process's own firm."""

    hunt = None
    _savings = ExitStack()

    @classmethod
    def start(cls, folder):
        gc.set_threshold(100_000)
        cls._savings.enter_context(remembering_verdicts())
        # These files are for Great Expectations' pages, and no run reads them.
        cls._savings.enter_context(mock.patch("tasks.publish.task.keep_suites"))
        cls.hunt = Hunt(Path(tempfile.mkdtemp(dir=folder)))
        gc.freeze()

    @classmethod
    def make(cls, name):
        made = every_break()[name]
        started = time.process_time()
        try:
            result = cls.hunt.make(made)
            found = (result.outcome, result.listed_as, str(result))
        except Exception:
            found = (_CRASHED, None, f"{name}: {_CRASHED}\n{traceback.format_exc()}")
        return Trial(made.kind, *found, seconds=time.process_time() - started)


def print_summary(trials):
    outcomes = [*Outcome, _CRASHED]

    def row(label, own):
        counts = Counter(trial.outcome for trial in own)
        return [label, len(own), *(counts[outcome] for outcome in outcomes)]

    print(f"\n{sum(trial.seconds for trial in trials) / len(trials):.2f} processor seconds a break.\n")
    by_kind = {kind: [trial for trial in trials if trial.kind == kind] for kind in KINDS}
    rows = [row(f"`{kind}`", own) for kind, own in by_kind.items() if own]
    print_table(["break", "made", *outcomes], [*rows, row("all", trials)])
    listed = Counter(trial.listed_as for trial in trials if trial.listed_as)
    print_table([Outcome.UNNOTICEABLE, "breaks"], sorted(listed.items()))


def main():
    options = read_options()
    names = chosen_names(options)
    trials = []
    faults = 0
    with (
        tempfile.TemporaryDirectory(dir=_MEMORY) as folder,
        ProcessPoolExecutor(options.processes, get_context("spawn"), Worker.start, (folder,)) as workers,
    ):
        for trial in workers.map(Worker.make, names):
            trials.append(trial)
            is_fault = trial.outcome in (Outcome.SILENT, _CRASHED)
            faults += is_fault
            if is_fault or options.only:
                print(trial.text, flush=True)
            if len(trials) % _BREAKS_BETWEEN_COUNTS == 0:
                print(f"Made {len(trials):,} of {len(names):,}: {faults:,} silent or crashed.", flush=True)
    print_summary(trials)
    sys.exit(faults > 0)


if __name__ == "__main__":
    main()
