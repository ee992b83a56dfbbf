"""Running and timing the real command, of this checkout or of an earlier commit. It needs Linux."""

import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path

ROOT = Path(__file__).parents[1]
TAILRUN = Path(sys.executable).with_name("tailrun")


EMPTY_FLOW = "import flows, great_expectations, prefect; prefect.flow(lambda: None, name='empty')()"


def timed(*command, cores=None):
    """Seconds, and the peak memory in GB of the command and its workers together."""
    began = time.perf_counter()
    pin = (lambda: os.sched_setaffinity(0, cores)) if cores else None
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(list(map(str, command)), stdout=log, stderr=log, preexec_fn=pin)
        with ThreadPoolExecutor(1) as watcher:
            memory = watcher.submit(peak_memory, process)
            code, seconds = process.wait(), time.perf_counter() - began
        if code:
            log.seek(0)
            raise SystemExit(log.read().decode())
    return seconds, memory.result()


def peak_memory(process):
    """Looks ten times a second. The libraries that the processes share count once."""
    peak = 0
    while process.returncode is None:
        with suppress(OSError, TypeError):
            lists = Path(f"/proc/{process.pid}/task").glob("*/children")
            pids = (process.pid, *(child for path in lists for child in path.read_text().split()))
            texts = [Path(f"/proc/{pid}/status").read_text() for pid in pids]
            own, shared = (
                [int(re.search(rf"Rss{kind}:\s*(\d+)", t)[1]) for t in texts] for kind in ("Anon", "File")
            )
            peak = max(peak, sum(own) + max(shared))
        time.sleep(0.1)
    return 1024 * peak / 1e9


@contextmanager
def running_server():
    command = [sys.executable, "-m", "flows.hosting.private_server"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as server:
        os.environ["PREFECT_API_URL"] = f"http://127.0.0.1:{int(server.stdout.readline())}/api"
        timed(sys.executable, "-c", EMPTY_FLOW)
        yield server


def export(commit):
    """Kept between runs, with its compiled kernels."""
    name = subprocess.check_output(["git", "rev-parse", commit], cwd=ROOT, text=True).strip()
    folder = Path(tempfile.gettempdir()) / f"tailrun-{name}"
    if not folder.exists():
        with tarfile.open(
            fileobj=io.BytesIO(subprocess.check_output(["git", "archive", name], cwd=ROOT))
        ) as tar:
            tar.extractall(folder, filter="data")
    return folder
