"""The first stage: the terms of every instrument, and the sensitivities that stand in for some."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tasks.inputs import INSTRUMENTS, SENSITIVITIES
from tasks.portfolio.contract_positions import ContractList
from tasks.portfolio.instruments import Contract
from tasks.quality.findings import Finding
from tasks.settings.calendars import Dates
from tasks.validate.instruments.contract_series import complete_contracts
from tasks.validate.instruments.listing import check_instruments
from tasks.validate.instruments.roles import with_curves
from tasks.validate.instruments.stated_terms import use_statements
from tasks.validate.instruments.terms import Terms
from tasks.validate.prices.shocked_series import shocked_currencies, shocked_series
from tasks.validate.sensitivities.rows import Sensitivities, check_sensitivities
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class CheckedInstruments:
    """What the books can hold, and on which terms."""

    terms: Terms
    findings: Sequence[Finding]  # on terms that cannot be used, or are ignored
    contracts: ContractList  # those that some book holds
    sensitivities: Sensitivities | None
    shocked: Collection[str]  # the series that scenarios name

    @property
    def lists_options(self) -> bool:
        """Whether the instruments or the sensitivities have an option, held or not."""
        return any(each.is_option for each in (*self.terms.listed.values(), *self.contracts.instruments))


def judge_instruments(validation: Validation) -> CheckedInstruments:
    """Each step takes the terms so far, and gives new ones."""
    config = validation.config
    tables = validation.tables
    held = tables.positions.instruments
    terms, findings = _terms_in_files(validation)

    sensitivities = None
    if (given := tables.of(SENSITIVITIES)) and len(given.rows):
        sensitivities = check_sensitivities(
            given, validation.days, terms, validation.first_priced, config, validation.gate
        )
        terms = terms.completed_by(sensitivities.contracts).with_currency_series(sensitivities.currencies)
        held = held.union(piece.name for piece in sensitivities.contracts)

    terms = terms.with_currency_series(shocked_currencies(config, terms, validation.first_priced))
    return CheckedInstruments(
        terms=terms,
        findings=findings,
        contracts=_held_contracts(terms, held, validation.days),
        sensitivities=sensitivities,
        shocked=shocked_series(config, terms, validation.first_priced),
    )


def _terms_in_files(validation: Validation) -> tuple[Terms, list[Finding]]:
    """What the instruments file gives, completed from the price and positions files and the curves."""
    config = validation.config
    tables = validation.tables
    held = tables.positions.instruments

    terms, of_rows, of_ignored = check_instruments(tables.of(INSTRUMENTS), validation.gate)
    terms = terms.with_balances(held - validation.priced_from.keys())
    terms, of_statements = use_statements(
        terms, tables.prices.statements, tables.positions.statements, config.base_currency, validation.days
    )
    # A contract that is only contradicted on a later day is valued until then.
    never_usable = {finding.instrument for finding in (*of_rows, *of_statements) if not finding.day}
    terms, of_contracts = complete_contracts(terms, config, never_usable)
    sold = tables.carried.multipliers
    terms = terms.completed_by(
        replace(terms[name], multiplier=sold[name]) for name in sold.keys() & terms.listed
    )
    terms = with_curves(terms, config.curves)
    return terms, [*of_rows, *of_statements, *of_contracts, *of_ignored]


def _held_contracts(terms: Terms, held: Collection[str], days: Dates) -> ContractList:
    contracts = [each for name in sorted(held) if isinstance(each := terms[name], Contract)]
    maturities = np.array([each.terms.maturity for each in contracts], "datetime64[D]")
    return ContractList(contracts, expiry=np.searchsorted(days, maturities))
