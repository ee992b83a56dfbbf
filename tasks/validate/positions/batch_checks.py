"""What can be said of a batch of positions by itself. The result is plain data, so that it can be cached."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pandas as pd

from tasks.ingest.holdings.batches import Batch
from tasks.inputs import POSITIONS
from tasks.portfolio.batch_layout import BatchLayout, lay_out_batch
from tasks.settings.books import BookSettings
from tasks.validate.gate.input_rows import columns_of, dates_of, is_repeated, repeats, with_sound_books
from tasks.validate.gate.places import Places
from tasks.validate.gate.screening import worth_judging
from tasks.validate.instruments.stage import CheckedInstruments
from tasks.validate.positions.moved_rows import Superseded, file_by_origin
from tasks.validate.positions.stated_values import priced_late, without_unpriced_lines
from tasks.validate.sensitivities.covered import Covered, covered_since, without_covered
from tasks.validate.validation import Validation

KEY = ["date", "book", "instrument"]


@dataclass(frozen=True)
class InstrumentFacts:
    """All that the check of a batch knows besides its rows and the books, and so the key to its result."""

    by_quantity: Sequence[str]  # what has no meaningful value
    by_value: Sequence[str]  # what has returns and no prices
    contracts: Sequence[str]
    unpriced_until: Mapping[str, date]
    unmodelled_share: float
    covered: Sequence[Covered]

    @classmethod
    def of(cls, validation: Validation, instruments: CheckedInstruments) -> "InstrumentFacts":
        terms = instruments.terms
        first_priced = validation.first_priced
        held = sorted(validation.tables.positions.instruments)
        sensitivities = instruments.sensitivities
        return cls(
            by_quantity=[name for name, each in terms.listed.items() if each.is_absolute or each.is_contract],
            by_value=list(validation.tables.prices.indices),
            contracts=list(instruments.contracts.index),
            unpriced_until=priced_late(
                held, terms, first_priced, validation.days, validation.config.base_currency
            ),
            unmodelled_share=validation.config.quality.unmodelled_share,
            covered=covered_since(sensitivities.rows, terms, first_priced) if sensitivities else (),
        )

    def for_batch(self, batch: Batch) -> "InstrumentFacts":
        """Those of a batch's own instruments, so that a new listing does not outdate the old batches."""
        names = set(batch.instruments)
        first = batch.dates[0] if batch.dates else date.min
        return InstrumentFacts(
            by_quantity=sorted(names.intersection(self.by_quantity)),
            by_value=sorted(names.intersection(self.by_value)),
            contracts=sorted(names.intersection(self.contracts)),
            unpriced_until={
                name: until for name, until in self.unpriced_until.items() if until >= first and name in names
            },
            unmodelled_share=self.unmodelled_share,
            covered=[each for each in self.covered if each.instrument in names],
        )


@dataclass(frozen=True)
class CheckedBatch:
    """A batch, sorted by desk, with the rows that may be bad."""

    to_judge: Mapping[str, np.ndarray]  # the rows that Great Expectations must see, by column
    superseded: Sequence[Superseded]
    layout: BatchLayout
    places: Places


def check_batch(batch: Batch, facts: InstrumentFacts, books: BookSettings) -> CheckedBatch:
    rows, superseded = file_by_origin(with_sound_books(batch.rows()), books)
    to_judge = _worth_judging(rows.drop(columns=list(batch.attributes)) if batch.attributes else rows, facts)
    rows = without_unpriced_lines(rows, facts.unpriced_until, facts.unmodelled_share)
    rows = without_covered(rows, facts.covered)
    layout = lay_out_batch(rows, dates_of(rows), facts.contracts, batch.attributes)
    return CheckedBatch(to_judge, superseded, layout, Places.of(rows))


def _worth_judging(rows: pd.DataFrame, facts: InstrumentFacts) -> dict[str, np.ndarray]:
    columns = columns_of(rows) | {
        "needs_quantity": rows["instrument"].isin(facts.by_quantity) & (rows["value"].fillna(0) != 0),
        "needs_value": rows["instrument"].isin(facts.by_value) & (rows["quantity"].fillna(0) != 0),
    }
    chosen = worth_judging(POSITIONS.checks.suite, columns, is_repeated(repeats(rows, KEY)))
    return {name: np.asarray(values.iloc[chosen]) for name, values in columns.items()}
