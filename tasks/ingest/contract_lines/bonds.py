"""What a bond's line leaves unsaid, as far as its own price and value tell, and where they raise a doubt.

The arithmetic is rough. It tells units and kinds of bond apart, and only `riskmodels` values anything.
"""

from typing import Any

import numpy as np
import pandas as pd

from riskmodels.pricing.dates import DAY_COUNTS, DAYS_A_YEAR, date_in, next_coupon, year_fraction
from tasks.ingest.faults import Notes, quote
from tasks.portfolio.contract_terms import CONTRACT_TERMS
from tasks.portfolio.instrument_types.bond import BOND

# No day's coupons are all lower, unless they are fractions or rates have long been near zero.
_LEAST_COUPON = 0.2
# What a rounded price, a later settlement or another day count may make of a value, per 100.
_SLACK = 0.15
_NOT_PLAIN = (
    'It is valued as a plain bond. Set `terms` to { type = { "A CELL OF ITS LINE" = "other" } } and supply '
    'its sensitivities, or put "bond" there if it is one.'
)


def settled_bonds(bonds: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The lines, each with its `multiplier`, a coupon in percent, a clean price per 100, and any `doubt`."""
    bonds = _with_face_and_price(bonds.copy(), notes)
    # What each value has beyond its price, per 100: the accrued interest, or nothing.
    beyond = _value_per_100(bonds) - bonds["price"]
    interest = (
        (100 * bonds["accrued"] / bonds["quantity"] / bonds["multiplier"].fillna(1)).abs().fillna(beyond)
    )
    bonds = _with_coupons_in_percent(bonds, interest, notes)
    accrued = _accrued(bonds, bonds["frequency"])
    bonds["is_dirty"] |= bonds["price"].isna() & _values_have_interest(bonds, beyond, accrued)
    bonds["price"] = bonds["price"].fillna(_value_per_100(bonds)) - accrued.where(bonds["is_dirty"], 0)
    lacks_face = bonds["quantity"].isna() & bonds["own_value"].notna() & bonds["price"].notna()
    if lacks_face.any():
        notes.add("assumed", "took each bond's face amount to be its value over its price with interest.")
        face = 100 * bonds["own_value"] / (bonds["price"] + accrued) / bonds["multiplier"].fillna(1)
        bonds["quantity"] = bonds["quantity"].fillna(face)
    if (~bonds["is_dirty"] & ~bonds["is_said_clean"] & ~(beyond > _SLACK) & bonds["price"].notna()).all():
        notes.add(
            "assumed",
            "took the bonds' prices, or else their values, to be without accrued interest. If they have it, "
            'set `terms` to { price = "dirty" }.',
        )
    judged = bonds.assign(
        beyond=beyond,
        interest=interest,
        yearly_interest=_accrued(bonds, pd.Series(1, bonds.index)),
        plain_duration=_duration(bonds),
    )
    return bonds.assign(doubt=pd.Series(list(map(_doubt, judged.itertuples())), bonds.index, object))


def _value_per_100(bonds: pd.DataFrame) -> "pd.Series[float]":
    face = (bonds["quantity"] * bonds["multiplier"].fillna(1)).abs()
    return 100 * bonds["own_value"].abs() / face.where(face > 0)


def _values_have_interest(
    bonds: pd.DataFrame, beyond: "pd.Series[float]", accrued: "pd.Series[float]"
) -> "pd.Series[bool]":
    """Whether the lines of the same date that have a price show their values to include accrued interest."""
    misfits = pd.DataFrame({"with": (beyond - accrued).abs(), "without": beyond.abs()})
    sums = misfits.groupby(bonds["date"]).transform("sum")
    return sums["with"] < 0.5 * sums["without"]


def _with_face_and_price(bonds: pd.DataFrame, notes: Notes) -> pd.DataFrame:
    """The lines with prices per 100, and a `multiplier` where the quantity counts bonds or thousands."""
    bonds["is_dirty"] |= bonds["price"].isna() & bonds["dirty_price"].notna()
    bonds["price"] = bonds["price"].fillna(bonds["dirty_price"])
    # A price that gives a value in another currency has been converted with it.
    converted = (100 * bonds["other_value"] / bonds["quantity"]).abs() - bonds["price"]
    bonds["is_converted"] = converted.between(-_SLACK, bonds["price"] * bonds["coupon"].abs() / 100 + _SLACK)
    bonds["price"] = bonds["price"].mask(bonds["is_converted"])
    ratio = _value_per_100(bonds) / bonds["price"]
    scale = 10 ** np.log10(ratio.where(ratio > 0)).round()
    is_scaled = (scale > 1) & (ratio / scale).between(0.98, 1.12) & bonds["multiplier"].isna()
    # Where a value is the quantity times the price, that is of one bond, whose face is the nearest round sum.
    face_of_one = 10 ** np.log10(bonds["price"].where(is_scaled & (scale == 100))).round()
    bonds["price"] = bonds["price"] * (100 / face_of_one).fillna(1)
    face = face_of_one.fillna(scale).where(is_scaled)
    bonds["multiplier"] = bonds["multiplier"].fillna(face)
    for size in np.unique(face.dropna()).tolist():
        notes.add(
            "assumed",
            f"by their values, a quantity of 1 is {size:,.0f} of face in {(face == size).sum()} bond(s), "
            f"first row {bonds['row'][face == size].iloc[0]}. Their prices were taken accordingly.",
        )
    return bonds


def _with_coupons_in_percent(bonds: pd.DataFrame, interest: "pd.Series[float]", notes: Notes) -> pd.DataFrame:
    """The lines, with coupons that the accrued interest shows to be fractions made percentages."""
    highest = bonds["coupon"].groupby(bonds["date"]).transform("max")
    may_be_fraction = (highest < _LEAST_COUPON) & (bonds["coupon"] > 0) & ~bonds["has_coupon_unit"]
    accrued = _accrued(bonds, bonds["frequency"])

    def fits(factor: int) -> "pd.Series[bool]":
        sums = pd.DataFrame({"misfit": (interest - factor * accrued).abs(), "size": factor * accrued})
        sums = sums.dropna().reindex(bonds.index).groupby(bonds["date"]).transform("sum")
        return may_be_fraction & (sums["misfit"] < 0.5 * sums["size"])

    is_fraction = fits(100)
    if is_fraction.any():
        notes.add("assumed", "by the accrued interest, the coupons are fractions. If not, set `unit`.")
    return bonds.assign(
        coupon=bonds["coupon"].mask(is_fraction, (100 * bonds["coupon"]).round(10)),
        may_be_fraction=may_be_fraction & ~is_fraction & ~fits(1),
    )


def _days_of_maturity(bonds: pd.DataFrame) -> np.ndarray:
    return bonds["maturity"].to_numpy("datetime64[D]").astype(np.int64)


def _accrued(bonds: pd.DataFrame, frequencies: "pd.Series[float]") -> "pd.Series[float]":
    """The interest per 100 on each line's date. Terms that validation will refuse count as the usual ones."""
    usual: Any = BOND.optional_terms
    frequencies = frequencies.where(frequencies.isin(CONTRACT_TERMS["frequency"].choices), usual["frequency"])
    day_counts = bonds["day_count"].where(bonds["day_count"].isin(DAY_COUNTS), usual["day_count"])
    years = []
    for date, maturity, frequency, day_count in zip(
        bonds["date"], _days_of_maturity(bonds).tolist(), frequencies.astype(int), day_counts, strict=True
    ):
        month, day, _ = next_coupon(maturity, frequency, date)
        start = date_in(month - 12 // frequency, day)
        length = date_in(month, day) - start
        years.append(year_fraction(DAY_COUNTS.index(day_count), start, date, length, frequency))
    return pd.Series(bonds["coupon"].to_numpy() * years, bonds.index)


def _duration(bonds: pd.DataFrame) -> np.ndarray:
    """That of a bond at this price that pays its coupon continuously."""
    years = np.maximum(_days_of_maturity(bonds) - bonds["date"].to_numpy(), 1) / DAYS_A_YEAR
    coupon = bonds["coupon"].to_numpy()
    price = bonds["price"].fillna(100).to_numpy()

    def value(rate: np.ndarray) -> np.ndarray:
        return np.asarray(100 * np.exp(-rate * years) - coupon * np.expm1(-rate * years) / rate)

    # By halving. The ends are uneven, so that no rate is ever zero.
    low = np.full(len(bonds), -0.0501)
    high = np.ones(len(bonds))
    for _ in range(20):
        rate = (low + high) / 2
        is_too_low = value(rate) > price
        low = np.where(is_too_low, rate, low)
        high = np.where(is_too_low, high, rate)
    return np.asarray(np.log(value(rate) / value(rate + 1e-6)) / 1e-6)


def _doubt(bond: Any) -> str | None:
    """The first reason to think that a line is not the plain bond of its terms, with the remedy."""
    if bond.may_be_fraction:
        return f'its coupon of {bond.coupon:g} is taken as percent. Set `unit` to "percent" or "fraction".'
    if bond.is_converted:
        return (
            "its price seems to be in the currency of the file's values, so it is valued from its curve "
            'alone. Set `columns` to { price = "..." } for its own price, or add the column to `ignore`.'
        )
    if bond.is_vouched_for:
        return None
    if pd.notna(bond.not_plain):
        return f"its line says {quote(bond.not_plain)}. {_NOT_PLAIN}"
    if abs(bond.duration - bond.plain_duration) > 0.5 + 0.15 * bond.plain_duration:
        return (
            f"the file gives a duration of {bond.duration:g}, and its terms about "
            f"{bond.plain_duration:.1f}, so it may float or be repaid early. {_NOT_PLAIN}"
        )
    # A buyer shortly before a coupon may be owed some days' interest, and an odd first coupon be long.
    slack = _SLACK + 0.1 * abs(bond.coupon)
    if bond.beyond < -slack or bond.beyond > abs(bond.coupon) + slack:
        return (
            f"its value differs from its price by {bond.beyond:+.2f} per 100, which is no accrued interest, "
            f"so it may be indexed or partly repaid. {_NOT_PLAIN}"
        )
    # For some days, a value may still have the half-yearly coupon that has just been paid.
    is_over_half = bond.interest > 0.52 * bond.coupon + 0.02
    is_yearly = is_over_half and abs(bond.interest - bond.yearly_interest) < bond.coupon / 8
    if pd.isna(bond.frequency) and is_yearly:
        return "by its accrued interest it pays once a year, not twice. Set `terms` to { frequency = 1 }."
    return None
