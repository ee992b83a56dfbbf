"""Whether a published day still holds, when it is computed again from today's inputs."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np
import pyarrow as pa

from tasks.assemble import RunInputs
from tasks.formats import a_few, counted
from tasks.review.causes import Causes, causes_since
from tasks.review.differences import Difference, compare_tables
from tasks.review.late_rows import LateRows, late_rows
from tasks.settings.books import is_within
from tasks.settings.config import Config
from tasks.store import Store

# The most that the rounding of re-adjusted prices is taken to explain in a risk figure.
_ROUNDING = 0.002
# The same for another processor. It changes a last digit, which a fit that converges slowly can magnify.
_ARITHMETIC = 1e-5
_NO_CAUSE = "Nothing in the inputs, settings or versions. A neighbouring day may have been restated."


@dataclass(frozen=True)
class Verdict:
    """Whether a published day still holds. The `differences` come largest first."""

    compared: int
    differences: list[str]
    causes: list[str]
    harmless: str  # what explains all the differences, if they do not count
    unchecked: list[str]  # published rows that today's configuration does not compute
    late: list[str]  # on rows that came late, and the counts that they have moved
    for_later_days: list[str]  # settings that have changed, and of which the day keeps what it had


def verdict(
    config: Config,
    inputs: RunInputs,
    published: Store,
    recomputed: Store,
    computed: Mapping[str, list[pa.Table]],
    as_of: date,
) -> Verdict:
    """The verdict on a day. See `compare_tables` for `recomputed` and `computed`."""
    comparisons = compare_tables(published, recomputed, computed, as_of)
    compared = sum(each.compared for each in comparisons)
    unchecked = [text for each in comparisons for text in each.unchecked]
    found = [difference for each in comparisons for difference in each.differences]
    found += _vanished_books(inputs, published, as_of)
    found.sort(key=lambda difference: -difference.size)
    causes = causes_since(config, inputs, published, as_of)
    late = list(late_rows(inputs, published, as_of))
    moved = _moved_by(late, found, config)
    found = [difference for difference in found if difference not in moved]
    # Files grow each evening, so one is named only if nothing else is known.
    listed = [*causes.revised, *causes.upgrade, *causes.readjusted] or causes.files or [_NO_CAUSE]
    return Verdict(
        compared - len(moved),
        differences=[difference.text for difference in found],
        causes=listed + causes.machine,
        harmless=_harmless(found, causes) if found else "",
        unchecked=unchecked,
        late=[*(each.text for each in late), *_left_unchecked(moved)],
        for_later_days=causes.for_later_days,
    )


def _moved_by(late: Sequence[LateRows], found: Sequence[Difference], config: Config) -> set[Difference]:
    """The counts that differ in the books that have late rows, and above them, with what rests on those."""
    names = {name for each in late for book in each.books for name in (book, config.books.origin(book))}
    recounted = {
        each.book
        for each in found
        if each.is_count and any(is_within(name, each.book or "") for name in names)
    }
    return {each for each in found if each.is_counted and each.book in recounted}


def _left_unchecked(moved: set[Difference]) -> list[str]:
    if not moved:
        return []
    books = a_few(sorted({each.book or "" for each in moved}))
    return [
        f"Not checked for that reason: {counted(len(moved), 'figure')} of {books}, in counts and capital."
    ]


def _vanished_books(inputs: RunInputs, published: Store, as_of: date) -> list[Difference]:
    books = set(published.read("summary", as_of, as_of)["book"].to_pylist())
    day = inputs.days.on_or_before(as_of)
    alive = {name for name, book in inputs.books.items() if book.is_named[day]}
    return [
        Difference(np.inf, f"{book} was published, and now has no positions", is_pnl=False)
        for book in sorted(books - alive)
    ]


def _harmless(found: list[Difference], causes: Causes) -> str:
    """What explains all the differences, if it is no more than rounding."""
    if causes.revised:
        return ""
    # A P&L near zero can change by any factor through rounding.
    largest = max((difference.size for difference in found if not difference.is_pnl), default=0.0)
    if causes.readjusted and largest < _ROUNDING:
        return f"the rounding of re-adjusted prices (at most {largest:.4%})"
    if causes.machine and found[0].size < _ARITHMETIC:
        return f"last digits (at most {found[0].size:.7%}). {causes.machine[0].removesuffix('.')}"
    return ""
