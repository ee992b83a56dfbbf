"""Whoever does a run's work on each book: threads, processes or other machines."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any, TypeVar

_Item = TypeVar("_Item")
_Job = TypeVar("_Job")
_Result = TypeVar("_Result")

_GROUPS_A_WORKER = 3


@dataclass(frozen=True)
class Workers:
    """A pool of workers. `call` has one apply a module's function to a job, and waits for the result."""

    count: int
    call: Callable[[Callable[[Any], Any], Any], Any]
    are_threads: bool = False

    def each(
        self,
        function: Callable[[_Job], _Result],
        items: Sequence[_Item],
        make_job: Callable[[_Item], _Job],
        when_done: Callable[[_Item], None] = lambda item: None,
    ) -> list[_Result]:
        """The function's result for each item's job, in the items' order.

        Jobs are made one at a time, just before they are needed, so that few are in memory.
        """
        making = threading.Lock()

        def run(item: _Item) -> _Result:
            with making:
                job = make_job(item)
            result: _Result = self.call(function, job)
            when_done(item)
            return result

        # Two for each worker, so that its next job is ready when it finishes one.
        pool = ThreadPoolExecutor(2 * self.count)
        try:
            return list(pool.map(run, items))
        finally:
            # After an error or Ctrl-C, the jobs that are under way end with the workers.
            pool.shutdown(wait=False, cancel_futures=True)

    def in_groups(self, function: Callable[[list[_Item]], _Result], items: Sequence[_Item]) -> list[_Result]:
        """The function's result for each of a few groups of the items.

        It is for short jobs in plain Python. Threads would only take turns at those, so they get none.
        """
        if self.are_threads or not items:
            return [function(list(items))]
        groups = min(_GROUPS_A_WORKER * self.count, len(items))
        return self.each(function, range(groups), lambda first: list(items[first::groups]))
