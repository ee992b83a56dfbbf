"""The overrides: the user's answers to findings."""

from tasks.inputs.columns import Holds, Schema, optional, required
from tasks.inputs.declaration import Checks, Header, InputKind, KeptWith, OpenToSuites, Touches
from tasks.inputs.expectations import filled, one_of, positive, present, readable
from tasks.inputs.instruments import INSTRUMENTS
from tasks.quality.checks import OverrideCheck

_ACTIONS = ("accept", "replace", "split", "drop", "confirm")

_SCHEMA = Schema(
    columns=(
        required("date", Holds.DATE, "The date in the finding."),
        required("instrument", Holds.NAME, "The instrument, or for `confirm` the book."),
        required("action", Holds.WORD, "`accept`, `replace`, `split`, `drop` or `confirm`."),
        optional("value", Holds.NUMBER, "The right close, or a split's new shares for one old."),
        optional("reason", Holds.REMARK, "Why, for the record. A row without one is rejected."),
    ),
    keywords=_ACTIONS,
    may_be_empty=True,
    may_be_typed=True,
)

_CHECK = OverrideCheck.INVALID_OVERRIDE
_SPLIT = "split needs the number of new shares for one old share in `value`"
_SUITE = (
    present(_CHECK, *_SCHEMA.required),
    readable(_CHECK),
    filled(_CHECK, "date").else_say("the date is empty. Give the date of the price"),
    one_of(_CHECK, "action", _ACTIONS).else_say(
        "the action is {action!r}. Use accept, replace, split, drop or confirm"
    ),
    filled(_CHECK, "value").where("action", "replace").else_say("replace needs the right price in `value`"),
    filled(_CHECK, "value").where("action", "split").else_say(_SPLIT),
    positive(_CHECK, "value").where("action", "split").else_say(_SPLIT),
    filled(_CHECK, "reason").else_say("the reason is empty. Say why, for the record"),
)


def _is_of_overrides(header: Header) -> bool:
    # A list of trades has an action too.
    return all(map(header.names, ("date", "instrument", "action"))) and not header.shows("quantity")


OVERRIDES = InputKind(
    name="overrides",
    meaning="Your answers to findings on prices and positions.",
    guide="inputs.md#overrides",
    is_required=False,
    schema=_SCHEMA,
    recognised_by=_is_of_overrides,
    checks=Checks(suite=_SUITE, touches=Touches.HOLDERS, has_own_stage=True),
    user_suites=OpenToSuites(known_by=("action", "reason")),
    kept=KeptWith(INSTRUMENTS),
)
