"""Sparing Great Expectations the conversions that it repeats.

To plan one expectation, it turns it into its configuration and back some hundred times. That takes longer
than judging a few thousand rows. Nothing is remembered of any rows, or from one validation to the next.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, wraps
from importlib import import_module
from typing import Any

# By the address of what was converted: that itself, so that the address is not used again, and the result.
_converted: ContextVar[dict[int, tuple[object, object]] | None] = ContextVar("converted", default=None)


@contextmanager
def converting_once() -> Iterator[None]:
    """While this lasts, no expectation may be changed in this thread. Other threads are as they were."""
    _wrap_conversions()
    token = _converted.set({})
    try:
        yield
    finally:
        _converted.reset(token)


@cache
def _wrap_conversions() -> None:
    """A version of Great Expectations that lacks one of these is left as it is."""
    with suppress(ImportError, AttributeError):
        expectation = import_module("great_expectations.expectations.expectation").Expectation
        expectation.configuration = expectation.configuration.getter(_once(expectation.configuration.fget))
    with suppress(ImportError, AttributeError):
        module = import_module("great_expectations.expectations.expectation_configuration")
        module.ExpectationConfiguration.to_domain_obj = _once(module.ExpectationConfiguration.to_domain_obj)


def _once(convert: Callable[..., object]) -> Callable[..., object]:
    @wraps(convert)
    def converted(original: object, *args: Any, **kwargs: Any) -> object:
        known = _converted.get()
        if known is None or args or kwargs:
            return convert(original, *args, **kwargs)
        if id(original) not in known:
            known[id(original)] = (original, convert(original))
        return known[id(original)][1]

    return converted
