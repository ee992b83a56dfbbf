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
from tasks.validate.prices.rows import PriceGrid

_ON_MOVES = ("spike_sigmas", "unit_changes", "unshared_jump")
# The Treasury's yields have moved further in a day only for bills, in 2007, 2008 and 2023.
_LEAST_ODD_MOVE = 0.0075
# The VIX has doubled in a day, and never trebled.
_VOLATILITY_LEEWAY = 1.5
# A spread that is quoted to a basis point often stands still for days.
_SPREAD_STANDS_DAYS = 15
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
        has = np.isfinite(grid.price[nodes])
        count = has.sum(axis=0)
        usual = np.lib.stride_tricks.sliding_window_view(
            np.pad(count, (MAX_CARRY_DAYS, 0)), MAX_CARRY_DAYS + 1
        )
        is_priced = 2 * count > usual.max(axis=1)
        mean = np.where(is_priced, np.nansum(grid.price[nodes], axis=0) / np.maximum(count, 1), np.nan)
        grid.price[series] = grid.close[series] = mean
        grid.source_row[series] = np.where(is_priced, grid.source_row[nodes].max(axis=0), -1)


def as_befits_roles(
    grid: PriceGrid, chosen: slice, latest: Integers, measures: Mapping[str, np.ndarray]
) -> None:
    """Changes the measures of the `chosen` series' moves, so that only what is odd for its kind fails."""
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
            for name in _ON_MOVES:
                # A spike is told on the day after its move.
                size = np.append(0, moves[latest[series, :-1]]) if name == "spike_sigmas" else moves
                own[name][~(size >= _LEAST_ODD_MOVE) | (role == "curve")] = 0
            # One tenor may stand still for months, and a curve that has never moved is meant to be flat.
            is_exempt = (role == "rate") | (role == "curve") & ~np.logical_or.accumulate(moves > 0)
            waits = _SPREAD_STANDS_DAYS if role == "spread" else 0
            own["days_unchanged"][:] = np.where(is_exempt, 0, np.maximum(own["days_unchanged"] - waits, 0))


def without_gaps_of_nodes(findings: Sequence[Finding], instruments: Sequence[Instrument]) -> list[Finding]:
    """The findings, less those on the days that a tenor lacks: a curve is checked for gaps as a whole."""
    nodes = {instrument.name for instrument in instruments if instrument.role == "rate"}
    return [each for each in findings if each.instrument not in nodes or each.check not in NEED_A_CALENDAR]


def missing_tenors(
    prices: CheckedPrices, grid: PriceGrid, days: Dates, needed: Booleans
) -> Iterator[Finding]:
    """The curve goes on without them. A tenor that goes flags that day, since its quote may only be late."""
    for series, nodes in _curves(grid).items():
        curve = grid.instruments[series].name
        priced = np.flatnonzero(np.isfinite(grid.price[series]))
        has = np.isfinite(grid.price[nodes][:, priced])
        names = [grid.instruments[node].name for node in nodes]
        for at in np.flatnonzero((has[:, :-1] & ~has[:, 1:]).any(axis=0)).tolist():
            day = int(priced[at + 1])
            gone = np.flatnonzero(has[:, at] & ~has[:, at + 1])
            message = (
                f"{grid.place(series, day)}: {curve} lacks {a_few([names[each] for each in gone])} on "
                f"{days[day]}, and is drawn through its other tenors. Supply the quote, unless the publisher "
                "has dropped it."
            )
            finding = Finding(
                ContractCheck.MISSING_TENOR,
                message,
                Subject.of_instrument(curve),
                Span(day),
                days[day].item(),
            )
            prices.marks.append(finding.mark(Span(day, day, price_day=day), BAD_DAY))
            yield finding
        day = int((needed[series] & (prices.latest[series] >= 0)).argmax())
        if never := [name for name, node in zip(names, nodes, strict=True) if prices.latest[node, day] < 0]:
            rows = grid.rows
            others = set(rows["instrument"][rows["date"] <= days[day]].dropna().unique()) - set(names)
            message = (
                f"The price files have no {a_few(never)} by {days[day]}, so {curve} is drawn through its "
                f"other tenors.{did_you_mean(never[0], others)} Add the quotes or correct `nodes`, unless "
                "they begin later."
            )
            if needed[series, day] and prices.latest[series, day] >= 0:
                yield Finding(ContractCheck.MISSING_TENOR, message, Subject.of_instrument(curve), Span(day))


def awaited_nodes(prices: CheckedPrices, grid: PriceGrid, needed: Booleans) -> Booleans:
    """`needed`, with each node of a curve that is. One that has gone is waited for on the first day alone."""
    needed = needed.copy()
    for series, nodes in _curves(grid).items():
        is_priced = prices.state[nodes] == PriceState.PRICED
        needed[nodes] |= needed[series] & (is_priced | np.roll(is_priced, 1, axis=1))
    return needed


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
    for run in np.split(failing, np.flatnonzero(np.diff(failing) > _USUAL_DAYS) + 1) if len(failing) else ():
        row, first = divmod(int(run[0]), len(days))
        last = int(run[-1]) % len(days)
        series = rows[row]
        is_curve = rows[row] in curves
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
    """By day: 1 where they are too large for fractions, and −1 where too small. `rates` has a row a node."""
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
