"""The first stage: the terms of every instrument, and the sensitivities that stand in for some."""

from collections.abc import Collection
from dataclasses import dataclass

from tasks.portfolio.contract_positions import ContractList
from tasks.validate.instruments.contract_series import complete_contracts, list_contracts
from tasks.validate.instruments.listing import Terms, check_instruments
from tasks.validate.instruments.stated_terms import use_statements
from tasks.validate.prices.shocked_series import shocked_series
from tasks.validate.sensitivities.rows import Sensitivities, check_sensitivities
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class CheckedInstruments:
    """What the books can hold, and on which terms."""

    terms: Terms
    contracts: ContractList  # those that some book holds
    sensitivities: Sensitivities | None
    shocked: Collection[str]  # the series that scenarios name

    @property
    def lists_options(self) -> bool:
        """Whether the instruments or the sensitivities have an option, held or not."""
        known = (*self.terms.listed.values(), *self.contracts.instruments)
        return any(each.contract and each.contract.is_option for each in known)


def judge_instruments(validation: Validation) -> CheckedInstruments:
    config = validation.config
    tables = validation.tables
    days = validation.days
    held = tables.positions.instruments

    terms = check_instruments(tables.instruments, validation.gate)
    terms.take_as_balances(held - validation.priced_from.keys())
    use_statements(terms, tables.prices.statements, tables.positions.statements, config.base_currency, days)
    complete_contracts(terms, config, held)

    sensitivities = None
    if tables.sensitivities and len(tables.sensitivities.rows):
        sensitivities = check_sensitivities(
            tables.sensitivities, days, terms, validation.first_priced, held, config, validation.gate
        )
        held = held.union(sensitivities.positions["instrument"].dropna().unique())
    return CheckedInstruments(
        terms=terms,
        contracts=list_contracts(terms, held, days),
        sensitivities=sensitivities,
        shocked=shocked_series(config, terms, validation.first_priced),
    )
