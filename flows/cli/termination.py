"""Telling people that a daily run was told to stop, as cron's time limits and a shutdown do."""

import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from flows.cli.terminal import complain

# Windows has no SIGHUP.
_SIGNALS = [signal.Signals[name] for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


class _Terminated(BaseException):
    """A signal has asked the process to end. It is no `Exception`, so that no step contains it."""


@contextmanager
def termination_alerted(config_path: Path, as_of: date) -> Iterator[None]:
    """On such a signal, unwind the run, alert `run_failed`, and then end by that signal."""
    received: list[signal.Signals] = []
    may_interrupt = False

    def interrupt(number: int, _: object) -> None:
        nonlocal may_interrupt
        received.append(signal.Signals(number))
        if may_interrupt:
            may_interrupt = False
            raise _Terminated

    # A signal that is ignored, as under nohup, stays so. Only the main thread may set a handler.
    is_main = threading.current_thread() is threading.main_thread()
    handled = [each for each in _SIGNALS if is_main and signal.getsignal(each) == signal.SIG_DFL]
    for each in handled:
        signal.signal(each, interrupt)
    # These take seconds, and half an import could send no alert. So a signal waits for them.
    from tasks.alerts.events import announce
    from tasks.alerts.kinds import run_failed
    from tasks.alerts.trouble import raise_alert

    try:
        may_interrupt = True
        if received:
            raise _Terminated
        yield
    finally:
        may_interrupt = False
        if received:
            cause = (
                f"Its process was ended by {received[0].name}. Published figures are safe. "
                "Run `tailrun daily`."
            )
            # Before any word to the terminal, which may have gone.
            problems = raise_alert(config_path, run_failed(config_path, as_of, cause), "failed", announce)
            for line in (f"Error: The run was ended by {received[0].name}. Run it again.", *problems):
                complain(line)
        for each in handled:
            signal.signal(each, signal.SIG_DFL)
        if received:
            os.kill(os.getpid(), received[0])
