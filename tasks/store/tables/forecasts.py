"""The tables of forecasts, and of the fits, intervals and parts that go with them."""

from tasks.store.declaration import MovedBook, NotVerified, TableSpec, TakenBack, Verified
from tasks.store.fields import (
    AS_OF,
    BOOK,
    CONFIDENCE,
    GROSS_EXPOSURE,
    HORIZON,
    INSTRUMENT,
    MODEL,
    STATUS,
    boolean,
    count,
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
    was_withheld,
)

FORECASTS = TableSpec(
    name="forecasts",
    meaning="Each model's VaR and ES.",
    key_fields=(AS_OF, BOOK, MODEL, HORIZON, CONFIDENCE),
    other_fields=(
        date("target_date", "The last day that the forecast covers."),
        money("var", "The value at risk: the loss that is exceeded with probability 1 − `confidence`."),
        money("es", "The expected shortfall: the mean loss beyond the VaR."),
        GROSS_EXPOSURE,
        money("net_exposure", "The long positions less the short ones."),
        boolean("official", "Whether this was the official model when the day was first published."),
        text("scaling", "How one day became several: `none`, `paths`, `sqrt_time` or `scaled_moves`."),
        date("fit_date", "The fit in use. Null for an empty book, and after `fallback_historical`."),
        STATUS,
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite(
        [
            FILL_WITHHELD,
            # A withheld day can turn out to hold an option, and so have another official model.
            Replace(Days.ANY, when=[was_withheld], columns=["official"]),
            Replace(Days.RESTATED),
        ],
        removes_on=None,
    ),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=Verified(("var", "es"), pnl=()),
    describes_runs=False,
)

FITS = TableSpec(
    name="fits",
    meaning="Each estimation that a forecast used or tried. The model sees P&L over gross exposure.",
    key_fields=(
        date("fit_date", "The last day of the window."),
        BOOK,
        MODEL,
        fraction("confidence", "Null, unless the model is fitted for each level."),
    ),
    other_fields=(
        text("trigger", "`schedule`, or `turnover` for a book unlike that of the scheduled fit."),
        date("window_start", "The first day of the window."),
        count("observations", "The days in the window."),
        boolean("converged", "Whether the fit succeeded."),
        text("message", "Why it failed."),
        json_text("parameters", "The estimates, by name."),
        json_text("standard_errors", "Their standard errors."),
        json_text("diagnostics", "The fit's statistics, such as its persistence and its tail's shape."),
        json_text("downweighted", "The 25 lowest robust weights, by date."),
        json_text("worst_residuals", "The 25 lowest residuals, by date."),
    ),
    period="M",
    dated_by="fit_date",
    overwrite=Overwrite([Replace(Days.ANY_IN_A_RESTATEMENT)], removes_on=None),
    moved_book=MovedBook.ALL_ROWS,
    taken_back=TakenBack.IF_BOOK_IS_GONE_ALTOGETHER,
    verify=NotVerified(because="the forecasts that rest on them are compared"),
    describes_runs=False,
)

FACTOR_FITS = TableSpec(
    name="factor_fits",
    meaning="The fits of each risk factor under a model that filters by factor. All books share them.",
    key_fields=(
        date("fit_date", "The last day of the window."),
        MODEL,
        text("factor", "The series, node or currency."),
    ),
    other_fields=(
        count("observations", "The days in the window."),
        boolean("converged", "Whether the fit succeeded. If not, the factor takes an EWMA."),
        text("message", "Why it failed."),
        json_text("parameters", "The estimates, by name."),
    ),
    period="M",
    dated_by="fit_date",
    overwrite=Overwrite([Replace(Days.ANY_IN_A_RESTATEMENT)], removes_on=None),
    moved_book=MovedBook.HAS_NO_BOOK,
    taken_back=TakenBack.NEVER,
    verify=NotVerified(because="the forecasts that rest on them are compared"),
    describes_runs=False,
)

INTERVALS = TableSpec(
    name="intervals",
    meaning="How far estimation error could have moved the official model's figures.",
    key_fields=(
        AS_OF,
        BOOK,
        MODEL,
        HORIZON,
        CONFIDENCE,
        text("method", "The [method](../intervals.md) of the interval."),
    ),
    other_fields=(
        fraction("level", "The interval's coverage, such as 0.9."),
        money("var_lower", "The lower end for the VaR."),
        money("var_upper", "The upper end for the VaR."),
        money("es_lower", "The lower end for the ES."),
        money("es_upper", "The upper end for the ES."),
        STATUS,
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite([FILL_WITHHELD, Replace(Days.RESTATED)], removes_on=None),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=NotVerified(because="they are slow to compute, and no other figure rests on them"),
    describes_runs=False,
)

# The `instrument` of the row that sums those beyond `risk.largest_contributors`.
OTHER_CONTRIBUTORS = "(others)"

CONTRIBUTIONS = TableSpec(
    name="contributions",
    meaning="Each instrument's [part](../capital.md#contributions) of the official figures. "
    "The parts add up to them.",
    key_fields=(AS_OF, BOOK, INSTRUMENT, HORIZON, CONFIDENCE),
    other_fields=(
        money("exposure", "The position's size, negative if it is short."),
        money("var", "Its part of the VaR, negative for a hedge."),
        money("es", "Its part of the ES."),
    ),
    period="M",
    dated_by="as_of",
    overwrite=Overwrite([Replace(Days.RESTATED)], removes_on=Days.RESTATED),
    moved_book=MovedBook.ROWS_OF_THE_DAYS_NAME,
    taken_back=TakenBack.IF_BOOK_IS_GONE_THAT_DAY,
    verify=NotVerified(because="the figures that they add up to are compared"),
    describes_runs=False,
)
