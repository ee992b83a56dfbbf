"""All that is imported is declared, and the Compose file is valid."""

import ast
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import metadata, packages_distributions
from pathlib import Path

import pytest
from packaging.specifiers import SpecifierSet

ROOT = Path(__file__).parents[2]


PACKAGES = ("flows", "tasks", "riskmodels")


def test_every_package_that_is_imported_is_declared():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    extras = [
        line for name, lines in project["optional-dependencies"].items() if name != "dev" for line in lines
    ]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"] + extras}
    imported = set()
    for path in (path for package in PACKAGES for path in (ROOT / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = (
                    [node.module] if isinstance(node, ast.ImportFrom) else [each.name for each in node.names]
                )
                imported |= {name.partition(".")[0] for name in names}
    owners = packages_distributions()
    needed = {
        owners[name][0].lower().replace("_", "-") for name in imported - {*sys.stdlib_module_names, *PACKAGES}
    }
    assert len(needed) > 15 and needed <= declared


def test_no_python_is_promised_that_a_dependency_refuses():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    promised = list(SpecifierSet(project["requires-python"]).filter(f"3.{minor}" for minor in range(30)))
    for line in project["dependencies"]:
        allowed = SpecifierSet(metadata(re.match(r"[\w-]+", line)[0]).get("Requires-Python", ""))
        assert list(allowed.filter(promised)) == promised, line


@pytest.mark.parametrize("file", ["deploy/Dockerfile", "docs/operations.md"])
def test_a_service_is_installed_with_the_driver_for_postgresql(file):
    (extras,) = re.findall(r"pip install .*--constraint requirements.txt (.*)", (ROOT / file).read_text())
    assert "postgres" in extras


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("docker-compose"), reason="docker-compose is not installed")
def test_the_compose_file_is_valid_and_asks_for_its_passwords(tmp_path):
    folder = shutil.copytree(ROOT / "deploy", tmp_path / "deploy")
    # Debian's docker-compose is older than the project's `name`.
    (folder / "compose.yaml").write_text(
        re.sub(r"(?m)^name: .*\n", "", (folder / "compose.yaml").read_text())
    )

    def checked(variables):
        (folder / ".env").write_text(variables)
        return subprocess.run(["docker-compose", "config"], cwd=folder, capture_output=True, text=True)

    example = (folder / "env.example").read_text()
    assert "set it in deploy/.env" in checked(example).stderr
    result = checked(f"{example}TAILRUN_PROJECT={tmp_path}\nPOSTGRES_PASSWORD=x\nPREFECT_AUTH=a:b\n")
    assert result.returncode == 0 and "127.0.0.1:4200:4200" in result.stdout, result.stderr


def test_the_upgrade_page_begins_with_this_version():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["version"]
    sections = re.findall(r"(?m)^## (.*)", (ROOT / "docs/how-to/upgrade.md").read_text())
    assert sections[0] == version
