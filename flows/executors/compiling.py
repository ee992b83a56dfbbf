"""Compiling the slowest kernels on all cores, the first time that they are needed.

Each would otherwise be compiled at its first call, one after another. Nothing here can change a figure.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from typing import Any, NamedTuple

from numba import boolean, float32, float64, int64

from flows.executors.local import cores, process_workers
from riskmodels.kernel_cache import awaits_compiling
from tasks.errors import TailrunError
from tasks.progress import Progress
from tasks.settings.config import Config
from tasks.settings.models import configured_models, with_members

_MOST_PROCESSES = 4
_TYPES = {
    "i": int64,
    "f": float64,
    "B": boolean[::1],
    "I": int64[::1],
    "F": float64[::1],
    "M": float64[:, ::1],
    "T": float64[:, :, ::1],
    "Q": float64[:, :, :, ::1],
    "S": float32[:, :, ::1],
}


class Kernel(NamedTuple):
    module: str
    name: str
    arguments: str  # a letter of `_TYPES` for each
    effort: int  # about a second each

    @property
    def compiled(self) -> Any:
        return getattr(import_module(self.module), self.name)

    @property
    def signature(self) -> tuple[Any, ...]:
        """In the form that a call has, since numba files a kernel under the very form that it was given."""
        return tuple(_TYPES[letter] for letter in self.arguments)


# `_iterate` calls some of what `_maximise` does, so it comes late enough to find that compiled.
KERNELS = (
    Kernel("riskmodels.estimators.likelihood", "_maximise", "iIMFMFF", 22),
    Kernel("riskmodels.tails.pareto", "_fit", "Ff", 5),
    Kernel("riskmodels.dynamics.paths", "compound_paths", "iFFffM", 4),
    Kernel("riskmodels.allocation", "_tail_weights", "FFF", 3),
    Kernel("tasks.validate.measures", "_measure", "MBfS", 2),
    Kernel("riskmodels.estimators.robust", "_iterate", "iIMFfiFFF", 11),
    Kernel("tasks.portfolio.linear_sums", "total_pnl", "FMii", 2),
    Kernel("riskmodels.backtests.coverage", "_sum_classes", "iiiiifFFM", 2),
    Kernel("riskmodels.backtests.regressions", "_logit_ratios", "IIIFFfFMF", 2),
    Kernel("riskmodels.backtests.regressions", "_project", "IIFffMFF", 1),
    Kernel("riskmodels.backtests.events", "_lag_products", "IIiMMQ", 1),
    Kernel("riskmodels.backtests.coverage", "_ratios", "IIifF", 1),
    Kernel("riskmodels.backtests.clustering", "_weibull_ratios", "IIiFF", 1),
    Kernel("riskmodels.dynamics.recursions", "run_filter", "iFFF", 1),
    Kernel("riskmodels.tails.spliced", "_draw", "FMiii", 1),
    Kernel("riskmodels.allocation", "trust_in_tail", "MTM", 1),
    Kernel("tasks.portfolio.linear_sums", "exposure_and_sensitivity", "MMMMIB", 1),
    Kernel("tasks.portfolio.risk_factors", "_compound", "MBMIii", 1),
)


@contextmanager
def compiling(config: Config) -> Iterator[Callable[[], object]]:
    """Begins at once, and gives a function that waits for the end."""
    is_fitted = any(named.model.has_parameters for named in with_members(configured_models(config).values()))
    due = [each for each in KERNELS if is_fitted and awaits_compiling(each.compiled)]
    if len(due) < 2 or cores() < 2:
        yield lambda: None
        return
    progress = Progress("compiling", sum(each.effort for each in due), "parts of the models")
    with ExitStack() as stack:
        background = stack.enter_context(ThreadPoolExecutor(1))
        workers = stack.enter_context(process_workers(min(cores(), _MOST_PROCESSES)))

        def work() -> None:
            # What is left undone is compiled at its first call.
            with suppress(TailrunError):
                workers.each(_compile, due, lambda each: each, lambda each: progress.advance(each.effort))

        done = background.submit(work)

        def wait() -> None:
            done.result()
            stack.close()

        yield wait


def _compile(kernel: Kernel) -> None:
    kernel.compiled.compile(kernel.signature)
