"""Jobs on this machine's cores: in threads, or for a long backfill in processes.

Threads start at once, but wait for the interpreter's lock a fifth of the time. The processes are our own
(`worker_process.py`), since those of `multiprocessing` run the user's script again, and outlive a run that
is killed. A job is no Prefect task here: tracking it would cost a third as much as doing it.
"""

import os
import pickle
import queue
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

from tasks.errors import TailrunError
from tasks.runs.workers import Workers

# Starting a process costs about as much as 2,000 book-days do.
BOOK_DAYS_A_PROCESS = 3000


@contextmanager
def local_workers(count: int | None, book_days: int) -> Iterator[Workers]:
    """Up to `count` workers, by default one a core. Leaving this drops the jobs that have not begun."""
    count = count or cores()
    processes = min(count, book_days // BOOK_DAYS_A_PROCESS)
    if processes > 1:
        with process_workers(processes) as workers:
            yield workers
        return
    pool = ThreadPoolExecutor(count)
    try:
        yield Workers(count, lambda function, job: pool.submit(function, job).result(), are_threads=True)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def process_workers(count: int) -> Iterator[Workers]:
    """So many processes, each of which does one job at a time."""
    pool = ThreadPoolExecutor(count)
    idle = queue.SimpleQueue[subprocess.Popen[bytes]]()
    with ExitStack() as stack:
        stack.callback(pool.shutdown, cancel_futures=True)
        for _ in range(count):
            idle.put(stack.enter_context(_process()))
        yield Workers(count, lambda function, job: pool.submit(_in_a_process, idle, function, job).result())


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _process() -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", "flows.executors.worker_process"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        start_new_session=True,
    )
    try:
        _widen_pipes(process)
        yield process
    finally:
        process.kill()
        with suppress(OSError), process:  # Closes the pipes, which may hold part of a job.
            pass


def _widen_pipes(process: subprocess.Popen[bytes]) -> None:
    """Make room for jobs of many megabytes. The system refuses once a user has many wide pipes."""
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)


def _in_a_process(
    idle: queue.SimpleQueue[subprocess.Popen[bytes]], function: Callable[[Any], Any], job: object
) -> Any:
    """The result of `function(job)`, from the next process that is idle."""
    process = idle.get()
    assert process.stdin and process.stdout
    try:
        pickle.dump((function, job), process.stdin, pickle.HIGHEST_PROTOCOL)
        process.stdin.flush()
        answer = pickle.load(process.stdout)
    except (OSError, ValueError, EOFError, pickle.UnpicklingError):
        process.kill()
        raise TailrunError(
            f"A worker process ended while it had {getattr(job, 'book', 'a job')}, perhaps for lack of "
            "memory. Published figures are safe. Run the same command again, with fewer `compute.workers` "
            "if it recurs."
        ) from None
    except BaseException:
        process.kill()  # Its pipes may hold part of this job.
        raise
    finally:
        idle.put(process)
    if isinstance(answer, Exception):
        raise answer
    return answer
