"""The splits and the maturities that a sum of trades needs, from the overrides and the instruments."""

import numpy as np
import pandas as pd

from tasks.ingest.holdings.ledger import Events, Split
from tasks.ingest.table import Table
from tasks.portfolio.instrument_types.catalogue import CONTRACT_TYPES
from tasks.settings.calendars import Calendar

_LONGEST_CLOSURE = 30


def events_in(overrides: Table | None, instruments: Table | None, calendar: Calendar) -> Events:
    """Those of the sound rows. Validation tells of the others."""
    return Events(
        _splits(overrides, calendar) if overrides else (), _maturities(instruments) if instruments else {}
    )


def with_maturities_of(lines: pd.DataFrame | None, events: Events) -> Events:
    """The events, with the maturities that the positions' own lines give of contracts that are not listed."""
    if lines is None:
        return events
    first = lines[lines["uses_terms"] & lines["lack"].isna()].drop_duplicates("instrument")
    days = first["maturity"].to_numpy("datetime64[D]").astype(int).tolist()
    return events._replace(
        maturities={**dict(zip(first["instrument"], days, strict=True)), **events.maturities}
    )


def _splits(overrides: Table, calendar: Calendar) -> list[Split]:
    rows = overrides.rows
    rows = rows[rows["problem"].isna() & (rows["action"] == "split") & (rows["value"] > 0)]
    rows = rows.dropna(subset=["date", "reason"]).drop_duplicates(["date", "instrument"])
    dates = rows["date"].to_numpy("datetime64[D]")
    splits = []
    for date, instrument, ratio in zip(dates, rows["instrument"], rows["value"], strict=True):
        # What is dated on a closed day counts from the next close.
        days = calendar.days(date - _LONGEST_CLOSURE, date + _LONGEST_CLOSURE)
        first = int(np.searchsorted(days, date))
        eve, first_close = days[first - 1 : first + 1].astype(int).tolist()
        splits.append(Split(eve + 1, first_close, instrument, ratio))
    return sorted(splits)


def _maturities(instruments: Table) -> dict[str, int]:
    rows = instruments.rows
    if "maturity" not in rows:
        return {}
    rows = rows[rows["problem"].isna() & rows["type"].isin(list(CONTRACT_TYPES)) & rows["maturity"].notna()]
    # Of two rows that disagree, the later maturity keeps the contract in sight.
    rows = rows.sort_values("maturity")
    days = rows["maturity"].to_numpy("datetime64[D]").astype(int).tolist()
    return dict(zip(rows["instrument"], days, strict=True))
