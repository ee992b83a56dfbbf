"""The kernels that are compiled ahead are named in text, which no linter follows when one moves."""

import inspect

import pytest

from flows.executors.compiling import KERNELS


@pytest.mark.parametrize("kernel", KERNELS, ids=lambda kernel: kernel.name)
def test_a_listed_kernel_exists_and_has_a_type_for_each_argument(kernel):
    assert len(inspect.signature(kernel.compiled.py_func).parameters) == len(kernel.signature)
