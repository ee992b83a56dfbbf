"""The stages that judge the positions: first row by row, and then by their value, as a daily feed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date

from tasks.book_parts import PositionKind
from tasks.errors import DataError
from tasks.portfolio.books import Book
from tasks.portfolio.market import Market
from tasks.portfolio.nesting import nest
from tasks.portfolio.snapshots import Snapshots
from tasks.quality.findings import Finding, Span
from tasks.runs.memory import release_memory
from tasks.settings.books import BookSettings
from tasks.validate.instruments.roles import Dispute
from tasks.validate.instruments.stage import CheckedInstruments
from tasks.validate.positions.book_names import screen_books
from tasks.validate.positions.borrowed_contracts import borrowed_contracts
from tasks.validate.positions.desk import Desk
from tasks.validate.positions.disputed_series import doubts_on_disputes
from tasks.validate.positions.doubted_files import doubts_on_files
from tasks.validate.positions.feed.doubts import doubts_on_feed
from tasks.validate.positions.feed.marks import CheckedFeed, mark_desks
from tasks.validate.positions.feed.missing_sources import with_missing_sources
from tasks.validate.positions.kinds import held_positions, sensitivity_positions, trial_positions
from tasks.validate.positions.stated_by_desks import doubts_on_stated_terms
from tasks.validate.positions.stated_values import doubts_from_stated_values
from tasks.validate.prices.overrides import Override
from tasks.validate.sensitivities.feed import doubts_on_sensitivities
from tasks.validate.validation import Validation


@dataclass(frozen=True)
class CheckedPositions:
    """The snapshots whose rows pass the checks."""

    desks: Sequence[Desk]  # of every kind
    outline: Mapping[str, Book]  # which books there are, and when, before the feed is judged
    findings: Sequence[Finding]

    @property
    def holders(self) -> list[Snapshots]:
        """The snapshots of each part that belongs to a book, on the days on which they count there."""
        by_part = {
            part: snapshots
            for book in self.outline.values()
            for part, snapshots in book.parts.items()
            if part.origin == book.origin and part.kind is not PositionKind.STRAY
        }
        return list(by_part.values())


def judge_positions(validation: Validation, instruments: CheckedInstruments) -> CheckedPositions:
    """Judge the rows of each kind of position, and then the names of their books."""
    books = validation.config.books
    _require_positions(validation, instruments)
    kinds = [
        held_positions(validation, instruments),
        sensitivity_positions(validation, instruments),
        trial_positions(validation, instruments),
    ]
    desks, of_names = screen_books([desk for kind in kinds for desk in kind.desks], books)
    findings = [
        *_as_published([each for kind in kinds for each in kind.rejections], desks, books),
        *of_names,
        *(each for kind in kinds for each in kind.superseded),
    ]
    release_memory()
    return CheckedPositions(desks, nest([desk.snapshots for desk in desks], books, validation.days), findings)


def judge_feed(
    validation: Validation,
    instruments: CheckedInstruments,
    positions: CheckedPositions,
    disputes: Mapping[str, Dispute],
    unlisted: Sequence[Finding],
    overrides: Sequence[Override],
    market: Market,
    last_priced: int,
) -> CheckedFeed:
    """Judge each snapshot by its value, and by those before it."""
    config = validation.config
    desks = positions.desks
    doubts = list(doubts_on_feed(desks, market, validation.days, last_priced, config))
    if instruments.sensitivities:
        doubts += doubts_on_sensitivities(desks, instruments.sensitivities.rows, last_priced)
    doubts = with_missing_sources(doubts, desks, last_priced)
    doubts += doubts_on_disputes(desks, disputes)
    doubts += doubts_on_stated_terms(desks, instruments.terms, validation.tables.positions.statements)
    doubts += unlisted
    doubts += doubts_on_files(desks, validation.tables.positions.notes)
    doubts += borrowed_contracts(desks, validation.tables.carried, instruments.terms)
    doubts += doubts_from_stated_values(desks, market, last_priced)
    doubts += validation.user_suites.on_positions(desks, market, config.books)
    return mark_desks(desks, doubts, overrides, config.quality)


def _require_positions(validation: Validation, instruments: CheckedInstruments) -> None:
    feed = validation.tables.positions
    sensitivities = instruments.sensitivities
    if not feed.count and (sensitivities is None or sensitivities.positions.empty):
        raise DataError(
            f"{', '.join(feed.digests) or 'The sensitivities file'} holds no positions. Add rows of date, "
            "book, instrument, quantity."
        )


def _as_published(rejections: Sequence[Finding], desks: Sequence[Desk], books: BookSettings) -> list[Finding]:
    """Each finding under the name that its book had on its date, and lasting until the next snapshot."""
    desk_of = {desk.part: desk for desk in desks}
    published = []
    for finding in rejections:
        part = finding.subject.part
        assert part, "a rejection says whose positions it rejects"
        name = part.shown_as(books.name_on(part.origin, finding.date or date.min))
        desk = desk_of.get(part)
        last = None if desk is None or finding.day is None else desk.last_day_of(finding.day)
        published.append(
            replace(finding, subject=replace(finding.subject, book=name), span=Span(finding.day, last))
        )
    return published
