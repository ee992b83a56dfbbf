"""The multi-asset demo through the command, and its report in Chromium against the tables."""

import json
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from flows.cli.demos.multi_asset import MULTI_ASSET
from tests.support.processes import Sandbox
from tests.tasks.report.reader import number, shown

pytestmark = pytest.mark.slow

DAY = MULTI_ASSET.daily_day


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    folder = tmp_path_factory.mktemp("multi_asset")
    command = [Path(sys.executable).with_name("tailrun"), "demo", "demo", "--firm", "multi-asset"]
    with Sandbox(folder / "home") as sandbox:
        run = subprocess.run(command, cwd=folder, env=sandbox.env, capture_output=True, text=True)
    assert run.returncode == 0 and "made up" in " ".join(run.stdout.split()), run.stderr
    return folder / "demo" / "output"


@pytest.fixture(scope="module")
def reader(output, open_report):
    return open_report(output / "reports" / f"{DAY}.html")


def today(output, table):
    return pd.read_parquet(output / table).query("as_of == @DAY")


def test_the_short_options_break_their_limit_and_no_figure_is_flagged(output):
    summary = today(output, "summary").set_index("book")
    assert set(summary["status"]) == {"ok"} and summary.loc["firm/volatility", "exception"]
    breached = today(output, "limit_use").query("state == 'breach'")
    assert set(zip(breached["book"], breached["measure"], strict=True)) == {
        ("firm", "var"),
        ("firm/volatility", "var"),
    }


def test_the_books_by_scenarios_equal_the_table(reader, output):
    expected = today(output, "scenarios").pivot(index="book", columns="scenario", values="pnl")
    names = reader.show("stress").page.locator("#matrix thead th").all_inner_texts()[1:]
    assert names[0] == expected.loc["firm"].idxmin() and len(names) == 9
    assert {book: list(map(number, cells)) for book, *cells in reader.rows("#matrix")} == {
        book: list(map(shown, row[names])) for book, row in expected.iterrows()
    }


def test_a_books_page_has_its_losers_and_its_limits(reader, output):
    reader.show("book", "firm/volatility")
    worst = today(output, "scenarios").query("book == 'firm/volatility'").sort_values("pnl").iloc[0]
    name, loss = next(iter(json.loads(worst["losers"]).items()))
    assert reader.rows(".losers")[0][2].startswith(f"{name}\xa0{loss:,.0f}")
    limits = today(output, "limit_use").query("book == 'firm/volatility'").sort_values("use", ascending=False)
    assert [row[1] for row in reader.rows(".limits")] == [f"{use:.1%}" for use in limits["use"]]


def test_it_fits_a_phone(reader):
    reader.page.set_viewport_size({"width": 360, "height": 740})
    for tab in ("overview", "stress", "book"):
        assert not reader.show(tab).overflows()
