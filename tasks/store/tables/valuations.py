"""The tables of what is priced here: values, greeks and key rates."""

from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack, Verified
from tasks.store.fields import (
    AS_OF,
    BOOK,
    INSTRUMENT,
    count,
    money,
    number,
    text,
)
from tasks.store.overwriting import (
    Days,
    Overwrite,
    Replace,
)

_DV01 = "What it gains if {} a basis point. It is positive for a bond that is held long."

VALUATIONS = TableSpec(
    name="valuations",
    meaning="The value and the greeks of each position that is [priced here](../pricing.md).",
    key_fields=(AS_OF, BOOK, INSTRUMENT),
    other_fields=(
        number("quantity", "The position.", "face value, notional or contracts"),
        number("price", "A bond's clean price per 100, or an option's for one unit.", "as quoted"),
        money("value", "What it is worth, with accrued interest."),
        money("delta", "The holding of the underlying that gains as much. Null for bonds and swaps."),
        money("gamma", "An option's: what a rise of 1% in the underlying adds to `delta`, at today's price."),
        money("vega", "An option's: what it gains from one more point of volatility."),
        money("dv01", _DV01.format("all zero rates fall by")),
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite([Replace(Days.RESTATED_OR_WITHHELD)], removes_on=Days.RESTATED_OR_WITHHELD),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(("value", "delta", "gamma", "vega", "dv01"), pnl=()),
    describes_runs=False,
)

KEY_RATES = TableSpec(
    name="key_rates",
    meaning="Each book's DV01 by tenor.",
    key_fields=(
        AS_OF,
        BOOK,
        text("curve", "The curve's name."),
        count("months", "The tenor's length.", "months"),
    ),
    other_fields=(
        text("tenor", "The tenor, as `nodes` names it."),
        money("dv01", _DV01.format("this zero rate falls by")),
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite([Replace(Days.RESTATED_OR_WITHHELD)], removes_on=Days.RESTATED_OR_WITHHELD),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=NotVerified(because="each position's DV01 is compared in `valuations`"),
    describes_runs=False,
)
