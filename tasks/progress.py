"""How far a long piece of work has come, for whoever is watching."""

import threading
import time
from collections.abc import Callable, Collection, Iterator
from contextvars import ContextVar
from typing import TypeVar

_Item = TypeVar("_Item")

on_progress: ContextVar[Callable[["Progress"], None] | None] = ContextVar("on_progress", default=None)


class Progress:
    """Some work, such as `reading` a `total` of `files`. Any thread may advance it."""

    def __init__(self, doing: str, total: int, unit: str) -> None:
        self.doing = doing
        self.total = total
        self.unit = unit
        self.done = 0
        self.began = time.monotonic()
        self._tell = on_progress.get()
        self._lock = threading.Lock()
        self.advance(0)

    def advance(self, amount: int = 1) -> None:
        with self._lock:
            self.done += amount
            if self._tell:
                self._tell(self)

    @property
    def seconds_left(self) -> float | None:
        """The time that the rest will take, at the pace so far."""
        return (time.monotonic() - self.began) * (self.total / self.done - 1) if self.done else None


def tracked(items: Collection[_Item], doing: str, unit: str) -> Iterator[_Item]:
    """The items, each counted as done when the next is asked for."""
    progress = Progress(doing, len(items), unit)
    for item in items:
        yield item
        progress.advance()
