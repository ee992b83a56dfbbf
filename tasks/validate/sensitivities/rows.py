"""Checks on the rows of the firm's own sensitivities, and the positions that those which pass come to."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Booleans, Floats, Integers
from tasks.book_parts import BookPart
from tasks.ingest import Table
from tasks.inputs import SENSITIVITIES
from tasks.inputs.expectations import Expectation
from tasks.portfolio.instruments import Contract
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.settings.currencies import CURRENCIES
from tasks.validate.gate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    did_you_mean,
    each_row,
    place,
    repeats,
    with_sound_books,
)
from tasks.validate.gate.judging import Gate
from tasks.validate.instruments.terms import Terms
from tasks.validate.positions.moved_rows import by_origin
from tasks.validate.sensitivities.pieces import (
    RISK,
    any_of_risk,
    contracts_of,
    curve_nodes,
    node_named,
    pieces_of,
)


@dataclass(frozen=True)
class Sensitivities:
    """The sensitivities file, once its rows are judged."""

    positions: pd.DataFrame  # like the rows of the positions file, in a contract for each piece
    rows: pd.DataFrame  # the sound ones, as they were given
    rejections: Sequence[Finding]
    superseded: Sequence[Finding]
    contracts: Sequence[Contract]
    currencies: Collection[str]  # those that are named as a factor, and have no series of their own


def check_sensitivities(
    table: Table, days: Dates, terms: Terms, first_priced: Mapping[str, int], config: Config, gate: Gate
) -> Sensitivities:
    """Judge each row. A bad one rejects its snapshot, whose other rows may then not make whole ladders."""
    rows, superseded = by_origin(with_sound_books(table.rows), days, config.books)
    rows = _with_tenors_as_configured(rows, first_priced, config)
    rows, of_ladders = _read_ladders(rows.reset_index(drop=True))
    day = day_of(days, dates_of(rows))
    is_unknown = _first_known(rows, terms, first_priced, config) > day
    derived = {
        "is_of_unknown_factor": is_unknown,
        **of_ladders,
        "is_repeated": repeats(rows, [*RISK, "measure", "shift"]) >= 0,
    }
    verdict = gate.judge("sensitivities", SENSITIVITIES.checks.suite, columns_of(rows) | derived)
    failed = verdict.first_failed()

    is_bad = np.isin(np.arange(len(rows)), list(failed))
    by_snapshot = pd.Series(is_bad).groupby([rows["date"], rows["book"]], observed=True, dropna=False)
    sound = rows[~by_snapshot.transform("any")]
    pieces = pieces_of(sound)
    contracts, names = contracts_of(pieces, first_priced, config)
    factors = {*pieces["factor"].unique(), *pieces["spot"].unique()}
    return Sensitivities(
        positions=_as_positions(pieces.assign(instrument=names), rows[is_bad]),
        rows=sound,
        rejections=list(_rejections(rows, failed, day, is_unknown, first_priced)),
        superseded=superseded,
        contracts=contracts,
        currencies=CURRENCIES.intersection(factors - first_priced.keys()),
    )


def _with_tenors_as_configured(rows: pd.DataFrame, priced: Collection[str], config: Config) -> pd.DataFrame:
    """The rows, with each node under its one name: `UST 10y` and `UST 120M` are both `UST 10Y`."""
    names = rows["factor"].cat.categories
    respelt = {name: node for name in names if name not in priced and (node := node_named(name, config))}
    if all(name == node for name, node in respelt.items()):
        return rows
    return rows.assign(factor=rows["factor"].astype(object).replace(respelt).astype("category"))


def _read_ladders(rows: pd.DataFrame) -> tuple[pd.DataFrame, dict[str, Booleans]]:
    """The rows with each `shift` as a fraction and with a `spot`, and what is amiss with their ladders.

    A *rung* is a row of a ladder, or of a vega that is given at several shifts of the spot.
    """
    is_vega = rows["measure"] == "vega"
    shifts = rows.groupby([*RISK, "measure"], observed=True, dropna=False)["shift"]
    is_rung = (rows["measure"] == "ladder") | (is_vega & (shifts.transform("count") > 1))
    lowest = shifts.transform("min")
    highest = shifts.transform("max")
    is_in_percent = np.maximum(-lowest, highest) >= 1
    shift: pd.Series[float] = (rows["shift"] / np.where(is_in_percent, 100, 1)).round(12)
    rows = rows.assign(
        spot=_spot_of_ladder(rows).where(is_vega & is_rung, ""),
        # Beside a plain sensitivity, a shift of zero is none.
        shift=shift.where(is_rung | (rows["shift"] != 0)),
    )
    has_no_base = (rows["spot"] == "") | rows["shift"].isna() | ~any_of_risk(rows, rows["shift"] == 0)
    return rows, {
        "is_one_sided": (is_rung & ~((lowest < 0) & (highest > 0))).to_numpy(),
        "has_stray_shift": (~is_rung & rows["shift"].notna()).to_numpy(),
        "lacks_spot": (is_vega & is_rung & has_no_base).to_numpy(),
    }


def _spot_of_ladder(rows: pd.DataFrame) -> "pd.Series[str]":
    """For each row, the factor of its instrument's ladder; "" unless there is just one."""
    of_ladders = rows["factor"].astype(object).where(rows["measure"] == "ladder")
    spots = of_ladders.groupby([rows["date"], rows["book"], rows["instrument"]], observed=True, dropna=False)
    return spots.transform("first").where(spots.transform("nunique") == 1, "")


def _first_known(rows: pd.DataFrame, terms: Terms, first_priced: Mapping[str, int], config: Config) -> Floats:
    """The day from which each row's factor is one that its measure can be on."""
    names = rows["factor"].cat.categories
    codes = rows["factor"].cat.codes
    first_days = [
        first_priced.get(name, math.inf) if terms[name].needs_prices else math.inf for name in names
    ]
    # A row without a factor has the code -1, and is refused for that alone.
    priced_from = np.array([*first_days, 0], np.float64)[codes]
    is_node = rows["factor"].isin(curve_nodes(config).keys())
    is_currency = rows["factor"].isin(CURRENCIES)
    needs_no_prices = np.where(rows["measure"] == "dv01", is_node, is_currency & (rows["measure"] != "vega"))
    return np.where(needs_no_prices & np.isinf(priced_from), 0, priced_from)


def _rejections(
    rows: pd.DataFrame,
    failed: Mapping[int, Expectation],
    day: Integers,
    is_unknown: Booleans,
    first_priced: Mapping[str, int],
) -> Iterator[Finding]:
    """A finding for each row that has `failed` an expectation."""
    bad = sorted(failed)
    for at, row in zip(bad, each_row(rows, np.array(bad, np.int64)), strict=True):
        cause = failed[at].fault_in(row._asdict())
        guess = ""
        if row.factor and is_unknown[at]:
            guess = did_you_mean(
                row.factor, [name for name, first in first_priced.items() if first <= day[at]]
            )
        yield Finding(
            failed[at].check,
            f"{place(row)}: {cause}.{guess}",
            Subject.of_positions(BookPart.sensitivities(row.book), row.book, row.instrument),
            Span(None if row.date is None else int(day[at])),
            date_of(row),
        )


def _as_positions(pieces: pd.DataFrame, bad_rows: pd.DataFrame) -> pd.DataFrame:
    """Rows like those of the positions file. A bad row holds nothing, and makes a snapshot to reject."""
    positions = pd.concat([pieces, bad_rows.assign(instrument=None)]).assign(
        value=np.nan, stated_value=np.nan, share=np.nan, is_trade=False, is_left_out=False
    )
    return positions.astype({"instrument": "category"}).reset_index(drop=True)
