"""Doubts about the positions that read a series as something other than what it is settled to be."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from tasks.book_parts import PositionKind
from tasks.quality.checks import SensitivityCheck, TermCheck
from tasks.quality.findings import Finding, Span
from tasks.validate.instruments.roles import Dispute
from tasks.validate.positions.desk import Desk


def doubts_on_disputes(desks: Sequence[Desk], disputes: Mapping[str, Dispute]) -> Iterator[Finding]:
    """A finding for each snapshot and dispute, in the book that holds the position and from its date."""
    if not disputes:
        return
    for desk in desks:
        yield from _held_outright(desk, disputes)
        yield from _in_contracts(desk, disputes)


def _held_outright(desk: Desk, disputes: Mapping[str, Dispute]) -> Iterator[Finding]:
    for column, name in enumerate(desk.snapshots.instruments):
        if name in disputes:
            for snapshot in np.flatnonzero(desk.snapshots.holds[:-1, column]).tolist():
                yield _finding(desk, snapshot, desk.source_row[snapshot, column], name, disputes[name])


def _in_contracts(desk: Desk, disputes: Mapping[str, Dispute]) -> Iterator[Finding]:
    positions = desk.snapshots.contracts
    if positions is None:
        return
    listed = positions.listed
    numbers = [listed.index[name] for name in disputes if name in listed.index]
    if not np.isin(positions.contract, numbers).any():
        return
    for snapshot, day in enumerate(desk.snapshots.days.tolist()):
        rows = positions.live_rows(snapshot, day)
        # The options of a chain share their volatility. The one that lives longest speaks for them all.
        by_dispute = {
            disputes[listed.instruments[positions.contract[row]].name]: row
            for row in rows[np.argsort(listed.expiry[positions.contract[rows]], kind="stable")]
            if positions.contract[row] in numbers
        }
        for dispute, row in by_dispute.items():
            number = positions.contract[row]
            name = listed.instruments[number].published_name
            finding = _finding(desk, snapshot, desk.contract_rows[row], name, dispute)
            yield replace(finding, span=Span(day, min(finding.span.end, int(listed.expiry[number]) - 1)))


def _finding(desk: Desk, snapshot: int, source_row: int, name: str, dispute: Dispute) -> Finding:
    series, read_as = dispute.reading
    message = (
        f"{desk.place_of_row(source_row)}: {name} takes {series} for a {read_as}, and it is a "
        f"{dispute.settled.quoted_as}: {dispute.settled.cause}. Correct the name that is wrong. If both are "
        f"right, give {series} a row in the instruments file, with `quoted_as` = "
        f"{dispute.settled.quoted_as if read_as == 'price' else read_as}."
    )
    # A vega or a DV01 has no terms to vouch for its factor.
    is_rejected = desk.kind is PositionKind.SENSITIVITY and read_as != "price"
    check = SensitivityCheck.INVALID_SENSITIVITY if is_rejected else TermCheck.DISPUTED_SERIES
    return desk.finding(check, message, snapshot, name)
