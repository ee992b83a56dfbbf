"""Compare this checkout with an earlier commit: `python -m benchmarks.against_release COMMIT [PART]...`.

`figures` runs the same commands under both, and compares every table bit for bit. `deployment` registers the
flows with the earlier one, and runs them with this one. `speed` times a backfill and a daily run, by turns.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import large_firm
from benchmarks.commands import ROOT, export, running_server, timed
from benchmarks.reporting import print_table
from tasks.store import TABLES
from tests.support import released_firm
from tests.support.firm import Firm, holding, market
from tests.support.processes import Sandbox, wait_for
from tests.support.servers import compose_server

# These say when, by which run and with which software a row was written.
RUN_COLUMNS = {
    "run_id",
    "previous_run_id",
    "run_date",
    "started_at",
    "finished_at",
    "replaced_at",
    "created_at",
    "versions",
    "code_hash",
}
TURNS = 3


def tailrun(source):
    """The command, from the packages in a folder. The processes that it starts take the same."""
    return ["env", f"PYTHONPATH={source}", sys.executable, "-P", "-c", "from flows.cli import main; main()"]


def demo(folder, run):
    run(("demo", "."))


def bank(folder, run):
    """Real prices of 2008: three regimes, challengers, intervals, faults and a restatement."""
    prices = market("2003", "2008")
    prices["EURUSD"] = (1.3 * np.random.RandomState(0).lognormal(0, 0.005, len(prices)).cumprod()).round(4)
    prices.loc["2008-06-30", "WTI"] = np.nan
    positions = [
        holding("2008-01-02", "bank/shares", "SP500", quantity=1000),
        holding("2008-01-02", "bank/shares", "NASDAQ", value=-4e5),
        holding("2008-07-03", "bank/shares", "NASDAQ", quantity=-800),
        holding("2008-06-27", "bank/oil", "WTI", quantity=5),
    ]
    firm = Firm(
        folder,
        positions,
        prices,
        risk={"model": "evt_rob", "challengers": ["hs", "fhs", "blend"], "paths": 1000},
        capital={"regimes": ["basel2.5", "frtb", "basel2"]},
        intervals={"replicates": 19, "level": 0.8},
        limits={"bank/oil": 40_000},
    )
    firm.instruments = [
        {"instrument": "NASDAQ", "currency": "EUR"},
        {
            "instrument": "WTI",
            "type": "future",
            "returns": "absolute",
            "multiplier": 1000,
            "risk_class": "commodity",
        },
    ]
    firm.pnl = [
        {
            "date": as_of,
            "book": "bank/shares",
            "reported": -17_000.0 * (number % 7),
            "fees": 100.0,
            "intraday": 5.0,
        }
        for number, as_of in enumerate(firm.days("2008-05-02", "2008-10-31"))
        if number != 100
    ]
    true_price, firm.prices.loc["2008-08-12", "NASDAQ"] = prices.NASDAQ["2008-08-12"], 2600
    firm.save()
    run(("backfill", "--from", "2008-05-01", "--to", "2008-09-19"))
    run(("daily", "--date", "2008-10-01"))
    firm.prices.loc["2008-08-12", "NASDAQ"] = true_price
    firm.save()
    run(
        (
            "backfill",
            "--from",
            "2008-08-12",
            "--to",
            "2008-08-29",
            "--restate",
            "--reason",
            "A corrected price",
        )
    )
    run(("daily", "--date", "2008-10-15"))


def tables_after(story, source, folder):
    """Both versions run in the same place, since messages name it."""
    folder.mkdir()
    story(
        folder,
        lambda words: subprocess.run([*tailrun(source), *words], cwd=folder, check=True, capture_output=True),
    )
    tables = {
        path.name: pd.read_parquet(path) for path in (folder / "output").iterdir() if path.name in TABLES
    }
    shutil.rmtree(folder)
    replaced = tables["restatements"]
    replaced["row"] = replaced["row"].str.replace(r', "run_id": .*', "", regex=True)
    return tables


def bits(column):
    return column.to_numpy().view(np.int64).tolist() if column.dtype == float else column.astype(str).tolist()


def figures(release, folder):
    lines, stories = (
        [],
        {
            "the demo": demo,
            "the bank": bank,
            "the released folders' firm": partial(released_firm.live_through, has_rates_desk=False),
        },
    )
    for name, story in stories.items():
        then, now = (tables_after(story, source, folder / "firm") for source in (release, ROOT))
        compared = [
            (table, column) for table, rows in then.items() for column in rows if column not in RUN_COLUMNS
        ]
        differing = [
            f"{table}.{column}"
            for table, column in compared
            if bits(then[table][column]) != bits(now[table][column])
        ]
        filled, cells = (
            sum(len(rows) > 0 for rows in then.values()),
            sum(len(then[table]) for table, _ in compared),
        )
        lines.append((name, f"{filled} of {len(then)}", f"{cells:,}", ", ".join(differing) or "none"))
    print_table(["firm", "tables with rows", "cells", "columns that differ"], lines)
    if any(line[-1] != "none" for line in lines):
        raise SystemExit("Some columns differ.")


def deployment(release, folder):
    firm = Firm(folder / "firm")
    firm.save()
    with compose_server(folder / "server") as api, Sandbox(folder / "worker", **api.env) as sandbox:
        subprocess.run(
            [*tailrun(release), "deploy"], cwd=firm.folder, env=sandbox.env, check=True, capture_output=True
        )
        worker, lines = sandbox.start("prefect", "worker", "start", "--pool", "tailrun"), []
        wait_for(lambda: "started" in worker.output(), "worker", worker)
        for name, parameters in (
            ("tailrun-backfill/firm", {"start": "2008-09-02", "end": "2008-09-12"}),
            ("tailrun-daily/firm", {"date": "2008-09-15"}),
        ):
            run = api.ended(api.start_run(name, **parameters), worker)
            lines.append((name, run["name"], run["state_name"], run["state"]["message"]))
    print_table(["registered by the release", "its run here", "state", "message"], lines)


def speed(release, folder):
    config = large_firm.create(folder / "firm", books=50, instruments=500, years=1)
    days = large_firm.business_days(1)[large_firm.WINDOW :]
    commands = {
        "backfill of 50 books, one year": ("backfill", "--from", days[0], "--to", days[-2]),
        "daily run after it": ("daily", "--date", days[-1]),
    }
    times = {(name, source): [] for name in commands for source in (release, ROOT)}
    with running_server():
        for source in (release, ROOT) * TURNS:
            shutil.rmtree(config.parent / "output", ignore_errors=True)
            for name, words in commands.items():
                times[name, source].append(timed(*tailrun(source), *words, "--config", config))
    best = {key: min(turns) for key, turns in times.items()}
    lines = [
        (name, *("{:.1f} s, {:.2f} GB".format(*best[name, each]) for each in (release, ROOT)))
        for name in commands
    ]
    print_table([f"best of {TURNS}", "the release", "this checkout"], lines)


def main():
    parts = {part.__name__: part for part in (figures, deployment, speed)}
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= parts.keys():
        raise SystemExit(__doc__)
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    release = export(sys.argv[1])
    for name in sys.argv[2:] or parts:
        with tempfile.TemporaryDirectory() as scratch:
            parts[name](release, Path(scratch))


if __name__ == "__main__":
    main()
