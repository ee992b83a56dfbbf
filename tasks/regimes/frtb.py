"""FRTB's internal model: a charge on stressed expected shortfall, and the two tests of a desk."""

from collections.abc import Iterator, Mapping
from datetime import date
from typing import Any

import numpy as np

from tasks.formats import fixed
from tasks.regimes.declaration import (
    Charge,
    Column,
    DeskRecord,
    DeskTests,
    OwnVar,
    Regime,
    ReportLine,
    Stress,
    StressMeasure,
)

_FEWEST_ATTRIBUTION_DAYS = 60


def _test_desk(record: DeskRecord) -> dict[str, Column]:
    return _backtest(record) | _attribution_test(record)


def _backtest(record: DeskRecord) -> dict[str, Column]:
    from riskmodels.capital.frtb import DESK_LIMITS

    is_within_limit = [record.exceptions[confidence] <= most for confidence, most in DESK_LIMITS.items()]
    return {
        "exceptions_975": record.exceptions[0.975],
        "desk_eligible": np.logical_and.reduce(is_within_limit),
    }


def _attribution_test(record: DeskRecord) -> dict[str, Column]:
    """The P&L attribution test: the front office's clean P&L against ours, over the last 250 days."""
    from riskmodels.capital.basel import BACKTEST_DAYS, trailing_count
    from riskmodels.capital.frtb import attribution_test, attribution_zone

    theirs = record.pnl["clean"]
    ours = record.pnl["hypothetical"]
    has_both = np.isfinite(theirs + ours)
    spearman = np.full(len(ours), np.nan)
    distance = np.full(len(ours), np.nan)
    zones = np.full(len(ours), None, object)
    for day in np.flatnonzero(record.scored & (trailing_count(has_both) >= _FEWEST_ATTRIBUTION_DAYS)):
        year = slice(max(day + 1 - BACKTEST_DAYS, 0), day + 1)
        is_tested = has_both[year]
        spearman[day], distance[day] = attribution_test(theirs[year][is_tested], ours[year][is_tested])
        zones[day] = attribution_zone(spearman[day], distance[day])
    return {"pla_spearman": spearman, "pla_ks": distance, "pla_zone": zones}


def _report_lines(row: Mapping[str, Any]) -> Iterator[ReportLine]:
    yield ReportLine("Exceptions at 99% and at 97.5%", f"{row['exceptions']} and {row['exceptions_975']}")
    yield ReportLine("Desk backtest", "eligible" if row["desk_eligible"] else "not eligible")
    if row["pla_zone"]:
        label = f"P&L attribution: Spearman {fixed(row['pla_spearman'], 3)}, KS {fixed(row['pla_ks'], 3)}"
        yield ReportLine(label, row["pla_zone"], is_zone=True)


REGIME = Regime(
    name="frtb",
    title="FRTB, internal model",
    meaning="One charge, on the internally modelled capital charge (IMCC).",
    charges=(
        Charge(
            name="the IMCC",
            figure_title="Modelled charge (IMCC)",
            source="stress",
            figure="imcc",
            mean="imcc_avg60",
            amount=None,
        ),
    ),
    multiplier_setting="frtb_base_multiplier",
    plus_factors=(0, 0, 0, 0, 0, 0.20, 0.26, 0.33, 0.38, 0.42, 0.50),
    # MAR32.24 has the backtest use the same hypothetical P&L as the attribution test, which is `clean`.
    counted_pnl=("hypothetical", "clean", "actual"),
    confidences=(0.975, 0.99),
    # MAR32.18.
    own_var=OwnVar(
        days=250,
        columns={0.99: "var_12m", 0.975: "var_12m_975"},
        source_model="12 months, equal weights",
        note="The VaR here, and in the exceptions, is the one that FRTB backtests: that of the last 12 "
        "months, equally weighted.",
    ),
    desk_tests=DeskTests(
        meaning="The backtest at both levels, and the P&L attribution test.",
        run=_test_desk,
        report=_report_lines,
    ),
    needs_whole_history=True,
    # MAR33.7 has the search include 2007, whose first ten-day move ends in January.
    stress=Stress(measure=StressMeasure.SHORTFALL, must_reach=date(2007, 1, 31)),
)
