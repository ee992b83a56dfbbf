"""Prices that are gone: of what is held, of its exchange rates, proxies and curves, and of contracts."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import compress

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.assemble.absences.absence import Absence
from tasks.assemble.absences.history import Hole, as_absence, holes, outlines_in_reach, searches_history
from tasks.assemble.absences.record import Outline, Record
from tasks.assemble.absences.tonight import Tonight
from tasks.inputs import PRICES
from tasks.quality.findings import FOR_EVER, Span


def absent_prices(record: Record, tonight: Tonight) -> Iterator[Absence]:
    outlines = outlines_in_reach(record, PRICES)
    prices = tonight.checked.series.prices
    names = [each.name for each in prices.instruments]
    users = _Users(tonight)
    is_whole = not tonight.unreadable(PRICES)
    for hole in holes(record, PRICES, outlines, names, _has_come(tonight)):
        yield from as_absence(record, PRICES, hole, users.of(hole), may_be_trimmed=is_whole)
    yield from _absent_quotes(record, tonight, outlines)
    if not is_whole and searches_history(record.config):
        yield from _never_recorded(tonight, outlines)


def _has_come(tonight: Tonight) -> Booleans:
    """By series and day, whether there is a row. One that is rejected or dropped is told as such."""
    series = tonight.checked.series
    index = {each.name: row for row, each in enumerate(series.prices.instruments)}
    has_come = np.isfinite(series.prices.price)
    for fault in series.faults:
        if fault.instrument in index and fault.date and fault.span.start < has_come.shape[1]:
            has_come[index[fault.instrument], fault.span.start] = True
    return has_come


class _Users:
    """Through which instruments a series' history reaches the books."""

    def __init__(self, tonight: Tonight) -> None:
        self._prices = tonight.checked.series.prices
        needs = tonight.checked.series.needs
        is_needed = needs.needed[:, tonight.days_in_use].any(axis=1)
        self._needed = {row: needs.instruments[row] for row in np.flatnonzero(is_needed).tolist()}
        self._needed_names = {each.name for each in self._needed.values()}
        self._nodes = {node for each in self._needed.values() for node in each.nodes}
        self._borrowers: dict[str, list[int]] = {}
        for row, instrument in self._needed.items():
            if instrument.proxy:
                self._borrowers.setdefault(instrument.proxy, []).append(row)
        currencies = {each.currency or "" for each in self._needed.values()}
        self._routes = [route for code in currencies for route in needs.conversions.get(code, ())]

    def of(self, hole: Hole) -> tuple[str, ...]:
        borrowers = [
            self._needed[row].name
            for row in self._borrowers.get(hole.name, ())
            if hole.first_day <= self._prices.first_priced(row)
        ]
        return (hole.name, *borrowers) if self._is_used_itself(hole) else tuple(borrowers)

    def _is_used_itself(self, hole: Hole) -> bool:
        if hole.name in self._needed_names:
            # A series whose newest prices are gone has a gap, which withholds its books already.
            return not hole.is_at_end
        # An exchange rate may convert only the older history.
        return hole.name in self._nodes or any(
            name == hole.name and hole.first_day < route.days.stop
            for route in self._routes
            for name, _ in route.rates
        )


def _absent_quotes(record: Record, tonight: Tonight, outlines: Sequence[Outline]) -> Iterator[Absence]:
    """A contract that has lost all its recorded prices would begin the day valued from its terms alone."""
    last_quoted: dict[str, date] = {}
    for outline in outlines if tonight.contracts_in_use else ():
        for name, has_rows in zip(outline.names, outline.has_rows, strict=True):
            if name in tonight.contracts_in_use:
                last_quoted[name] = outline.dates[has_rows][-1].item()
    priced_from = tonight.checked.validation.priced_from
    for name, last in last_quoted.items():
        if priced_from.get(name, date.max) <= last:
            continue
        yield Absence(
            kind=PRICES,
            names=(name,),
            first=last,
            last=last,
            what=f"the own prices of {{}} up to {last}",
            days=Span(record.days.on_or_after(last), FOR_EVER),
            forget_until=last,
            instruments=(name,),
        )


def _never_recorded(tonight: Tonight, outlines: Sequence[Outline]) -> Iterator[Absence]:
    """Of a series that is new to the record, nothing says that the unread source had no part."""
    series = tonight.checked.series
    on_record = {name for outline in outlines for name in outline.names}
    is_needed = np.logical_or.reduce(series.needs.relevant[:, tonight.days_in_use], axis=1)
    for instrument in compress(series.needs.instruments, is_needed):
        name = instrument.name
        if name in tonight.checked.validation.priced_from and name not in on_record:
            yield Absence(
                kind=PRICES,
                names=(name,),
                first=date.min,
                last=date.max,
                what="perhaps some of the history of {}, which is searched for the worst period",
                days=Span(0, FOR_EVER),
                forget_until=None,
                other_remedy="If that source is not needed, take it out of `inputs.prices`.",
                instruments=(name,),
            )
