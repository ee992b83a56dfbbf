"""The checks on the prices in order: single rows, each series over time, and the contracts' factors."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from riskmodels.numerics.arrays import Booleans
from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import Finding
from tasks.runs.memory import release_memory
from tasks.settings.calendars import Calendar, Dates
from tasks.settings.config import Config
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.factor_series import awaited_nodes, missing_tenors, price_curves, wrong_units
from tasks.validate.prices.needs import Needs
from tasks.validate.prices.overrides import Override
from tasks.validate.prices.rows import check_price_rows
from tasks.validate.prices.series import check_price_series


class PriceChecks(NamedTuple):
    prices: CheckedPrices  # with the findings on their moves and gaps
    row_findings: list[Finding]
    factor_findings: list[Finding]
    awaited: Booleans  # on which days a run waits for each series' price
    calendars: list[Calendar]  # the instruments' own


def check_prices(
    rows: pd.DataFrame,
    needs: Needs,
    apart: frozenset[str],
    days: Dates,
    overrides: Sequence[Override],
    config: Config,
    gate: Gate,
) -> PriceChecks:
    """For `apart`, see `PriceGrid`."""
    grid, row_findings = check_price_rows(
        rows, needs.instruments, days, overrides, gate, config.calendar_named
    )
    price_curves(grid)
    release_memory()
    grid = replace(grid, apart=apart)
    prices = check_price_series(grid, days, overrides, gate, config.risk.window)
    of_factors = [*missing_tenors(prices, grid, days, needs.needed), *wrong_units(prices, grid, days, gate)]
    awaited = awaited_nodes(prices, grid, needs.needed)
    return PriceChecks(prices, row_findings, of_factors, awaited, list(grid.calendars.values()))
