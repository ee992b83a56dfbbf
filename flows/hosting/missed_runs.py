"""Making up for the runs that were cut short or missed while `tailrun serve` was not running."""

from datetime import UTC, datetime, timedelta
from itertools import takewhile
from typing import Any
from uuid import UUID

from prefect.client.orchestration import get_client
from prefect.client.schemas.filters import DeploymentFilter, FlowRunFilter
from prefect.client.schemas.objects import FlowRun, State
from prefect.states import Cancelled, Scheduled

from flows.hosting.deployments import firings
from flows.scheduled import SCHEDULED_FOR
from tasks.settings.config import Config
from tasks.settings.schedule import due_at
from tasks.store import Store

_UNDER_WAY = ["PENDING", "RUNNING", "CANCELLING"]
# Looking back a little at a time spares a cron that fires each minute.
_LOOKS_BACK = (timedelta(hours=1), timedelta(days=1), timedelta(days=7), timedelta(days=32))


def requeue_interrupted(deployment: UUID) -> None:
    """Start again the runs that a stop or a crash cut short, so that a restart loses no day and no alert."""
    with get_client(sync_client=True) as client:
        runs: list[FlowRun] = client.read_flow_runs(
            deployment_filter=DeploymentFilter.model_validate({"id": {"any_": [deployment]}}),
            flow_run_filter=FlowRunFilter.model_validate({"state": {"type": {"any_": _UNDER_WAY}}}),
        )
        for run in runs:
            again: State[Any] = Scheduled(name="Interrupted", scheduled_time=run.expected_start_time)
            is_unwanted = run.state is not None and run.state.is_cancelling()
            client.set_flow_run_state(run.id, Cancelled() if is_unwanted else again, force=True)


def catch_up(config: Config, deployment: UUID) -> None:
    """Start a run for the newest firing, if its day is unpublished.

    The server schedules only a few runs ahead, so after a long outage that firing has none.
    """
    published = Store(config.output_folder).published_span()
    if published is None:
        return
    _, last_published = published
    firing = _newest_firing_with_work(config)
    if firing and due_at(config, firing).as_of > last_published:
        with get_client(sync_client=True) as client:
            client.create_flow_run_from_deployment(deployment, labels={SCHEDULED_FOR: firing.isoformat()})


def _newest_firing_with_work(config: Config) -> datetime | None:
    now = datetime.now(UTC)
    for look_back in _LOOKS_BACK:
        past = list(takewhile(lambda firing: firing < now, firings(config, after=now - look_back)))
        for firing in reversed(past):
            if not due_at(config, firing).holiday:
                return firing
    return None
