"""Kill runs at random moments, run them again, and compare with runs that were left alone.

    python -m benchmarks.kill_runs [--kills 50] [--command-kills 3] [--seed 0]

Most runs are forks of this process, which spares them the imports. A commit takes a small part of a run, so
every second kill is timed from the start of a commit, or from its mark. The others can fall anywhere.
"""

import argparse
import os
import random
import select
import shutil
import signal
import subprocess
import tempfile
import time
import traceback
from collections import Counter
from datetime import date
from pathlib import Path

import duckdb
import pandas as pd

from benchmarks.reporting import print_table
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.store import TABLES, Transaction
from tasks.store.folder import COMMIT_MARK, STAGING
from tests.support.endpoints import Webhook
from tests.support.firm import TAILRUN, Firm, holding, market, run_request

# These say when and by which run a row was written, which a second run must change.
RUN_COLUMNS = [
    "run_id",
    "previous_run_id",
    "run_date",
    "replaced_at",
    "created_at",
    "delivered_at",
    "attempts",
]
OLDEST_FOLDER = Path(__file__).parents[1] / "tests/end_to_end/released/format-1"
HISTORY = RunRequest("backfill", date(2007, 9, 4), date(2008, 9, 12))
ORDERS = {
    "backfill": HISTORY,
    "daily": RunRequest("daily", last=date(2008, 10, 1)),
    "restatement": RunRequest("backfill", date(2008, 6, 2), date(2008, 7, 31), reason="A corrected price."),
    "migration": RunRequest("daily"),
}


class Scenario:
    """One order, the folder that it starts from, and what it gives when it is left alone."""

    def __init__(self, folder, name, webhook):
        self.name, self.order, self.webhook = name, ORDERS[name], webhook
        positions = [
            holding("2007-09-04", f"bank/{name}", name, quantity=500) for name in ("SP500", "NASDAQ")
        ]
        self.firm = Firm(folder / name, positions, market("2006", "2008"), alerts={"urls": [webhook.url]})
        if name == "migration":
            shutil.copytree(OLDEST_FOLDER, self.firm.folder)
        else:
            self.firm.output.mkdir(parents=True)
            if name != "backfill":
                self.firm.backfill(HISTORY.first, HISTORY.last)
            if name == "restatement":
                self.firm.prices.loc["2008-06-06", "SP500"] *= 1.03
            self.firm.save()
        self.start = shutil.copytree(self.firm.output, folder / f"{name}-start")
        self.run()  # Loads the kernels before any fork.
        self.reset()
        began = time.perf_counter()
        self.seconds_to = dict(self.fork().moments())
        self.seconds = time.perf_counter() - began
        self.expected, self.expected_messages = self.tables(), self.messages()

    def reset(self):
        shutil.rmtree(self.firm.output)
        shutil.copytree(self.start, self.firm.output)
        self.webhook.received.clear()

    def run(self):
        run_request(load_config(self.firm.config_path), self.order)

    def fork(self):
        return Fork(self.run)

    def messages(self):
        """Those about the figures. The alert that a run was killed is one that an undisturbed run lacks."""
        return Counter(
            each["message"] for each in self.webhook.received if "was killed" not in each["message"]
        )

    def tables(self):
        tables = {}
        for name in TABLES.keys() - {"runs"}:
            rows = pd.read_parquet(self.firm.output / name).drop(columns=RUN_COLUMNS, errors="ignore")
            if name == "alerts":
                rows = rows[~rows["message"].str.contains("was killed")]
            if name == "restatements":
                rows["row"] = rows["row"].str.replace(r'"run_id": "[^"]*"', "", regex=True)
            key = [column for column in TABLES[name].key if column in rows]
            tables[name] = rows.sort_values(key, ignore_index=True)
        return tables

    def where_it_stopped(self):
        staging = self.firm.output / STAGING
        if (staging / COMMIT_MARK).exists():
            return "renaming into place"
        return "with files staged" if staging.exists() else "between transactions"

    def check_readable(self):
        """Each table that exists yet can be read by both readers, and has each key once."""
        for name, spec in TABLES.items():
            if any((self.firm.output / name).glob("*.parquet")):
                rows = pd.read_parquet(self.firm.output / name)
                query = "select count(*) from read_parquet(?)"
                (count,) = duckdb.execute(query, [f"{self.firm.output / name}/**/*.parquet"]).fetchone()
                assert count == len(rows) and not rows.duplicated(list(spec.key)).any(), name

    def check_same(self):
        """Returns how many messages came twice."""
        for name, rows in self.tables().items():
            pd.testing.assert_frame_equal(rows, self.expected[name], check_exact=True, obj=name)
        assert self.messages().keys() == self.expected_messages.keys()
        return (self.messages() - self.expected_messages).total()


class Fork:
    """A run in a process of its own, which reports each commit's start, mark and end."""

    def __init__(self, run):
        self._reader, writer = os.pipe()
        self.pid = os.fork()
        if not self.pid:
            self._in_child(run, writer)
        os.close(writer)

    @staticmethod
    def _in_child(run, writer):
        commit, recover = Transaction.commit, Transaction.recover

        def reporting_commit(transaction):
            if transaction.has_changes:
                os.write(writer, b"s")
                commit(transaction)
                os.write(writer, b"e")

        def reporting_recover(transaction):
            if (transaction.staging / COMMIT_MARK).exists():
                os.write(writer, b"m")
            recover(transaction)

        Transaction.commit, Transaction.recover = reporting_commit, reporting_recover
        try:
            run()
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)

    def moments(self):
        """Let it end. Gives, for each commit's start and mark, the seconds from there to the commit's end."""
        seen, open_since = Counter(), {}
        while event := os.read(self._reader, 1):
            if event == b"e":
                yield from ((key, time.perf_counter() - since) for key, since in open_since.items())
                open_since = {}
            else:
                seen[event] += 1
                open_since[event, seen[event]] = time.perf_counter()
        assert self._reap() == 0

    def kill(self, after, seconds):
        """Returns whether it was still running."""
        event, count = after or (None, 0)
        while count and (heard := os.read(self._reader, 1)):
            count -= heard == event
        select.select([], [], [], seconds)
        os.kill(self.pid, signal.SIGKILL)
        return self._reap() == -signal.SIGKILL

    def _reap(self):
        os.close(self._reader)
        return os.waitstatus_to_exitcode(os.waitpid(self.pid, 0)[1])


def kill_fork(scenario, is_aimed, chance):
    after = chance.choice(list(scenario.seconds_to)) if is_aimed else None
    return scenario.fork().kill(after, chance.random() * scenario.seconds_to.get(after, scenario.seconds))


def kill_command(scenario, chance):
    """The real command, from the moment at which it first stages a file."""
    order = scenario.order
    arguments = ["--from", order.first, "--to", order.last] if order.first else []
    arguments += ["--date", order.last] if order.last and not order.first else []
    arguments += ["--restate", "--reason", order.reason] if order.reason else []
    with subprocess.Popen(
        [TAILRUN, order.command, *map(str, arguments)],
        cwd=scenario.firm.folder,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as command:
        while command.poll() is None and not (scenario.firm.output / STAGING).exists():
            time.sleep(0.002)
        time.sleep(chance.random() * scenario.seconds)
        command.kill()
    return command.returncode == -signal.SIGKILL


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--command-kills", type=int, default=3)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    chance, webhook, stops, resent = random.Random(options.seed), Webhook().start(), Counter(), 0
    with tempfile.TemporaryDirectory() as folder:
        scenarios = [Scenario(Path(folder), name, webhook) for name in ORDERS]
        for turn in range(options.kills + options.command_kills):
            scenario, is_command, was_killed = scenarios[turn % len(scenarios)], turn >= options.kills, False
            while not was_killed:
                scenario.reset()
                was_killed = (
                    kill_command(scenario, chance)
                    if is_command
                    else kill_fork(scenario, turn // len(scenarios) % 2, chance)
                )
            stops[scenario.name + " (the command)" * is_command, scenario.where_it_stopped()] += 1
            scenario.check_readable()
            scenario.run()
            resent += scenario.check_same()
    print_table(["run", "killed", "kills"], [(*key, count) for key, count in sorted(stops.items())])
    print(
        f"After each of {stops.total()} kills the tables could be read, and a second run made them identical."
    )
    print(f"No alert was lost. {resent} came twice, killed between the sending and its record.")


if __name__ == "__main__":
    main()
