"""Rows that may come after their day is published, and did. They revise nothing, and yet move its counts."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import pyarrow.compute as pc

from tasks.assemble import RunInputs
from tasks.audit.keepers import keepers_of
from tasks.audit.kept_inputs import changes_since
from tasks.formats import a_few, period
from tasks.store import Store


@dataclass(frozen=True)
class LateRows:
    """The late rows of one input."""

    books: list[str]
    text: str


def late_rows(inputs: RunInputs, store: Store, as_of: date) -> Iterator[LateRows]:
    """Those of each input that has any since a day was published."""
    run_id = pc.min(store.read("forecasts", as_of, as_of)["run_id"]).as_py()
    for keeper in keepers_of(inputs, inputs.days.on_or_before(as_of)).values():
        if keeper.kept.may_come_late and len(rows := changes_since(store, keeper, run_id).added):
            books = sorted(set(rows["book"].to_pylist()))
            days = period(pc.min(rows["date"]).as_py(), pc.max(rows["date"]).as_py())
            yield LateRows(
                books,
                f"The {keeper.kept.noun} of {a_few(books)} for {days} came late, after {as_of} was "
                "published. The counts of later days take it in, and this day's leave it out.",
            )
