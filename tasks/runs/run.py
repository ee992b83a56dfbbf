"""A run's own record: what was asked, with which inputs and software, and how it ended."""

import json
import platform
import secrets
from dataclasses import dataclass, field
from datetime import UTC, date, datetime
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

import pyarrow as pa

from tasks.formats import period
from tasks.runs.identity import CODE_HASH, current_user, processor
from tasks.runs.request import RunRequest
from tasks.settings.config import Config
from tasks.store import TABLES, Transaction
from tasks.store.merge import REPLACE, merge

_PACKAGES = (
    "tailrun",
    "numba",
    "numpy",
    "scipy",
    "pandas",
    "pyarrow",
    "exchange_calendars",
    "prefect",
    "great_expectations",
)


@dataclass
class Run:
    """One run, as the flows return it. The steps fill it in as they go.

    `rejections` say why data was rejected or a book withheld; `notes` are for whoever started the run.
    """

    request: RunRequest
    started_at: datetime = field(default_factory=lambda: datetime.now(UTC))
    run_id: str = ""
    first: date | None = None
    last: date | None = None
    published_days: set[date] = field(default_factory=set)
    replaced_rows: int = 0
    exceptions_changed: list[dict[str, str]] = field(default_factory=list)
    rejections: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    input_hashes: dict[str, str] = field(default_factory=dict)
    report: Path | None = None
    is_recorded: bool = False

    def __post_init__(self) -> None:
        self.run_id = new_id(self.started_at)

    @property
    def order(self) -> RunRequest:
        """Another name for `request`."""
        return self.request

    @property
    def outcome(self) -> str:
        return "rejected" if self.rejections else "warnings" if self.warnings else "ok"

    def account(self) -> list[str]:
        """What the run did, in sentences."""
        days = sorted(self.published_days)
        lines = []
        span = period(self.first or self.last, self.last) if self.last else ""
        if self.request.reason and self.last:
            lines.append(
                f"Restated {span}: {self.replaced_rows:,} rows were replaced, and are kept in `restatements`."
            )
            lines += [
                f"Exception {item['change']}: {item['book']} on {item['as_of']} ({item['basis']} P&L)."
                for item in self.exceptions_changed
            ]
        elif len(days) > 1:
            lines.append(f"Published {len(days):,} days, {days[0]} to {days[-1]}.")
        elif days:
            lines.append(f"Published {days[0]}.")
        elif self.last:
            lines.append(f"Nothing new to publish for {span}.")
        return lines

    def belongs_on_record(self, transaction: Transaction) -> bool:
        """A run that changed nothing is left out, unless it shows that earlier trouble is over."""
        if transaction.has_changes or self.is_recorded or self.request.reason:
            return True
        latest = transaction.read_periods("runs", transaction.periods("runs")[-1:], ["outcome"])["outcome"]
        return not self.rejections and latest.to_pylist()[-1:] not in ([], ["ok"], ["warnings"])

    def record(
        self, transaction: Transaction, config: Config, outcome: str, message: str | None = None
    ) -> None:
        row = {
            "command": self.request.command,
            "first_date": self.first or self.request.first,
            "last_date": self.last or self.request.last,
            "run_date": self.started_at.date(),
            "started_at": self.started_at,
            "finished_at": datetime.now(UTC),
            "outcome": outcome,
            "message": message or "\n".join(self.rejections[:20]) or None,
            "reason": self.request.reason,
            "exceptions_waived": self.request.waive_exceptions,
            "exceptions_changed": json.dumps(self.exceptions_changed) if self.request.reason else None,
            "versions": json.dumps(versions() | {"processor": processor()}),
            "configuration": json.dumps(without_secrets(config)),
            "input_hashes": json.dumps(self.input_hashes),
            "user": current_user(),
            "host": platform.node(),
            "code_hash": CODE_HASH,
        }
        merge(transaction, "runs", pa.Table.from_pylist([row], TABLES["runs"].schema), self.run_id, REPLACE)
        self.is_recorded = True


def new_id(moment: datetime) -> str:
    """A run's id. Sorting the ids sorts the runs by their start.

    It ends in letters, since Great Expectations would read an ending like `-6691` as a time zone.
    """
    ending = "".join(secrets.choice("abcdef") for _ in range(4))
    return f"{moment:%Y%m%dT%H%M%S.%fZ}-{ending}"


def versions() -> dict[str, str]:
    return {"python": platform.python_version(), **{name: _version_of(name) for name in _PACKAGES}}


@cache
def _version_of(package: str) -> str:
    """Looked up once, since that is slow, and a process keeps the code that it has loaded."""
    return version(package)


def without_secrets(config: Config) -> dict[str, Any]:
    """Alert URLs are secret strings, which come out as asterisks."""
    return config.model_dump(mode="json", exclude_none=True, by_alias=True)
