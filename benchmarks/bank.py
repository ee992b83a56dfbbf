"""A made-up bank's runs, beside those of an earlier release.

    python -m benchmarks.bank [PART]... [--against COMMIT]

The parts are `daily`, `backfill`, `contracts`, `desks`, `writer` and `first_demo`. The bank has 100 desks of
200 positions among 5,000 shares, and each evening sends a file of positions and a longer file of prices. Runs
are of the real command, against a Prefect server that this script starts. It needs Linux and 12 GB.
"""

import argparse
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from benchmarks import large_firm
from benchmarks.commands import EMPTY_FLOW, ROOT, export, running_server, timed
from benchmarks.made_up_bank import Bank
from benchmarks.reporting import print_table

TURNS = 3
FEW_CONTRIBUTORS = "[risk]\nlargest_contributors = 10\n"
# Runs the command, and reports what its own process and its workers used.
MEASURED = """
import atexit, json, resource, sys
report, facts = sys.argv.pop(1), {}
def save():
    own, workers = (resource.getrusage(who) for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    facts.update(writer=own.ru_utime + own.ru_stime, workers=workers.ru_utime + workers.ru_stime)
    facts.update(gb=max(own.ru_maxrss, workers.ru_maxrss) * 1024 / 1e9)
    with open('/proc/self/io') as counts:
        facts.update(written=int(counts.read().split()[3]))
    json.dump(facts, open(report, 'w'))
atexit.register(save)
from flows.cli import main
main()
"""


class Cost(NamedTuple):
    seconds: float
    gb: float  # of the largest process
    writer: float  # seconds of processor time
    workers: float
    written: int  # bytes that the writer sent to workers and files

    def __str__(self):
        return f"{self.seconds:.1f} s, {self.gb:.2f} GB"


class Release(NamedTuple):
    """Some version's source, which runs on the libraries installed here."""

    source: Path

    def run(self, *arguments, folder=None):
        with tempfile.NamedTemporaryFile("r") as report:
            command = [sys.executable, "-P", "-c", MEASURED, report.name, *map(str, arguments)]
            began, environment = time.perf_counter(), os.environ | {"PYTHONPATH": str(self.source)}
            result = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True)
            if result.returncode:
                raise SystemExit(result.stderr)
            return Cost(time.perf_counter() - began, **json.load(report))

    def backfill(self, bank, days):
        for name in ("output", ".tailrun-cache"):
            shutil.rmtree(bank.folder / name, ignore_errors=True)
        return self.run("backfill", "--from", bank.days[-days], "--to", bank.days[-1], folder=bank.folder)


NOW = Release(ROOT)


def output_mb(bank):
    return f"{sum(path.stat().st_size for path in (bank.folder / 'output').rglob('*')) / 1e6:.0f} MB"


def daily_run(bank, release):
    """Each release has an output folder of its own."""
    config = bank.folder / f"{release.source.name}.toml"
    config.write_text(f'output = "output of {release.source.name}"\n{bank.settings}')
    return release.run("daily", "--config", config.name, folder=bank.folder)


def daily(folder, releases):
    """Ours and the empty flow are the best of three evenings, by turns. An earlier release has one."""
    banks = [Bank(folder / str(years), years, unsent=TURNS) for years in (1, 4)]
    first = [[daily_run(bank, release) for release in releases] for bank in banks]
    empty, later = [], [[[] for _ in releases] for _ in banks]
    for evening in range(TURNS):
        empty.append(timed(sys.executable, "-c", EMPTY_FLOW)[0])
        for bank, costs in zip(banks, later, strict=True):
            bank.send_next_day()
            for release, own in zip(releases[:1] if evening else releases, costs, strict=False):
                own.append(daily_run(bank, release))
    yield "An empty flow that imports Great Expectations", f"{min(empty):.1f} s"
    yield "Daily run, one year of files", *map(min, later[0])
    yield "Daily run, four years of files", *map(min, later[1])
    yield "The first run on four years", *first[1]


def backfill(folder, releases):
    """Each release's best of three, by turns. All three times are shown."""
    bank, runs = Bank(folder), [[] for _ in releases]
    for _ in range(TURNS):
        for release, own in zip(releases, runs, strict=True):
            own.append((release.backfill(bank, 126), output_mb(bank)))
    yield "Half-year backfill", *("{}; {}".format(*min(own)) for own in runs)
    yield "Each turn, in seconds", *(", ".join(f"{cost.seconds:.1f}" for cost, _ in own) for own in runs)
    bank.configure(FEW_CONTRIBUTORS)
    cost = NOW.backfill(bank, 126)
    share = cost.writer / (cost.writer + cost.workers)
    yield (
        "The same, 10 contributors",
        f"{cost}; {output_mb(bank)}; writer {share:.0%}, {cost.written / 1e9:.1f} GB sent",
    )


def contracts(folder, releases):
    """A fifth of the positions are bonds and options, which the first releases could not price."""
    bank = Bank(folder, contracts=0.2, unsent=1)
    yield "With contracts: the first run", daily_run(bank, NOW)
    bank.send_next_day()
    yield "With contracts: a daily run", daily_run(bank, NOW)
    bank.configure(FEW_CONTRIBUTORS)
    yield "With contracts: a month's backfill, 10 contributors", NOW.backfill(bank, 21)


def desks(folder, releases):
    for count in (100, 1000):
        bank = Bank(folder / str(count), desks=count, days=42)
        bank.configure(FEW_CONTRIBUTORS)
        yield (
            f"{count:,} desks: a month's backfill on two months of files, 10 contributors",
            NOW.backfill(bank, 21),
        )


def writer(folder, releases):
    """On the firm of `benchmarks.pipeline`.

    Starting up is taken out, by the difference between two lengths.
    """
    config, shares = large_firm.create(folder, years=3), []
    days = large_firm.business_days(3)[large_firm.WINDOW :]
    for release in releases:
        costs = []
        for last in (days[250], days[-1]):
            shutil.rmtree(folder / "output", ignore_errors=True)
            costs.append(release.run("backfill", "--from", days[0], "--to", last, "--config", config))
        own, others = costs[1].writer - costs[0].writer, costs[1].workers - costs[0].workers
        sent = (costs[1].written - costs[0].written) / (50 * (len(days) - 251))
        whole = costs[1].writer / (costs[1].writer + costs[1].workers)
        shares.append(
            f"{whole:.0%} of {costs[1].seconds:.0f} s; {own / (own + others):.0%} of each further year; "
            f"{sent:,.0f} bytes a book-day"
        )
    yield "The writer's share of the processor time, 50 books over three years", *shares


def first_demo(folder, releases):
    """With no kernel compiled, as after installing, and with a private server."""
    address, rows = os.environ.pop("PREFECT_API_URL"), []
    for number, release in enumerate(releases):
        os.environ["NUMBA_CACHE_DIR"] = str(folder / f"kernels {number}")
        first, second = (release.run("demo", folder / f"{number} {turn}").seconds for turn in range(2))
        rows.append(f"{first:.0f} s against {second:.0f} s")
    del os.environ["NUMBA_CACHE_DIR"]
    os.environ["PREFECT_API_URL"] = address
    yield "The first demo, against a second", *rows


def main():
    parts = {part.__name__: part for part in (daily, backfill, contracts, desks, writer, first_demo)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART")
    parser.add_argument("--against", metavar="COMMIT")
    arguments = parser.parse_args()
    if not set(arguments.parts) <= parts.keys():
        raise SystemExit(__doc__)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with running_server(), tempfile.TemporaryDirectory() as scratch:
        releases = [
            NOW,
            *([Release(export(arguments.against))] if arguments.against else []),
        ]
        small = Bank(Path(scratch, "warm"), desks=2, instruments=20, held=10, days=70)
        for release in releases:
            release.backfill(small, 70)
        for name in arguments.parts or parts:
            rows = list(parts[name](Path(scratch, name), releases))
            print_table([name, "now", *filter(None, [arguments.against])], rows)
            shutil.rmtree(Path(scratch, name), ignore_errors=True)


if __name__ == "__main__":
    main()
