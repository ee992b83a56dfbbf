"""What can be wrong with a row of the instruments file, though each of its cells is sound."""

import re
from typing import Any

from tasks.errors import ConfigError
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.catalogue import LISTED_TYPES
from tasks.portfolio.instrument_types.declaration import ContractType, LinearType
from tasks.settings.calendars import Calendar
from tasks.validate.instruments.symbols import against_symbol

_A_LEVEL = re.compile(r"\d*[.,]?\d+ ?(%|bps?)?")


def contradiction(row: Any) -> str | None:
    """The first thing that is wrong with a row, and the remedy."""
    declared = LISTED_TYPES.get(row.type)
    if isinstance(declared, ContractType):
        # The type's own rule comes last, so that it can count on the terms that it requires.
        return (
            _wrong_reference(row)
            or _missing_term(row, declared)
            or _unused_term(row, declared)
            or _dates_out_of_order(row)
            or _level_for_series(row)
            or against_symbol(row)
            or declared.contradiction(row)
        )
    if isinstance(declared, LinearType):
        return declared.contradiction(row) or _wrong_reference(row)
    return _wrong_reference(row) or _missing_type(row)


def _wrong_reference(row: Any) -> str | None:
    if row.proxy == row.instrument:
        return "it is its own proxy. Name another instrument"
    try:
        Calendar(row.calendar or "weekdays").check()
    except ConfigError as error:
        return str(error)
    return None


def _missing_type(row: Any) -> str | None:
    if row.type is None and row.maturity is not None and (row.strike is not None or row.curve):
        return "it has the terms of a contract, and no type. Fill in `type`"
    return None


def _missing_term(row: Any, declared: ContractType) -> str | None:
    for name in declared.required_terms:
        if getattr(row, name) is None:
            return f"the {name} of this {row.type} is empty. Fill it in{CONTRACT_TERMS[name].hint}"
    return None


def _unused_term(row: Any, declared: ContractType) -> str | None:
    """A term that the type has no use for. To leave it out in silence could give a wrong value."""
    for name in (*CONTRACT_TERMS, "proxy"):
        if getattr(row, name) and name not in (*declared.terms, *declared.ignored_terms):
            return f"`{name}` is no term of this {row.type}, and would not be used. Leave it empty"
    return None


def _dates_out_of_order(row: Any) -> str | None:
    if row.start is not None and row.maturity is not None and row.start >= row.maturity:
        return "it starts no earlier than it matures. Correct the dates"
    return None


def _level_for_series(row: Any) -> str | None:
    for name, term in CONTRACT_TERMS.items():
        if term.invites_a_number and _A_LEVEL.fullmatch(text := getattr(row, name) or ""):
            return f"the {name} is {text}. Name a series in the price files, whose moves are its risk"
    return None
