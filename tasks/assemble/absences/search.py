"""How each input is searched for what is gone. A plain input's needs nothing but its declaration."""

from collections.abc import Callable, Iterator
from dataclasses import replace

from tasks.assemble.absences.absence import Absence, Absences, kept_as
from tasks.assemble.absences.declared import absent_columns, absent_history, absent_rows_in_force
from tasks.assemble.absences.layouts import find_layout_changes
from tasks.assemble.absences.prices import absent_prices
from tasks.assemble.absences.record import Record
from tasks.assemble.absences.snapshots import absent_snapshots
from tasks.assemble.absences.terms import absent_overrides, absent_terms
from tasks.assemble.absences.tonight import Tonight
from tasks.assemble.as_used import AsUsed
from tasks.inputs import INPUTS, INSTRUMENTS, OVERRIDES, PRICES, InputKind
from tasks.inputs.declaration import Reach, Touches
from tasks.runs import RunRequest
from tasks.settings.business_days import BusinessDays
from tasks.store import Store
from tasks.validate import CheckedInputs

# The record keeps these as the market has them, and not as rows.
_OWN_SEARCHES: dict[InputKind, Callable[[Record, Tonight], Iterator[Absence]]] = {
    PRICES: absent_prices,
    INSTRUMENTS: absent_terms,
    OVERRIDES: absent_overrides,
}


def find_absences(checked: CheckedInputs, used: AsUsed, request: RunRequest | None) -> Absences:
    """What the record has, the inputs lack, and a new figure would use, unless the user means it."""
    validation = checked.validation
    config = validation.config
    store = Store(config.output_folder)
    days = BusinessDays(validation.days, config.business_calendar)
    record = Record(config, store, validation.tables.cache, days, request, store.published_span())
    tonight = Tonight(checked, used, record.first_new_day)
    standing: list[Absence] = []
    restated: list[Absence] = []
    for kind in INPUTS.values():
        for absence in _absences_of(kind, record, tonight):
            if absence.forget_until and absence.forget_until <= record.forgotten_until(kind, absence.name):
                continue
            # To restate the days of rows that are gone is to say that they were wrong. History never is.
            published = None if kind is PRICES else record.published_from(absence.first)
            is_restated = published is not None and record.restates(*published)
            (restated if is_restated else standing).append(replace(absence, published=published))
    layouts = find_layout_changes(record, tonight)
    return Absences(
        standing=layouts.with_absences(standing, config.books),
        restated=restated,
        of_layouts=layouts.findings,
        strange_books=layouts.strange_books,
        layouts_to_keep=layouts.rows_to_keep,
    )


def _absences_of(kind: InputKind, record: Record, tonight: Tonight) -> Iterator[Absence]:
    touches = kind.checks.touches
    if own_search := _OWN_SEARCHES.get(kind):
        yield from own_search(record, tonight)
        return
    # What touches no figure may be taken out of the configuration.
    is_given_up = touches is Touches.NO_FIGURE and not record.config.inputs.sources_of(kind)
    if record.published is None or is_given_up:
        return
    yield from absent_columns(record, tonight, kind)
    if touches is Touches.ITS_BOOK:
        yield from absent_snapshots(record, tonight, kind)
        return
    if touches is Touches.HOLDERS:
        yield from absent_history(record, tonight, kind)
    # The planner itself remembers whose row is due each day, and counts the days that lack one.
    if kept_as(kind).reach is not Reach.ITS_DAY:
        yield from absent_rows_in_force(record, tonight, kind)
