"""The keepers of the inputs that become the books' snapshots."""

from collections.abc import Iterator
from datetime import date

from tasks.assemble import RunInputs
from tasks.audit.keepers.keeper import Keeper
from tasks.audit.periods import Period
from tasks.audit.revisions import Revision
from tasks.book_parts import BookPart, PositionKind
from tasks.progress import tracked
from tasks.store.merge import Changes


class PositionsKeeper(Keeper):
    """The positions, which come in batches."""

    def periods(self) -> Iterator[Period]:
        for batch in tracked(self.parts, "auditing", "batches of positions"):
            yield from self.periods_in(batch)

    def revisions(self, changes: Changes, until: date) -> Iterator[Revision]:
        """Those that could touch a figure. A contract counts for nothing once it has matured."""
        contracts = self.inputs.market.contracts
        listed = contracts.listed.instruments if contracts else ()
        maturities = {each.name: each.terms.maturity or date.max for each in listed}
        for revision in super().revisions(changes, until):
            if revision.date <= maturities.get(revision.instrument or "", date.max):
                yield revision

    def last_day_of(self, book: str | None, snapshot: date) -> date:
        return _last_day_of(book or "", snapshot, self.inputs, PositionKind.HELD)


class SensitivitiesKeeper(Keeper):
    """The sensitivities, whose snapshots follow a book that moves."""

    def last_day_of(self, book: str | None, snapshot: date) -> date:
        return _last_day_of(book or "", snapshot, self.inputs, PositionKind.SENSITIVITY)


def _last_day_of(name: str, snapshot: date, inputs: RunInputs, kind: PositionKind) -> date:
    book = inputs.books.get(name)
    own = book and book.parts.get(BookPart(book.origin, kind))
    if not own:
        return date.max
    later = own.days[own.days > inputs.days.on_or_after(snapshot)]
    return inputs.days.date(int(later[0]) - 1) if len(later) else date.max
