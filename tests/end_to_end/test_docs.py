"""The demo as a newcomer runs it, and the manual's examples on its result."""

import ast
import json
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pandas as pd
import pytest

from docs import make_reference
from tasks.quality.checks import CHECKS
from tasks.quality.reasons import REASONS
from tasks.settings.config import Config
from tasks.settings.models import configured_models
from tasks.store import TABLES
from tests.support.firm import TAILRUN
from tests.support.manual import HOW_TOS, TUTORIAL

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").rglob("*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def pages_with(language):
    return [
        pytest.param(page, id=page.name)
        for page in PAGES
        if blocks(page, language) and page not in (TUTORIAL, *HOW_TOS)
    ]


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


def test_every_link_leads_somewhere():
    for page in PAGES:
        for target, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)(?:#([^)]*))?\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), f"{page.name}: {target}"
            if anchor:
                titles = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                anchors = {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}
                assert anchor in anchors, f"{page.name}: {target}#{anchor}"


def test_each_check_and_reason_is_listed_once_with_its_severity_and_a_remedy():
    lines = (ROOT / "docs/reference/statuses.md").read_text().splitlines()
    rows = [line.strip("| ").split(" | ") for line in lines if line.startswith("| `")]
    assert sorted(row[0].strip("`") for row in rows) == sorted(REASONS)
    severities = {row[0].strip("`"): row[1] for row in rows if len(row) == 5}
    assert severities == {
        name: check.declared.severity + " †" * check.declared.is_adjustable for name, check in CHECKS.items()
    }
    assert all(row[-1].endswith(".") for row in rows)


@pytest.mark.parametrize("file", make_reference.PAGES)
def test_a_page_of_the_reference_is_what_the_code_gives(file):
    text = make_reference.PAGES[file]()
    assert (make_reference.FOLDER / file).read_text() == text, "Run `make docs`."
    assert "|  |\n" not in text, "Something has no description."


def test_each_column_has_a_meaning_and_a_unit():
    assert all(
        field.meaning.endswith(".") and field.unit for spec in TABLES.values() for field in spec.fields
    )


@pytest.mark.slow
def test_the_site_builds_without_a_warning_and_loads_nothing_from_elsewhere(tmp_path):
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0 and "WARNING -" not in result.stderr, result.stderr
    assert "largest_contributors" in (tmp_path / "search/search_index.json").read_text()
    for page in tmp_path.rglob("*.html"):
        assert not re.search(r'<(script|link|img)[^>]*="(https?:)?//', page.read_text()), page


@pytest.mark.slow
def test_each_cell_of_the_validators_notebook_shows_something():
    namespace, shown = {}, []
    for cell in json.loads((ROOT / "docs/validator.ipynb").read_text())["cells"]:
        if cell["cell_type"] == "code":
            *steps, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(steps, []), "cell", "exec"), namespace)
            shown.append(eval(ast.unparse(last), namespace))
    figures = [each for each in shown if type(each).__name__ == "Figure"]
    assert len(figures) == 3 and all(figure.data for figure in figures)
    assert not any("object at 0x" in repr(each) for each in shown)
    assert "overall" in namespace["tests"].index and "hs is rejected by its backtests" in str(shown[-1])
