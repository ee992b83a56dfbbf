"""A worker process: `python -m flows.executors.worker_process`.

It reads pickled pairs of a function and a job from its standard input, and writes back each result, or the
error. The input closes when the run ends, however it does, and so does this process, even within a job.
"""

import gc
import os
import pickle
import queue
import sys
import threading
import traceback
from collections.abc import Callable
from importlib import import_module
from typing import IO, Any

_Jobs = queue.SimpleQueue[tuple[Callable[[Any], Any], Any]]


def main() -> None:
    if hasattr(os, "nice"):
        os.nice(5)  # The writer goes first: if it fell behind, the workers would run out of jobs.
    gc.set_threshold(100_000)  # The collector would keep walking what the libraries and the compiler load.
    answers = _take_over_stdout()
    import_module("tasks.forecast.worker")  # Loaded while the first job is being made.
    jobs = _Jobs()
    threading.Thread(target=_listen, args=(jobs,), daemon=True).start()
    while True:
        _do_next(jobs, answers)


def _take_over_stdout() -> IO[bytes]:
    """The standard output, for answers alone. Whatever is printed goes to the standard error instead."""
    answers = os.fdopen(os.dup(sys.stdout.fileno()), "wb")
    os.dup2(sys.stderr.fileno(), sys.stdout.fileno())
    return answers


def _listen(jobs: _Jobs) -> None:
    try:
        while True:
            jobs.put(pickle.load(sys.stdin.buffer))
    finally:
        os._exit(0)


def _do_next(jobs: _Jobs, answers: IO[bytes]) -> None:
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


if __name__ == "__main__":
    main()
