"""Alerts as Prefect events."""

import httpx
from prefect.client.orchestration import get_client
from prefect.events import Event
from prefect.runtime import flow_run

from tasks.alerts.destination import Alert
from tasks.runs.steps import is_in_flow


def announce(alert: Alert) -> str | None:
    """Emit the event if there is a flow run, and so a server to take it."""
    return emit_alert(alert) if is_in_flow() else None


def emit_alert(alert: Alert) -> str | None:
    """Emit the alert's event, and return why that failed, if it did.

    An Automation can match the event's name and the resource's labels, and quote the payload.
    It is posted, since `emit_event` only queues it for a WebSocket, and never says whether it arrived.
    """
    book = alert["book"]
    labels = {f"tailrun.{name}": alert[name] for name in ("severity", "zone") if alert[name]}
    fields = ("alert_id", "kind", "as_of", "book", "zone", "severity", "title", "message")
    run = {"prefect.resource.id": f"prefect.flow-run.{flow_run.id}", "prefect.resource.role": "flow-run"}
    event = Event.model_validate(
        {
            "event": f"tailrun.{alert['kind']}",
            "resource": {
                "prefect.resource.id": f"tailrun.book.{book}" if book else "tailrun.run",
                "prefect.resource.name": book or "tailrun",
                **labels,
            },
            "related": [run] if flow_run.id else [],
            "payload": {name: alert[name] and str(alert[name]) for name in fields},
        }
    )
    try:
        with get_client(sync_client=True) as client:
            client.request("POST", "/events", json=[event.model_dump(mode="json")])
    except httpx.HTTPError:
        return "The Prefect server did not take its event."
    return None
