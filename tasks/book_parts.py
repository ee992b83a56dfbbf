"""The kinds of position, and the parts of a book: each is one desk's positions of one kind."""

from dataclasses import dataclass
from enum import Enum


class PositionKind(Enum):
    """Where a position comes from, which decides the checks that it goes through."""

    HELD = "held"  # a row of the positions file
    SENSITIVITY = "sensitivity"  # the firm's own, from the sensitivities file
    TRIAL = "trial"  # a trade that `what-if` tries
    STRAY = "stray"  # of no book: it holds nothing, and withholds the books that would be above it
    GONE = "gone"  # on the record, and not in the inputs: it holds nothing, and withholds its book


@dataclass(frozen=True)
class BookPart:
    """Positions that come in snapshots of their own. A book adds up its own parts and its children's."""

    origin: str  # the desk's name before any move; for stray rows, that of the book that they would be
    kind: PositionKind
    tag: str = ""  # tells a desk's parts of one kind apart: a trial's number, or why rows are stray

    @classmethod
    def held(cls, origin: str) -> "BookPart":
        return cls(origin, PositionKind.HELD)

    @classmethod
    def sensitivities(cls, origin: str) -> "BookPart":
        return cls(origin, PositionKind.SENSITIVITY)

    @property
    def order(self) -> str:
        """Where it comes when a book's parts are added up. The last bit of each figure depends on that."""
        match self.kind:
            case PositionKind.HELD:
                return self.origin
            case PositionKind.SENSITIVITY:
                return f"{self.origin}/(sensitivities)"
            case PositionKind.TRIAL:
                return self.shown_as(self.origin)
            case PositionKind.GONE:
                return f"{self.origin}/(gone)/{self.tag}"
            case PositionKind.STRAY:
                return f"{self.origin} ({self.tag})"

    def shown_as(self, book: str) -> str:
        """What a finding calls it while its book has this name. Only a trial is told from its book."""
        return f"{book}/(trades)/{self.tag}" if self.kind is PositionKind.TRIAL else book
