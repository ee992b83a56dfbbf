"""The demo as a newcomer runs it, and the manual's examples on its result."""

import re
import shlex
import shutil
import subprocess
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from docs.make_tables import tables_page
from tasks.quality.reasons import REASONS
from tasks.settings.config import Config
from tasks.settings.models import configured_models
from tasks.store import TABLES
from tests.support.firm import TAILRUN

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [pytest.param(page, id=page.name) for page in PAGES if blocks(page, language)]


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("empty")
    return folder / "demo", subprocess.run([TAILRUN, "demo"], cwd=folder, capture_output=True, text=True)


@pytest.mark.slow
def test_the_demo_ends_with_a_summary_and_no_chatter(demo):
    folder, result = demo
    assert result.returncode == 0, result.stderr
    assert all(line.startswith("Backfilling") for line in result.stderr.splitlines())
    assert "made up" in result.stdout and not re.search("Traceback|INFO|Prefect|Warning", result.stdout)
    last = pd.read_parquet(folder / "output/summary").groupby("book").last()
    assert len(last) == 4 and all(f"{capital:,.0f}" in result.stdout for capital in last.capital)


@pytest.mark.parametrize("page", pages_with("python"))
@pytest.mark.slow
def test_each_python_example_runs_and_shows_figures(page, demo, monkeypatch, capsys):
    monkeypatch.chdir(demo[0])
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
        printed = capsys.readouterr().out
        assert re.search(r"\d|\w\. [A-Za-z]", printed), (
            f"This example shows neither a figure nor a verdict:\n{block}"
        )
        assert not re.search(r"\b(nan|None|Empty DataFrame|0 rows)\b", printed), printed


@pytest.mark.parametrize("page", pages_with("toml"))
def test_the_configuration_examples_load(page):
    for block in blocks(page, "toml"):
        settings = tomllib.loads(block)
        settings["inputs"] = {"prices": "prices.csv", "positions": "positions.csv"} | settings.get(
            "inputs", {}
        )
        assert configured_models(Config.model_validate(settings))


@pytest.mark.slow
def test_the_readme_leads_from_your_own_files_to_a_first_figure(demo, tmp_path):
    shutil.copytree(demo[0] / "prices", tmp_path / "prices")
    (steps,) = (block for block in blocks(ROOT / "README.md", "console") if "tailrun init" in block)
    for line in steps.splitlines():
        arguments = shlex.split(line.removeprefix("$ tailrun"), comments=True)
        result = subprocess.run([TAILRUN, *arguments], cwd=tmp_path, capture_output=True, text=True)
        assert result.returncode == 0, f"{line}\n{result.stdout}{result.stderr}"
    assert (pd.read_parquet(tmp_path / "output/summary").capital > 0).all()


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                anchors = {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_every_check_and_reason_is_documented():
    words = set(re.findall(r"`(\w+)", " ".join(page.read_text() for page in PAGES)))
    assert REASONS - words == set()


def test_the_page_of_tables_is_what_the_declarations_give():
    assert (ROOT / "docs/tables.md").read_text() == tables_page(), "Run `make docs`."
    assert all(
        field.meaning.endswith(".") and field.unit for spec in TABLES.values() for field in spec.fields
    )
