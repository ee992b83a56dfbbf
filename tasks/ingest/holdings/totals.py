"""Sets the totals and the weights that a file of holdings states against the lines that were read."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pandas as pd

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels
from tasks.ingest.cells.numbers import sampled_numbers
from tasks.ingest.cells.remarks import Row
from tasks.ingest.cells.vocabulary import key, words
from tasks.ingest.faults import Fault, Notes
from tasks.ingest.formats.sheet import Flags, Floats, Integers
from tasks.ingest.holdings.layout import HoldingsLayout
from tasks.ingest.holdings.lines import is_total_label
from tasks.ingest.remedies import remedy
from tasks.quality.checks import FileCheck
from tasks.settings.sources import Source

_NO_SUMS = words("count, rows, row count, records, average, mean, min, max, highest, lowest")
# A total may include accrued income, and weights are rounded and often leave out the cash.
_TOTAL_TOLERANCE = 0.02
_WEIGHT_TOLERANCE = 0.1
_SAME_TOTAL = 1e-4
_VALUES_LOOKED_AT = 20


@dataclass(frozen=True)
class OwnFigures:
    """The value and the weight of each line that is no total, and the totals by their rows."""

    rows: Integers
    days: Integers
    accounts: Integers
    values: Floats  # 0 where there is none
    weights: Floats | None
    totals: dict[int, float]

    @classmethod
    def of(
        cls,
        rows: Columns,
        accounts: Labels,
        is_total: Flags,
        remarks: dict[int, Row],
        body: Body,
        layout: HoldingsLayout,
        source: Source,
    ) -> "OwnFigures":
        weights = None
        if layout.weight is not None:
            # Weights only check, so those that cannot be read stop nothing.
            with suppress(Fault):
                numbers, _ = body.numbers(layout.weight, errors_are_missing=True, in_percent=True)
                weights = np.nan_to_num(numbers.values[~is_total])
        is_sum = is_total & ~rows["instrument"].where(lambda name: key(name) in _NO_SUMS)
        totals = dict(zip(rows["row"][is_sum].tolist(), rows["value"][is_sum].tolist(), strict=True))
        scale = source.scale.get("value", 1)
        totals |= {row: scale * total for row, total in _totals_in(remarks, body, layout).items()}
        return cls(
            rows=rows["row"][~is_total],
            days=rows["date"][~is_total],
            accounts=accounts.codes[~is_total],
            values=np.nan_to_num(rows["value"][~is_total]),
            weights=weights,
            totals={row: total for row, total in totals.items() if np.nan_to_num(total)},
        )

    def show_to_be_short(self, rows: Integers) -> bool:
        """Whether these lines have the negative values or weights, or a total takes their values off."""
        is_among = np.isin(self.rows, rows)
        for figures in (self.values, self.weights):
            if figures is not None and is_among.any() and (figures[is_among] < 0).all():
                return True
        short = self.values[is_among].sum()
        totals = np.array(list(self.totals.values()))
        is_net = np.isclose(totals, self.values.sum() - 2 * short, rtol=_SAME_TOTAL)
        return bool((is_net & ~np.isclose(totals, self.values.sum(), rtol=_SAME_TOTAL)).any())

    def note_mismatches(self, layout: HoldingsLayout, source: Source, notes: Notes) -> None:
        """Flag a file whose lines do not come to its largest total, or whose weights are not the whole."""
        header = layout.columns.header
        advice = "Lines may be missing, stand twice, or be in other currencies. Export it again."
        if self.totals:
            row = max(self.totals, key=lambda row: abs(self.totals[row]))
            if not np.isclose(self._sums_near(row), abs(self.totals[row]), rtol=_TOTAL_TOLERANCE).any():
                notes.add(
                    FileCheck.TOTAL_MISMATCH,
                    f"row {row} has a total of {self.totals[row]:,.2f}, but the lines that were read are "
                    f"worth {self.values.sum():,.2f}. {advice} If the total is of more than these lines, "
                    "leave its row out with `where`.",
                )
                return
        if layout.weight is not None and (weight := self._weight_unless_whole()):
            notes.add(
                FileCheck.TOTAL_MISMATCH,
                f"the weights of the lines that were read add up to {weight:.4g}, not to 100 or 1. {advice}"
                + remedy(source, "they are not meant to", ignore=[header[layout.weight]]),
            )

    def _sums_near(self, row: int) -> Floats:
        """What a total in this row may be: the net or gross sum from it to any break in the lines."""
        is_break = (np.diff(self.rows) > 1) | (np.diff(self.days) != 0) | (np.diff(self.accounts) != 0)
        breaks = np.array([0, *(np.flatnonzero(is_break) + 1), len(self.rows)])
        running = np.pad(np.cumsum([self.values, np.abs(self.values)], axis=1), ((0, 0), (1, 0)))
        own = running[:, [np.searchsorted(self.rows, row)]]
        return np.asarray(np.abs(np.hstack([running[:, breaks] - own, running[:, [-1]]])))

    def _weight_unless_whole(self) -> float | None:
        """The sum of some day's weights, unless it or each account's is the whole, or some are short."""
        if self.weights is None or (self.weights < 0).any() or (self.values < 0).any():
            return None
        day, days = pd.factorize(self.days)
        account, _ = pd.factorize(self.accounts.astype(np.int64) * len(days) + day)
        of_day = np.bincount(day, self.weights)[day]
        of_account = np.bincount(account, self.weights)[account]
        is_off = ~(_is_whole(of_day) | _is_whole(of_account))
        return float(of_account[is_off][0]) if is_off.any() else None


def _is_whole(weights: np.ndarray) -> Flags:
    return np.asarray(np.isclose(weights[:, None], [1, 100], rtol=_WEIGHT_TOLERANCE).any(axis=1))


def _totals_in(remarks: dict[int, Row], body: Body, layout: HoldingsLayout) -> dict[int, float]:
    """The values in those rows that are no data and are called a total, as one without a date is."""
    at = layout.columns.found.get("value")
    if at is None:
        return {}
    texts = {
        number: row[at]
        for number, row in remarks.items()
        if any(is_total_label(text) and key(text) not in _NO_SUMS for text in row.values())
    }
    if not texts:
        return {}
    # The lines' own values show the decimal mark.
    others = body.cells.columns[at].text()[:_VALUES_LOOKED_AT].to_pylist()
    return dict(zip(texts, sampled_numbers([*texts.values(), *others]).tolist(), strict=False))
