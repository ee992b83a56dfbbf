"""Checks on the instruments file, and the terms that its rows give."""

import re
from dataclasses import replace
from datetime import date
from typing import Any

import pandas as pd

from tasks.ingest import Table
from tasks.portfolio.contract_terms import CONTRACT_TERMS, ContractTerms
from tasks.portfolio.instrument_types.cash import CASH
from tasks.portfolio.instrument_types.catalogue import LISTED_TYPES
from tasks.portfolio.instrument_types.declaration import ContractType, InstrumentType, LinearType
from tasks.portfolio.instruments import Contract, Instrument, balance, default_terms
from tasks.quality.findings import Finding
from tasks.settings.currencies import CURRENCIES, currency_pair, major_unit
from tasks.validate.gate import suites
from tasks.validate.gate.input_rows import columns_of, each_row, instrument_of, place
from tasks.validate.gate.judging import Gate
from tasks.validate.instruments.contradictions import contradiction
from tasks.validate.instruments.ignored_terms import ignored_terms
from tasks.validate.instruments.symbols import with_spelt_terms
from tasks.validate.instruments.terms import Terms, invalid_terms

_CLASS_SPELLINGS = {
    "equities": "equity",
    "commodities": "commodity",
    "interest_rate": "rates",
    "interest_rates": "rates",
    "rate": "rates",
    "credit_spread": "credit",
    "foreign_exchange": "fx",
}


def check_instruments(table: Table | None, gate: Gate) -> tuple[Terms, list[Finding], list[Finding]]:
    """The terms that the file gives, the findings on rows that cannot be used, and those on ignored cells."""
    if table is None:
        return Terms(), [], []
    rows = with_spelt_terms(_in_usual_spelling(table.rows))
    rows["contradiction"] = pd.Series(list(map(contradiction, each_row(rows))), rows.index, object)
    rows["contradicts_itself"] = rows["contradiction"].notna()
    failed = gate.judge("instruments", suites.INSTRUMENTS, columns_of(rows)).first_failed()

    listed: dict[str, Instrument] = {}
    places: dict[str, str] = {}
    sound_rows = []
    findings = []
    ignored: list[Finding] = []
    for position, row in enumerate(each_row(rows)):
        name = instrument_of(row)
        declared = LISTED_TYPES.get(row.type, CASH)
        places.setdefault(name, place(row))
        problem = failed[position].fault.format_map(row._asdict()) if position in failed else None
        if not problem:
            sound_rows.append(row)
            ignored += ignored_terms(row, declared)
            instrument = _instrument(row, declared)
            if _differ(listed.setdefault(name, instrument), instrument):
                problem = f"it is also listed, with other terms, at {places[name]}. Keep one row"
        elif isinstance(declared, ContractType):
            listed.setdefault(name, _unusable_contract(name, row, declared))
        if problem:
            message = f"{place(row)}: {name}: {problem.rstrip('.')}."
            findings.append(invalid_terms(name, message))
    terms = Terms(
        listed=listed,
        places=places,
        types={instrument_of(row): LISTED_TYPES[row.type] for row in sound_rows if row.type},
        currencies={instrument_of(row): row.currency for row in sound_rows if row.currency},
        multipliers={instrument_of(row): row.multiplier for row in sound_rows if row.multiplier},
    )
    return terms, findings, ignored


def _in_usual_spelling(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with a column for every term, and one spelling for each choice."""
    rows = rows.assign(risk_class=rows["risk_class"].map(_risk_class, na_action="ignore"))
    rows = rows.reindex(columns=rows.columns.union(list(CONTRACT_TERMS), sort=False))
    for name, term in CONTRACT_TERMS.items():
        if term.spellings:
            rows[name] = rows[name].map(term.usual_spelling, na_action="ignore")
    return rows


def _risk_class(text: str) -> str:
    spelling = re.sub(r"[ -]", "_", text.lower())
    return _CLASS_SPELLINGS.get(spelling, spelling)


def _differ(one: Instrument, other: Instrument) -> bool:
    """Whether two rows of one instrument disagree. Two linear types that give the same figures do not."""
    return one is not other and one.recorded_terms() != other.recorded_terms()


def _instrument(row: Any, declared: InstrumentType) -> Instrument:
    default = default_terms(row.instrument)
    currency, unit = major_unit(row.currency) if row.currency else (default.currency, 1.0)
    multiplier = (row.multiplier or 1.0) * unit
    if isinstance(declared, LinearType) and declared.is_balance:
        named_after = row.instrument if row.instrument in CURRENCIES else None
        money = balance(row.instrument, currency if row.currency else named_after, multiplier)
        return replace(money, type=declared)

    # A dealer calls EURUSD a position in euros, but its price is in dollars.
    is_future = isinstance(declared, LinearType) and declared.is_future
    if not is_future and (pair := currency_pair(row.instrument)) and currency == pair[0]:
        currency = pair[1]
    common: dict[str, Any] = {
        "name": row.instrument,
        "currency": currency,
        "multiplier": multiplier,
        "is_absolute": row.returns == "absolute",
        "proxy": row.proxy,
        "risk_class": row.risk_class or default.risk_class,
        "liquidity_horizon": int(row.liquidity_horizon) if row.liquidity_horizon else None,
        "calendar": row.calendar,
    }
    if isinstance(declared, ContractType):
        terms = _contract_terms(row, declared)
        harmless_from = _harmless_from(row, declared, terms)
        return Contract(**common, type=declared, terms=terms, harmless_from=harmless_from)
    return Instrument(**common, type=declared, quoted_as=row.quoted_as)


def _contract_terms(row: Any, declared: ContractType) -> ContractTerms:
    given: dict[str, Any] = dict(declared.optional_terms)
    for name in declared.terms:
        if (cell := getattr(row, name)) is not None:
            given[name] = CONTRACT_TERMS[name].value_of(cell)
    return ContractTerms(**given)


def _harmless_from(row: Any, declared: ContractType, terms: ContractTerms) -> dict[str, date]:
    dates = {}
    for name, harmless_from in declared.ignored_terms.items():
        if (cell := getattr(row, name)) is not None:
            given: dict[str, Any] = {name: CONTRACT_TERMS[name].value_of(cell)}
            dates[name] = harmless_from(replace(terms, **given))
    return dates


def _unusable_contract(name: str, row: Any, declared: ContractType) -> Contract:
    """One that withholds its books until it matures, and is not looked for among the prices."""
    maturity = None if row.maturity is None else row.maturity.date()
    return Contract(name, type=declared, terms=ContractTerms(maturity=maturity))
