"""Caches that cannot be used only cost time."""

import os
import subprocess
import sys
from importlib.metadata import version

import pytest

from tests.support.firm import Firm

KERNEL = """
import numpy as np
from riskmodels.numerics.arrays import kernel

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
def test_kernels_run_without_a_cache_folder_and_ignore_the_switch_that_turns_numba_off(tmp_path):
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
