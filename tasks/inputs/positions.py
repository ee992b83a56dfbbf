"""The positions. `tasks/ingest/holdings` turns brokers' exports and trades into these columns too."""

from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import Checks, Header, InColumns, InputKind, Kept, OpenToSuites, Reach, Touches
from tasks.inputs.expectations import filled, never, present, readable, unique
from tasks.quality.checks import PositionCheck

_SCHEMA = Schema(
    columns=(
        required("date", Holds.DATE, "The day of the snapshot. A book's rows hold until its next date."),
        required("book", Holds.NAME, "The book's full name."),
        required("instrument", Holds.NAME, "What is held."),
        optional("quantity", Holds.NUMBER, "The position, if it is given as a quantity. Negative is short."),
        optional("value", Holds.MONEY, "The position, if it is given as a constant exposure."),
    ),
    one_of=("quantity", "value"),
    may_be_empty=False,
    may_be_typed=True,
)

_INVALID = PositionCheck.INVALID_POSITION
_SUITE = (
    present(_INVALID, "date", "book", "instrument", "quantity", "value"),
    readable(_INVALID),
    *(filled(_INVALID, column) for column in ("date", "instrument")),
    never(_INVALID, "needs_quantity", "What has no meaningful value is held by quantity."),
    never(_INVALID, "needs_value", "An index of returns is held by value."),
    unique(PositionCheck.DUPLICATE_POSITION, "date", "book", "instrument"),
)


def _is_of_positions(header: Header) -> bool:
    if not header.shows("instrument"):
        return False
    # With a date and without a book, a value is a price.
    holds_values = header.shows("value") and (header.shows("book") or not header.names("date"))
    # Bars may have a quantity traded, and a broker shows the day's volume or high beside a holding.
    if header.is_of_bars:
        return header.shows("quantity") and (holds_values or header.shows("book"))
    return header.shows("quantity") or holds_values


POSITIONS = InputKind(
    name="positions",
    meaning="What each book holds. It is required, unless there are `sensitivities`.",
    guide="books.md",
    is_required=False,
    schema=_SCHEMA,
    recognised_by=_is_of_positions,
    checks=Checks(suite=_SUITE, touches=Touches.ITS_BOOK, has_own_stage=True),
    user_suites=OpenToSuites(known_by=("quantity", "exposure", "size")),
    kept=Kept(
        table="input_positions",
        meaning="The positions as last used.",
        key=("date", "book", "instrument"),
        cells=InColumns({"quantity": "shares or contracts", "value": "base currency"}),
        filed_by="M",
        noun="position",
        reach=Reach.UNTIL_NEXT_SNAPSHOT,
        may_come_late=False,
    ),
)
