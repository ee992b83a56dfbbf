"""The user's own suites. A row that fails one flags or withholds the books that it touches, as with ours."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from riskmodels.numerics.arrays import Integers
from tasks.book_parts import PositionKind
from tasks.errors import ConfigError, DataError, TailrunError
from tasks.formats import counted
from tasks.ingest import Table
from tasks.ingest.suites import UserSuite
from tasks.portfolio.market import Market
from tasks.quality.checks import FileCheck, Severity
from tasks.quality.findings import EACH_RUN, Finding, Span, Subject
from tasks.settings.books import BookSettings, tidy_book
from tasks.settings.calendars import Dates
from tasks.validate.gate.input_rows import columns_of, date_of, each_row, place
from tasks.validate.gate.judging import Gate
from tasks.validate.positions.desk import Desk
from tasks.validate.prices.overrides import Override

# A limit on the largest or the smallest value is one on each, and said so it shows which rows break it.
_ON_EACH_ROW = {
    "expect_column_max_to_be_between": ("max_value", "min_value"),
    "expect_column_min_to_be_between": ("min_value", "max_value"),
}


class _Failure(NamedTuple):
    rows: Integers
    severity: Severity
    describe: Callable[[Any], str]  # a failing row


class UserSuites:
    """`findings` collects those that are about a whole input."""

    def __init__(self, suites: Sequence[UserSuite], gate: Gate, days: Dates) -> None:
        self._suites = suites
        self._gate = gate
        self._days = days
        self.findings: list[Finding] = []

    def on_instruments(
        self, name: str, table: Table | None, overrides: Sequence[Override] = ()
    ) -> list[Finding]:
        """For prices, terms and overrides. An `accept` override answers a price's finding."""
        accepted = {(each.instrument, each.date) for each in overrides if each.action == "accept"}
        return [
            replace(finding, subject=Subject.of_instrument(row.instrument))
            for row, finding in self._by_row(name, table)
            if row.instrument and (row.instrument, finding.date) not in accepted
        ]

    def on_pnl(self, table: Table | None) -> tuple[list[Finding], Integers]:
        """The findings, and the rows that count as not having come."""
        found = list(self._by_row("pnl", table))
        findings = [
            replace(finding, subject=Subject.of_row(row.book and tidy_book(row.book)))
            for row, finding in found
        ]
        return findings, np.array(
            [row.position for row, finding in found if finding.severity == "critical"], np.int64
        )

    def on_positions(self, desks: Sequence[Desk], market: Market, books: BookSettings) -> Iterator[Finding]:
        """One doubt for each snapshot and expectation."""
        if not any(suite.input.name == "positions" for suite in self._suites):
            return
        real = {desk.part.origin: desk for desk in desks if desk.kind is PositionKind.HELD}
        if not real:
            return
        rows = pd.concat(
            [_positions(origin, desk, market, books) for origin, desk in real.items()], ignore_index=True
        )
        for failure in self._failures("positions", rows.drop(columns=["origin", "snapshot"])):
            for _, alike in rows.iloc[failure.rows].groupby(["origin", "snapshot"]):
                row = next(each_row(alike))
                more = (
                    f" So {'does' if len(alike) == 2 else 'do'} {counted(len(alike) - 1, 'other position')}."
                    * (len(alike) > 1)
                )
                message = (
                    f"{place(row)}: {row.instrument} in {row.book} on {date_of(row)} "
                    f"{failure.describe(row)}{more} Correct the row. If it is right, add a `confirm` "
                    "override for the book and that date."
                )
                finding = real[row.origin].finding(
                    FileCheck.EXPECTATION, message, row.snapshot, row.instrument
                )
                yield replace(finding, severity=failure.severity)

    def _by_row(self, name: str, table: Table | None) -> Iterator[tuple[Any, Finding]]:
        if table is None or not any(suite.input.name == name for suite in self._suites):
            return
        # Rows that could not be read have findings of their own.
        rows = table.rows.assign(position=np.arange(len(table.rows)))[table.rows["problem"].isna()]
        for failure in self._failures(name, rows.drop(columns=["problem", "position"])):
            for row in each_row(rows, failure.rows):
                when = date_of(row) if "date" in rows else None
                day = int(np.searchsorted(self._days, np.datetime64(when))) if when else 0
                subject = (row.book if name == "pnl" else row.instrument) or "The row"
                subject += f" on {when}" if when else ""
                accept = " If it is right, add an `accept` override for that date." * (name == "prices")
                message = f"{place(row)}: {subject} {failure.describe(row)} Correct the row.{accept}"
                yield (
                    row,
                    Finding(
                        FileCheck.EXPECTATION,
                        message,
                        Subject.of_source(),
                        Span(day),
                        when,
                        severity=failure.severity,
                    ),
                )

    def _failures(self, name: str, rows: pd.DataFrame) -> Iterator[_Failure]:
        for suite in (suite for suite in self._suites if suite.input.name == name):
            asked = list(map(_for_each_row, suite.expectations))
            try:
                outcomes = self._gate.run(
                    f"user.{suite.name}", asked, columns_of(rows), np.arange(len(rows)), len(rows)
                )
            except (TailrunError, MemoryError):
                raise
            except Exception as error:
                cause = " ".join(str(error).split())[:400]
                raise ConfigError(
                    f"{suite.file}: Great Expectations cannot load this suite ({cause}). Correct it."
                ) from None
            for expectation, outcome in zip(suite.expectations, outcomes, strict=True):
                if outcome.error:
                    raise ConfigError(
                        f"{suite.file}: {expectation['type']} cannot be run ({outcome.error[:300]}). Correct "
                        f"it; the columns of {name} are {', '.join(map(str, rows))}."
                    )
                if len(outcome.rows):
                    yield _Failure(outcome.rows, outcome.severity, _describing(suite, expectation))
                elif not outcome.success:
                    self._fail_as_a_whole(suite, expectation, outcome.severity, outcome.observed)

    def _fail_as_a_whole(
        self, suite: UserSuite, expectation: dict[str, Any], severity: Severity, observed: object
    ) -> None:
        found = "" if observed is None else f" It found {str(observed)[:200]}."
        message = f"The {suite.input.name} as a whole fail {_named(suite, expectation)}.{found}"
        if severity == "critical":
            raise DataError(
                f"{message} No row is to blame, so no book can be trusted. Correct the input, or the suite."
            )
        self.findings.append(
            Finding(FileCheck.EXPECTATION, message, Subject.of_source(), EACH_RUN, severity=severity)
        )


def _for_each_row(expectation: dict[str, Any]) -> dict[str, Any]:
    kept, other = _ON_EACH_ROW.get(expectation["type"], (None, None))
    if kept is None or expectation["kwargs"].get(other) is not None:
        return expectation
    return expectation | {
        "type": "expect_column_values_to_be_between",
        "meta": {"written_as": expectation["type"]},
    }


def _named(suite: UserSuite, expectation: dict[str, Any]) -> str:
    arguments = ", ".join(
        f"{name} = {str(value)[:60]}" for name, value in expectation["kwargs"].items() if value is not None
    )
    meaning = f", {expectation['description']!r}," if "description" in expectation else ""
    return f"{expectation['type']} ({arguments}){meaning} of the suite {suite.name!r} in {suite.file}"


def _describing(suite: UserSuite, expectation: dict[str, Any]) -> Callable[[Any], str]:
    column = expectation["kwargs"].get("column")
    named = _named(suite, expectation)

    def describe(row: Any) -> str:
        cell = getattr(row, column) if column else None
        shown = f"{cell:,.10g}" if isinstance(cell, float) else cell
        return f"fails {named}." if cell is None else f"has {column} {shown}, and so fails {named}."

    return describe


def _positions(origin: str, desk: Desk, market: Market, books: BookSettings) -> pd.DataFrame:
    """A desk's rows, with each position's `exposure` in the base currency, and its unsigned `size`."""
    own = desk.snapshots
    snapshot, column = np.nonzero(own.is_listed & (own.days < market.close.shape[1])[:, None])
    series = np.array([market.index[name] for name in own.instruments], np.int64)
    quantity = own.quantity[snapshot, column]
    value = own.value[snapshot, column]
    unit_value = market.unit_size(series, np.minimum(own.days, market.close.shape[1] - 1))[snapshot, column]
    exposure = np.where(quantity != 0, quantity * unit_value, 0) + value
    names = np.array(own.instruments, object)[column]
    places = desk.source_row[snapshot, column]
    if own.contracts and market.contracts:
        at, rows = own.contracts.rows_of(
            np.where(own.days < market.close.shape[1], np.arange(len(own.days)), -1)
        )
        numbers = own.contracts.contract[rows]
        held = own.contracts.quantity[rows]
        sizes = np.zeros(len(rows))
        for each in np.unique(at):
            sizes[at == each] = market.contracts.unit_sizes(numbers[at == each], int(own.days[each]))
        snapshot = np.append(snapshot, at)
        quantity = np.append(quantity, held)
        exposure = np.append(exposure, held * sizes)
        names = np.append(names, np.array(list(own.contracts.listed.index), object)[numbers])
        value = np.append(value, np.zeros(len(rows)))
        places = np.append(places, desk.contract_rows[rows])
    return pd.DataFrame(
        {
            "date": desk.dates[snapshot],
            "book": np.array([books.name_on(origin, when.item()) for when in desk.dates], object)[snapshot],
            "instrument": names,
            "quantity": np.where((quantity == 0) & (value != 0), np.nan, quantity),
            "value": np.where(value == 0, np.nan, value),
            "exposure": exposure,
            "size": np.abs(exposure),
            "file": desk.places.file(places),
            "row": desk.places.row(places),
            "origin": origin,
            "snapshot": snapshot,
        }
    )
