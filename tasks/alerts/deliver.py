"""Sending stored alerts through Apprise. A URL is a secret: it is only ever named by its position."""

import hashlib
import json
import logging
import os
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from tasks.config import Config
from tasks.store import TABLES, Transaction
from tasks.store.merge import ALWAYS, merge

Alert = Mapping[str, Any]

_EVENT = "prefect"
_NOTIFY_TYPES = {"info": "info", "warning": "warning", "critical": "failure"}
# An endpoint that fails this often in a row is taken to be down, and waits for the next run.
_FAILURES_TO_GIVE_UP = 3


@dataclass
class Destination:
    position: int
    _url: str
    failures: int = 0

    def __repr__(self) -> str:
        return f"alerts.urls[{self.position}]"

    @property
    def fingerprint(self) -> str:
        """Tells the URLs apart, and is too short to give one away."""
        return hashlib.sha256(self._url.encode()).hexdigest()[:6]

    def send(self, alert: Alert) -> str | None:
        """Returns why it failed, if it did."""
        import apprise

        # Apprise logs the URLs that it cannot use.
        logging.getLogger("apprise").disabled = True
        names = re.findall(r"\$\{(\w+)\}", self._url)
        if unset := [name for name in names if not os.environ.get(name)]:
            return f"{self}: the environment variable {unset[0]} is not set."
        sender = apprise.Apprise(asset=apprise.AppriseAsset(image_url_mask="", image_url_logo=""))
        if not sender.add(re.sub(r"\$\{(\w+)\}", lambda match: os.environ[match[1]], self._url)):
            return f"{self} is not a URL that Apprise understands."
        sent = sender.notify(
            body=f"{alert['message']}\n\nAlert {alert['alert_id']}",
            title=" ".join(alert["title"].split()),
            notify_type=_NOTIFY_TYPES[alert["severity"]],
            body_format=apprise.NotifyFormat.TEXT,
        )
        return None if sent else f"{self} could not be reached, or refused the message."


def destinations(config: Config) -> list[Destination]:
    return [Destination(position, url.get_secret_value()) for position, url in enumerate(config.alerts.urls)]


def deliver(
    transaction: Transaction, config: Config, run_id: str, announce: Callable[[Alert], None]
) -> list[str]:
    """Send what is waiting, oldest first, committing after each alert. Returns what went wrong."""
    is_waiting = (pc.field("state") == "pending") | (pc.field("attempts") == 0)
    waiting = transaction.read("alerts", where=is_waiting).sort_by("created_at").to_pylist()
    targets, problems = destinations(config), dict[str, None]()
    for alert in waiting:
        done, errors = json.loads(alert["delivered_to"]), []
        if _EVENT not in done:
            announce(alert)
            done.append(_EVENT)
        for target in targets if alert["state"] == "pending" else ():
            if target.fingerprint in done:
                continue
            error = (
                f"{target} seems to be down."
                if target.failures >= _FAILURES_TO_GIVE_UP
                else target.send(alert)
            )
            target.failures = target.failures + 1 if error else 0
            errors += [error] if error else []
            done += [] if error else [target.fingerprint]
        alert |= {
            "delivered_to": json.dumps(done),
            "attempts": alert["attempts"] + 1,
            "last_error": " ".join(errors) or None,
        }
        if alert["state"] == "pending" and targets and not errors:
            alert |= {"state": "delivered", "delivered_at": datetime.now(UTC)}
        problems |= dict.fromkeys(errors)
        merge(transaction, "alerts", pa.Table.from_pylist([alert], TABLES["alerts"].schema), run_id, [ALWAYS])
        transaction.commit()
    return [f"An alert was not delivered, and the next run tries again: {problem}" for problem in problems]
