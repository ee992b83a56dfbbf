"""The days on which a finding about an instrument touches a figure."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from riskmodels.numerics.arrays import Integers
from tasks.quality.checks import Check
from tasks.quality.findings import Finding, Span, Subject
from tasks.validate.prices.needs import Needs

# What a finding and its marks have in common.
_Identity = tuple[Check, str, Subject, date | None]


def with_reach(
    findings: Iterable[Finding], marks: Sequence[Finding], needs: Needs, lookback: int
) -> Iterator[Finding]:
    """Date each finding on the first day, from when it is known, on which a book needs the instrument.

    One that no figure looks back to by then is moot. One about an instrument that is never needed is dropped.
    """
    days_of = cache(needs.days_of)
    last_marked: dict[_Identity, int] = {}
    for mark in marks:
        last_in_window = min(mark.span.end, mark.span.price_day + lookback)
        last_marked[_identity(mark)] = max(last_marked.get(_identity(mark), 0), last_in_window)

    for finding in findings:
        needed_days = days_of(finding.instrument or "")
        if finding.instrument is None or (needed_days is not None and finding.day is None):
            yield finding
        elif needed_days is not None and len(needed_days) and needed_days[-1] >= finding.span.start:
            end = finding.span.end
            if finding.span.last is None:
                end = max(end, last_marked.get(_identity(finding), 0))
            yield _on_needed_days(finding, end, needed_days)


def _identity(finding: Finding) -> _Identity:
    return finding.check, finding.message, finding.subject, finding.date


def _on_needed_days(finding: Finding, end: int, needed_days: Integers) -> Finding:
    first = np.searchsorted(needed_days, finding.span.start)
    last = np.searchsorted(needed_days, end, side="right") - 1
    span = Span(int(needed_days[first]), int(needed_days[max(last, first)]))
    return replace(finding, span=span, is_moot=bool(last < first))
