"""Tells daily prices from weekly or monthly ones, without a calendar."""

import pandas as pd

# Fewer dates than this show no frequency.
_FEWEST_GAPS = 5
_LONG_WEEKEND_DAYS = 4


def not_daily(rows: pd.DataFrame) -> dict[str, float]:
    """The instruments whose prices are usually further apart than a long weekend, with that many days."""
    dates = rows[["instrument", "date"]].dropna().sort_values("date", kind="stable")
    gaps = dates.groupby("instrument", observed=True)["date"].diff().dt.days
    usual = gaps.where(gaps > 0).groupby(dates["instrument"], observed=True).agg(["median", "count"])
    sparse = usual[(usual["median"] > _LONG_WEEKEND_DAYS) & (usual["count"] >= _FEWEST_GAPS)]
    return {str(name): float(days) for name, days in sparse["median"].items()}
