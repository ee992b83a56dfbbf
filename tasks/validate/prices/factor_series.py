"""Checks on curves, spreads and implied volatilities as what they are, and not as prices."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.formats import a_few
from tasks.portfolio.instruments import Instrument
from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import MAX_CARRY_DAYS, ContractCheck
from tasks.quality.checks.prices import NEED_A_CALENDAR
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.materiality import BAD_DAY
from tasks.quality.price_flags import PriceState
from tasks.settings.calendars import Dates
from tasks.validate.gate import suites
from tasks.validate.gate.input_rows import did_you_mean
from tasks.validate.gate.judging import Gate
from tasks.validate.prices.grid import PriceGrid

_ON_MOVES = ("spike_sigmas", "unit_changes", "unshared_jump")
# The Treasury's yields have moved further in a day only for bills, in 2007, 2008 and 2023.
_LEAST_ODD_MOVE = 0.0075
# The VIX has doubled in a day, and never trebled.
_VOLATILITY_LEEWAY = 1.5
# A spread that is quoted to a basis point often stands still for days, and such a tenor for months.
_STANDS_DAYS = {"spread": 15, "rate": np.inf}
# A Japanese yield that had moved on 93% of its days has since stood for a week.
_NEARLY_ALL = 0.95
# As fractions.
_HIGHEST = {"curve": 1.0, "spread": 0.5, "volatility": 5.0}
_LOWEST_VOLATILITY = 0.01
# No curve moves by so much on an average day. None that moves at all stays so low and moves so little.
_HIGHEST_USUAL_MOVE = 0.004
_LOWEST_USUAL_MOVE = 0.1e-4
_LOWEST_RATE = 0.005
_USUAL_DAYS = 60


def price_curves(grid: PriceGrid) -> None:
    """Give each curve a price, the mean of its nodes, on the days when it has most of its usual ones."""
    for series, nodes in _curves(grid).items():
        count = np.isfinite(grid.price[nodes]).sum(axis=0)
        recent_counts = np.lib.stride_tricks.sliding_window_view(
            np.pad(count, (MAX_CARRY_DAYS, 0)), MAX_CARRY_DAYS + 1
        )
        is_priced = 2 * count > recent_counts.max(axis=1)
        mean = np.where(is_priced, np.nansum(grid.price[nodes], axis=0) / np.maximum(count, 1), np.nan)
        grid.price[series] = grid.close[series] = mean
        grid.source_row[series] = np.where(is_priced, grid.source_row[nodes].max(axis=0), -1)


def as_befits_roles(
    grid: PriceGrid, chosen: slice, latest: Integers, measures: Mapping[str, np.ndarray]
) -> None:
    """Change the measures of the `chosen` series' moves, so that only what is odd for its kind fails."""
    factors = [series for series in range(chosen.start, chosen.stop) if grid.instruments[series].role]
    units = _units(grid) if factors else np.empty(0)
    for series in factors:
        own = {name: values[series - chosen.start] for name, values in measures.items()}
        role = grid.instruments[series].role
        if role == "volatility":
            own["spike_sigmas"][:] = own["split_sigmas"][:] = own["unshared_jump"][:] = 0
            own["price_ratio"] /= _VOLATILITY_LEEWAY
        elif role in ("rate", "spread", "curve"):
            moves = np.abs(np.diff(grid.price[series, latest[series]], prepend=np.nan)) * units[series]
            _as_befits_a_rate(role, own, moves, latest[series])


def _as_befits_a_rate(role: str, measures: Mapping[str, np.ndarray], moves: Floats, latest: Integers) -> None:
    """Change the measures of one tenor, spread or curve. `moves` has the sizes of its own, as fractions."""
    for name in _ON_MOVES:
        # A spike is told on the day after its move.
        size = np.append(0, moves[latest[:-1]]) if name == "spike_sigmas" else moves
        is_large = size >= _LEAST_ODD_MOVE
        measures[name][~is_large | (role == "curve")] = 0
    if role == "curve":
        # One that has never moved is meant to be flat.
        allowed = np.where(np.logical_or.accumulate(moves > 0), 0, np.inf)
    else:
        allowed = np.where(_used_to_move_daily(moves), 0, _STANDS_DAYS[role])
    measures["days_unchanged"][:] = np.maximum(measures["days_unchanged"] - allowed, 0)


def _used_to_move_daily(moves: Floats) -> Booleans:
    """For each day, whether the series had moved on nearly all days up to its latest move."""
    has_moved = moves > 0
    lately = np.convolve(has_moved, np.ones(_USUAL_DAYS))[: len(moves)]
    latest_move = np.maximum.accumulate(np.where(has_moved, np.arange(len(moves)), 0))
    return np.asarray(lately[latest_move] >= _NEARLY_ALL * _USUAL_DAYS)


def without_gaps_of_nodes(findings: Sequence[Finding], instruments: Sequence[Instrument]) -> list[Finding]:
    """The findings, less those on the days that a tenor lacks: a curve is checked for gaps as a whole."""
    nodes = {instrument.name for instrument in instruments if instrument.role == "rate"}
    return [each for each in findings if each.instrument not in nodes or each.check not in NEED_A_CALENDAR]


def missing_tenors(
    prices: CheckedPrices, grid: PriceGrid, days: Dates, needed: Booleans
) -> Iterator[Finding]:
    """The findings on tenors that a curve lacks. It goes on without them."""
    for series, nodes in _curves(grid).items():
        for finding in _tenors_that_go(grid, days, series, nodes):
            # It flags its day, since the quote may only be late.
            day = finding.span.start
            prices.marks.append(finding.mark(Span(day, day, price_day=day), BAD_DAY))
            yield finding
        is_in_use = needed[series] & (prices.latest[series] >= 0)
        if is_in_use.any():
            yield from _tenors_that_never_came(prices, grid, days, series, nodes, day=int(is_in_use.argmax()))


def _tenors_that_go(grid: PriceGrid, days: Dates, series: int, nodes: list[int]) -> Iterator[Finding]:
    curve = grid.instruments[series].name
    priced_days = np.flatnonzero(np.isfinite(grid.price[series]))
    is_quoted = np.isfinite(grid.price[nodes][:, priced_days])
    goes = is_quoted[:, :-1] & ~is_quoted[:, 1:]
    for before in np.flatnonzero(goes.any(axis=0)).tolist():
        day = int(priced_days[before + 1])
        gone = [grid.instruments[nodes[at]].name for at in np.flatnonzero(goes[:, before])]
        message = (
            f"{grid.place(series, day)}: {curve} lacks {a_few(gone)} on {days[day]}, and is drawn through "
            "its other tenors. Supply the quote. If the publisher has dropped it, take it out of `nodes`."
        )
        yield Finding(
            ContractCheck.MISSING_TENOR, message, Subject.of_instrument(curve), Span(day), days[day].item()
        )


def _tenors_that_never_came(
    prices: CheckedPrices, grid: PriceGrid, days: Dates, series: int, nodes: list[int], day: int
) -> Iterator[Finding]:
    """A finding on the tenors that have had no quote by the `day` on which their curve is first used."""
    never = [grid.instruments[node].name for node in nodes if prices.latest[node, day] < 0]
    if not never:
        return
    curve = grid.instruments[series].name
    in_files = set(grid.rows["instrument"][grid.rows["date"] <= days[day]].dropna().unique())
    others = in_files - {grid.instruments[node].name for node in nodes}
    message = (
        f"The price files have no {a_few(never)} by {days[day]}, so {curve} is drawn through its other "
        f"tenors.{did_you_mean(never[0], others)} Add the quotes or correct `nodes`, unless they begin later."
    )
    yield Finding(ContractCheck.MISSING_TENOR, message, Subject.of_instrument(curve), Span(day), date=None)


def awaited_nodes(prices: CheckedPrices, grid: PriceGrid, needed: Booleans) -> Booleans:
    """The days on which a run waits for each series: when it is `needed`, or is a node of a curve that is.

    A node that has gone is waited for on the first day alone.
    """
    awaited = needed.copy()
    for series, nodes in _curves(grid).items():
        is_priced = prices.state[nodes] == PriceState.PRICED
        was_priced = np.roll(is_priced, 1, axis=1)
        awaited[nodes] |= awaited[series] & (is_priced | was_priced)
    return awaited


def wrong_units(prices: CheckedPrices, grid: PriceGrid, days: Dates, gate: Gate) -> Iterator[Finding]:
    """One finding for each run of days on which a factor's series is out of all proportion."""
    rows = [series for series, each in enumerate(grid.instruments) if each.role in _HIGHEST]
    if not rows:
        return
    curves = _curves(grid)
    units = _units(grid)
    errors = np.array(
        [
            _unit_error(str(grid.instruments[each].role), units[each] * grid.price[curves.get(each, [each])])
            for each in rows
        ]
    )
    names = np.array([grid.instruments[each].name for each in rows], object)
    columns = {
        "instrument": lambda cells: names[cells // len(days)],
        "date": lambda cells: days[cells % len(days)],
        "is_in_wrong_unit": errors.ravel() != 0,
    }
    failing = gate.judge("factors", suites.FACTORS, columns).rows(ContractCheck.WRONG_UNIT)
    if not len(failing):
        return
    for run in np.split(failing, np.flatnonzero(np.diff(failing) > _USUAL_DAYS) + 1):
        row, first = divmod(int(run[0]), len(days))
        last = int(run[-1]) % len(days)
        series = rows[row]
        is_curve = series in curves
        unit = "fractions" if units[series] == 1 else "percent"
        message = (
            f"{grid.place(series, first)}: {names[row]} stands at "
            f"{np.nanmean(grid.price[curves.get(series, [series]), first]):.6g} on {days[first]}, and its "
            f"level or its moves are far too {'large' if errors[row, first] > 0 else 'small'} for {unit}. "
            f"Correct the file{', or `unit` under [curves]' if is_curve else ''}. If it is right, make "
            "`wrong_unit` an info in `quality.severity`."
        )
        finding = Finding(
            ContractCheck.WRONG_UNIT,
            message,
            Subject.of_instrument(names[row]),
            Span(first),
            days[first].item(),
        )
        prices.marks.append(finding.mark(Span(first, FOR_EVER, price_day=last)))
        yield finding


def _unit_error(role: str, rates: Floats) -> Integers:
    """Each day's error: 1 if the `rates` (a row a node) are too large for fractions, −1 if too small."""
    size = np.fmax.reduce(np.abs(rates), axis=0)
    if role == "volatility":
        return np.asarray((size > _HIGHEST[role]).astype(np.int64) - (size < _LOWEST_VOLATILITY))
    errors = (size > _HIGHEST[role]).astype(np.int64)
    priced = np.flatnonzero(np.isfinite(size))
    if len(priced) > _USUAL_DAYS:
        moves = np.nan_to_num(np.fmax.reduce(np.abs(np.diff(rates[:, priced])), axis=0))
        recent = np.lib.stride_tricks.sliding_window_view(moves, _USUAL_DAYS)
        judged = priced[_USUAL_DAYS:]
        usual = np.partition(recent, _USUAL_DAYS // 2, axis=1)[:, _USUAL_DAYS // 2]
        errors[judged[(usual > 0) & (usual < _LOWEST_USUAL_MOVE) & (size[judged] < _LOWEST_RATE)]] = -1
        errors[judged[(usual > _HIGHEST_USUAL_MOVE) & (role == "curve")]] = 1
    return np.asarray(errors)


def _curves(grid: PriceGrid) -> dict[int, list[int]]:
    """Each curve's row, and those of its nodes."""
    index = {instrument.name: series for series, instrument in enumerate(grid.instruments)}
    return {index[each.name]: [index[node] for node in each.nodes] for each in grid.instruments if each.nodes}


def _units(grid: PriceGrid) -> Floats:
    """What a quote of 1 is, as a fraction."""
    units = np.full(len(grid.instruments), 0.01)
    for series, nodes in _curves(grid).items():
        units[[series, *nodes]] = grid.instruments[series].multiplier
    return units
