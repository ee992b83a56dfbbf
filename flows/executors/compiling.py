"""Compiling the slowest kernels on all cores, the first time that they are needed.

Each would otherwise be compiled at its first call, one after another. Nothing here can change a figure.
"""

import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib import import_module
from typing import Any, NamedTuple

from numba import boolean, float32, float64, int32, int64

from flows.executors.local import cores, process_workers
from riskmodels.numerics.kernel_cache import awaits_compiling
from tasks.progress import Progress
from tasks.settings.config import Config
from tasks.settings.models import configured_models, with_members

_MOST_PROCESSES = 4
# The types of the arguments: a small letter for a number, and a capital for a contiguous array.
_TYPES = {
    "i": int64,
    "f": float64,
    "B": boolean[::1],
    "C": boolean[:, ::1],
    "J": int32[::1],
    "K": int32[:, ::1],
    "I": int64[::1],
    "F": float64[::1],
    "M": float64[:, ::1],
    "T": float64[:, :, ::1],
    "Q": float64[:, :, :, ::1],
    "S": float32[:, :, ::1],
}


class Kernel(NamedTuple):
    """A numba function, with the types of the arguments that a run will give it."""

    module: str
    name: str
    arguments: str  # a letter of `_TYPES` for each
    effort: int  # in proportion to its time

    @property
    def compiled(self) -> Any:
        return getattr(import_module(self.module), self.name)

    @property
    def signature(self) -> tuple[Any, ...]:
        """The types in the very form that a call has, since that is what numba files a kernel under."""
        return tuple(_TYPES[letter] for letter in self.arguments)


# `_iterate` calls some of what `_maximise` does, so it comes late enough to find that compiled.
_FOR_FORECASTS = (
    Kernel("riskmodels.estimators.likelihood", "_maximise", "iIMFMFF", 24),
    Kernel("riskmodels.tails.pareto", "_fit", "Ff", 6),
    Kernel("riskmodels.dynamics.paths", "compound_paths", "iFFffM", 5),
    Kernel("riskmodels.allocation", "_tail_weights", "FFF", 3),
    Kernel("tasks.validate.prices.measures", "_measure", "MBfS", 2),
    Kernel("tasks.validate.prices.placing", "_lay_out", "JJBK", 1),
    Kernel("tasks.validate.prices.gaps", "days_missed", "CC", 1),
    Kernel("tasks.portfolio.linear_sums", "total_pnl", "FMii", 2),
    Kernel("tasks.portfolio.linear_sums", "exposure_and_sensitivity", "MMMMIB", 1),
    Kernel("tasks.portfolio.factor_history", "_compound", "MBMIii", 1),
    Kernel("riskmodels.allocation", "trust_in_tail", "MTM", 1),
    Kernel("riskmodels.estimators.robust", "_iterate", "iIMFfiFFF", 12),
    Kernel("riskmodels.dynamics.recursions", "run_filter", "iFFF", 1),
    Kernel("riskmodels.tails.spliced", "_draw", "FMiii", 1),
    Kernel("riskmodels.inputs", "_look_like_prices", "F", 1),
    Kernel("riskmodels.models.soundness", "_recent_moves", "F", 1),
    Kernel("tasks.portfolio.linear_sums", "weighted_pnl", "FMM", 1),
    Kernel("riskmodels.numerics.ordered_sums", "row_sums", "M", 1),
)
# A run needs these last, so it reads and checks its inputs while they are compiled.
_FOR_BACKTESTS = (
    Kernel("riskmodels.backtests.coverage", "_sum_classes", "iiiiifFFM", 2),
    Kernel("riskmodels.backtests.regressions", "_logit_ratios", "IIIFFfFMF", 3),
    Kernel("riskmodels.backtests.regressions", "_project", "IIFffMFF", 1),
    Kernel("riskmodels.backtests.events", "_lag_products", "IIiMMQ", 1),
    Kernel("riskmodels.backtests.coverage", "_ratios", "IIifF", 1),
    Kernel("riskmodels.backtests.clustering", "_weibull_ratios", "IIiFF", 1),
)
KERNELS = (*_FOR_FORECASTS, *_FOR_BACKTESTS)


@contextmanager
def compiling(config: Config) -> Iterator[Callable[[], object]]:
    """Begin compiling what is due, and give a function that waits for what the forecasts need."""
    is_fitted = any(named.model.has_parameters for named in with_members(configured_models(config).values()))
    due = [each for each in KERNELS if is_fitted and awaits_compiling(each.compiled)]
    awaited = {each for each in due if each in _FOR_FORECASTS}
    if len(awaited) < 2 or cores() < 2:
        yield lambda: None
        return
    progress = Progress("compiling", sum(each.effort for each in awaited), "parts of the models")
    may_start = threading.Event()

    def when_done(kernel: Kernel) -> None:
        if kernel in awaited:
            progress.advance(kernel.effort)
            awaited.discard(kernel)
        if not awaited:
            may_start.set()

    # The processes end first. What they leave undone is compiled at its first call.
    with ThreadPoolExecutor(1) as background, process_workers(min(cores(), _MOST_PROCESSES)) as workers:
        done = background.submit(workers.each, _compile, due, make_job=lambda each: each, when_done=when_done)
        done.add_done_callback(lambda _: may_start.set())
        yield may_start.wait


def _compile(kernel: Kernel) -> None:
    kernel.compiled.compile(kernel.signature)
