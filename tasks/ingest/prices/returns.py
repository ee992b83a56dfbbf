"""Daily returns in place of prices: telling them from prices, and compounding them into an index."""

from collections.abc import Iterator, Sequence

import numpy as np

from tasks.ingest.cells.columns import Columns, Labels, concatenate, select
from tasks.ingest.cells.date_text import NONE
from tasks.ingest.faults import Fault, Notes, listing
from tasks.ingest.formats.sheet import Floats, Integers
from tasks.ingest.prices.stamps import CalendarOf
from tasks.ingest.table import Note
from tasks.quality.checks import PriceCheck

AS_RETURNS = 'To read them, set `kind` to "returns", and `unit` to "percent" or "fraction".'
FIRST_LEVEL = 100.0

# A series is judged by its first year, so that later days do not change what it is.
_JUDGED_DAYS = 250
_FEWEST_DAYS = 20
# No daily series usually moves by a tenth, and few by less than three basis points.
_SURELY_PERCENT = 0.1
_LIKELY_FRACTION = 0.03
# What the Kenneth French data library writes for a missing return.
_NO_RETURN = (-99.99, -999.0)


def without_returns(rows: Columns, notes: Notes) -> Columns:
    """The rows without the series that look like returns. A file that has mostly those is refused."""
    if not (rows["price"] < 0).any():
        return rows
    names = rows["instrument"]
    series_count = 0
    found = []
    for code, at in _by_instrument(rows):
        series_count += 1
        if _look_like_returns(rows["price"][at[:_JUDGED_DAYS]]):
            found.append(code)
    if not found:
        return rows
    shown = listing(names.labels[code] for code in found)
    as_prices = 'If they are prices, set `kind` to "prices".'
    if 2 * len(found) > series_count:
        raise Fault(f"the figures of {shown} look like daily returns, not prices. {AS_RETURNS} {as_prices}")
    notes.add("layout", f"left out {shown}, whose figures look like daily returns. {as_prices}")
    return select(rows, ~np.isin(names.codes, found))


def as_fractions(rows: Columns, unit: str | None, notes: Notes) -> Columns:
    """The rows of a file of returns, with each `price` as a simple return."""
    rows = select(rows, ~np.isin(rows["price"], _NO_RETURN))
    figures = rows["price"]
    known = figures[np.isfinite(figures) & (figures != 0)]
    usual = float(np.median(np.abs(known))) if len(known) else 0.0
    if len(known) >= _FEWEST_DAYS:
        _check_size(known, usual, unit, rows["instrument"].labels, notes)
    if unit is None and (usual <= _SURELY_PERCENT or len(known) < _FEWEST_DAYS):
        raise Fault('its returns may be in percent or fractions. Set `unit` to "percent" or "fraction".')
    if unit is None:
        notes.add("assumed", f"the returns are usually {usual:.2g}, so they were read as percent.")
    returns = _simple_returns(figures, unit)
    is_ruin = (returns <= -1) | np.isinf(returns)
    problem = rows["problem"].fill(is_ruin, "The return is a loss of everything, or more. Correct it.")
    returns = np.where(is_ruin, np.nan, returns)
    return rows | {"price": returns, "close": returns, "problem": problem}


def compounded(rows: Columns, calendar_of: CalendarOf) -> Columns:
    """An index for each instrument, which stands at 100 on the business day before its first return."""
    levels = np.full(len(rows["row"]), np.nan)
    firsts = []
    eves = []
    for code, at in _by_instrument(rows):
        days = rows["date"][at]
        growth = 1 + rows["price"][at]
        # A day that stands twice is compounded once. Validation then compares its two levels.
        is_new = np.append(True, np.diff(days) > 0)
        before = FIRST_LEVEL * np.cumprod(np.append(1.0, growth[is_new]))
        levels[at] = before[np.cumsum(is_new) - 1] * growth
        first = np.datetime64(int(days[0]), "D")
        earlier = calendar_of(rows["instrument"].labels[code]).days(first - 30, first - 1)
        firsts.append(at[0])
        eves.append(earlier[-1].astype(np.int64))
    starts = select(rows, np.array(firsts, np.int64))
    starts |= {
        "date": np.array(eves, np.int64),
        **dict.fromkeys(("price", "close"), np.full(len(eves), FIRST_LEVEL)),
    }
    return concatenate([starts, rows | {"price": levels, "close": levels}])


def _simple_returns(figures: Floats, unit: str | None) -> Floats:
    if unit == "log":
        with np.errstate(over="ignore"):
            return np.expm1(figures)
    return figures if unit == "fraction" else figures / 100


def _check_size(known: Floats, usual: float, unit: str | None, names: Sequence[str], notes: Notes) -> None:
    if (known > 0).all() and usual > _SURELY_PERCENT:
        raise Fault(
            "has no negative figure, so it holds no daily returns. If they are prices, remove `kind`."
        )
    if unit in ("fraction", "log") and usual > _SURELY_PERCENT:
        raise Fault(f'its returns would usually be {usual:.0%} a day. Set `unit` to "percent".')
    if unit == "percent" and usual < _LIKELY_FRACTION:
        doubt = (
            f"its returns are usually only {usual:.2g}% a day. If they are fractions, set `unit` to "
            '"fraction". If they are right, set `quality.severity` of doubtful_unit to "info".'
        )
        notes.items += [Note(PriceCheck.DOUBTFUL_UNIT, f"{notes.file}: {doubt}", name) for name in names]


def _by_instrument(rows: Columns) -> Iterator[tuple[int, Integers]]:
    """Each instrument's code, and its readable rows, oldest first."""
    names: Labels = rows["instrument"]
    sound = np.flatnonzero((names.codes >= 0) & (rows["date"] != NONE) & np.isfinite(rows["price"]))
    sound = sound[np.lexsort((rows["date"][sound], names.codes[sound]))]
    if not len(sound):
        return
    for at in np.split(sound, np.flatnonzero(np.diff(names.codes[sound])) + 1):
        yield int(names.codes[at[0]]), at


def _look_like_returns(figures: Floats) -> bool:
    """Whether figures take both signs, and one says little of the next.

    A price that crosses zero stays near its last.
    """
    moving = figures[figures != 0]
    if len(moving) < _FEWEST_DAYS or not 0.25 < (moving < 0).mean() < 0.75:
        return False
    # A price whose sign is flipped now and then keeps its size.
    sizes = np.abs(moving)
    if np.median(np.abs(np.diff(sizes))) < 0.2 * np.median(sizes):
        return False
    return bool(np.corrcoef(figures[1:], figures[:-1])[0, 1] < 0.5)
