"""Checks on the instruments file."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import pandas as pd

from tasks.errors import ConfigError
from tasks.ingest import Table
from tasks.ingest.records.instruments_file import CONTRACT_COLUMNS
from tasks.portfolio.contract_terms import ContractTerms
from tasks.portfolio.instruments import Instrument, balance, default_terms
from tasks.quality.checks import TermCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Calendar
from tasks.settings.currencies import CURRENCIES, currency_pair, major_unit
from tasks.validate.gate import suites
from tasks.validate.gate.input_rows import columns_of, each_row, instrument_of, place
from tasks.validate.gate.judging import Gate
from tasks.validate.instruments import contract_rows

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
    """The terms of every instrument, as far as any file gives them. One with a finding cannot be used.

    `types`, `currencies` and `multipliers` hold only what is said outright, as it is written.
    """

    listed: dict[str, Instrument] = field(default_factory=dict)
    completed: dict[str, Instrument] = field(default_factory=dict)  # by another file, or as a balance
    places: dict[str, str] = field(default_factory=dict)
    types: dict[str, str] = field(default_factory=dict)
    currencies: dict[str, str] = field(default_factory=dict)
    multipliers: dict[str, float] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    _unlisted: dict[str, Instrument] = field(default_factory=dict)

    def __getitem__(self, name: str) -> Instrument:
        known = self.completed.get(name) or self.listed.get(name) or self._unlisted.get(name)
        return known or self._unlisted.setdefault(name, default_terms(name))

    def take_as_balances(self, unpriced: Iterable[str]) -> None:
        """A currency's code that has no prices of its own is money in that currency."""
        for name in CURRENCIES.intersection(unpriced):
            given = self[name]
            is_plain = self.types.get(name, "cash") == "cash" and not given.proxy and not given.is_absolute
            if is_plain and given.currency in (None, name):
                self.completed[name] = balance(name, name, given.multiplier)


def check_instruments(table: Table | None, gate: Gate) -> Terms:
    terms = Terms()
    if table is None:
        return terms
    rows = table.rows.assign(risk_class=table.rows["risk_class"].map(_risk_class, na_action="ignore"))
    rows = rows.reindex(columns=rows.columns.union(list(CONTRACT_COLUMNS), sort=False))
    for column in contract_rows.SPELLED_COLUMNS:
        rows[column] = rows[column].map(partial(contract_rows.usual_spelling, column), na_action="ignore")
    rows["contradiction"] = pd.Series(list(map(_contradiction, each_row(rows))), rows.index, object)
    rows["contradicts_itself"] = rows["contradiction"].notna()
    failed = gate.judge("instruments", suites.INSTRUMENTS, columns_of(rows)).first_failed()
    for position, row in enumerate(each_row(rows)):
        name = instrument_of(row)
        problem = failed[position].fault.format_map(row._asdict()) if position in failed else None
        if not problem:
            instrument = _instrument(row)
            if terms.listed.setdefault(name, instrument) != instrument:
                problem = f"it is also listed, with other terms, at {terms.places[name]}. Keep one row"
            terms.types |= {name: row.type} if row.type else {}
            terms.currencies |= {name: row.currency} if row.currency else {}
            terms.multipliers |= {name: row.multiplier} if row.multiplier else {}
        elif row.type in contract_rows.CONTRACT_TYPES:
            # It withholds its books until it matures, and is not looked for among the prices.
            unusable = ContractTerms(row.type, row.maturity and row.maturity.date())
            terms.listed.setdefault(name, Instrument(name, contract=unusable))
        terms.places.setdefault(name, place(row))
        if problem:
            message = f"{place(row)}: {name}: {problem.rstrip('.')}."
            terms.findings.append(
                Finding(TermCheck.INVALID_INSTRUMENT, message, Subject.of_instrument(name), Span(0))
            )
    return terms


def _risk_class(text: str) -> str:
    spelling = re.sub(r"[ -]", "_", text.lower())
    return _CLASS_SPELLINGS.get(spelling, spelling)


def _instrument(row: Any) -> Instrument:
    default = default_terms(row.instrument)
    currency, unit = major_unit(row.currency) if row.currency else (default.currency, 1.0)
    if row.type == "balance":
        own = row.instrument if row.instrument in CURRENCIES else None
        return balance(row.instrument, currency if row.currency else own, (row.multiplier or 1.0) * unit)
    # A dealer calls EURUSD a position in euros, but its price is in dollars.
    if row.type != "future" and (pair := currency_pair(row.instrument)) and currency == pair[0]:
        currency = pair[1]
    return Instrument(
        row.instrument,
        currency,
        multiplier=(row.multiplier or 1.0) * unit,
        is_future=row.type == "future",
        is_absolute=row.returns == "absolute",
        proxy=row.proxy,
        risk_class=row.risk_class or default.risk_class,
        liquidity_horizon=int(row.liquidity_horizon) if row.liquidity_horizon else None,
        calendar=row.calendar,
        contract=contract_rows.contract_terms(row) if row.type in contract_rows.CONTRACT_TYPES else None,
    )


def _contradiction(row: Any) -> str | None:
    if row.type == "balance" and (row.proxy or row.returns == "absolute"):
        return "a balance has no prices, and so no proxy and no returns. Leave those empty"
    if row.proxy == row.instrument:
        return "it is its own proxy. Name another instrument"
    try:
        Calendar(row.calendar or "weekdays").check()
    except ConfigError as error:
        return str(error)
    return contract_rows.contradiction(row)
