"""Terms and overrides that are gone, so that a default or a bad price would stand in for them."""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date
from typing import Any

import pyarrow.compute as pc

from tasks.assemble.absences.absence import Absence, kept_as
from tasks.assemble.absences.history import Hole, as_absence
from tasks.assemble.absences.record import Record
from tasks.assemble.absences.tonight import Tonight
from tasks.assemble.as_used import UNDATED
from tasks.formats import a_few
from tasks.inputs import INSTRUMENTS, OVERRIDES
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instruments import Instrument, default_terms, with_type_named
from tasks.quality.findings import FOR_EVER, Span

_COLUMNS = (*INSTRUMENTS.schema.names, *CONTRACT_TERMS)
# A vendor's corrected close may differ by this share from the one that the user gave.
_ROUNDING = 0.001


def absent_terms(record: Record, tonight: Tonight) -> Iterator[Absence]:
    """Terms whose row or column is gone. A cell that was changed or emptied is a revision."""
    table = tonight.checked.validation.tables.of(INSTRUMENTS)
    lacks: dict[str, list[str]] = {}
    if table:
        files = zip(table.rows["instrument"], table.rows["file"], strict=True)
        lacks = {name: table.absent_columns.get(file, []) for name, file in files}
    rejected = {each.instrument for each in tonight.checked.instruments.findings}
    rows = record.store.read(kept_as(INSTRUMENTS).table, UNDATED, UNDATED, ["instrument", "content"])
    for name, content in zip(rows["instrument"].to_pylist(), rows["content"].to_pylist(), strict=True):
        instrument = tonight.instruments_in_use.get(name)
        if instrument is None or name in rejected:
            continue
        (recorded,) = json.loads(content)
        changed = _back_to_default(recorded, instrument, record.config.base_currency)
        gone = [column for column in changed if column in lacks.get(name, _COLUMNS)]
        if gone and name not in record.rejected_instruments:
            yield Absence(
                kind=INSTRUMENTS,
                names=(name,),
                first=UNDATED,
                last=UNDATED,
                what=f"the {a_few([f'`{each}`' for each in gone])} of {{}}"
                if name in lacks
                else "the terms of {}",
                days=Span(0, FOR_EVER),
                forget_until=record.last_published,
                other_remedy="A cell that is there and empty is taken as meant.",
                instruments=(name,),
            )


def _back_to_default(recorded: Mapping[str, Any], instrument: Instrument, base: str) -> list[str]:
    """The columns whose terms were given, and have their defaults tonight."""
    terms = instrument.recorded_terms()
    # Money is known by its name, and becomes something else only when prices come under that name.
    if terms == recorded or (recorded.get("is_balance") and recorded["currency"] == instrument.name):
        return []
    was = _by_column(recorded, base)
    now = _by_column(terms, base)
    default = _by_column(default_terms(instrument.name).recorded_terms(), base)
    return [
        column
        for column, value in was.items()
        if value != now.get(column) and (column in CONTRACT_TERMS or now.get(column) == default.get(column))
    ]


def _by_column(recorded: Mapping[str, Any], base: str) -> dict[str, Any]:
    terms = with_type_named(recorded)
    return terms | {"returns": terms["is_absolute"], "currency": terms["currency"] or base}


def absent_overrides(record: Record, tonight: Tonight) -> Iterator[Absence]:
    """Splits and corrections that are gone, while the prices still need them.

    Without any other override, the finding that it answered comes back by itself.
    """
    given = {(each.date, each.instrument) for each in tonight.used.overrides}
    for row in record.store.read(kept_as(OVERRIDES).table, where=pc.field("date") > UNDATED).to_pylist():
        name: str = row["instrument"]
        when: date = row["date"]
        if (when, name) in given or name not in tonight.instruments_in_use:
            continue
        day = record.days.on_or_after(when)
        for override in json.loads(row["content"]):
            if not _is_still_needed(override, name, day, tonight):
                continue
            what = f"the `{override['action']}` of {{}} on {when}"
            # A split changes each quantity that is dated before it, for as long as that is held.
            last_day = FOR_EVER if override["action"] == "split" else day
            hole = Hole(name, when, when, day, last_day, is_at_start=False, is_at_end=False)
            for absence in as_absence(record, OVERRIDES, hole, (name,), may_be_trimmed=False):
                yield replace(absence, what=what)


def _is_still_needed(override: Mapping[str, Any], name: str, day: int, tonight: Tonight) -> bool:
    """It is not if the vendor has since adjusted or corrected the prices."""
    prices = tonight.checked.series.prices
    series = next((row for row, each in enumerate(prices.instruments) if each.name == name), None)
    value = override["value"]
    if series is None or not value or not 0 < day < prices.close.shape[1]:
        return False
    close = float(prices.close[series, day])
    if override["action"] == "replace":
        return abs(close / float(value) - 1) > _ROUNDING
    before = float(prices.close[series, prices.latest[series, day - 1]])
    if override["action"] != "split" or not (close > 0 and before > 0 and value > 0):
        return False
    move = math.log(close / before)
    return abs(move + math.log(value)) < abs(move)
