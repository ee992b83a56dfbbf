"""The sensitivities that the user's own system gives."""

from collections.abc import Mapping
from typing import Any

from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import AsJson, Checks, InputKind, Kept, Reach, Touches
from tasks.inputs.expectations import filled, never, one_of, present, readable
from tasks.quality.checks import SensitivityCheck

MEASURES = ("delta", "dv01", "gamma", "vega", "ladder")

_SCHEMA = Schema(
    columns=(
        required("date", Holds.DATE, "The day. Its rows replace the book's earlier ones."),
        required("book", Holds.NAME, "The book's full name."),
        required("instrument", Holds.NAME, "What has the sensitivity."),
        required("factor", Holds.NAME, "What it is sensitive to: a series, a currency, or a curve's tenor."),
        required("measure", Holds.WORD, "`delta`, `gamma`, `ladder`, `dv01` or `vega`."),
        required("value", Holds.MONEY, "The sensitivity."),
        optional("shift", Holds.SHARE, "The move of the price that a ladder's row is for."),
    ),
    may_be_empty=True,
    may_be_typed=True,
)

_CHECK = SensitivityCheck.INVALID_SENSITIVITY
_SUITE = (
    present(_CHECK, *_SCHEMA.required),
    readable(_CHECK),
    *(filled(_CHECK, column).else_say(f"the {column} is empty. Fill it in") for column in ("date", "value")),
    one_of(_CHECK, "measure", MEASURES),
    filled(_CHECK, "shift")
    .where("measure", "ladder")
    .else_say("a ladder's row needs its `shift`, such as -10%"),
    never(_CHECK, "is_of_unknown_factor", "The factor has prices by then.").else_say(
        "there are no prices of the factor {factor!r} by then. Name a series, or for a delta a currency, or "
        "for a dv01 a curve and one of its tenors"
    ),
    never(_CHECK, "is_one_sided", "A ladder has falls and rises.").else_say(
        "the ladder of {instrument} has shifts in one direction only. Add the other"
    ),
    never(_CHECK, "has_stray_shift", "Only a ladder, or a ladder of vegas, has shifts.").else_say(
        "a single {measure} has no `shift`. Leave it empty"
    ),
    never(_CHECK, "lacks_spot", "Vegas by shift go with one ladder, and include the shift 0.").else_say(
        "vegas by `shift` need a shift on each row, one of them 0, and one ladder of {instrument} to say "
        "which price shifts"
    ),
    never(_CHECK, "is_repeated", "No two rows are of the same risk.").else_say(
        "an earlier row has this {measure} of {instrument} on {factor}. Add the two up, unless a file was "
        "sent twice: then remove one"
    ),
)


def _named_values(row: Mapping[str, Any]) -> dict[str, Any]:
    shift = f" at {row['shift']:g}" if row["shift"] else ""
    return {f"{row['measure']} on {row['factor']}{shift}": row["value"]}


SENSITIVITIES = InputKind(
    name="sensitivities",
    meaning="Your own system's sensitivities, for what is not priced here.",
    guide="stress.md#sensitivities",
    is_required=False,
    schema=_SCHEMA,
    recognised_by=lambda header: header.shows("book") and header.names("measure") and header.names("factor"),
    checks=Checks(suite=_SUITE, touches=Touches.ITS_BOOK, has_own_stage=True),
    user_suites=None,
    kept=Kept(
        table="input_sensitivities",
        meaning="The sensitivities as last used.",
        key=("date", "book", "instrument"),
        cells=AsJson(_named_values),
        filed_by="M",
        noun="sensitivities",
        reach=Reach.UNTIL_NEXT_SNAPSHOT,
        may_come_late=False,
    ),
)
