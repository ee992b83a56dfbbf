"""The tables of backtests."""

import pyarrow as pa

from tasks.store.arrays import Column, is_null
from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack, Verified
from tasks.store.fields import (
    AS_OF,
    BOOK,
    CONFIDENCE,
    HORIZON,
    INSTRUMENT,
    MODEL,
    MODEL_OR_OFFICIAL,
    PROVISIONAL,
    SOURCE_MODEL,
    boolean,
    count,
    fraction,
    money,
    number,
    progress,
    text,
)
from tasks.store.overwriting import (
    Days,
    Overwrite,
    Replace,
)

_BASIS = text("basis", "The P&L: `hypothetical`, `clean`, `actual` or `reported`.")

_JUDGEMENT = ("var", "pnl", "probability", "exception", "reason")


def _was_not_judged(published: pa.Table, computed: pa.Table) -> Column:
    return is_null(published, "var") | is_null(published, "pnl")


TRAFFIC_LIGHT = TableSpec(
    name="traffic_light",
    meaning="Each VaR against the P&L that followed, and the count of exceptions.",
    key_fields=(AS_OF, BOOK, MODEL_OR_OFFICIAL, _BASIS, HORIZON, CONFIDENCE),
    other_fields=(
        money("var", "The VaR whose `target_date` is this day."),
        money("pnl", "The P&L over the horizon."),
        fraction("probability", "The chance of a P&L this low, where the model has a distribution."),
        boolean("exception", "Whether the day counts as one. Null while it is pending."),
        progress("reason", "`loss`, `missing`, `pending`, `retained`, `waived`, or null on an ordinary day."),
        count("observations", "The days judged among the last 250."),
        count("exceptions", "The exceptions among them."),
        text("zone", "`green`, `yellow` or `red`, for that number of observations."),
        PROVISIONAL,
        SOURCE_MODEL,
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite(
        [Replace(Days.ANY, when=[_was_not_judged], columns=_JUDGEMENT), Replace(Days.RESCORED)],
        removes_on=None,
    ),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(("var", "pnl", "exceptions"), pnl=("pnl",), counted=("exceptions",)),
    describes_runs=False,
)

EXCEPTION_CAUSES = TableSpec(
    name="exception_causes",
    meaning="On the day of an official exception, each instrument's part of the hypothetical P&L.",
    key_fields=(AS_OF, BOOK, INSTRUMENT),
    other_fields=(money("exposure", "The position's size overnight."), money("pnl", "Its P&L on the day.")),
    period="Y",
    dated_by="as_of",
    overwrite=Overwrite([Replace(Days.RESTATED_OR_THE_NEXT)], removes_on=Days.RESTATED_OR_THE_NEXT),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=NotVerified(because="the P&L that they add up to is compared"),
    describes_runs=False,
)

BACKTESTS = TableSpec(
    name="backtests",
    meaning="The [statistical tests](../backtests.md) over the last 250 days.",
    key_fields=(
        AS_OF,
        BOOK,
        MODEL,
        _BASIS,
        HORIZON,
        CONFIDENCE,
        text("test", "The test's name, or `overall`."),
    ),
    other_fields=(
        count("observations", "The days tested."),
        number("statistic", "The test's statistic."),
        fraction("p_value", "Its p-value for this number of days. Null if the test could not be run."),
        fraction("p_asymptotic", "Its textbook p-value, for large samples."),
        text("note", "What the test assumed, or why it could not be run."),
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite([Replace(Days.RESCORED)], removes_on=None),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=NotVerified(because="the VaR and P&L that they test are compared"),
    describes_runs=False,
)
