"""Kernels that one process compiles for another."""

import os
import subprocess
import sys

import pytest


@pytest.mark.slow
def test_a_kernel_that_is_compiled_ahead_is_not_compiled_again(tmp_path):
    ahead = "from flows.executors import compiling as c; c._compile(c.Kernel(MODULE, 'row_sums', 'M', 1))"
    call = (
        "import importlib, numpy; kernel = importlib.import_module(MODULE).row_sums; "
        "kernel(numpy.ones((2, 2))); assert kernel.stats.cache_hits and not kernel.stats.cache_misses"
    )
    for program in (ahead, call):
        command = [sys.executable, "-c", f"MODULE = 'riskmodels.numerics.ordered_sums'; {program}"]
        subprocess.run(command, env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}, check=True)
