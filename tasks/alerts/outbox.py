"""Putting alerts on the record, from where they are sent."""

from collections.abc import Iterable
from datetime import UTC, datetime, timedelta

import pyarrow as pa

from tasks.alerts.destination import Alert
from tasks.settings.config import Config
from tasks.store import TABLES, Transaction
from tasks.store.merge import merge


def store_alerts(
    transaction: Transaction, alerts: Iterable[Alert], config: Config, run_id: str
) -> list[Alert]:
    """Stage and return the alerts that are new. Without a URL they are kept, but never sent later."""
    known = set(transaction.read("alerts", columns=["alert_id"])["alert_id"].to_pylist())
    fresh = {item["alert_id"]: item for item in alerts if item["alert_id"] not in known}
    state = "pending" if config.alerts.urls else "no_url"
    now = datetime.now(UTC)
    rows = [
        {
            **item,
            "created_at": now + timedelta(microseconds=turn),  # which keeps them in order
            "state": state,
            "attempts": 0,
            "delivered_to": "[]",
        }
        for turn, item in enumerate(fresh.values())
    ]
    merge(transaction, "alerts", pa.Table.from_pylist(rows, TABLES["alerts"].schema), run_id)
    return list(fresh.values())
