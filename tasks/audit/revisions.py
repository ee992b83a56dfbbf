"""Which changes of the inputs revise history that published figures rest on."""

import json
from collections.abc import Iterator, Mapping
from datetime import date
from itertools import compress
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from riskmodels.numerics.arrays import Floats
from tasks.assemble import RunInputs
from tasks.audit.input_periods import UNDATED
from tasks.portfolio.instruments import with_type_named
from tasks.store import TABLES
from tasks.store.arrays import as_numpy
from tasks.store.merge import Changes

_KINDS = {
    "input_positions": "position",
    "input_pnl": "P&L",
    "input_terms": "terms",
    "input_limits": "limits",
    "input_sensitivities": "sensitivities",
}
_LISTED_AT_MOST = 20
# Vendors adjust prices in single precision.
_RELATIVE_NOISE = 5e-7


class Revision(NamedTuple):
    """An input that has changed since it was used. A `date` of `UNDATED` is an instrument's terms."""

    kind: str
    text: str
    date: date
    book: str | None
    instrument: str | None
    is_late: bool = False  # the row is new


def revisions(changes: Mapping[str, Changes], inputs: RunInputs, until: date) -> list[Revision]:
    """Each revision of an input dated `until` or earlier."""
    found = list(_revised_prices(changes["input_prices"], inputs, until))
    found += _revised_quotes(changes["input_prices"], inputs, until)
    for table, kind in _KINDS.items():
        found += _revised_rows(table, kind, changes[table], until, inputs.market.currencies[0])
    return found


def _revised_quotes(changes: Changes, inputs: RunInputs, until: date) -> Iterator[Revision]:
    """Any change of a contract's own price counts, if a book held it by then."""
    if contracts := inputs.market.contracts:
        held = list(compress(contracts.listed.index, contracts.first_held <= inputs.days.on_or_before(until)))
        is_own = pc.field("instrument").isin(pa.array(held, pa.string()))
        own = Changes(*(rows.filter(is_own).drop_columns("close") for rows in changes.parts))
        yield from _revised_rows("input_prices", "price", own, until, inputs.market.currencies[0])


def _revised_rows(table: str, kind: str, changes: Changes, until: date, base: str) -> Iterator[Revision]:
    is_history = pc.field("date") <= until
    added, before, after, removed = (rows.filter(is_history).to_pylist() for rows in changes.parts)
    # P&L that comes late is taken in, and a newly held instrument's terms revise nothing.
    added = [row for row in added if table != "input_pnl" and row["date"] != UNDATED]
    pairs = [*zip(before, after, strict=True), *((row, {}) for row in removed), *(({}, row) for row in added)]
    for old, new in pairs:
        row = old or new
        was, now = (_named_values(table, each, base) for each in (old, new))
        names = [name for name in was | now if name not in (*TABLES[table].key, "run_id")]
        differences = [
            f"{name} from {_shown(was.get(name))} to {_shown(now.get(name))}"
            for name in names
            if was.get(name) != now.get(name)
        ]
        subject = " in ".join(filter(None, (row.get("instrument"), row.get("book"))))
        when = "" if row["date"] == UNDATED else f" on {row['date']}"
        if differences:
            text = (
                f"The {kind} of {subject}{when} {'were' if kind.endswith('s') else 'was'} revised: "
                f"{', '.join(differences)}."
            )
            yield Revision(kind, text, row["date"], row.get("book"), row.get("instrument"), is_late=not old)


def _named_values(table: str, row: dict[str, Any], base: str) -> dict[str, Any]:
    if table == "input_limits":
        items = json.loads(row.get("content", "[]"))
        return {f"{item['measure']} {name}": item[name] for item in items for name in ("limit", "warning")}
    if table == "input_sensitivities":
        items = json.loads(row.get("content", "[]"))
        return {
            f"{item['measure']} on {item['factor']}"
            + (f" at {item['shift']:g}" if item["shift"] else ""): item["value"]
            for item in items
        }
    return _terms(row, base) if table == "input_terms" else row


def _terms(row: Mapping[str, Any], base: str) -> dict[str, Any]:
    """A row of `input_terms` as named values. Overrides other than a split show in the price."""
    items = json.loads(row.get("content", "[]"))
    if row.get("date") != UNDATED:
        return {"split": next((item["value"] for item in items if item["action"] == "split"), None)}
    terms = with_type_named(items[0])
    returns = "absolute" if terms.pop("is_absolute") else "relative"
    return terms | {
        "currency": "the base currency" if terms["currency"] in (None, "", base) else terms["currency"],
        "returns": returns,
    }


def _shown(value: Any) -> str:
    return "nothing" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _revised_prices(changes: Changes, inputs: RunInputs, until: date) -> Iterator[Revision]:
    """A revision is a change of return beyond the file's rounding, so a re-adjusted history is none."""
    prices = inputs.prices
    length = inputs.days.on_or_before(until) + 1
    now = {"price": prices.price[:, :length], "close": prices.close[:, :length]}
    added, lost = (_cells(rows, inputs, until) for rows in (changes.added, changes.lost))
    touched = np.unique(np.concatenate([added[0], lost[0]]))
    if not len(touched):
        return
    then = {name: values.copy() for name, values in now.items()}
    for name, values in then.items():
        values[added[0], added[1]] = np.nan
        values[lost[0], lost[1]] = as_numpy(lost[2][name])
    for series in touched:
        instrument = prices.instruments[series]
        reported = set()
        for name, label in (("price", "price"), ("close", "unadjusted close")):
            old = then[name][series]
            new = now[name][series]
            for day in _revised_days(old, new, instrument.is_absolute)[:_LISTED_AT_MOST]:
                if day not in reported:
                    reported.add(day)
                    was, is_now = (
                        _shown(None if np.isnan(value) else float(value)) for value in (old[day], new[day])
                    )
                    change = f"from {was} to {is_now}" if was != is_now else "against the prices before it"
                    text = (
                        f"The {label} of {instrument.name} on {inputs.days.date(day)} was revised {change}."
                    )
                    yield Revision("price", text, inputs.days.date(day), None, instrument.name)


def _cells(rows: pa.Table, inputs: RunInputs, until: date) -> tuple[np.ndarray, np.ndarray, pa.Table]:
    names = pa.array(list(inputs.market.index), pa.string())
    on_calendar = pc.field("date").isin(pa.array(inputs.days.dates[: inputs.days.on_or_before(until) + 1]))
    rows = rows.filter(on_calendar & pc.field("instrument").isin(names))
    return (
        pc.index_in(rows["instrument"], names).to_numpy(),
        np.searchsorted(inputs.days.dates, as_numpy(rows["date"])),
        rows,
    )


def _revised_days(old: Floats, new: Floats, is_absolute: bool) -> list[int]:
    if not (np.isfinite(old).any() and np.isfinite(new).any()):
        return []
    moves = []
    tolerance = np.zeros(len(old) - 1)
    for prices in (old, new):
        carried = prices[np.maximum.accumulate(np.where(np.isfinite(prices), np.arange(len(prices)), 0))]
        error = _rounding(prices) + _RELATIVE_NOISE * np.abs(carried)
        error = error if is_absolute else error / carried
        moves.append(np.diff(carried if is_absolute else np.log(carried)))
        tolerance += error[1:] + error[:-1]
    is_revised = np.append(False, np.abs(moves[0] - moves[1]) > tolerance)
    # One wrong price changes two returns, and is reported once.
    is_echo = np.append(False, is_revised[:-1]) & (old == new)
    days: list[int] = np.flatnonzero(is_revised & ~is_echo).tolist()
    return days


def _rounding(prices: Floats) -> float:
    """Half of the last decimal place in use. Whole numbers are taken to be rounded to cents."""
    known = prices[np.isfinite(prices)]
    for decimals in range(2, 9):
        if (np.abs(known.round(decimals) - known) <= 1e-13 * np.abs(known)).all():
            return float(0.5 * 10.0**-decimals)
    return 0.0
