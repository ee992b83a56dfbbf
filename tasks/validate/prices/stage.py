"""The stage that judges the prices which the books need: single rows, each series, and curves as such."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from riskmodels.numerics.arrays import Booleans
from tasks.inputs import INSTRUMENTS, OVERRIDES, PRICES
from tasks.portfolio.market import CheckedPrices
from tasks.quality.findings import Finding
from tasks.runs.memory import release_memory
from tasks.settings.calendars import Calendar
from tasks.validate.instruments.assumed_terms import doubt_terms
from tasks.validate.instruments.stage import CheckedInstruments
from tasks.validate.names import unpriced_names
from tasks.validate.positions.stage import CheckedPositions
from tasks.validate.prices.factor_series import awaited_nodes, missing_tenors, price_curves, wrong_units
from tasks.validate.prices.faults import marks_of_faults, proxy_findings
from tasks.validate.prices.needs import Needs, first_held_by_quantity, needs_of
from tasks.validate.prices.overrides import CheckedOverrides
from tasks.validate.prices.rows import check_price_rows
from tasks.validate.prices.series import check_price_series
from tasks.validate.sources import doubts_on_units
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class CheckedSeries:
    """The series that the books need, and all that is known against them."""

    needs: Needs
    prices: CheckedPrices  # with the findings on their moves and gaps, and the marks of all the others
    faults: Sequence[Finding]  # in single rows of any input that names an instrument
    doubts: Sequence[Finding]  # about terms that were assumed
    factor_findings: Sequence[Finding]  # on curves, spreads and volatilities as such
    awaited: Booleans  # on which days a run waits for each series' price
    calendars: Sequence[Calendar]  # the instruments' own
    marks_of_absences: Sequence[Finding] = ()  # on contracts too. `assemble` adds them, from the record.


def judge_prices(
    validation: Validation,
    instruments: CheckedInstruments,
    positions: CheckedPositions,
    overrides: CheckedOverrides,
    faults_in_plain_inputs: Sequence[Finding],
) -> CheckedSeries:
    config = validation.config
    days = validation.days
    needs = needs_of(
        desks=positions.holders,
        terms=instruments.terms,
        contracts=instruments.contracts,
        shocked=instruments.shocked,
        base=config.base_currency,
        first_priced=validation.first_priced,
        length=len(days),
    )
    series = _judge_series(validation, instruments, needs, overrides)
    prices = series.prices
    faults = [*series.faults, *_faults_in_other_inputs(validation, instruments, series, overrides)]
    faults += faults_in_plain_inputs
    doubts, marks_of_doubts = doubt_terms(
        instruments.terms,
        validation.tables,
        needs.first_held(),
        first_held_by_quantity(positions.holders),
        config.base_currency,
        len(days),
    )
    names = [each.name for each in prices.instruments]
    marks = [*prices.marks, *marks_of_faults(faults, names, config), *marks_of_doubts]
    return replace(series, prices=replace(prices, marks=marks), faults=faults, doubts=doubts)


def _judge_series(
    validation: Validation, instruments: CheckedInstruments, needs: Needs, overrides: CheckedOverrides
) -> CheckedSeries:
    """What the price files show by themselves. The grid of their rows is large, and ends here."""
    config = validation.config
    days = validation.days
    gate = validation.gate
    terms = instruments.terms
    grid, row_faults = check_price_rows(
        validation.tables.prices.rows, needs.instruments, days, overrides.usable, gate, config.calendar_named
    )
    price_curves(grid)
    release_memory()
    apart = frozenset(name for name in validation.priced_from if terms[name].role or terms[name].is_contract)
    grid = replace(grid, apart=apart)
    prices = check_price_series(grid, days, overrides.usable, gate, config.risk.window)
    return CheckedSeries(
        needs=needs,
        prices=prices,
        faults=row_faults,
        doubts=(),
        factor_findings=[
            *missing_tenors(prices, grid, days, needs.needed),
            *wrong_units(prices, grid, days, gate),
        ],
        awaited=awaited_nodes(prices, grid, needs.needed),
        calendars=list(grid.calendars.values()),
    )


def _faults_in_other_inputs(
    validation: Validation,
    instruments: CheckedInstruments,
    series: CheckedSeries,
    overrides: CheckedOverrides,
) -> list[Finding]:
    """Those in the instruments and the overrides, what the user's suites find, and names without prices."""
    tables = validation.tables
    suites = validation.user_suites
    terms = instruments.terms
    return [
        *instruments.findings,
        *overrides.findings,
        *doubts_on_units(tables),
        *proxy_findings(series.prices, terms, validation.days),
        *suites.on_instruments(PRICES, tables.prices, overrides.usable),
        *suites.on_instruments(INSTRUMENTS, tables.of(INSTRUMENTS)),
        *suites.on_instruments(OVERRIDES, tables.of(OVERRIDES)),
        *unpriced_names(series.prices, series.needs, terms, validation.priced_from, validation.days),
    ]
