"""Amounts that stand in two columns, such as long and short, debit and credit, or bought and sold."""

import re
from collections.abc import Iterator

import numpy as np

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns
from tasks.ingest.cells.header import sample
from tasks.ingest.cells.numbers import is_missing, is_number
from tasks.ingest.faults import Fault, quote
from tasks.ingest.holdings.side_words import plain
from tasks.ingest.holdings.sides import amounts_of
from tasks.ingest.holdings.unread import UnreadColumns
from tasks.ingest.remedies import remedy

_OF_SHORTS = re.compile(r"\b(short|credit|cr|sold|sells?|sales?)\b")
_OF_LONGS = re.compile(r"\b(long|debit|dr|bought|buys?|purchase[sd]?)\b")


def with_shorts_taken_off(rows: Columns, body: Body, unread: UnreadColumns) -> Columns:
    """The rows, net of the column that `columns` names as `short`. Without one, a likely one is refused."""
    layout = unread.layout
    amount = "quantity" if "quantity" in layout.columns.found else "value"
    if layout.short is None:
        title = layout.columns.header[layout.columns.found[amount]]
        if other := next(_second_columns(title, rows, unread), None):
            raise _refusal(amount, title, other, unread)
        return rows
    numbers, causes = body.numbers(layout.short, errors_are_missing=False)
    short = numbers.values * unread.source.scale.get(amount, 1)
    if (short > 0).any() and (short < 0).any():
        raise Fault(
            f"column {body.roles.title(layout.short)} has short amounts with and without a minus, so some "
            "may not be short. Export one column of signed amounts."
        )
    net = np.where(np.isnan(short), rows[amount], np.nan_to_num(rows[amount]) - np.abs(short))
    return rows | {amount: net, "problem": rows["problem"].fill(numbers.unreadable, causes)}


def _second_columns(title: str, rows: Columns, unread: UnreadColumns) -> Iterator[str]:
    """The columns of figures that are titled as the amounts' other side, or fill just their gaps."""
    columns = unread.layout.columns
    alike = [
        columns.header[at]
        for at in columns.unknown
        if _without_side(columns.header[at]) == _without_side(title)
        and _are_figures(sample(unread.sheet, columns.at + 1, at))
    ]
    # Beside both a long and a short column, a third is their net.
    if len(alike) == 1:
        yield alike[0]
    has_amount = amounts_of(rows) != 0
    if columns.unknown and has_amount.any() and not has_amount.all():
        for column in unread.on_rows(rows["row"], lambda _, cells: _are_figures(cells)):
            is_filled = column.cells.where(lambda cell: is_number(cell) and bool(re.search("[1-9]", cell)))
            if is_filled.any() and not (is_filled & has_amount).any():
                yield column.title


def _without_side(title: str) -> list[str]:
    return _OF_LONGS.sub("", _OF_SHORTS.sub("", plain(title))).replace("qty", "quantity").split()


def _are_figures(cells: list[str]) -> bool:
    return all(is_number(cell) or is_missing(cell) for cell in cells)


def _refusal(amount: str, title: str, other: str, unread: UnreadColumns) -> Fault:
    is_swapped = _OF_SHORTS.search(plain(title)) or _OF_LONGS.search(plain(other))
    long, short = (other, title) if is_swapped else (title, other)
    source = unread.source
    return Fault(
        f"has amounts in column {quote(title)}, and seems to have more in {quote(other)}, which is not read."
        + remedy(source, f"those of {quote(short)} are short or sold", columns={amount: long, "short": short})
        + remedy(source, "it changes nothing", ignore=[other]),
        unread.sheet.rows[unread.layout.columns.at],
    )
