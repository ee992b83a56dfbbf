"""Telling people about a run that could not do its work, even without its configuration or its disk."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from tasks.alerts.deliver import deliver
from tasks.alerts.destination import Alert, Announce, destinations
from tasks.alerts.outbox import store_alerts
from tasks.errors import ConfigError, TailrunError
from tasks.runs import Run, RunRequest
from tasks.settings.config import Config
from tasks.settings.loading import load_config
from tasks.settings.tables import AlertSettings
from tasks.store import writing

_UNRECORDED = "This alert could not be put on the record, so each run that fails like this sends it again."
_ALERTS_TABLE = re.compile(r"^\s*\[alerts\].*?(?=^\s*\[[\w.\[\"]|\Z)", re.MULTILINE | re.DOTALL)


def raise_alert(config_path: Path, alert: Alert, outcome: str, announce: Announce) -> list[str]:
    """Store and send the alert; if it cannot be stored, just send it. Returns what went wrong."""
    try:
        config = load_config(config_path)
    except ConfigError:
        return _send_unrecorded(_salvaged(config_path), alert, announce)
    try:
        return _record_and_send(config, alert, outcome, announce)
    except (TailrunError, OSError):
        return _send_unrecorded(config.alerts, alert, announce)


def _record_and_send(config: Config, alert: Alert, outcome: str, announce: Announce) -> list[str]:
    run = Run(RunRequest("daily", last=alert["as_of"]))
    with writing(config.output_folder) as transaction:
        store_alerts(transaction, [alert], config, run.run_id)
        if transaction.has_changes:
            run.record(transaction, config, outcome, alert["message"])
            transaction.commit()
        return deliver(transaction, config, run.run_id, announce).problems


def _send_unrecorded(settings: AlertSettings, alert: Alert, announce: Announce) -> list[str]:
    alert = {**alert, "message": f"{alert['message']}\n{_UNRECORDED}"}
    announce(alert)
    errors = (target.send(alert) for target in destinations(settings))
    return [f"An alert was neither stored nor delivered: {error}" for error in errors if error]


def _salvaged(path: Path) -> AlertSettings:
    """The URLs of a configuration that is broken somewhere else."""
    for text in _readings(path):
        with suppress(ValueError, KeyError, TypeError):
            return AlertSettings(urls=tomllib.loads(text)["alerts"]["urls"])
    return AlertSettings()


def _readings(path: Path) -> Iterator[str]:
    """The whole file, its [alerts] table, and each line that could define the URLs by itself."""
    try:
        content = path.read_bytes()
    except OSError:
        return
    text = content.decode("utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    yield text
    for table in _ALERTS_TABLE.findall(text):
        yield table
        yield from (f"[alerts]\n{line}" for line in table.splitlines() if line.lstrip().startswith("urls"))
    yield from (line for line in text.splitlines() if line.startswith("alerts"))
