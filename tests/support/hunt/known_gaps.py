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
        name="a position that loses two zeros while it is traded",
        what="Only an exact hundredth of the last one is doubted. Any other is taken for a sale.",
        breaks=r"scaled:(desks|ledger):\w+:(tonight|2025-09-19,.*):x0.01",
        example="scaled:ledger:quantity:2025-09-19,firm/rates,BOND:x0.01",
    ),
    Gap(
        name="a price file that ends within its last line",
        what="What is left of a rate or a spread is taken if it is within 75 basis points. A contract's "
        "price that is lost so counts as not quoted.",
        breaks=r"cut_short:(markets|bills|yields|quotes):last_\d+_bytes",
        example="cut_short:markets:last_6_bytes",
    ),
    Gap(
        name="a positions file that ends within its last line",
        what="What is left of the last quantity is taken for a trade.",
        breaks=r"cut_short:desks:last_\d+_bytes",
        example="cut_short:desks:last_6_bytes",
    ),
    Gap(
        name="a quote under another name",
        what="A contract's price that is filed under a share's name can move figures a little.",
        breaks=r"name_swapped:quotes:instrument:2025-09-19,BOND:to_CEDAR",
        example="name_swapped:quotes:instrument:2025-09-19,BOND:to_CEDAR",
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
