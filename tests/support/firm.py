"""A small project on real prices that a test can edit and run."""

import json
import pickle
import subprocess
import sys
from datetime import date
from functools import cache, lru_cache
from pathlib import Path

import pandas as pd
from typer.testing import CliRunner

from flows.cli import app
from flows.cli.demos.prices import real_prices
from flows.pipeline import run_backfill, run_daily
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.store import TABLES

TAILRUN = str(Path(sys.executable).with_name("tailrun"))
FIGURE_TABLES = sorted(name for name, spec in TABLES.items() if not spec.describes_runs)


@cache
def _market():
    prices = pd.DataFrame({name: real_prices(name) for name in ("SP500", "NASDAQ")})
    return prices.assign(WTI=real_prices("WTI").reindex(prices.index).ffill())


def market(first="2004", last="2009"):
    """Real closes on the NYSE's days, with WTI's few gaps filled."""
    return _market().loc[first:last].copy()


class Firm:
    """Edit `prices`, `positions`, any other input or `settings`; each run saves them."""

    def __init__(self, folder, positions=None, prices=None, **settings):
        self.folder = Path(folder)
        self.output = self.folder / "output"
        self.config_path = self.folder / "tailrun.toml"
        self.prices = market() if prices is None else prices
        self.positions = positions or [holding("2006-01-03", "equities", "SP500", value=1_000_000)]
        self.pnl, self.instruments, self.overrides = None, None, None
        self.limits = self.sensitivities = None
        self.settings = {"risk": {"model": "hs", "window": 250}, "report": {"enabled": False}} | settings

    def save(self, cut_off=None):
        """Write the files, without the rows dated after `cut_off`."""
        self.folder.mkdir(parents=True, exist_ok=True)
        prices = self.prices if "date" in self.prices else self.prices.reset_index(names="date")
        inputs = {}
        for name in ("prices", "positions", "pnl", "instruments", "overrides", "limits", "sensitivities"):
            if (rows := prices if name == "prices" else getattr(self, name)) is not None:
                frame = pd.DataFrame(rows)
                if cut_off and "date" in frame:
                    frame = frame[pd.to_datetime(frame["date"]) <= str(cut_off)]
                (self.folder / f"{name}.csv").write_bytes(_as_csv(pickle.dumps(frame)))
                inputs[name] = f"{name}.csv"
        lines = (f"{key} = {_toml(value)}\n" for key, value in ({"inputs": inputs} | self.settings).items())
        self.config_path.write_text("".join(lines))
        return self.config_path

    def daily(self, day=None, cut_off=None, **restatement):
        request = RunRequest("daily", None, day and as_date(day), **restatement)
        return run_request(load_config(self.save(cut_off)), request)

    def backfill(self, first, last, cut_off=None, **restatement):
        request = RunRequest("backfill", as_date(first), as_date(last), **restatement)
        return run_request(load_config(self.save(cut_off)), request)

    def command(self, *arguments, env=None):
        """Run the real command in a process of its own, on the files as last saved."""
        return subprocess.run(
            [TAILRUN, *map(str, arguments)],
            cwd=self.folder,
            env=env,
            capture_output=True,
            text=True,
            timeout=600,
        )

    def invoke(self, *arguments):
        """Run the command in this process, which saves its imports."""
        return CliRunner().invoke(app, [*map(str, arguments), "--config", str(self.config_path)])

    def table(self, name, **equal_to):
        frame = pd.read_parquet(self.output / name)
        for column, value in equal_to.items():
            frame = frame[frame[column] == (as_date(value) if column in ("as_of", "date") else value)]
        return frame.sort_values(list(TABLES[name].key), ignore_index=True)

    def row(self, name, **equal_to):
        (row,) = self.table(name, **equal_to).to_dict("records")
        return row

    def official(self, basis="hypothetical", **equal_to):
        """The official 1-day 99% traffic light, by day."""
        key = {"model": "official", "basis": basis, "horizon_days": 1, "confidence": 0.99}
        return self.table("traffic_light", **key | equal_to).set_index("as_of")

    def figures(self):
        return {name: self.table(name).drop(columns="run_id") for name in FIGURE_TABLES}

    def days(self, first, last):
        return list(market(first, last).index.date)


@lru_cache(maxsize=32)
def _as_csv(pickled_frame):
    """Most runs save the same prices again, and spelling those out is slow."""
    return pickle.loads(pickled_frame).to_csv(index=False).encode()


def run_request(config, request):
    """A run's steps as plain calls, without a Prefect server."""
    return (run_daily if request.is_daily else run_backfill)(config, request)


def holding(day, book, instrument, quantity=None, value=None):
    return {"date": day, "book": book, "instrument": instrument, "quantity": quantity, "value": value}


def as_date(day):
    return date.fromisoformat(day) if isinstance(day, str) else day


def assert_same_figures(left, right):
    """Bit for bit, `run_id` aside."""
    for name in FIGURE_TABLES:
        pd.testing.assert_frame_equal(left[name], right[name], check_exact=True, obj=name)


def _toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return json.dumps(value)


def file_contents(folder, pattern="*"):
    return {path: path.read_bytes() for path in folder.rglob(pattern) if path.is_file()}


def tailrun(*arguments):
    """The command, in this process. An error is raised, and not caught."""
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
