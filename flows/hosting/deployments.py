"""Registering the flows with a Prefect server."""

import asyncio
import re
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from importlib.metadata import version
from itertools import islice
from typing import Any
from uuid import UUID
from zoneinfo import ZoneInfo

import httpx
from prefect import Flow
from prefect.client.orchestration import get_client
from prefect.client.schemas.actions import WorkPoolCreate
from prefect.client.schemas.schedules import CronSchedule
from prefect.deployments.runner import DeploymentApplyError, RunnerDeployment
from prefect.exceptions import ObjectNotFound
from prefect.schedules import Cron
from prefect.server.schemas.schedules import CronSchedule as ServerCronSchedule
from prefect.types.entrypoint import EntrypointType
from prefect.workers.process import ProcessWorker

from flows import NO_TELEMETRY, pipeline
from tasks.errors import ConfigError, TailrunError
from tasks.settings.config import Config
from tasks.settings.schedule import due_at

_FIRINGS_CHECKED = 10
# At least one letter or digit, and none of the signs that Prefect refuses.
_POOL_NAME = re.compile(r"[^/%&><]*\w[^/%&><]*")


def next_run(config: Config) -> str:
    """When the schedule fires next, and for which day. Raises `ConfigError` for one that cannot work."""
    settings = config.schedule
    try:
        CronSchedule(cron=settings.cron, timezone=settings.timezone)
        upcoming = list(islice(firings(config), _FIRINGS_CHECKED))
    except ValueError:
        raise ConfigError(
            f"{config.path}: schedule.cron {settings.cron!r} is no cron expression that ever fires. Give "
            'minute, hour, day, month and weekday, like "30 18 * * 1-5".'
        ) from None
    for firing in upcoming:
        if not (due := due_at(config, firing)).holiday:
            return (
                f"The next run is on {firing:%a %Y-%m-%d %H:%M %Z}, for {due.as_of}, and waits for its files "
                f"until {due.cutoff:%a %H:%M}."
            )
    return f"The next {_FIRINGS_CHECKED} runs fall on days when {config.calendar} is closed, and do nothing."


def firings(config: Config, after: datetime | None = None) -> Iterator[datetime]:
    """The times at which the server's own scheduler fires, across changes of summer time too."""
    schedule = ServerCronSchedule(cron=config.schedule.cron, timezone=config.schedule.timezone)
    zone = ZoneInfo(config.schedule.timezone)
    start = after or datetime.now(UTC)
    while True:
        upcoming = asyncio.run(schedule.get_dates(n=_FIRINGS_CHECKED, start=start + timedelta(seconds=1)))
        if not upcoming:
            raise ValueError("it never fires")
        for firing in upcoming:
            start = datetime.fromtimestamp(firing.timestamp(), UTC)
            yield start.astimezone(zone)


def deployment_name(config: Config, chosen: str | None) -> str:
    """The chosen name, or else the project folder's. Taking over another project's needs choosing it."""
    if chosen is not None:
        if not chosen or _as_name(chosen) != chosen:
            raise ConfigError(f"--name {chosen!r} will not do. Use letters, digits, - and _.")
        return chosen
    name = _as_name(config.folder.resolve().name) or "tailrun"
    _check_is_not_anothers(name, config)
    return name


def _as_name(text: str) -> str:
    return re.sub(r"[^\w-]+", "-", text).strip("-")


def _check_is_not_anothers(name: str, config: Config) -> None:
    with get_client(sync_client=True) as client:
        try:
            existing = client.read_deployment_by_name(f"{pipeline.daily.name}/{name}")
        except ObjectNotFound:
            return
    its_config = existing.parameters.get("config")
    if its_config != str(config.path):
        raise ConfigError(
            f"The deployment {name!r} already runs {its_config}. Choose another name with --name, or replace "
            f"it with --name {name}."
        )


def register_daily(config: Config, name: str, pool: str | None) -> UUID:
    schedule = Cron(config.schedule.cron, timezone=config.schedule.timezone, slug="daily")
    return _register(pipeline.daily, config, name, pool, schedule=schedule)


def register_backfill(config: Config, name: str, pool: str) -> UUID:
    return _register(pipeline.backfill, config, name, pool)


def _register(flow: Flow[..., Any], config: Config, name: str, pool: str | None, **options: Any) -> UUID:
    """Create or replace a deployment of the flow.

    It has no concurrency limit: the folder's lock keeps runs apart, and unlike a slot cannot get stuck.
    """
    deployment = RunnerDeployment.from_flow(
        flow,
        name,
        parameters={"config": str(config.path)},
        version=version("tailrun"),
        version_type="prefect:simple",  # type: ignore[arg-type]
        entrypoint_type=EntrypointType.MODULE_PATH,
        job_variables={"env": {**NO_TELEMETRY, "OPENBLAS_NUM_THREADS": "1"}} if pool else None,
        **options,
    )
    # Set even to None, so that changing between `serve` and `deploy` leaves nothing of the other.
    deployment.work_pool_name = pool
    deployment.work_queue_name = "default" if pool else None
    try:
        identifier: UUID = deployment.apply()  # type: ignore[assignment]
    except DeploymentApplyError as error:
        raise TailrunError(
            f"The Prefect server refused the deployment {deployment.full_name}: {error}"
        ) from None
    return identifier


def ensure_pool(name: str) -> bool:
    """Create a process work pool if there is none of this name. Returns whether a worker polls it."""
    if not _POOL_NAME.fullmatch(name) or name.lower().startswith("prefect"):
        raise ConfigError(
            f"--pool {name!r} will not do. Use letters, digits, - and _, not starting with prefect."
        )
    with get_client(sync_client=True) as client:
        try:
            return client.read_work_pool(name).status == "READY"
        except ObjectNotFound:
            template = ProcessWorker.get_default_base_job_template()
        try:
            client.create_work_pool(WorkPoolCreate(name=name, type="process", base_job_template=template))
        except httpx.HTTPStatusError as error:
            if not error.response.is_client_error:
                raise
            raise TailrunError(
                f"The Prefect server refuses to create the process work pool {name!r} "
                f"({error.response.status_code}: {error.response.text[:200]}). Not every role, and not every "
                "plan of Prefect Cloud, may. Name a process pool that exists with --pool, or use `tailrun "
                "serve`, which needs none."
            ) from None
        return False
