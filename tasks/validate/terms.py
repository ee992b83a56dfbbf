"""Checks on the instruments and overrides files."""

import re
from dataclasses import dataclass, field
from datetime import date
from typing import Any

import numpy as np

from riskmodels.capital.frtb import LIQUIDITY_HORIZONS, RISK_CLASSES
from tasks.errors import ConfigError, DataError
from tasks.ingest import Table
from tasks.portfolio.instruments import Instrument, default_terms, major_unit
from tasks.quality.checks import Finding
from tasks.settings.calendars import Calendar, Dates
from tasks.validate.input_rows import date_of, each_row, place

_CLASS_SPELLINGS = {
    "equities": "equity",
    "commodities": "commodity",
    "interest_rate": "rates",
    "interest_rates": "rates",
    "rate": "rates",
    "credit_spread": "credit",
    "foreign_exchange": "fx",
}


@dataclass
class Terms:
    """The listed instruments. One with a finding cannot be used."""

    listed: dict[str, Instrument] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def __getitem__(self, name: str) -> Instrument:
        return self.listed.get(name) or default_terms(name)


@dataclass(frozen=True)
class Override:
    instrument: str
    date: date
    day: int
    action: str
    value: float
    place: str


def check_instruments(table: Table | None) -> Terms:
    terms = Terms()
    for row in each_row(table.rows) if table else ():
        name = _named(row)
        problem = row.problem or _fault_in_terms(row)
        if not problem:
            instrument = _instrument(row)
            if terms.listed.setdefault(name, instrument) != instrument:
                problem = f"it is also listed, with other terms, at {terms.places[name]}. Keep one row"
        terms.places.setdefault(name, place(row))
        if problem:
            message = f"{place(row)}: {name}: {problem.rstrip('.')}."
            terms.findings.append(Finding("invalid_instrument", message, 0, instrument=name))
    return terms


def check_overrides(table: Table | None, days: Dates) -> tuple[list[Override], list[Finding]]:
    overrides: dict[tuple[str, date, bool], Override] = {}
    findings: dict[tuple[str, date | None, str], Finding] = {}
    for row in each_row(table.rows) if table else ():
        name, when = _named(row), date_of(row)
        day = int(np.searchsorted(days, np.datetime64(when))) if when else 0
        problem = row.problem or _fault_in_override(row)
        if when and not problem:
            override = Override(name, when, day, row.action, row.value or 0.0, place(row))
            first = overrides.setdefault((name, when, row.action in ("replace", "drop")), override)
            if (first.action, first.value) != (override.action, override.value):
                problem = f"it contradicts {first.place}. Keep one of them"
        check = "invalid_override" if problem else "override"
        value = "" if row.value is None else f" {row.value:.10g}"
        text = f"{problem.rstrip('.')}." if problem else f"{row.action}{value}. Reason: {row.reason}"
        earlier = findings.get((name, when, check))
        message = f"{earlier.message}; " if earlier else ""
        message += f"{place(row)}: {name} on {when}: {text}"
        findings[name, when, check] = Finding(check, message, day, when, instrument=name)
    return [item for item in overrides.values() if item.day < len(days)], list(findings.values())


def _named(row: Any) -> str:
    if row.instrument is None:
        raise DataError(f"{place(row)}: the instrument is empty. Fill it in, or remove the row.")
    return str(row.instrument)


def _risk_class(row: Any) -> str | None:
    spelling = re.sub(r"[ -]", "_", row.risk_class.lower()) if row.risk_class else None
    return _CLASS_SPELLINGS.get(spelling, spelling) if spelling else None


def _instrument(row: Any) -> Instrument:
    default = default_terms(row.instrument)
    currency, unit = major_unit(row.currency) if row.currency else (default.currency, 1.0)
    return Instrument(
        row.instrument,
        currency,
        multiplier=(row.multiplier or 1.0) * unit,
        is_future=row.type == "future",
        is_absolute=row.returns == "absolute",
        proxy=row.proxy,
        risk_class=_risk_class(row) or default.risk_class,
        liquidity_horizon=int(row.liquidity_horizon) if row.liquidity_horizon else None,
        calendar=row.calendar,
    )


def _fault_in_terms(row: Any) -> str | None:
    for column, value, allowed in (
        ("type", row.type, ("cash", "future")),
        ("returns", row.returns, ("relative", "absolute")),
        ("risk_class", _risk_class(row), RISK_CLASSES),
        ("liquidity_horizon", row.liquidity_horizon, LIQUIDITY_HORIZONS),
    ):
        if value is not None and value not in allowed:
            return f"{column} is {value!r}. Use one of {', '.join(map(str, allowed))}"
    if row.multiplier is not None and not row.multiplier > 0:
        return "the multiplier is not positive. Give a short position a negative quantity instead"
    if row.currency is not None and not re.fullmatch("[A-Za-z]{3}", row.currency):
        return f"the currency is {row.currency!r}. Use a three-letter code such as EUR"
    if row.proxy == row.instrument:
        return "it is its own proxy. Name another instrument"
    try:
        Calendar(row.calendar or "weekdays").check()
    except ConfigError as error:
        return str(error)
    return None


def _fault_in_override(row: Any) -> str | None:
    if row.date is None:
        return "the date is empty. Give the date of the price"
    if row.action not in ("accept", "replace", "split", "drop"):
        return f"the action is {row.action!r}. Use accept, replace, split or drop"
    if row.action == "replace" and row.value is None:
        return "replace needs the right price in `value`"
    if row.action == "split" and not (row.value or 0) > 0:
        return "split needs the number of new shares for one old share in `value`"
    return None if row.reason else "the reason is empty. Say why, for the record"
