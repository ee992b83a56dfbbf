"""Checks on the positions file, and the snapshots that pass them."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd

from riskmodels.arrays import Booleans, Floats, Integers
from tasks.errors import DataError
from tasks.ingest import InputTables
from tasks.portfolio.books import SENSITIVITIES, Snapshots
from tasks.portfolio.contract_positions import ContractList, ContractPositions
from tasks.quality.checks import Finding
from tasks.settings.books import DEEPEST_NESTING
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate import suites
from tasks.validate.book_names import screen_books
from tasks.validate.desk import Desk
from tasks.validate.gate import Gate
from tasks.validate.input_rows import (
    columns_of,
    date_of,
    dates_of,
    day_of,
    each_row,
    is_repeated,
    place,
    repeats,
    tidy_books,
)
from tasks.validate.moved_rows import by_origin
from tasks.validate.sensitivities import Sensitivities, without_covered
from tasks.validate.stated_values import without_unpriced_lines
from tasks.validate.terms import Terms


def check_positions(
    tables: InputTables,
    days: Dates,
    terms: Terms,
    contracts: ContractList,
    first_priced: Mapping[str, int],
    config: Config,
    gate: Gate,
    sensitivities: Sensitivities | None,
) -> tuple[dict[str, Desk], list[Finding]]:
    """The desks by origin. A bad row rejects its snapshot; one without a date rejects all of its book's."""
    table, indices = tables.positions, tables.prices.indices
    rows = table.rows.assign(book=tidy_books(table.rows["book"]))
    if rows.empty and (sensitivities is None or sensitivities.positions.empty):
        raise DataError(
            f"{', '.join(table.digests) or 'The sensitivities file'} holds no positions. Add rows of date, "
            "book, instrument, quantity."
        )
    for row in each_row(rows[rows["book"].isna()]):
        raise DataError(f"{place(row)}: the book is empty, so no book can be trusted. Fill it in.")
    too_deep = [name for name in rows["book"].cat.categories if name.count("/") >= DEEPEST_NESTING]
    for row in each_row(rows[rows["book"].isin(too_deep)]):
        raise DataError(
            f"{place(row)}: the book is nested over {DEEPEST_NESTING} levels deep. Use fewer slashes."
        )
    rows, superseded = by_origin(rows, days, config.books)

    absolute = [
        name for name, instrument in terms.listed.items() if instrument.is_absolute or instrument.contract
    ]
    derived = {
        "needs_quantity": (rows["instrument"].isin(absolute) & (rows["value"].fillna(0) != 0)).to_numpy(),
        "needs_value": (rows["instrument"].isin(indices) & (rows["quantity"].fillna(0) != 0)).to_numpy(),
    }
    first = repeats(rows, ["date", "book", "instrument"])
    verdict = gate.judge("positions", suites.POSITIONS, columns_of(rows) | derived, is_repeated(first))
    invalid, repeated = verdict.rows("invalid_position"), verdict.rows("duplicate_position")
    failing = {
        "invalid_position": invalid,
        "duplicate_position": np.setdiff1d(repeated[first[repeated] >= 0], invalid),
    }
    day = day_of(days, dates_of(rows))
    findings = []
    for check, positions in failing.items():
        for position, row in zip(positions, each_row(rows, positions), strict=True):
            if check == "duplicate_position":
                cause = (
                    f"{row.book} holds {row.instrument} twice on {date_of(row)} (also row "
                    f"{rows['row'].iloc[first[position]]}). Add the two up into one row."
                )
            elif row.problem or row.date is None or row.instrument is None:
                cause = row.problem or "the date or the instrument is empty. Fill it in."
            elif derived["needs_value"][position]:
                cause = (
                    f"{row.instrument} has returns and no prices, so give its `value`, not its `quantity`."
                )
            elif row.instrument in contracts.index:
                cause = f"{row.instrument} is valued here, so give its `quantity`, not its `value`."
            else:
                cause = f"{row.instrument} has absolute returns, so give its `quantity`, not its `value`."
            known = None if row.date is None else int(day[position])
            findings.append(
                Finding(check, f"{place(row)}: {cause}", known, date_of(row), row.book, row.instrument)
            )

    rows = without_unpriced_lines(rows, day, terms, first_priced, config.quality.unmodelled_share)
    rows = without_covered(rows, sensitivities, terms, first_priced) if sensitivities else rows
    desks = _desks(rows, findings, days, contracts)
    given = (
        _desks(sensitivities.positions, sensitivities.rejections, days, contracts) if sensitivities else {}
    )
    # A book that has only sensitivities must pass the same test of its name.
    screened, rejections = screen_books(given | desks, days, config.books)
    desks = {origin: desk for origin, desk in screened.items() if origin in desks or origin not in given}
    for origin in given.keys() & screened.keys():
        desks[origin + SENSITIVITIES] = given[origin] if origin in desks else screened[origin]
    desks = dict(sorted(desks.items())) if given else desks
    if sensitivities:
        findings, superseded = (
            [*findings, *sensitivities.rejections],
            [*superseded, *sensitivities.superseded],
        )
    # A finding carries the name that the book had on its day.
    named = [
        replace(
            each,
            book=config.books.name_on(each.book or "", each.date or date.min),
            last_day=_last_spoilt(each, desks, days),
        )
        for each in findings
    ]
    return desks, [*named, *rejections, *superseded]


class _PositionColumns(NamedTuple):
    """The rows as arrays, which are much quicker to split by book."""

    dates: Dates
    names: list[str]
    instrument: Integers  # among the `names`, or -1
    amounts: Floats  # the quantities, and the values
    is_trade: Booleans
    places: pd.DataFrame
    listed: ContractList
    contract: Integers  # its number, or -1

    @classmethod
    def of(cls, rows: pd.DataFrame, listed: ContractList) -> "_PositionColumns":
        names = rows["instrument"].cat.reorder_categories(sorted(rows["instrument"].cat.categories)).cat
        return cls(
            dates_of(rows),
            list(map(str, names.categories)),
            np.asarray(names.codes, np.int64),
            np.nan_to_num([rows["quantity"].to_numpy(), rows["value"].to_numpy()]),
            rows["is_trade"].to_numpy(),
            rows[["file", "row", "stated_value", "share", "is_left_out"]],
            listed,
            np.array([*(listed.index.get(name, -1) for name in names.categories), -1])[names.codes],
        )


def _desks(
    rows: pd.DataFrame, findings: list[Finding], days: Dates, contracts: ContractList
) -> dict[str, Desk]:
    columns = _PositionColumns.of(rows, contracts)
    return {
        str(book): _desk(
            columns, np.asarray(positions), days, [each for each in findings if each.book == book]
        )
        for book, positions in rows.groupby("book", observed=True).indices.items()
    }


def _desk(columns: _PositionColumns, rows: Integers, days: Dates, findings: list[Finding]) -> Desk:
    rows = rows[~np.isnat(columns.dates[rows])]
    dates = np.unique(columns.dates[rows]) if len(rows) else days[:1]
    rows = rows[columns.instrument[rows] >= 0]
    is_from_trades = bool(columns.is_trade[rows].any())
    contracts, contract_rows = _contracts(columns, rows[columns.contract[rows] >= 0], dates)
    rows = rows[columns.contract[rows] < 0]
    codes, column = np.unique(columns.instrument[rows], return_inverse=True)
    instruments = [columns.names[code] for code in codes.tolist()]
    cell = (np.searchsorted(dates, columns.dates[rows]), column)
    quantity, value = np.zeros((2, len(dates), len(instruments)))
    quantity[cell], value[cell] = columns.amounts[:, rows]
    source_row = np.full(quantity.shape, -1, np.int32)
    source_row[cell] = np.arange(len(rows))
    rejected = np.full(len(dates), "", object)
    for finding in reversed(findings):
        rejected[dates == np.datetime64(finding.date) if finding.date else slice(None)] = finding.message
    snapshots = Snapshots(
        day_of(days, dates),
        tuple(instruments),
        quantity,
        value,
        source_row >= 0,
        rejected,
        is_from_trades=is_from_trades,
        contracts=contracts,
    )
    return Desk(snapshots, dates, source_row, columns.places.take(rows), columns.places.take(contract_rows))


def _contracts(
    columns: _PositionColumns, rows: Integers, dates: Dates
) -> tuple[ContractPositions | None, Integers]:
    """A desk's positions in contracts, and their rows in that order. One that stands twice counts once."""
    if not len(rows):
        return None, rows
    snapshot = np.searchsorted(dates, columns.dates[rows])
    order = np.unique(snapshot * len(columns.listed.instruments) + columns.contract[rows], return_index=True)[
        1
    ]
    rows, bounds = rows[order], np.searchsorted(snapshot[order], np.arange(len(dates) + 1))
    # A position that is wrongly given by value is rejected, and still shows what the book holds.
    quantity = np.where(columns.amounts[0, rows] != 0, columns.amounts[0, rows], columns.amounts[1, rows])
    return ContractPositions(columns.listed, bounds[:-1], bounds[1:], columns.contract[rows], quantity), rows


def _last_spoilt(finding: Finding, desks: Mapping[str, Desk], days: Dates) -> int | None:
    """A bad snapshot holds until the next one."""
    desk = desks.get((finding.book or "") + SENSITIVITIES * (finding.check == "invalid_sensitivity"))
    return None if desk is None or finding.day is None else desk.last_day_of(finding.day, len(days))
