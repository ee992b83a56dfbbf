"""Finding the newest battery of tests on the record, without importing the tests themselves."""

from datetime import date
from typing import Any

import pyarrow.compute as pc

from tasks.regimes.declaration import COUNTABLE_BASES
from tasks.report.headline import IS_HEADLINE
from tasks.store import Store

SIGNIFICANCE = 0.05
IS_VERDICT = pc.field("test") == "overall"
_MONTHS_BACK = 13


def latest_battery_date(store: Store, as_of: date) -> date | None:
    """The newest day with a battery, up to this one and in the last year or so."""
    months = [month for month in store.periods("backtests") if month <= f"{as_of:%Y-%m}"]
    for month in reversed(months[-_MONTHS_BACK:]):
        rows = store.read_periods("backtests", [month], ["as_of", "test"])
        if len(found := rows.filter(IS_VERDICT & (pc.field("as_of") <= as_of))):
            latest: date = pc.max(found["as_of"]).as_py()
            return latest
    return None


def rejected_batteries(store: Store, as_of: date) -> dict[tuple[str, str], dict[str, Any]]:
    """By book and model, a verdict of the newest battery against the 1-day 99% VaR."""
    latest = latest_battery_date(store, as_of)
    if latest is None:
        return {}
    columns = ["as_of", "book", "model", "basis", "test", "horizon_days", "confidence", "p_value"]
    rejects = IS_VERDICT & (pc.field("p_value") <= SIGNIFICANCE) & pc.field("basis").isin(COUNTABLE_BASES)
    rows = store.read("backtests", latest, latest, columns, rejects & IS_HEADLINE).to_pylist()
    return {(row["book"], row["model"]): row for row in rows}
