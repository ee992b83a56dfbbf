"""Breaks one input of a made-up firm at a time, and looks for figures that change in silence.

    python -m benchmarks.hunt [--count 2000] [--seed 0] [--kind KIND ...]
    python -m benchmarks.hunt --only NAME ...

It exits with 1 if a silent break is neither impossible to notice nor a known gap.
"""

import argparse
import gc
import os
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

from benchmarks.reporting import print_table
from tests.support.hunt.breaks import sample
from tests.support.hunt.catalogue import KINDS, every_break
from tests.support.hunt.trial import Hunt, Outcome
from tests.support.hunt.verdicts import remembering_verdicts

_SILENT = (Outcome.KNOWN_GAP, Outcome.SILENT)
# A run writes and syncs many small files, which is much quicker in memory.
_MEMORY = "/dev/shm" if os.access("/dev/shm", os.W_OK) else None


def chosen_breaks():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--count", type=int, default=2000, help="the most breaks to make")
    parser.add_argument("--seed", type=int, default=0, help="which ones those are")
    parser.add_argument("--kind", nargs="+", choices=KINDS, default=KINDS, help="only breaks of these kinds")
    parser.add_argument("--only", nargs="+", metavar="NAME", help="these breaks, as a run has printed them")
    options = parser.parse_args()
    breaks = every_break()
    if unknown := [name for name in options.only or () if name not in breaks]:
        parser.error(f"there is no break {unknown[0]}")
    if options.only:
        return [breaks[name] for name in options.only]
    return sample(
        [each for each in breaks.values() if each.kind in options.kind], options.count, options.seed
    )


def print_summary(results):
    def row(label, own):
        counts = Counter(result.outcome for result in own)
        return [label, len(own), *(counts[outcome] for outcome in Outcome)]

    by_kind = {kind: [result for result in results if result.made.kind == kind] for kind in KINDS}
    rows = [row(f"`{kind}`", own) for kind, own in by_kind.items() if own]
    print_table(["break", "made", *Outcome], [*rows, row("all", results)])
    listed = Counter((result.outcome, result.listed_as) for result in results if result.listed_as)
    print_table(
        ["outcome", "listed as", "breaks"], [[*entry, count] for entry, count in sorted(listed.items())]
    )


def main():
    breaks = chosen_breaks()
    gc.set_threshold(100_000)
    results = []
    with tempfile.TemporaryDirectory(dir=_MEMORY) as folder, remembering_verdicts():
        hunt = Hunt(Path(folder))
        gc.freeze()
        started = time.process_time()
        for each in breaks:
            results.append(hunt.make(each))
            if results[-1].outcome in _SILENT or len(breaks) == 1:
                print(results[-1], flush=True)
    print(f"\n{(time.process_time() - started) / len(breaks):.2f} processor seconds a break.\n")
    print_summary(results)
    sys.exit(any(result.outcome is Outcome.SILENT for result in results))


if __name__ == "__main__":
    main()
