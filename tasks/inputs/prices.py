"""The prices. Files have many shapes, which `tasks/ingest/prices` turns into these columns."""

from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import Checks, InColumns, InputKind, Kept, OpenToSuites, Reach, Touches
from tasks.inputs.expectations import filled, never, positive, present, readable, unique
from tasks.quality.checks import PriceCheck

_SCHEMA = Schema(
    columns=(
        required("date", Holds.DATE, "The day of the close."),
        required("instrument", Holds.NAME, "The series. A column's title or the file's name may give it."),
        required(
            "price", Holds.NUMBER, "The close that returns are taken from, adjusted if the file has that."
        ),
        optional(
            "close", Holds.NUMBER, "The close that positions are valued at. Quantities are in its shares."
        ),
    ),
    may_be_empty=False,
    may_be_typed=False,
)

_UNREADABLE = PriceCheck.UNREADABLE_PRICE
_SUITE = (
    present(_UNREADABLE, "date", "instrument", "price", "close"),
    readable(_UNREADABLE),
    *(filled(_UNREADABLE, column) for column in ("date", "price", "close")),
    *(
        positive(PriceCheck.NON_POSITIVE_PRICE, column).where("needs_positive_price")
        for column in ("price", "close")
    ),
    unique(PriceCheck.DUPLICATE, "instrument", "date"),
    never(
        PriceCheck.CONFLICTING_DUPLICATE,
        "differs_from_first",
        "Rows of one instrument and day have one price.",
    ),
    never(PriceCheck.CLOSED_DAY, "is_on_closed_day", "Prices are of business days."),
)

PRICES = InputKind(
    name="prices",
    meaning="Closes of instruments, and exchange rates, yields, spreads and implied volatilities.",
    guide="files.md",
    is_required=True,
    schema=_SCHEMA,
    # No title is sure to be there. A file is taken for prices if it is no other input.
    recognised_by=lambda header: False,
    checks=Checks(suite=_SUITE, touches=Touches.HOLDERS, has_own_stage=True),
    user_suites=OpenToSuites(known_by=("price", "close")),
    kept=Kept(
        table="input_prices",
        meaning="The prices as last used.",
        key=("date", "instrument"),
        cells=InColumns({"price": "as quoted", "close": "as quoted"}),
        filed_by="M",
        noun="price",
        reach=Reach.EVERY_LATER_DAY,
        may_come_late=False,
    ),
)
