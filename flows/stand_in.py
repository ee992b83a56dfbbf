"""A second run that takes over if a scheduled one is killed with its worker, and so can tell nobody.

While the first is alive it keeps putting the second off, and when it ends by itself it deletes it.
"""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from uuid import UUID

import httpx
from prefect.client.orchestration import get_client
from prefect.client.schemas.objects import FlowRun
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
    def __init__(self, stand_in: UUID | None) -> None:
        self._stand_in = stand_in

    def sleep(self, seconds: float) -> None:
        if self._stand_in:
            later = self.now() + timedelta(seconds=seconds) + GRACE
            with suppress(httpx.HTTPError, ObjectNotFound), get_client(sync_client=True) as client:
                if (state := client.read_flow_run(self._stand_in).state) and state.is_scheduled():
                    client.set_flow_run_state(
                        self._stand_in, Scheduled(name="StandingBy", scheduled_time=later), force=True
                    )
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
    assert run.deployment_id
    with get_client(sync_client=True) as client:
        if earlier := run.labels.get(_STANDS_IN_FOR):
            with suppress(ObjectNotFound):
                state = client.read_flow_run(UUID(str(earlier))).state
                if state and state.is_running():
                    client.set_flow_run_state(
                        UUID(str(earlier)),
                        Crashed(message="It fell silent, and another run took over."),
                        force=True,
                    )
        if (turn := int(run.labels.get(_TURN, 0))) >= _MOST_TURNS:
            return None
        return client.create_flow_run_from_deployment(
            run.deployment_id,
            parameters=run.parameters,
            state=Scheduled(name="StandingBy", scheduled_time=datetime.now(UTC) + GRACE),
            name=f"stand-in for {run.name}",
            labels={SCHEDULED_FOR: scheduled.isoformat(), _STANDS_IN_FOR: str(run.id), _TURN: turn + 1},
        ).id
