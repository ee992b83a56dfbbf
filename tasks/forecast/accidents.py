"""Containing an error in one book's figures, so that it stops no other book and does not vanish either."""

import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from riskmodels.errors import ModelError

_tracebacks: ContextVar[dict[str, str] | None] = ContextVar("tracebacks", default=None)


@contextmanager
def collected() -> Iterator[dict[str, str]]:
    """The tracebacks of what is `contained` in here, one for each place and kind of error."""
    found: dict[str, str] = {}
    token = _tracebacks.set(found)
    try:
        yield found
    finally:
        _tracebacks.reset(token)


def contained(error: Exception) -> str:
    """Keep the error's traceback, and return the error in words.

    A model's refusal is no accident, and needs none. A machine's trouble is no one book's, and is raised.
    """
    if isinstance(error, MemoryError | OSError):
        raise error
    if isinstance(error, ModelError):
        return str(error)
    if (found := _tracebacks.get()) is not None:
        place = traceback.extract_tb(error.__traceback__)[-1]
        text = "".join(traceback.format_exception(error))
        found.setdefault(f"{type(error).__name__} in {place.name}", text)
    return f"{type(error).__name__}: {error}"
