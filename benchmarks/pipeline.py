"""The pipeline's speed and memory on a made-up firm: `python -m benchmarks.pipeline [PART]...`.

The parts are `backfill` (which also times daily runs), `regimes`, `scenarios`, `validation` and `commands`.
Runs are of the real command, against a Prefect server that this script starts. It needs Linux.
"""

import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import riskmodels
from benchmarks import large_firm
from benchmarks.commands import EMPTY_FLOW, TAILRUN, running_server, timed
from benchmarks.reporting import print_table
from riskmodels.models.base import Request
from tasks.settings.calendars import Calendar

DAILY_RUNS = 3


def model_seconds(returns):
    """The model's own work on one book: a fit each month, and an update and a forecast each day."""
    model, began = riskmodels.model("evt_rob"), time.perf_counter()
    for day in range(len(returns) - large_firm.WINDOW):
        window = returns[day : day + large_firm.WINDOW]
        if day % 21 == 0:
            fit = model.fit(window)
        fit.update(window).forecasts(Request((0.975, 0.99), (1, 10), seed=day))
    return time.perf_counter() - began


class Firm:
    def __init__(self, folder, books, years, **options):
        self.config = large_firm.create(folder, books, 10 * books, years, **options)
        self.days = large_firm.business_days(years)[large_firm.WINDOW :]

    def backfill(self, cores=None):
        shutil.rmtree(self.config.parent / "output", ignore_errors=True)
        span = ("--from", self.days[0], "--to", self.days[-1 - DAILY_RUNS])
        return timed(TAILRUN, "backfill", *span, "--config", self.config, cores=cores)

    def daily(self, turn):
        return timed(TAILRUN, "daily", "--date", self.days[turn - DAILY_RUNS], "--config", self.config)[0]

    def kernels(self):
        """Timed on every seventh desk, and scaled to all the books."""
        returns = pd.read_csv(self.config.parent / "prices.csv", index_col=0).pct_change()[1:-DAILY_RUNS]
        positions = pd.read_csv(self.config.parent / "positions.csv").drop_duplicates(["book", "instrument"])
        desks = [np.sign(rows.set_index("instrument").quantity) for _, rows in positions.groupby("book")]
        histories = [(returns[sides.index] @ sides / len(sides)).to_numpy() for sides in desks[::7]]
        model_seconds(histories[0][: large_firm.WINDOW + 2])
        return np.mean([model_seconds(history) for history in histories]) * (len(desks) + 1)


def backfill(folder):
    sizes = {"50 books, 10 years": (50, 10), "50 books, 1 year": (50, 1), "5 books, 10 years": (5, 10)}
    firms = {name: Firm(folder / name, *size) for name, size in sizes.items()}
    large, short, narrow = firms
    Firm(folder / "warm", 2, 1).backfill()
    # A shared machine's speed drifts, so the kernels are timed on both sides of the run.
    before, (one_core, _), after = firms[large].kernels(), firms[large].backfill({0}), firms[large].kernels()
    kernels = (before + after) / 2
    runs = {name: firm.backfill() for name, firm in firms.items()}
    seconds, memory = runs[large]
    print_table(
        ["backfill", "seconds", "ratio"],
        [
            (
                f"{large}: the model's kernels alone, one core",
                f"{kernels:.1f}",
                f"{before:.0f} before, {after:.0f} after",
            ),
            (f"{large}, one core", f"{one_core:.1f}", f"{one_core / kernels:.2f} times the kernels"),
            (
                f"{large}, all cores",
                f"{seconds:.1f}",
                f"{one_core / seconds:.2f} times as fast; {memory:.2f} GB",
            ),
            (
                short,
                f"{runs[short][0]:.1f}",
                f"ten times the days take {seconds / runs[short][0]:.1f} times as long",
            ),
            (
                narrow,
                f"{runs[narrow][0]:.1f}",
                f"ten times the books take {seconds / runs[narrow][0]:.1f} times as long",
            ),
        ],
    )
    turns = [
        (timed(sys.executable, "-c", EMPTY_FLOW)[0], firms[short].daily(turn), firms[large].daily(turn))
        for turn in range(DAILY_RUNS)
    ]
    empty, *daily = np.min(turns, axis=0)
    rows = [
        (f"{name} published", f"{taken:.1f}", f"{taken / empty:.2f}")
        for name, taken in zip((short, large), daily, strict=True)
    ]
    print_table(
        ["daily run", "seconds", "ratio"],
        [("an empty flow and importing Great Expectations", f"{empty:.1f}", ""), *rows],
    )


def regimes(folder):
    cases = {
        "`basel2`": "",
        "all three capital regimes": '[capital]\nregimes = ["basel2", "basel2.5", "frtb"]\n',
    }
    Firm(folder / "warm", 2, 1, settings=cases["all three capital regimes"]).backfill()
    times = {name: Firm(folder / name, 20, 4, settings=text).backfill()[0] for name, text in cases.items()}
    rows = [(name, f"{taken:.1f}", f"{taken / times['`basel2`']:.2f}") for name, taken in times.items()]
    print_table(["backfill of 20 books, 4 years", "seconds", "ratio"], rows)


def scenarios(folder):
    starts = large_firm.business_days(2)[: large_firm.WINDOW : 100]
    tables = [f"from = {start}\nto = {start + 14}" for start in starts]
    tables += [f'shocks = {{ equity = "{size:+}%" }}' for size in (-40, -30, -20, -10, 10, 20)]
    tables += [f'shocks = {{ {name} = "-20%" }}\nothers = "regression"' for name in ("S0001", "S0002")]
    tables += ["worst_days = 1", "worst_days = 10"]
    twenty = "".join(f"[scenarios.s{number}]\n{table}\n" for number, table in enumerate(tables))
    Firm(folder / "warm", 2, 2, settings=twenty).backfill()
    firms = [Firm(folder / str(len(text)), 50, 2, settings=text) for text in ("", twenty)]
    without, with_them = np.min([[firm.backfill()[0] for firm in firms] for _ in range(2)], axis=0)
    rows = [("no scenarios", f"{without:.1f}", ""), ("20", f"{with_them:.1f}", f"{with_them / without:.2f}")]
    print_table(["backfill of 50 books, 2 years", "seconds", "ratio"], rows)


def validation(folder):
    days, rows = Calendar().days(np.datetime64("2004-01-01"), large_firm.LAST_DAY)[-5000:], []
    for instruments in (100, 100, 300, 1000):
        names = [f"S{number:04d}" for number in range(instruments)]
        steps = np.random.default_rng(0).normal(0, 0.01, (len(days), instruments))
        prices = pd.DataFrame(
            (100 * np.exp(steps.cumsum(axis=0))).round(4), pd.Index(days, name="date"), names
        )
        prices.reset_index().melt("date", var_name="instrument", value_name="price").to_csv(
            folder / "prices.csv", index=False
        )
        positions = pd.DataFrame({"date": days[0], "book": "all", "instrument": names, "quantity": 1})
        positions.to_csv(folder / "positions.csv", index=False)
        (folder / "tailrun.toml").write_text('[inputs]\nprices = "prices.csv"\npositions = "positions.csv"\n')
        seconds, memory = timed(TAILRUN, "check", "--config", folder / "tailrun.toml")
        rows.append((f"{prices.size:,}", f"{seconds:.1f}", f"{memory:.2f}"))
    print_table(
        ["`tailrun check`: price rows, all held", "seconds", "GB"], rows[1:]
    )  # The first run compiles.


def commands(folder):
    firm = Firm(folder / "firm", 50, 1, model="hs")
    firm.backfill()
    cases = {
        '`python -c "import pandas"`': (sys.executable, "-c", "import pandas"),
        "`tailrun --help`": (TAILRUN, "--help"),
        "`tailrun status`, 50 books": (TAILRUN, "status", "--config", firm.config),
    }
    times = {name: min(timed(*command)[0] for _ in range(5)) for name, command in cases.items()}
    pandas = next(iter(times.values()))
    print_table(
        ["command", "seconds", "ratio"],
        [(name, f"{taken:.2f}", f"{taken / pandas:.2f}") for name, taken in times.items()],
    )


def main():
    parts = {part.__name__: part for part in (backfill, regimes, scenarios, validation, commands)}
    if not set(sys.argv[1:]) <= parts.keys():
        raise SystemExit(__doc__)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    with running_server():
        for name in sys.argv[1:] or parts:
            with tempfile.TemporaryDirectory() as scratch:
                parts[name](Path(scratch))


if __name__ == "__main__":
    main()
