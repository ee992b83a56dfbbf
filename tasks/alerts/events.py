"""Alerts as Prefect events."""

from prefect.events import emit_event

from tasks.alerts.destination import Alert
from tasks.runs.steps import is_in_flow


def announce(alert: Alert) -> None:
    """Emit the event if there is a flow run, and so a server to take it."""
    if is_in_flow():
        emit_alert(alert)


def emit_alert(alert: Alert) -> None:
    """An Automation can match the event's name and the resource's labels, and quote the payload."""
    book = alert["book"]
    labels = {f"tailrun.{name}": alert[name] for name in ("severity", "zone") if alert[name]}
    fields = ("alert_id", "kind", "as_of", "book", "zone", "severity", "title", "message")
    emit_event(
        event=f"tailrun.{alert['kind']}",
        resource={
            "prefect.resource.id": f"tailrun.book.{book}" if book else "tailrun.run",
            "prefect.resource.name": book or "tailrun",
            **labels,
        },
        payload={name: alert[name] and str(alert[name]) for name in fields},
    )
