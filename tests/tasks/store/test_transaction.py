import errno
import json
import os
import shutil
from pathlib import Path

import duckdb
import pandas as pd
import pyarrow.parquet as pq
import pytest

from flows import pipeline
from tasks.assemble import validate_and_assemble
from tasks.errors import TailrunError
from tasks.ingest import read_inputs
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tasks.store import TABLES, Store, writing
from tests.support.firm import Firm, as_date, assert_same_figures, market

pytestmark = pytest.mark.slow


class Killed(BaseException):
    pass


@pytest.fixture
def firm(tmp_path):
    return Firm(tmp_path / "firm", prices=market("2006", "2007"))


def assert_readable(firm):
    for name, spec in TABLES.items():
        assert not pd.read_parquet(firm.output / name).duplicated(list(spec.key)).any()


@pytest.mark.quick
def test_every_table_has_its_declared_schema_in_pandas_and_duckdb(firm):
    firm.backfill("2007-02-26", "2007-03-02")
    for name, spec in TABLES.items():
        rows = duckdb.sql(f"select * from read_parquet('{firm.output / name}/**/*.parquet')").df()
        assert (list(rows.columns), len(rows)) == (spec.schema.names, len(firm.table(name)))
        assert all(pq.read_schema(path).equals(spec.schema) for path in (firm.output / name).iterdir())
        assert rows.run_id.notna().all()


def test_a_run_killed_at_any_step_of_publishing_is_completed_by_running_it_again(firm, monkeypatch, tmp_path):
    """Every write, rename and removal is a step. Nothing is tidied up after the kill, as after kill -9."""
    firm.backfill("2007-02-20", "2007-02-26")
    start = shutil.copytree(firm.output, tmp_path / "start")
    config = load_config(firm.config_path)
    inputs = validate_and_assemble(config, read_inputs(config))
    # Reading and checking come before any write, and would take most of the test's time.
    monkeypatch.setattr(pipeline, "prepare_inputs", lambda *_: inputs)
    steps, fatal = [], None

    def interruptible(owner, name):
        real = getattr(owner, name)

        def step(*args, **kwargs):
            steps.append(name)
            if fatal and len(steps) >= fatal:
                if name == "write_table":
                    Path(args[0].where).write_bytes(b"PAR1 half a file")
                raise Killed
            return real(*args, **kwargs)

        monkeypatch.setattr(owner, name, step)

    def publish():
        steps.clear()
        pipeline.run_daily(config, RunRequest("daily", last=as_date("2007-02-27")))

    for target in (
        (pq.ParquetWriter, "write_table"),
        (Path, "replace"),
        (Path, "touch"),
        (Path, "unlink"),
        (shutil, "rmtree"),
    ):
        interruptible(*target)
    publish()
    expected, alerts, total = firm.figures(), list(firm.table("alerts").alert_id), len(steps)
    assert total > 20 and alerts

    for step in range(1, total + 1):
        firm.output.rename(tmp_path / f"used-{step}")
        shutil.copytree(start, firm.output)
        fatal = step
        with pytest.raises(Killed):
            publish()
        fatal = None
        assert_readable(firm)
        store = Store(firm.output)
        assert (
            len(store.read("forecasts")) == 4 * len(store.read("summary")) == 2 * len(store.read("capital"))
        )
        has_begun = any(firm.output.glob(".running-*"))
        has_published = store.published_span()[1] == as_date("2007-02-27")
        publish()
        assert_same_figures(firm.figures(), expected)
        raised = firm.table("alerts")
        assert list(raised.alert_id[raised.kind != "run_failed"]) == alerts
        assert list(raised.kind).count("run_failed") == (has_begun and not has_published)


def test_an_interrupted_backfill_resumes_where_it_stopped(firm, monkeypatch, tmp_path):
    undisturbed = Firm(tmp_path / "undisturbed", prices=firm.prices)
    undisturbed.backfill("2007-06-01", "2007-07-31")
    real = pipeline.backtest

    def dies_in_july(histories, workers):
        if histories.block.dates[1].month == 7:
            raise Killed
        return real(histories, workers)

    with monkeypatch.context() as patch, pytest.raises(Killed):
        patch.setattr(pipeline, "backtest", dies_in_july)
        firm.backfill("2007-06-01", "2007-07-31")
    assert firm.row("runs")["outcome"] == "unfinished"
    assert min(firm.backfill("2007-06-01", "2007-07-31").published_days) == as_date("2007-07-02")
    assert_same_figures(firm.figures(), undisturbed.figures())


def test_a_full_disk_gives_a_clear_error_and_changes_nothing(firm, monkeypatch):
    firm.daily("2007-02-26")
    before = firm.figures()

    def no_space(*args, **kwargs):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    monkeypatch.setattr(pq.ParquetWriter, "write_table", no_space)
    with pytest.raises(TailrunError, match="No space left"):
        firm.daily("2007-02-27")
    assert_same_figures(firm.figures(), before)


@pytest.mark.quick
def test_a_second_writer_is_turned_away(firm):
    with writing(firm.output), pytest.raises(TailrunError, match="Another tailrun run is writing"):
        firm.daily("2007-02-26")


def test_a_newer_format_is_refused_by_name(firm):
    firm.daily("2007-02-26")
    (firm.output / "format.json").write_text(json.dumps({"format_version": 99}))
    with pytest.raises(TailrunError, match="output format 99"):
        firm.daily("2007-02-27")
