"""The stage that judges the contracts against the market: their quotes, and whether their terms fit it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from tasks.portfolio.market import Market
from tasks.quality.findings import Finding
from tasks.validate.contracts.doubtful_terms import doubt_contracts
from tasks.validate.contracts.flags import contract_flags, unless_accepted
from tasks.validate.contracts.line_doubts import doubts_on_lines, refuse_before_terms
from tasks.validate.contracts.quotes import check_quotes
from tasks.validate.contracts.uncovered_maturities import uncovered_maturities
from tasks.validate.instruments.ignored_terms import refuse_while_they_matter
from tasks.validate.instruments.stage import CheckedInstruments
from tasks.validate.prices.faults import marks_of_faults
from tasks.validate.prices.overrides import Override
from tasks.validate.prices.stage import CheckedSeries
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class CheckedContracts:
    """All that is known against the contracts."""

    market: Market  # the one that was judged, with the quotes that passed and each contract's flags
    marks: Sequence[Finding]
    findings: Sequence[Finding]


def judge_contracts(
    validation: Validation,
    instruments: CheckedInstruments,
    series: CheckedSeries,
    overrides: Sequence[Override],
    market: Market,
) -> CheckedContracts:
    contracts = market.contracts
    if contracts is None:
        return CheckedContracts(market, marks=(), findings=())
    config = validation.config
    days = validation.days
    last_priced = series.prices.last_priced
    quotes, of_quotes = check_quotes(validation, contracts, last_priced, overrides)
    of_terms = doubt_contracts(contracts, market, instruments.terms, days, last_priced)
    carried = validation.tables.carried
    of_lines = doubts_on_lines(carried, contracts, days)
    doubts = list(unless_accepted([*of_quotes, *of_terms, *of_lines], overrides))
    doubts += refuse_before_terms(carried, contracts, instruments.terms, days)
    doubts += refuse_while_they_matter(contracts, instruments.terms, days)
    marks = [*doubts, *marks_of_faults(series.faults, instruments.contracts.index, config)]
    marks += (mark for mark in series.marks_of_absences if mark.instrument in instruments.contracts.index)
    of_curves = list(uncovered_maturities(contracts, market, series, days, config))
    judged = replace(
        contracts, quotes=quotes, flags=contract_flags(contracts, marks, of_curves, config.quality)
    )
    marks += (mark for _, mark in of_curves)
    return CheckedContracts(replace(market, contracts=judged), marks, doubts)
