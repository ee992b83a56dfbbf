"""Caches that cannot be used only cost time, and all that is imported is declared."""

import ast
import os
import re
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions, version
from pathlib import Path

import pytest

from tests.support.firm import Firm

ROOT = Path(__file__).parents[2]
PACKAGES = ("flows", "tasks", "riskmodels")
KERNEL = """
import numpy as np
from riskmodels.arrays import kernel

@kernel
def total(values):
    return values.sum()

print(total(np.arange(4.0)), len(total.signatures))
"""


def run_kernel(folder, **variables):
    (folder / "script.py").write_text(KERNEL)
    result = subprocess.run(
        [sys.executable, folder / "script.py"], env=os.environ | variables, capture_output=True, text=True
    )
    assert result.stdout == "6.0 1\n", result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_an_emptied_file_of_compiled_code_is_written_again(tmp_path, pattern):
    run_kernel(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    (path,) = (tmp_path / "cache").rglob(f"script*{pattern[1:]}")
    path.write_bytes(b"")
    run_kernel(tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache"))
    assert any(each.stat().st_size for each in (tmp_path / "cache").rglob(f"script*{pattern[1:]}"))


@pytest.mark.slow
def test_kernels_run_without_a_cache_folder_and_with_the_compiler_turned_off(tmp_path):
    (tmp_path / "file").touch()
    run_kernel(
        tmp_path,
        NUMBA_CACHE_DIR=str(tmp_path / "file" / "cache"),
        NUMBA_CACHE_LOCATOR_CLASSES="UserProvidedCacheLocator",
    )
    assert not list(tmp_path.rglob("*.nbi"))
    run_kernel(tmp_path, NUMBA_DISABLE_JIT="1")


@pytest.mark.slow
def test_a_run_survives_an_emptied_copy_of_prefects_database(tmp_path, sandbox):
    template = tmp_path / "cache" / "tailrun" / f"prefect-{version('prefect')}.db"
    template.parent.mkdir(parents=True)
    template.touch()
    firm = Firm(tmp_path / "firm")
    firm.save()
    result = firm.command(
        "daily", env=sandbox.env | {"XDG_CACHE_HOME": str(tmp_path / "cache"), "NUMBA_DISABLE_JIT": "1"}
    )
    assert result.returncode == 0 and template.stat().st_size, result.stderr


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
