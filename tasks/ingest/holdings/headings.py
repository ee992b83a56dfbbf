"""The headings among the lines of holdings, which may be all that shows some lines to be short."""

import re

import numpy as np

from tasks.ingest.cells.columns import Columns
from tasks.ingest.faults import Fault, quote
from tasks.ingest.formats.sheet import Flags
from tasks.ingest.holdings.side_words import SideWords, plain
from tasks.ingest.holdings.sides import amounts_of
from tasks.ingest.remedies import remedy
from tasks.settings.sources import Side, Source

_OF_SELLING = re.compile(
    r"\b(sold|sells?|(?<!for )sales?|written|writes|(leer)?verkauf\w*|ventes?|vendue?s?|"
    r"(?<!long )shorts?(?! (term|dated|duration|maturit)))\b"
)
_LONGEST_HEADING = 12  # in words


def signed_by_headings(rows: Columns, headings: dict[int, str], is_line: Flags, source: Source) -> Columns:
    """The rows, negative under each heading that `sides` calls short. One that may be so is refused."""
    if not headings:
        return rows
    amounts = amounts_of(rows)
    lines = np.flatnonzero(is_line & (amounts != 0))
    line_rows = np.asarray(rows["row"])[lines]
    is_short = np.zeros(len(amounts), bool)
    known = SideWords(source)
    side: Side = "long"
    for row, text in sorted(headings.items()):
        below = lines[np.searchsorted(line_rows, row) :]
        words = plain(text)
        if not len(below) or "total" in words:
            continue
        stated = known.stated(text)
        speaks_of_selling = len(words.split()) <= _LONGEST_HEADING and _OF_SELLING.search(words)
        if stated is None and (side == "short" or (speaks_of_selling and amounts[below[0]] > 0)):
            raise _refusal(text, row, source, follows_shorts=side == "short")
        if stated and stated != "none":
            side = stated
            is_short[below] = side in ("short", "sell")
    return rows | {
        name: np.where(is_short, -np.abs(rows[name]), rows[name]) for name in ("quantity", "value")
    }


def _refusal(heading: str, row: int, source: Source, follows_shorts: bool) -> Fault:
    doubt = "follow short ones" if follows_shorts else "have no minus"
    return Fault(
        f"the amounts under {quote(heading)} {doubt}, and that heading is not in `sides`."
        + remedy(source, "they are short", sides={heading: "short"})
        + remedy(source, "their signs are right", sides={heading: "signed"})
        + remedy(source, "it only divides the section above", sides={heading: "none"}),
        row,
    )
