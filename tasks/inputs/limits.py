"""The limits."""

from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import Checks, InputKind, Kept, Reach, Touches, named_by
from tasks.inputs.expectations import between, filled, never, positive, present, readable
from tasks.quality.checks import LimitCheck

_SCHEMA = Schema(
    columns=(
        required("date", Holds.DATE, "The day from which the limit holds."),
        required("book", Holds.NAME, "The book's full name."),
        required(
            "measure", Holds.TEXT, "What is limited: a figure such as `var`, or the loss in a scenario."
        ),
        required(
            "limit", Holds.NUMBER, "A positive amount in the base currency. An empty one ends the limit."
        ),
        optional(
            "warning", Holds.SHARE, "The share of the limit at which to warn. 90%, unless this is given."
        ),
    ),
    may_be_empty=True,
    may_be_typed=True,
)

_CHECK = LimitCheck.INVALID_LIMIT
_SUITE = (
    present(_CHECK, *_SCHEMA.required),
    readable(_CHECK),
    *(filled(_CHECK, column).else_say(f"the {column} is empty. Fill it in") for column in ("date", "book")),
    positive(_CHECK, "limit").else_say(
        "the limit is {limit:g}. Give a positive amount, for a loss too, or none to end it"
    ),
    between(_CHECK, "warning", 0, 1, "The warning level is a share of the limit.").else_say(
        "the warning level is no share of the limit. Write it like 80%"
    ),
    never(_CHECK, "differs_from_first", "A book has one limit on a measure from a date.").else_say(
        "an earlier row gives {book} another limit on {measure} from this date. Keep one"
    ),
)

LIMITS = InputKind(
    name="limits",
    meaning="Limits, each with the date from which it holds.",
    guide="stress.md#limits",
    is_required=False,
    schema=_SCHEMA,
    recognised_by=lambda header: (
        header.shows("book") and header.names("measure") and not header.names("factor")
    ),
    checks=Checks(suite=_SUITE, touches=Touches.NO_FIGURE, has_own_stage=True),
    user_suites=None,
    kept=Kept(
        table="input_limits",
        meaning="The limits as last used.",
        key=("date", "book"),
        cells=named_by("measure"),
        filed_by="Y",
        noun="limits",
        reach=Reach.EVERY_LATER_DAY,
        may_come_late=False,
    ),
)
