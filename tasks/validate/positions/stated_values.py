"""An export's own market values check its quantities, and size its lines that have no prices."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Floats, Integers
from tasks.formats import a_few, money
from tasks.portfolio.market import Market
from tasks.quality.checks import PositionCheck
from tasks.quality.findings import Finding, Subject
from tasks.quality.materiality import BAD_DAY
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import dates_of
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.desk import Desk

# An export may be valued during the day, or at the close before. A wrong unit or share is much further out.
_TOLERANCE = 0.1
_DAYS_OLD = 3


def priced_late(
    names: Sequence[str], terms: Terms, first_priced: Mapping[str, int], days: Dates
) -> dict[str, date]:
    """Those whose prices begin after the first business day: each with the last day that has none."""
    begins = {name: first_priced.get(name, len(days)) for name in names if terms[name].needs_prices}
    return {
        name: days[day - 1].item() if day < len(days) else date.max for name, day in begins.items() if day
    }


def without_unpriced_lines(
    rows: pd.DataFrame, unpriced_until: Mapping[str, date], largest_share: float
) -> pd.DataFrame:
    """Empties the lines that have no prices, where together they are a small part of their snapshot."""
    has_share = np.isfinite(rows["share"].to_numpy())
    if not has_share.any():
        return rows.assign(is_left_out=False)
    names = rows["instrument"].cat
    until = np.array([*map(unpriced_until.get, names.categories), None], "datetime64[D]")
    is_held = rows[["quantity", "value"]].fillna(0).any(axis=1)
    is_unpriced = is_held & (dates_of(rows) <= until[names.codes])
    together = (
        rows["share"]
        .fillna(np.inf)
        .where(is_unpriced, 0)
        .groupby([rows["date"], rows["book"]], observed=True)
        .transform("sum")
    )
    is_left_out = is_unpriced & (together < largest_share)
    amounts = {name: rows[name].mask(is_left_out, 0.0) for name in ("quantity", "value")}
    return rows.assign(**amounts, is_left_out=is_left_out)


def doubts_from_stated_values(
    desks: Mapping[str, Desk], market: Market, last_priced: int
) -> Iterator[Finding]:
    for origin, desk in desks.items():
        if desk.snapshots.is_stray or not market.index.keys() >= set(desk.snapshots.instruments):
            continue
        if "is_left_out" in desk.places.sizes:
            yield from _left_out(origin, desk, market.close.shape[1])
        if "stated_value" in desk.places.sizes and np.isfinite(desk.laid_out("stated_value")).any():
            yield from _mismatches(origin, desk, market, last_priced)


def _left_out(origin: str, desk: Desk, length: int) -> Iterator[Finding]:
    is_left_out = desk.laid_out("is_left_out") == 1
    shares = desk.laid_out("share")
    for snapshot in np.flatnonzero(is_left_out.any(axis=1)).tolist():
        lines = np.flatnonzero(is_left_out[snapshot])
        message = (
            f"{desk.place(snapshot, lines[0])}: there are no prices of "
            f"{a_few([desk.snapshots.instruments[at] for at in lines])}, so "
            f"{shares[snapshot, lines].sum():.2%} of the holdings of {desk.dates[snapshot]} is left out. Add "
            "the prices. If it does not matter, add a `confirm` override for the book and that date."
        )
        yield desk.finding(
            PositionCheck.UNPRICED_LINE, message, Subject.of_positions(origin, book=origin), snapshot, length
        )


def _mismatches(origin: str, desk: Desk, market: Market, last_priced: int) -> Iterator[Finding]:
    own = desk.snapshots
    stated = desk.laid_out("stated_value")
    series = np.array([market.index[name] for name in own.instruments], np.int64)
    rows = np.flatnonzero(own.days <= last_priced)
    stated = stated[rows]
    quantity = own.quantity[rows]

    def worth(days: Integers) -> tuple[Floats, Floats]:
        """In the base currency, and in the instrument's."""
        in_base = quantity * market.unit_size(series, days)
        return in_base, in_base / market.rates[:, days].T[:, market.currency[series]]

    # What a future or a pair is said to be worth is not its size.
    is_comparable = np.array([market.instruments[each].has_market_value for each in series])
    today = worth(own.days[rows])[0]
    is_wrong = is_comparable & np.isfinite(stated + today) & (quantity != 0)
    for age in range(_DAYS_OLD + 1):
        for ours in worth(np.maximum(own.days[rows] - age, 0)):
            # Some exports leave the sign off a short position's value.
            theirs = np.where(ours < 0, -np.abs(stated), stated)
            is_wrong &= ~(np.abs(theirs - ours) <= _TOLERANCE * np.abs(ours) + 1)
    for at in np.flatnonzero(is_wrong.any(axis=1)).tolist():
        gaps = np.where(is_wrong[at], np.abs(stated[at] - today[at]), 0)
        worst, *rest = np.argsort(-gaps, kind="stable")[: is_wrong[at].sum()].tolist()
        others = f" So too {a_few([own.instruments[each] for each in rest])}." if rest else ""
        message = (
            f"{desk.place(rows[at], worst)}: {quantity[at, worst]:,.10g} of {own.instruments[worst]} are "
            f"worth {money(today[at, worst])} at our prices, and the file says "
            f"{money(stated[at, worst])}.{others} The quantity is used. Check the sign, the currency and the "
            "multiplier, and that the name is of the same instrument. If all is right, add a `confirm` "
            "override for the book and that date."
        )
        yield desk.finding(
            PositionCheck.VALUE_MISMATCH,
            message,
            Subject.of_positions(origin, book=origin),
            snapshot=int(rows[at]),
            length=market.close.shape[1],
            stake=BAD_DAY * float(gaps.sum()),
        )
