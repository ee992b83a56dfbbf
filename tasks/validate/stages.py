"""The stages of a validation, in order. Each passes a frozen record to the later ones.

`validate` runs those that need only the inputs. What a position is worth, or whether a quote fits, takes a
market, so `assemble` builds one from what passed and then calls `judge_against_market`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from itertools import compress

from tasks.ingest import InputTables
from tasks.inputs import LIMITS, OVERRIDES, PNL
from tasks.portfolio.front_office import FrontOffice
from tasks.portfolio.limits import Limits
from tasks.portfolio.market import Market
from tasks.portfolio.snapshots import Snapshots
from tasks.quality.checks import TermCheck
from tasks.quality.findings import Finding
from tasks.runs.memory import release_memory
from tasks.settings.config import Config
from tasks.validate.contracts.stage import CheckedContracts, judge_contracts
from tasks.validate.front_office import check_pnl
from tasks.validate.gate.judging import Judged
from tasks.validate.instruments.roles import Dispute, settle_roles
from tasks.validate.instruments.stage import CheckedInstruments, judge_instruments
from tasks.validate.limits import check_limits
from tasks.validate.names import stray_names
from tasks.validate.plain_inputs import CheckedPlainInputs, judge_plain_inputs
from tasks.validate.positions.stage import CheckedPositions, judge_feed, judge_positions
from tasks.validate.positions.unlisted_currencies import Unlisted, doubt_unlisted
from tasks.validate.prices.factor_series import without_gaps_of_nodes
from tasks.validate.prices.overrides import CheckedOverrides, check_overrides
from tasks.validate.prices.reach import with_reach
from tasks.validate.prices.shocked_series import unknown_shocks
from tasks.validate.prices.stage import CheckedSeries, judge_prices
from tasks.validate.sources import calendar_ends, file_findings
from tasks.validate.validation import Validation, begin_validation


@dataclass(frozen=True)
class CheckedInputs:
    """What passed the checks that need no market."""

    validation: Validation
    instruments: CheckedInstruments
    overrides: CheckedOverrides
    positions: CheckedPositions
    disputes: Mapping[str, Dispute]
    plain: CheckedPlainInputs
    series: CheckedSeries


@dataclass(frozen=True)
class Judgement:
    """What passed the rest of the checks, and the findings of them all."""

    market: Market  # with the contracts' quotes and flags
    snapshots: Sequence[Snapshots]  # of every part, with their doubts
    front_office: Mapping[str, FrontOffice]  # by origin
    limits: Limits
    findings: Sequence[Finding]
    judged: Sequence[Judged]


def validate(
    config: Config, tables: InputTables, covering: Sequence[date] = (), may_drop_prices: bool = False
) -> CheckedInputs:
    """Judge the inputs by themselves, on business days that reach at least the dates in `covering`.

    With `may_drop_prices`, `tables` lose their rows of prices once those are judged, to spare memory.
    """
    validation = begin_validation(config, tables, covering)
    instruments = judge_instruments(validation)
    overrides = check_overrides(tables.of(OVERRIDES), validation.days, validation.gate)
    positions = judge_positions(validation, instruments)
    roles = settle_roles(instruments.terms, instruments.contracts, positions.holders, validation.days)
    instruments = replace(instruments, terms=roles.terms)
    plain = judge_plain_inputs(validation, positions.outline)
    series = judge_prices(validation, instruments, positions, overrides, plain.faults)
    if may_drop_prices:
        tables.keep_only_prices_of(instruments.contracts.index)
    release_memory()
    return CheckedInputs(validation, instruments, overrides, positions, roles.disputes, plain, series)


def judge_against_market(checked: CheckedInputs, market: Market) -> Judgement:
    """Judge the contracts and the positions by their values, and then what is said of each book."""
    validation = checked.validation
    config = validation.config
    tables = validation.tables
    days = validation.days
    gate = validation.gate
    overrides = checked.overrides.usable
    books = checked.positions.outline
    last_priced = checked.series.prices.last_priced

    contracts = judge_contracts(validation, checked.instruments, checked.series, overrides, market)
    unlisted = _unlisted_currencies(checked)
    feed = judge_feed(
        validation,
        checked.instruments,
        checked.positions,
        checked.disputes,
        unlisted.of_desks,
        overrides,
        contracts.market,
        last_priced,
    )
    failed_pnl, refused = validation.user_suites.on_rows(PNL, tables.of(PNL))
    front_office, pnl_findings = check_pnl(tables.of(PNL), days, books, config, gate, refused)
    limits, limit_findings = check_limits(tables.of(LIMITS), days, books, config, gate)
    findings = [
        *_findings_on_instruments(checked, contracts),
        *checked.positions.findings,
        *feed.findings,
        *unlisted.of_file,
        *pnl_findings,
        *failed_pnl,
        *limit_findings,
        *checked.plain.findings,
        *_findings_on_the_whole(checked),
    ]
    return Judgement(
        market=contracts.market,
        snapshots=feed.snapshots,
        front_office=front_office,
        limits=limits,
        findings=gate.graded(findings),
        judged=gate.judged,
    )


def _unlisted_currencies(checked: CheckedInputs) -> Unlisted:
    terms = checked.instruments.terms
    needs = checked.series.needs
    prices = checked.series.prices
    on_currency = (TermCheck.ASSUMED_CURRENCY, TermCheck.AMBIGUOUS_CURRENCY)
    known = {*terms.currencies, *(mark.instrument for mark in prices.marks if mark.check in on_currency)}
    first_held = needs.first_held()
    assumed = [
        name for name in first_held if not (name in known or terms[name].is_balance or terms[name].is_pair)
    ]
    held_today = {each.name for each in compress(needs.instruments, needs.held[:, prices.last_priced])}
    base = checked.validation.config.base_currency
    return doubt_unlisted(checked.positions.desks, terms, assumed, first_held, held_today, base)


def _findings_on_instruments(checked: CheckedInputs, contracts: CheckedContracts) -> list[Finding]:
    """Each is dated by the days on which it touches a figure."""
    config = checked.validation.config
    series = checked.series
    # The search for a stress period goes through the whole history, and a scenario can lie anywhere in it.
    has_periods = any(not scenario.shocks for scenario in config.scenarios.values())
    uses_all_history = config.needs_whole_history or has_periods
    lookback = len(checked.validation.days) if uses_all_history else config.longest_window
    findings = without_gaps_of_nodes(
        [
            *series.faults,
            *series.prices.findings,
            *series.doubts,
            *contracts.findings,
            *series.factor_findings,
        ],
        series.needs.instruments,
    )
    return list(with_reach(findings, [*series.prices.marks, *contracts.marks], series.needs, lookback))


def _findings_on_the_whole(checked: CheckedInputs) -> list[Finding]:
    """Those on the configuration, the files and the calendars, which belong to no book or instrument."""
    validation = checked.validation
    config = validation.config
    terms = checked.instruments.terms
    books = checked.positions.outline
    first_held = min(book.first_day for book in books.values())
    last_priced = checked.series.prices.last_priced
    calendars = [config.business_calendar, *checked.series.calendars]
    return [
        *unknown_shocks(config, terms, validation.first_priced),
        *validation.user_suites.findings,
        *file_findings(validation.tables, validation.days, first_held, last_priced),
        *calendar_ends(calendars, validation.days[last_priced].item()),
        *stray_names(config, books, checked.overrides.usable, validation.priced_from, terms),
    ]
