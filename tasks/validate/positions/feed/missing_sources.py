"""The check for a desk that is fed by several sources, and has a snapshot without one of them."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Integers
from tasks.book_parts import PositionKind
from tasks.formats import a_few
from tasks.ingest.archived import RECORD
from tasks.ingest.holdings.title import without_date
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding, Span
from tasks.validate.positions.desk import CONFIRM, Desk


def with_missing_sources(doubts: Sequence[Finding], desks: Sequence[Desk], last_priced: int) -> list[Finding]:
    """The doubts, and a finding on each missing source. That explains a snapshot which looks cut short."""
    missing = list(_missing_sources(desks, last_priced))
    explained = {(PositionCheck.SHORT_SNAPSHOT, each.subject.part, each.day) for each in missing}
    return [each for each in doubts if (each.check, each.subject.part, each.day) not in explained] + missing


def _missing_sources(desks: Sequence[Desk], last_priced: int) -> Iterator[Finding]:
    """A source is a query or a file, with all the files that are named like it but for the date."""
    for kind in (PositionKind.HELD, PositionKind.SENSITIVITY):
        own = [desk for desk in desks if desk.kind is kind]
        if not own:
            continue
        file_of_run, files = pd.factorize(own[0].places.files)
        sources = pd.factorize(np.array([without_date(file) for file in files], object))[0]
        if sources.any():
            for desk in own:
                yield from _FedDesk(desk, sources[file_of_run], last_priced).findings()


class _FedDesk:
    """Which sources feed each of a desk's sound snapshots. A sum of trades owes none, and is passed over."""

    def __init__(self, desk: Desk, source_of_run: Integers, last_priced: int) -> None:
        own = desk.snapshots
        self._desk = desk
        self._source_of_run = source_of_run
        self._judged = np.flatnonzero((own.days <= last_priced) & (own.rejected == "") & ~own.is_from_trades)

    def findings(self) -> Iterator[Finding]:
        """One for each spell in which a source is missing, which lasts until its positions are back."""
        rows = np.append(self._desk.source_row, self._desk.contract_rows)
        sources = self._sources(rows[rows >= 0])
        if (sources == sources[:1]).all():
            return
        last_fed: dict[int, int] = {}  # by each source that is expected: the last snapshot that had it
        missing: dict[int, Finding] = {}
        for snapshot in self._judged.tolist():
            rows = self._desk.rows_of(snapshot)
            present = set(pd.unique(self._sources(rows[rows >= 0])).tolist())
            # A desk that had one source, and has another, has moved.
            has_several = len(last_fed) > 1
            for source in sorted(last_fed.keys() - present):
                before = last_fed[source]
                is_owed = has_several or self._is_partly_overwritten(before, snapshot)
                if not (is_owed and (lost := self._lost(source, before, snapshot))):
                    del last_fed[source]
                elif source not in missing:
                    missing[source] = self._finding(lost, before, snapshot)
            last_fed |= dict.fromkeys(present, snapshot)
            for source in [each for each in missing if each in present or each not in last_fed]:
                yield _lasting(missing.pop(source), until=int(self._desk.snapshots.days[snapshot]))
        for finding in missing.values():
            yield _lasting(finding, until=len(self._desk.business_days))

    def _sources(self, rows: Integers) -> Integers:
        return self._source_of_run[self._desk.places.runs(rows)]

    def _is_partly_overwritten(self, before: int, snapshot: int) -> bool:
        """Whether the oldest snapshot in the files lacks what both the record and a later one have.

        Where each night's files replace the last, a late one is all that is left of its day.
        """
        if before == 0 or self._desk.file(before - 1) != RECORD:
            return False
        recorded, left, later = map(self._desk.rows_by_instrument, (before - 1, before, snapshot))
        return bool((recorded.keys() & later.keys()) - left.keys())

    def _lost(self, source: int, before: int, snapshot: int) -> dict[str, int]:
        """The rows of what a source last held and a snapshot lacks; none if others have taken most over."""
        day = int(self._desk.snapshots.days[snapshot])
        was_held = self._desk.rows_by_instrument(before, held_on=day)
        is_its_own = self._sources(np.array(list(was_held.values()), int)) == source
        listed = self._desk.rows_by_instrument(snapshot)
        lost = {
            name: row
            for (name, row), is_own in zip(was_held.items(), is_its_own, strict=True)
            if is_own and name not in listed
        }
        return lost if 2 * len(lost) > is_its_own.sum() else {}

    def _finding(self, lost: dict[str, int], before: int, snapshot: int) -> Finding:
        desk = self._desk
        file = desk.places.file(np.array(list(lost.values())))[0]
        message = (
            f"{file} gave {desk.name_on(desk.snapshots.days[snapshot])} a part of its snapshot of "
            f"{desk.dates[before]}, and that source has no rows for {desk.dates[snapshot]}, so the figures "
            f"lack {a_few(list(lost))}. Supply them. If they were closed, {CONFIRM}"
        )
        return desk.finding(PositionCheck.MISSING_SOURCE, message, snapshot)


def _lasting(finding: Finding, until: int) -> Finding:
    return replace(finding, span=Span(finding.day, until - 1))
