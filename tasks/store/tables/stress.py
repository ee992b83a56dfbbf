"""The tables of stressed figures, stress tests and limits."""

from tasks.store.declaration import MovedBook, TableSpec, TakenBack, Verified
from tasks.store.fields import (
    AS_OF,
    BOOK,
    REGIME,
    STATUS,
    STRESS_PERIOD,
    date,
    fraction,
    json_text,
    money,
    text,
)
from tasks.store.overwriting import (
    FILL_WITHHELD,
    Days,
    Overwrite,
    Replace,
    is_filled,
)

STRESS = TableSpec(
    name="stress",
    meaning="The stressed figures behind [capital](../capital.md#the-regimes).",
    key_fields=(AS_OF, BOOK, REGIME),
    other_fields=(
        *STRESS_PERIOD,
        money("svar_10d", "`basel2.5`: the 10-day 99% stressed VaR."),
        money("imcc", "`frtb`: the internally modelled capital charge, the mean of the next two."),
        money("es_stressed", "`frtb`: the whole book's stressed, liquidity-adjusted 97.5% ES."),
        money("es_by_class", "`frtb`: the sum of that figure over the risk classes."),
        fraction("reduced_share", "`frtb`: how much of today's ES the reduced set of factors explains."),
        STATUS,
    ),
    added_fields=(
        money("var_12m", "`frtb`: the 1-day 99% historical VaR of the last 250 days, which it backtests."),
        money("var_12m_975", "`frtb`: the same at 97.5%."),
    ),
    period="Y",
    dated_by="as_of",
    overwrite=Overwrite([FILL_WITHHELD, Replace(Days.RESTATED)], removes_on=None),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(("svar_10d", "imcc"), pnl=()),
    describes_runs=False,
)

SCENARIOS = TableSpec(
    name="scenarios",
    meaning="Each book's P&L in each [stress test](../stress.md).",
    key_fields=(AS_OF, BOOK, text("scenario", "The scenario's name.")),
    other_fields=(
        money("pnl", "What the day's positions would gain. A loss is negative."),
        STATUS,
        json_text("losers", "The three instruments that lose most, with their P&L."),
        date("worst_from", "For a worst period, the close at which it began."),
        date("worst_to", "And the one at which it ended."),
        json_text("definition", "The scenario as it was configured when the day was first published."),
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite([FILL_WITHHELD, Replace(Days.RESTATED_OR_WITHHELD)], removes_on=None),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(("pnl",), pnl=("pnl",)),
    describes_runs=False,
)

LIMIT_USE = TableSpec(
    name="limit_use",
    meaning="Each [limit](../stress.md#limits) in force, against the figure that it is on.",
    key_fields=(
        AS_OF,
        BOOK,
        text("measure", "`var`, `es`, `var_10d`, `capital`, `gross_exposure`, or a scenario's name."),
    ),
    other_fields=(
        money("limit", "The limit."),
        money("value", "The figure. For a scenario it is the loss."),
        fraction("use", "`value` over `limit`."),
        fraction("warning", "The use from which there is a warning, if any."),
        text("state", "`ok`, `warning`, `breach`, or `unknown` without a figure."),
    ),
    period="Y",
    dated_by="as_of",
    overwrite=Overwrite(
        [
            Replace(Days.ANY, when=[is_filled("value")]),
            Replace(Days.RESCORED),
            Replace(Days.RESTATED_OR_WITHHELD),
        ],
        removes_on=Days.RESTATED,
    ),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(("limit", "value"), pnl=()),
    describes_runs=False,
)
