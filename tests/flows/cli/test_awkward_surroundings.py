"""The command among awkward names, bytes, folders and disks. All figures are made up."""

import csv
import os
import shutil
import subprocess
import sys

import pytest

from tasks.errors import ConfigError
from tasks.ingest import cache
from tasks.settings.loading import load_config
from tests.support.firm import tailrun
from tests.support.world import TODAY, held, world_firm

FORMULAS = {"S0": "=1+2", "S1": "@ES", "S2": "-A1", "S3": "+A1"}
AS_TEXT = {f"'{name}" for name in FORMULAS.values()}


@pytest.fixture
def firm(tmp_path):
    firm = world_firm(tmp_path, held("desk", TODAY, **dict.fromkeys(FORMULAS.values(), -10)))
    firm.prices = firm.prices[list(FORMULAS)].rename(columns=FORMULAS)
    firm.save()
    return firm


def column(text, name):
    return [row[name] for row in csv.DictReader(text.splitlines())]


def test_vectors_writes_names_as_text_and_losses_as_numbers(firm):
    printed = firm.invoke("vectors", "--book", "desk").stdout
    assert set(column(printed, "instrument")) == AS_TEXT
    assert min(map(float, column(printed, "pnl"))) < 0


def test_what_read_writes_is_text_and_is_read_back_under_the_same_names(firm):
    printed = tailrun("read", firm.folder / "positions.csv").stdout
    assert set(column(printed, "instrument")) == AS_TEXT
    (firm.folder / "positions.csv").write_text(printed)
    assert set(column(firm.invoke("vectors", "--book", "desk").stdout, "instrument")) == AS_TEXT


def test_init_writes_names_as_text(firm):
    project = firm.folder / "project"
    tailrun("init", project, "--prices", firm.folder / "prices.csv")
    names = set(column((project / "positions.csv").read_text(), "instrument"))
    assert names and names <= AS_TEXT


@pytest.mark.parametrize(
    "arguments",
    [
        ("note", "--book", "desk", "--date", TODAY, "caf\udce9"),
        ("note", "--book", "caf\udce9", "--date", TODAY, "A loss"),
        ("daily", "--restate", "--reason", "caf\udce9"),
        ("backfill", "--from", TODAY, "--to", TODAY, "--restate", "--reason", "caf\udce9"),
    ],
)
def test_a_latin_1_byte_is_refused_with_its_place(firm, arguments):
    error = firm.invoke(*arguments).exception
    assert isinstance(error, ConfigError) and "is not UTF-8, at its character 4" in str(error)


def test_a_dry_run_fails_on_a_read_only_folder_as_the_run_would(firm, monkeypatch):
    firm.output.mkdir(mode=0o555)
    if os.access(firm.output, os.W_OK):  # Root may write anywhere.
        access = os.access
        read_only = (firm.output, os.W_OK)
        monkeypatch.setattr(os, "access", lambda *asked, **how: asked != read_only and access(*asked, **how))
    error = firm.invoke("daily", "--dry-run").exception
    assert error.exit_code == 1 and f"Cannot write to {firm.output}" in str(error)
    assert not list(firm.output.iterdir())


@pytest.mark.parametrize("name", ["tasks", "riskmodels"])
def test_a_module_that_hides_one_of_ours_is_named(tmp_path, name):
    (tmp_path / f"{name}.py").write_text("raise SystemExit('it was run')")
    command = [sys.executable, "-c", "import flows.pipeline"]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert f"{name}.py hides tailrun's own package" in result.stderr


@pytest.mark.slow
def test_the_cache_gives_way_on_a_nearly_full_disk(firm, monkeypatch):
    folder = load_config(firm.config_path).cache_folder
    firm.daily()
    assert list(folder.glob("*.cached"))
    nearly_full = shutil.disk_usage(folder)._replace(free=10**6)
    monkeypatch.setattr(cache.shutil, "disk_usage", lambda _: nearly_full)
    assert firm.daily(reason="Once more").outcome == "ok"
    assert not list(folder.glob("*.cached"))
