"""Findings as rows of `data_quality`."""

from collections.abc import Iterable

import pyarrow as pa

from tasks.checks import Finding
from tasks.project import Project
from tasks.store import TABLES

_MESSAGES_A_ROW = 5


def finding_rows(findings: Iterable[Finding], project: Project, today: int) -> pa.Table:
    """Findings with one key share a row. One without a day of its own is dated `today`."""
    messages: dict[tuple[object, ...], dict[str, None]] = {}
    dates = project.days.tolist()
    for finding in findings:
        day = today if finding.day is None else finding.day
        key = (dates[day], finding.check, finding.book, finding.instrument, finding.date)
        messages.setdefault(key, {})[finding.message] = None
    spec = TABLES["data_quality"]
    rows = [
        {
            **dict(zip(spec.key, key, strict=True)),
            "severity": project.config.quality.severity_of(str(key[1])),
            "message": _joined(list(texts)),
        }
        for key, texts in messages.items()
    ]
    return pa.Table.from_pylist(rows, spec.schema)


def _joined(messages: list[str]) -> str:
    more = len(messages) - _MESSAGES_A_ROW
    return " ".join(messages[:_MESSAGES_A_ROW]) + (f" And {more} more like these." if more > 0 else "")
