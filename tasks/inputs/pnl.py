"""The front office's P&L."""

from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import Checks, Header, InColumns, InputKind, Kept, OpenToSuites, Reach, Touches
from tasks.inputs.expectations import filled, never, present, readable, unique
from tasks.quality.checks import FileCheck, PnlCheck, PriceCheck

_SCHEMA = Schema(
    columns=(
        required("date", Holds.DATE, "The business day of the P&L."),
        required("book", Holds.NAME, "The book's full name."),
        required("reported", Holds.MONEY, "The front office's P&L, with everything in it."),
        optional("fees", Holds.MONEY, "The fees within `reported`."),
        optional("commissions", Holds.MONEY, "The commissions within `reported`."),
        optional("net_interest", Holds.MONEY, "The net interest within `reported`."),
        optional("reserves", Holds.MONEY, "The change in reserves within `reported`."),
        optional("intraday", Holds.MONEY, "The result of intraday trading within `reported`."),
    ),
    may_be_empty=True,
    may_be_typed=False,
)
PNL_COLUMNS = _SCHEMA.money

_INVALID = PnlCheck.INVALID_PNL
_SUITE = (
    present(_INVALID, *_SCHEMA.required),
    readable(_INVALID),
    *(filled(_INVALID, column) for column in ("date", "book")),
    never(_INVALID, "differs_from_first", "Rows of one book and day have the same amounts."),
    unique(PriceCheck.DUPLICATE, "date", "book"),
    never(PriceCheck.CLOSED_DAY, "is_on_closed_day", "P&L is of business days."),
    never(FileCheck.UNKNOWN_BOOK, "is_of_unknown_book", "A book with P&L has positions by then."),
)


def _is_of_pnl(header: Header) -> bool:
    return header.shows("book") and header.names("reported") and not header.shows("instrument")


PNL = InputKind(
    name="pnl",
    meaning="The front office's P&L.",
    guide="inputs.md#pl",
    is_required=False,
    schema=_SCHEMA,
    recognised_by=_is_of_pnl,
    checks=Checks(suite=_SUITE, touches=Touches.NO_FIGURE, has_own_stage=True),
    user_suites=OpenToSuites(known_by=PNL_COLUMNS),
    kept=Kept(
        table="input_pnl",
        meaning="The front office's P&L as last used.",
        key=("date", "book"),
        cells=InColumns(dict.fromkeys(PNL_COLUMNS, "base currency")),
        filed_by="Y",
        noun="P&L",
        reach=Reach.ITS_DAY,
        may_come_late=True,
    ),
)
