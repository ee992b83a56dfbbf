"""Compare this checkout with an earlier commit: `python -m benchmarks.against_release COMMIT [PART]...`.

`figures` runs the same commands under both, and compares every table bit for bit. `deployment` registers the
flows with the earlier one, and runs them with this one. `speed` times a backfill and a daily run, by turns.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import large_firm
from benchmarks.commands import ROOT, export, running_server, timed
from benchmarks.release_stories import STORIES
from benchmarks.reporting import print_table
from tasks.store import TABLES
from tests.support.firm import Firm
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
ALERT_KEY = list(TABLES["alerts"].key)
# A run that withholds a book still publishes the others.
PUBLISHING_EXITS = (0, 3)
TURNS = 3


def tailrun(source):
    """The command, from the packages in a folder. The processes that it starts take the same."""
    return ["env", f"PYTHONPATH={source}", sys.executable, "-P", "-c", "from flows.cli import main; main()"]


def tables_after(story, source, folder):
    """Every table that a story leaves. Both versions run in the same place, since messages name it."""

    def run(words):
        result = subprocess.run([*tailrun(source), *words], cwd=folder, capture_output=True, text=True)
        if result.returncode not in PUBLISHING_EXITS:
            raise SystemExit(result.stdout + result.stderr)

    folder.mkdir()
    story(folder, run)
    tables = {
        path.name: pd.read_parquet(path) for path in (folder / "output").iterdir() if path.name in TABLES
    }
    shutil.rmtree(folder)
    replaced = tables["restatements"]
    replaced["row"] = replaced["row"].str.replace(r', "run_id": .*', "", regex=True)
    return {name: rows.drop(columns=RUN_COLUMNS, errors="ignore") for name, rows in tables.items()}


def bits(column):
    return column.to_numpy().view(np.int64).tolist() if column.dtype == float else column.astype(str).tolist()


def compared(then, now):
    """A line of the table. An alert that only this checkout raises is counted, and is no difference."""
    known = set(then["alerts"][ALERT_KEY].itertuples(index=False))
    is_new = np.array([key not in known for key in now["alerts"][ALERT_KEY].itertuples(index=False)], bool)
    now = now | {"alerts": now["alerts"][~is_new]}
    differing = [
        f"{table}.{column}"
        for table, rows in then.items()
        for column in rows
        if bits(rows[column]) != bits(now[table][column])
    ]
    filled = sum(len(rows) > 0 for rows in then.values())
    cells = sum(rows.size for rows in then.values())
    return f"{filled} of {len(then)}", f"{cells:,}", is_new.sum(), ", ".join(differing) or "none"


def figures(release, folder):
    lines = []
    for name, story in STORIES.items():
        then, now = (tables_after(story, source, folder / "firm") for source in (release, ROOT))
        lines.append((name, *compared(then, now)))
    print_table(["firm", "tables with rows", "cells", "new alerts", "columns that differ"], lines)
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
