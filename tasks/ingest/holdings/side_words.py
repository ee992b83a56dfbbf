"""What a word in a column of sides means: by the option `sides`, or else as it usually does."""

import re
from collections.abc import Iterable

from tasks.ingest.cells.vocabulary import fold
from tasks.ingest.holdings import words
from tasks.settings.sources import Side, Source

_MOST_WORDS_SHOWN = 12


def plain(cell: str) -> str:
    """A cell as words in lower case: "buy to open" for BUY_TO_OPEN and for BuyToOpen. A sign stays."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", cell)
    return " ".join(re.findall(r"^[-+](?=\d|$)\w*|[^\W_]+", fold(spaced))) or cell


def usual_side(cell: str) -> Side | None:
    """The side that a cell gives if nothing else is said, whether or not it also takes a trade back."""
    text = plain(cell)
    if words.SOLD.match(text):
        return "sell"
    if words.BOUGHT.match(text):
        return "buy"
    return words.SIDE_CODES.get(text)


def is_in_doubt(cell: str) -> bool:
    """Whether a cell says that a trade was taken back, or never made."""
    return words.TAKEN_BACK.search(plain(cell)) is not None


class SideWords:
    """The words of one source."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._stated = {plain(word): side for word, side in source.sides.items()}

    def meaning(self, cell: str) -> Side | None:
        if side := self.stated(cell):
            return side
        if is_in_doubt(cell) and usual_side(cell):
            return None
        return usual_side(cell) or (self._of_no_trade(cell) if self._source.kind == "trades" else None)

    def stated(self, cell: str) -> Side | None:
        """What `sides` says of a cell, or of its first words if the others say nothing of a side."""
        parts = plain(cell).split(" ")
        for count in range(len(parts), 0, -1):
            if side := self._stated.get(" ".join(parts[:count])):
                rest = parts[count:]
                says_more = is_in_doubt(" ".join(rest)) or any(
                    (words.BOUGHT.match(part) and side != "buy")
                    or (words.SOLD.match(part) and side != "sell")
                    for part in rest
                )
                return None if says_more else side
        return None

    def to_map(self, cells: Iterable[str], side: str = "...") -> dict[str, str]:
        """The entries that `sides` needs for these cells."""
        return dict.fromkeys(list(dict.fromkeys(map(self._as_key, cells)))[:_MOST_WORDS_SHOWN], side)

    def _as_key(self, cell: str) -> str:
        """A cell's words before its first figure, which is of that row alone."""
        start = re.sub(r"\s+\S*\d.*", "", cell, flags=re.S)
        return cell if is_in_doubt(cell) or self.stated(start) else start

    @staticmethod
    def _of_no_trade(cell: str) -> Side | None:
        text = plain(cell)
        return next((side for side, pattern in words.NO_TRADE.items() if pattern.fullmatch(text)), None)
