"""How the rows of each kind of position are judged, and become desks."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from tasks.book_parts import BookPart, PositionKind
from tasks.ingest.holdings.batches import Batch
from tasks.inputs import INSTRUMENTS
from tasks.portfolio.batch_layout import BatchLayout, attributes_by_instrument, lay_out_batch
from tasks.portfolio.joined_layout import join_batches
from tasks.progress import tracked
from tasks.quality.findings import Finding
from tasks.settings.books import BookSettings, tidy_book
from tasks.validate.gate.input_rows import dates_of
from tasks.validate.gate.places import Places
from tasks.validate.instruments.stage import CheckedInstruments
from tasks.validate.positions.bad_rows import bad_rows
from tasks.validate.positions.batch_checks import CheckedBatch, InstrumentFacts, check_batch
from tasks.validate.positions.desk import Desk
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class CheckedRows:
    """The positions of one kind. A bad row rejects its snapshot, and one without a date all of its part's."""

    desks: Sequence[Desk] = ()
    rejections: Sequence[Finding] = ()
    superseded: Sequence[Finding] = ()  # on the rows of a moved desk that are passed over


def held_positions(validation: Validation, instruments: CheckedInstruments) -> CheckedRows:
    """The rows of the positions file. What a batch says by itself is worked out once, and then cached."""
    books = validation.config.books
    cache = validation.tables.cache
    known = InstrumentFacts.of(validation, instruments)

    def checked(batch: Batch) -> CheckedBatch:
        facts = known.for_batch(batch)
        key = cache.key(batch.key, batch.attributes, vars(facts), books.model_dump_json())
        return cache.remembered(key, lambda: check_batch(batch, facts, books))

    batches = tracked(_batches_of(PositionKind.HELD, validation), "checking", "batches of positions")
    return _judged([checked(batch) for batch in batches], BookPart.held, validation, instruments)


def trial_positions(validation: Validation, instruments: CheckedInstruments) -> CheckedRows:
    """The trades that are tried. Each is a part of its own, so two in one instrument are no duplicates."""
    parts: dict[str, BookPart] = {}
    checked = []
    for batch in _batches_of(PositionKind.TRIAL, validation):
        rows = batch.rows()
        numbers = [str(len(parts) + row) for row in range(len(rows))]
        for number, book in zip(numbers, rows["book"], strict=True):
            origin = validation.config.books.origin(tidy_book(book))
            parts[number] = BookPart(origin, PositionKind.TRIAL, tag=number)
        # The rows are filed by their numbers, to which no move applies. No sensitivity stands for a trade.
        numbered = replace(batch, rows=rows.assign(book=numbers).astype({"book": "category"}).copy)
        facts = replace(InstrumentFacts.of(validation, instruments), covered=())
        checked.append(check_batch(numbered, facts.for_batch(batch), BookSettings()))
    return _judged(checked, parts.__getitem__, validation, instruments)


def sensitivity_positions(validation: Validation, instruments: CheckedInstruments) -> CheckedRows:
    """The firm's own sensitivities, whose rows were judged with the instruments."""
    given = instruments.sensitivities
    if given is None:
        return CheckedRows()
    rows = given.positions
    layout = lay_out_batch(rows, dates_of(rows), instruments.contracts.index)
    desks = _desks([layout], Places.of(rows), BookPart.sensitivities, validation, instruments)
    return CheckedRows(_rejected(desks, given.rejections), given.rejections, given.superseded)


def _batches_of(kind: PositionKind, validation: Validation) -> list[Batch]:
    return [batch for batch in validation.tables.positions.batches if batch.kind is kind]


def _judged(
    batches: Sequence[CheckedBatch],
    part_of: Callable[[str], BookPart],
    validation: Validation,
    instruments: CheckedInstruments,
) -> CheckedRows:
    """`part_of` gives the part that a row belongs to, from its column `book`."""
    if not batches:
        return CheckedRows()
    rejections = bad_rows(batches, part_of, validation.days, instruments.contracts, validation.gate)
    places = Places.joined([batch.places for batch in batches])
    desks = _desks([batch.layout for batch in batches], places, part_of, validation, instruments)
    superseded = [each.finding(validation.days) for batch in batches for each in batch.superseded]
    return CheckedRows(_rejected(desks, rejections), rejections, superseded)


def _desks(
    layouts: Sequence[BatchLayout],
    places: Places,
    part_of: Callable[[str], BookPart],
    validation: Validation,
    instruments: CheckedInstruments,
) -> list[Desk]:
    listed = validation.tables.of(INSTRUMENTS)
    attributes = attributes_by_instrument(listed.rows, listed.attributes) if listed else {}
    return [
        Desk(
            snapshots=each.snapshots,
            dates=each.dates,
            source_row=each.source_row,
            contract_rows=each.contract_rows,
            places=places,
            business_days=validation.days,
            books=validation.config.books,
        )
        for each in join_batches(layouts, part_of, validation.days, instruments.contracts, attributes)
    ]


def _rejected(desks: Sequence[Desk], rejections: Sequence[Finding]) -> list[Desk]:
    by_part: dict[BookPart | None, list[Finding]] = {}
    for finding in rejections:
        by_part.setdefault(finding.subject.part, []).append(finding)
    return [desk.rejected_by(by_part.get(desk.part, ())) for desk in desks]
