"""Silent breaks that a check could notice, and none does. Each is a fault, and goes from here once mended."""

import re
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Gap:
    name: str
    what: str
    breaks: str  # a pattern for their names
    example: str


KNOWN_GAPS = (
    Gap(
        name="P&L that has not come",
        what="It is marked `pending`, with a finding, and raises no alert until it counts as an exception.",
        breaks=r"(lost|emptied|cut_short|late):pnl:.*|stalled:pnl:(?!repeats).*|name_swapped:pnl:book:.*",
        example="cut_short:pnl:last_1_rows",
    ),
    Gap(
        name="P&L far from the hypothetical",
        what="The front office's figure is taken as it is, though a wrong one can hide an exception.",
        breaks=r"(scaled|sign_turned):pnl:.*",
        example="sign_turned:pnl:reported:2025-09-19,firm/macro:x-1",
    ),
    Gap(
        name="a limit that is changed or ended",
        what="An old limit that is changed is a `revision`, and an empty one `limit_ended`. Neither raises "
        "an alert. A new limit may be a hundred times the last.",
        breaks=r"(scaled|sign_turned|name_swapped|column_lost|cut_short):limits:.*",
        example="scaled:limits:limit:all:x100",
    ),
    Gap(
        name="a source that repeats itself",
        what="All of a source's prices, or all the P&L, are yesterday's under today's date. Prices are "
        "flagged from the fifth day on.",
        breaks=r"stalled:(closes|markets|bills|yields|quotes|pnl):repeats_.*",
        example="stalled:markets:repeats_tonight",
    ),
    Gap(
        name="a whole source of positions reversed",
        what="Every position or sensitivity of the evening has the wrong sign.",
        breaks=r"sign_turned:(desks|ledger|greeks):\w+:tonight:x-1",
        example="sign_turned:ledger:quantity:tonight:x-1",
    ),
    Gap(
        name="a slight revision",
        what="An old price changes by less than an ordinary day's move. It is reported, and by design "
        "neither flagged nor alerted.",
        breaks=r"\w+:overrides:(all_of_ALDER|first_1_rows|no_rows.*|instrument:[\d-]+,ALDER:.*)",
        example="name_swapped:overrides:instrument:2025-07-09,ALDER:to_INDEX",
    ),
)


def gap_of(made):
    return next((gap for gap in KNOWN_GAPS if re.fullmatch(gap.breaks, made.name)), None)
