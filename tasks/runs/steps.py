"""What makes a function a step: a Prefect task inside a flow, and a plain call outside one.

`verify` and `what-if` go through the same steps as a run does, and need no Prefect server.
"""

import logging
from collections.abc import Callable
from functools import cache, partial
from typing import Any, ParamSpec, Protocol, TypeVar

from prefect import Task, get_run_logger
from prefect.cache_policies import NO_CACHE
from prefect.context import FlowRunContext
from prefect.utilities.annotations import opaque

from tasks.errors import TailrunError

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")
_Result_co = TypeVar("_Result_co", covariant=True)


class Pending(Protocol[_Result_co]):
    """Work that has been handed over."""

    def result(self) -> _Result_co: ...


class Step(Task[_Arguments, _Result]):
    """A Prefect task that is a plain call when there is no flow run."""

    def __call__(self, *args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:  # type: ignore[override]
        return self.after()(*args, **kwargs)

    def after(self, *earlier: object) -> Callable[_Arguments, _Result]:
        """The step, shown as depending on earlier ones' results that are not among its arguments."""
        if not is_in_flow():
            return self.fn
        return partial(_hand_over, super().__call__, earlier)

    def in_background(self, *earlier: Pending[Any]) -> Callable[_Arguments, Pending[_Result]]:
        """The step, started in a thread as soon as the `earlier` ones have ended."""
        if not is_in_flow():
            return lambda *args, **kwargs: _Deferred(partial(self.fn, *args, **kwargs))
        return partial(_hand_over, self.submit, earlier)


def step(
    name: str, run_name: str | None = None, **options: Any
) -> Callable[[Callable[_Arguments, _Result]], Step[_Arguments, _Result]]:
    """Declare a step. `run_name` may quote its arguments, as in "forecast {pnl.block}".

    No result is cached or stored. The output folder already says what is done, and a cached result could
    rest on a file that has since been corrected.
    """
    options |= {
        "name": name,
        "task_run_name": run_name or name,
        "cache_policy": NO_CACHE,
        "persist_result": False,
    }
    return lambda function: Step(function, **options)


def is_in_flow() -> bool:
    return FlowRunContext.get() is not None


def log(text: str, level: int = logging.INFO) -> None:
    """A line in the log of the task run or the flow run. Outside a flow there is none."""
    if is_in_flow():
        get_run_logger().log(level, "%s", text)


def warn(text: str) -> None:
    log(text, logging.WARNING)


def _hand_over(call: Callable[..., Any], earlier: tuple[object, ...], *args: Any, **kwargs: Any) -> Any:
    """Have Prefect run a step, after the `earlier` ones."""
    named = {name: _sealed(value) for name, value in kwargs.items()}
    return call(*map(_sealed, args), **named, wait_for=_sealed(list(earlier)))


def _sealed(argument: Any) -> Any:
    """An argument whose step Prefect can see, but whose contents it does not walk through."""
    if isinstance(argument, list):
        return _of_no_step([_of_no_step(opaque(each)) for each in argument])
    return _of_no_step(opaque(argument))


def _of_no_step(wrapper: Any) -> Any:
    """A new list or tuple, which Prefect must not take for part of an earlier step's result.

    It knows those by their address alone, and this may have the address of one that has been freed.
    """
    if context := FlowRunContext.get():
        context.run_results.pop(id(wrapper), None)
    return wrapper


class _Deferred:
    """Work outside a flow, which is done when its result is first asked for."""

    def __init__(self, work: Callable[[], Any]) -> None:
        self.result = cache(work)


def _is_worth_logging(record: logging.LogRecord) -> bool:
    """Whether this is anything but the traceback of an error of ours, which the run's final state quotes."""
    return not (record.exc_info and isinstance(record.exc_info[1], TailrunError))


for _name in ("prefect.flow_runs", "prefect.task_runs"):
    logging.getLogger(_name).addFilter(_is_worth_logging)
