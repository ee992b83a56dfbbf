"""The price checks on one file by itself, for `tailrun read`."""

import numpy as np

from tasks.ingest import Table
from tasks.portfolio.instruments import Instrument
from tasks.quality.checks import PriceCheck
from tasks.quality.checks.prices import NEED_A_CALENDAR
from tasks.settings.tables import QualitySettings
from tasks.validate.gate.input_rows import dates_of
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.rows import check_price_rows
from tasks.validate.prices.series import check_price_series

_ALREADY_REPORTED = {PriceCheck.UNREADABLE_PRICE}


def suspect_prices(table: Table) -> list[str]:
    """A message for each price that would draw a finding, whatever the calendar."""
    rows = table.rows[table.rows["date"].notna() & table.rows["instrument"].notna()].reset_index(drop=True)
    if rows.empty:
        return []
    days = np.unique(dates_of(rows))
    gate = Gate(QualitySettings())
    instruments = [Instrument(name) for name in sorted(rows["instrument"].unique())]
    grid, findings = check_price_rows(rows, instruments, days, [], gate)
    findings += check_price_series(grid, days, [], gate).findings
    findings = [finding for finding in findings if finding.check not in NEED_A_CALENDAR | _ALREADY_REPORTED]
    return [finding.message for finding in sorted(findings, key=lambda finding: finding.day or 0)]
