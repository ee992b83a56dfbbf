"""Contracts that mature where their curve has lost its tenors, so that their rate is a guess."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats
from tasks.portfolio.contract_market import ContractMarket
from tasks.portfolio.contract_terms import curve_series
from tasks.portfolio.market import Market
from tasks.quality.checks import ContractCheck
from tasks.quality.findings import Finding, Span
from tasks.quality.materiality import BAD_DAY
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.prices.stage import CheckedSeries

_DAYS_A_MONTH = 365.25 / 12
# A new ten-year bond runs for a little over ten years, and is still on that tenor.
_NEAR_A_TENOR = 1.1
# A curve is drawn well enough across one tenor that is gone, between two that are not.
_FEWEST_IN_A_HOLE = 2


def uncovered_maturities(
    contracts: ContractMarket, market: Market, series: CheckedSeries, days: Dates, config: Config
) -> Iterator[tuple[int, Finding]]:
    """A contract's number and a mark, for each stretch of days on which its curve does not reach it.

    The marks are those of the curve's own `missing_tenor`, so that one cause has one message.
    """
    for name, curve in config.curves.items():
        of_curve = curve_series(name)
        findings = [
            each
            for each in series.factor_findings
            if each.check == ContractCheck.MISSING_TENOR and each.instrument == of_curve
        ]
        if not findings:
            continue
        findings.sort(key=lambda finding: finding.span.start)
        latest = series.prices.latest[market.index[of_curve]]
        nodes = [market.index[node] for node in curve.nodes.values()]
        is_quoted = np.isfinite(series.prices.price[nodes][:, latest]) & (latest >= 0)
        has_been_quoted = np.logical_or.accumulate(is_quoted, axis=1)
        lengths = _DAYS_A_MONTH * np.array(curve.months)
        users = [
            (number, np.datetime64(each.terms.maturity))
            for number, each in enumerate(contracts.listed.instruments)
            if each.terms.maturity and of_curve in each.series.values()
        ]
        for first, end in _stretches(is_quoted, also_at=[each.span.start for each in findings]):
            known = [each for each in findings if each.span.start <= first]
            if not known:
                continue
            for shortest, longest in _uncovered(lengths, is_quoted[:, first], has_been_quoted[:, first]):
                for number, maturity in users:
                    if contracts.first_held[number] < end and first <= contracts.last_held[number]:
                        to_run = (maturity - days[first:end]).astype(np.int64)
                        on = first + np.flatnonzero((shortest < to_run) & (to_run < longest))
                        if len(on):
                            yield number, known[-1].mark(Span(int(on[0]), int(on[-1])), BAD_DAY)


def _stretches(is_quoted: Booleans, also_at: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The first day and the end of each run of days with the same tenors."""
    changes = np.flatnonzero((is_quoted[:, 1:] != is_quoted[:, :-1]).any(axis=0)) + 1
    return pairwise(sorted({0, *changes.tolist(), *also_at, is_quoted.shape[1]}))


def _uncovered(
    lengths: Floats, is_quoted: Booleans, has_been_quoted: Booleans
) -> Iterator[tuple[float, float]]:
    """The ranges of days to maturity for which the tenors of one day do not do."""
    quoted = np.sort(lengths[is_quoted])
    if not len(quoted):
        return
    gone = lengths[has_been_quoted & ~is_quoted]
    if (gone < quoted[0]).any():
        yield 0.0, quoted[0] / _NEAR_A_TENOR
    for shorter, longer in pairwise(quoted):
        if ((shorter < gone) & (gone < longer)).sum() >= _FEWEST_IN_A_HOLE:
            yield shorter * _NEAR_A_TENOR, longer / _NEAR_A_TENOR
    # At the long end it is all one whether a tenor has gone or has never come.
    if lengths.max() > quoted[-1]:
        yield quoted[-1] * _NEAR_A_TENOR, np.inf
