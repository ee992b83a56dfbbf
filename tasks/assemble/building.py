"""From the checked inputs to the market and the books."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date

from tasks.assemble.absences import Absences, find_absences, with_absences, with_pnl_held_back
from tasks.assemble.as_used import as_used
from tasks.assemble.contract_factors import build_contract_market
from tasks.assemble.files_read import files_read
from tasks.assemble.linear_market import build_market
from tasks.assemble.run_inputs import RunInputs
from tasks.assemble.small_holdings import with_small_gaps_as_warnings
from tasks.ingest import InputTables
from tasks.portfolio.front_office import roll_up
from tasks.portfolio.market import Market
from tasks.portfolio.nesting import nest
from tasks.runs import RunRequest
from tasks.settings.business_days import BusinessDays
from tasks.settings.config import Config
from tasks.validate import CheckedInputs, judge_against_market, validate


def assemble(
    config: Config, checked: CheckedInputs, request: RunRequest | None = None, remembers: bool = True
) -> RunInputs:
    """Build the market, have the positions judged against it, and build the books from those.

    If it `remembers`, whatever the record has and the inputs have lost touches the figures that would use it.
    """
    validation = checked.validation
    used = as_used(validation.tables)
    absences = find_absences(checked, used, request) if remembers else Absences()
    missed = with_absences(checked, absences)
    checked = missed.checked
    judgement = judge_against_market(checked, _market(config, checked))
    books = nest([*judgement.snapshots, *missed.parts], config.books, validation.days)
    inputs = RunInputs(
        files=files_read(validation.tables),
        as_used=used,
        absences=absences,
        days=BusinessDays(validation.days, config.business_calendar),
        prices=checked.series.prices,
        market=judgement.market,
        needed=checked.series.awaited,
        relevant=checked.series.needs.relevant,
        books=books,
        front_office=roll_up(
            with_pnl_held_back(judgement.front_office, absences.standing, config.books), books
        ),
        findings=[*judgement.findings, *missed.findings],
        judged=judgement.judged,
        lists_options=checked.instruments.lists_options,
        first_priced=validation.first_priced,
        shocked=checked.instruments.shocked,
        limits=judgement.limits,
        plain=checked.plain.passed,
    )
    return with_small_gaps_as_warnings(inputs)


def validate_and_assemble(
    config: Config, tables: InputTables, covering: Sequence[date] = (), remembers: bool = True
) -> RunInputs:
    """Both steps, for the commands that publish nothing."""
    return assemble(config, validate(config, tables, covering), remembers=remembers)


def _market(config: Config, checked: CheckedInputs) -> Market:
    prices = checked.series.prices
    needs = checked.series.needs
    market = build_market(prices, needs.conversions, config)
    listed = checked.instruments.contracts
    if not listed.instruments:
        return market
    own_rows = checked.instruments.terms.listed
    days = checked.validation.days
    contracts = build_contract_market(listed, own_rows, needs.spells, prices, market, days, config)
    return replace(market, contracts=contracts)
