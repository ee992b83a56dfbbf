"""Terms that a row gives and its type does not use. Each is refused while it would matter, or named."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.declaration import ContractType, InstrumentType
from tasks.quality.checks import TermCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import place
from tasks.validate.instruments.terms import Terms


def ignored_terms(row: Any, declared: InstrumentType) -> Iterator[Finding]:
    """The finding that names the filled cells of a sound row which no figure uses, if it has any."""
    # A contract's other terms are refused, but for those that its type ignores by name.
    unused = [*(() if isinstance(declared, ContractType) else CONTRACT_TERMS), *declared.unused_columns]
    unused = [name for name in unused if name not in declared.terms]
    if filled := [f"`{name}`" for name in unused if getattr(row, name)]:
        message = (
            f"{place(row)}: {row.instrument}: no figure uses {', '.join(filled)} for the type "
            f"{declared.name}. If the instrument's value depends on that, correct its `type`."
        )
        subject = Subject.of_instrument(row.instrument)
        yield Finding(TermCheck.IGNORED_TERM, message, subject, Span(0, FOR_EVER))


def refuse_while_they_matter(contracts: ContractMarket, terms: Terms, days: Dates) -> Iterator[Finding]:
    """A finding for each unused term of a contract that is held before the term is harmless."""
    for contract, first_held in zip(contracts.listed.instruments, contracts.first_held.tolist(), strict=True):
        for term, harmless_from in contract.harmless_from.items():
            last = int(np.searchsorted(days, np.datetime64(harmless_from))) - 1
            if first_held <= last:
                message = (
                    f"{terms.places[contract.name]}: {contract.name}: `{term}` is not used for this "
                    f"{contract.type.name}, and would change its value before {harmless_from}. Leave it "
                    "empty to have the contract valued without it, or supply sensitivities instead."
                )
                subject = Subject.of_instrument(contract.name)
                yield Finding(TermCheck.INVALID_INSTRUMENT, message, subject, Span(first_held, last))
