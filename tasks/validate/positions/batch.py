"""What can be said of a batch of positions by itself. It is worked out once, and then cached."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from tasks.ingest.holdings.batches import Batch
from tasks.quality.findings import Finding
from tasks.settings.books import BookSettings
from tasks.validate.gate import suites
from tasks.validate.gate.input_rows import columns_of, is_repeated, repeats, with_sound_books
from tasks.validate.gate.judging import worth_judging
from tasks.validate.positions.desk_rows import RowsByDesk
from tasks.validate.positions.moved_rows import by_origin
from tasks.validate.positions.stated_values import without_unpriced_lines
from tasks.validate.sensitivities.rows import Covered, without_covered

KEY = ["date", "book", "instrument"]


@dataclass(frozen=True)
class BatchFacts:
    """All that the check of a batch knows besides its rows and the books, and so the key to its result.

    They are of the batch's own instruments, so that a new listing does not outdate the old batches.
    """

    by_quantity: Sequence[str]  # what has no meaningful value
    by_value: Sequence[str]  # what has returns and no prices
    contracts: Sequence[str]
    unpriced_until: Mapping[str, date]
    unmodelled_share: float
    covered: Sequence[Covered]


@dataclass(frozen=True)
class CheckedBatch:
    to_judge: Mapping[str, np.ndarray]  # the rows that Great Expectations must see, by column
    superseded: Sequence[Finding]  # without their days, which move when the prices' first day does
    by_desk: RowsByDesk


def check_batch(batch: Batch, facts: BatchFacts, books: BookSettings) -> CheckedBatch:
    rows, superseded = by_origin(with_sound_books(batch.rows()), None, books)

    columns = columns_of(rows) | {
        "needs_quantity": (rows["instrument"].isin(facts.by_quantity) & (rows["value"].fillna(0) != 0)),
        "needs_value": (rows["instrument"].isin(facts.by_value) & (rows["quantity"].fillna(0) != 0)),
    }
    chosen = worth_judging(suites.POSITIONS, columns, is_repeated(repeats(rows, KEY)))
    to_judge = {name: np.asarray(values.iloc[chosen]) for name, values in columns.items()}

    rows = without_unpriced_lines(rows, facts.unpriced_until, facts.unmodelled_share)
    rows = without_covered(rows, facts.covered) if facts.covered else rows
    return CheckedBatch(to_judge, superseded, RowsByDesk.of(rows, facts.contracts))
