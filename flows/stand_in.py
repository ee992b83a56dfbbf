"""A second run that takes over if a scheduled one is killed with its worker, and so can tell nobody.

While the first is alive it keeps putting the second off, and when it ends by itself it deletes it.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from typing import Any
from uuid import UUID

import httpx
from prefect.client.orchestration import SyncPrefectClient, get_client
from prefect.client.schemas.objects import FlowRun, State
from prefect.context import FlowRunContext
from prefect.exceptions import ObjectNotFound
from prefect.states import Crashed, Scheduled

from flows.scheduled import SCHEDULED_FOR, Clock

# Long enough for any attempt. A stand-in that starts too early only waits beside the first.
GRACE = timedelta(minutes=30)
_STANDS_IN_FOR = "tailrun.stands-in-for"
_TURN = "tailrun.turn"
# What kills its worker each time must not do so for ever.
_MOST_TURNS = 3


class _PuttingOff(Clock):
    """A clock that, before each wait, puts the stand-in off until well after the wait."""

    def __init__(self, stand_in: UUID | None) -> None:
        self._stand_in = stand_in

    def sleep(self, seconds: float) -> None:
        if self._stand_in:
            _put_off(self._stand_in, until=self.now() + timedelta(seconds=seconds) + GRACE)
        super().sleep(seconds)


@contextmanager
def with_stand_in(scheduled: datetime) -> Iterator[Clock]:
    """The clock for a scheduled run. `serve` needs no stand-in, since each start takes up its runs."""
    context = FlowRunContext.get()
    stand_in = None
    if context and context.flow_run and context.flow_run.work_pool_id:
        with suppress(httpx.HTTPError, ObjectNotFound):
            stand_in = _create(context.flow_run, scheduled)
    is_killed = False
    try:
        yield _PuttingOff(stand_in)
    except BaseException as error:
        is_killed = not isinstance(error, Exception)
        raise
    finally:
        if stand_in and not is_killed:
            with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
                client.delete_flow_run(stand_in)


def _create(run: FlowRun, scheduled: datetime) -> UUID | None:
    """A stand-in for this run, unless it is itself the last of too many."""
    assert run.deployment_id
    with get_client(sync_client=True) as client:
        if earlier := run.labels.get(_STANDS_IN_FOR):
            _mark_as_crashed(client, UUID(str(earlier)))
        turn = int(run.labels.get(_TURN, 0))
        if turn >= _MOST_TURNS:
            return None
        stand_in = client.create_flow_run_from_deployment(
            run.deployment_id,
            parameters=run.parameters,
            state=_standing_by(until=datetime.now(UTC) + GRACE),
            name=f"stand-in for {run.name}",
            labels={SCHEDULED_FOR: scheduled.isoformat(), _STANDS_IN_FOR: str(run.id), _TURN: turn + 1},
        )
        return stand_in.id


def _mark_as_crashed(client: SyncPrefectClient, run_id: UUID) -> None:
    """End a killed run, which the server still shows as running."""
    with suppress(ObjectNotFound):
        state = client.read_flow_run(run_id).state
        if state and state.is_running():
            crashed: State[Any] = Crashed(message="It fell silent, and another run took over.")
            client.set_flow_run_state(run_id, crashed, force=True)


def _put_off(stand_in: UUID, until: datetime) -> None:
    with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
        state = client.read_flow_run(stand_in).state
        if state and state.is_scheduled():
            client.set_flow_run_state(stand_in, _standing_by(until), force=True)


def _standing_by(until: datetime) -> State[Any]:
    return Scheduled(name="StandingBy", scheduled_time=until)
