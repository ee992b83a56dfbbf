"""Progress with the time that is left: as a bar on a terminal, and as a few lines in a log."""

import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager

from tasks.progress import Progress, on_progress

_BAR_AFTER_SECONDS = 1.0
_LINE_SECONDS = 10.0  # between two lines on slow work, at least


@contextmanager
def progress_shown(activity: str) -> Iterator[None]:
    """Show any `Progress` that is made inside this, under the name of the activity."""
    screen = _Bars(activity) if sys.stderr.isatty() else _Lines(activity)
    token = on_progress.set(screen.show)
    try:
        yield
    finally:
        on_progress.reset(token)
        screen.close()


def in_words(activity: str, progress: Progress) -> str:
    done = f"{progress.doing} {progress.done:,} of {progress.total:,} {progress.unit}".strip()
    text = f"{activity}: {done} ({progress.done / progress.total:.0%})"
    seconds = progress.seconds_left
    if not seconds:
        return text
    left = f"{max(seconds, 1):.0f} s" if seconds < 90 else f"{seconds / 60:.0f} min"
    return f"{text}, about {left} left"


class _Lines:
    """Progress in a log: a line for each quarter of a backfill's days, and each tenth of anything slow."""

    def __init__(self, activity: str) -> None:
        self._activity = activity
        # When each piece of work last had a line, and the share that was done by then.
        self._told: dict[Progress, tuple[float, float]] = {}

    def show(self, progress: Progress) -> None:
        from flows.cli.terminal import complain

        when, before = self._told.get(progress, (progress.began, 0.0))
        now = time.monotonic()
        share = progress.done / max(progress.total, 1)
        # Only a run's own count of book-days has no verb.
        is_of_backfill = self._activity == "Backfilling" and not progress.doing
        is_new_quarter = int(4 * share) > int(4 * before)
        is_slow = now - when >= _LINE_SECONDS and 0 < share < 1
        is_new_tenth = not before or share - before >= 0.1
        if (is_of_backfill and is_new_quarter) or (is_slow and is_new_tenth):
            self._told[progress] = now, share
            complain(in_words(self._activity, progress), style="")

    def close(self) -> None:
        self._told.clear()


class _Bars:
    """Progress on a terminal: a bar that appears once the work has taken a while, and goes when it ends."""

    def __init__(self, activity: str) -> None:
        from rich import progress as bars

        from flows.cli.terminal import console

        self._activity = activity
        self._bars = bars.Progress(
            bars.BarColumn(12),
            "{task.description}",
            console=console(stderr=True),
            transient=True,
            redirect_stdout=False,
        )
        self._bar = self._bars.add_task(activity, total=None)

    def show(self, progress: Progress) -> None:
        if progress.done >= progress.total:
            self._bars.stop()
        elif time.monotonic() - progress.began >= _BAR_AFTER_SECONDS:
            text = in_words(self._activity, progress)
            self._bars.update(self._bar, description=text, completed=progress.done, total=progress.total)
            self._bars.start()

    def close(self) -> None:
        self._bars.stop()
