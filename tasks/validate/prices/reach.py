"""The days on which a finding about an instrument touches a figure."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from tasks.quality.checks import Finding
from tasks.quality.price_flags import Mark
from tasks.validate.prices.needs import Needs


def with_reach(
    findings: Iterable[Finding], marks: Sequence[Mark], needs: Needs, lookback: int
) -> Iterator[Finding]:
    """Date each finding on the first day, from when it is known, on which a book needs the instrument.

    One that no figure looks back to by then is moot. One about an instrument that is never needed is dropped.
    """
    days_of = cache(needs.days_of)
    marked_until: dict[Finding, int] = {}
    for mark in marks:
        marked_until[mark.finding] = max(
            marked_until.get(mark.finding, 0), min(mark.until - 1, mark.day + lookback)
        )

    for finding in findings:
        days = days_of(finding.instrument or "")
        if finding.instrument is None or (days is not None and finding.day is None):
            yield finding
        elif days is not None and (first := np.searchsorted(days, finding.day or 0)) < len(days):
            end = max(marked_until.get(finding, 0), finding.last_day or 0, finding.day or 0)
            last = np.searchsorted(days, end, side="right") - 1
            yield replace(
                finding,
                day=int(days[first]),
                last_day=int(days[max(last, first)]),
                is_moot=bool(last < first),
            )
