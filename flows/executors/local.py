"""Jobs on this machine's cores: in threads, or for a long backfill in processes.

Threads start at once, but wait for the interpreter's lock a fifth of the time. The processes are our own
(`python -m flows.executors.local`), since those of `multiprocessing` run the user's script again, and outlive
a run that is killed. A job is no Prefect task here: tracking it would cost a third as much as doing it.
"""

import gc
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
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
    pool = ThreadPoolExecutor(count)
    idle = queue.SimpleQueue[subprocess.Popen[bytes]]()
    with ExitStack() as stack:
        stack.callback(pool.shutdown, cancel_futures=True)
        for _ in range(count):
            idle.put(stack.enter_context(_process()))
        yield Workers(count, lambda function, job: pool.submit(_elsewhere, idle, function, job).result())


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def _process() -> Iterator[subprocess.Popen[bytes]]:
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", __name__],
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
    """A job can be many megabytes. The system refuses once a user has many wide pipes."""
    if sys.platform == "linux":
        import fcntl

        for pipe in filter(None, (process.stdin, process.stdout)):
            with suppress(OSError):
                fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 2**20)


def _elsewhere(
    idle: queue.SimpleQueue[subprocess.Popen[bytes]], function: Callable[[Any], Any], job: object
) -> Any:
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


def _work() -> None:
    jobs = queue.SimpleQueue[tuple[Callable[[Any], Any], Any]]()

    def listen() -> None:
        # The input closes when the run ends, however it does, and so does this process, even within a job.
        try:
            while True:
                jobs.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    if hasattr(os, "nice"):
        os.nice(5)  # The writer goes first: if it fell behind, the workers would run out of jobs.
    gc.set_threshold(100_000)  # The collector would keep walking what the libraries and the compiler load.
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())  # Nothing that is printed may mix with the answers.
    import_module("tasks.forecast.worker")  # Loaded while the first job is being made.
    threading.Thread(target=listen, daemon=True).start()
    while True:
        function, job = jobs.get()
        try:
            answer = function(job)
        except Exception as error:
            error.add_note(traceback.format_exc())
            answer = error
        try:
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()
        except BrokenPipeError:
            os._exit(0)
        del job, answer


if __name__ == "__main__":
    _work()
