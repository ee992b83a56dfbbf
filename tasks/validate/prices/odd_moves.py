"""The findings on single moves of a price: what each is called, how long it flags, and what mends it."""

import math

from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import Check, PriceCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.prices.odd_cells import OddCells
from tasks.validate.prices.rows import PriceGrid

ACCEPT = "If it is right, add an `accept` override for that date."

# A move gets the first of these names that fits it.
_KINDS = (PriceCheck.UNIT_CHANGE, PriceCheck.LIKELY_SPLIT, PriceCheck.LARGE_MOVE, PriceCheck.PRICE_JUMP)
_SPLITS = [(6, 5), (5, 4), (4, 3), (3, 2)]
_SPLITS += [(new, 1) for new in (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)]
_RARE_SPLITS = [(5, 3), (5, 2), (7, 2)]
# Most jumps are news, so one flags its own day. One of a quarter or more flags a week.
_SEVERE_JUMP = 0.25
_SEVERE_DAYS = 5


def record_odd_moves(
    result: CheckedPrices,
    grid: PriceGrid,
    days: Dates,
    odd: OddCells,
    accepted: set[tuple[str, int]],
) -> None:
    found = {cell: check for check in reversed(_KINDS) for cell in odd.failing[check].tolist()}
    cells = [
        *sorted(found.items()),
        *((cell, PriceCheck.SPIKE) for cell in odd.failing[PriceCheck.SPIKE].tolist()),
    ]
    doubted: dict[tuple[int, int], Finding] = {}
    for cell, check in cells:
        series, known = divmod(cell, len(days))
        name = grid.instruments[series].name
        previous = int(result.latest[series, known - 1])
        day = previous if check == PriceCheck.SPIKE else known
        if (name, day) in accepted:
            continue
        takes_back = check == PriceCheck.PRICE_JUMP and odd.takes_back(cell)
        if not (takes_back and (finding := doubted.get((series, previous)))):
            message = (
                f"{grid.place(series, day)}: {name} {_describe(check, result, series, day, known, days)}"
            )
            finding = doubted[series, day] = Finding(
                check, message, Subject.of_instrument(name), Span(known), days[day].item()
            )
            result.findings.append(finding)
        ratio = _ratio(result, series, day)
        lasts = _SEVERE_DAYS if abs(ratio - 1) >= _SEVERE_JUMP else 1
        size = math.inf if grid.instruments[series].is_absolute else max(ratio, 1 / ratio) - 1
        result.marks.append(
            finding.mark(
                Span(known, known + lasts - 1 if check == PriceCheck.PRICE_JUMP else FOR_EVER, day), size
            )
        )


def _ratio(result: CheckedPrices, series: int, day: int) -> float:
    """The price's to the one before it, without a recorded split."""
    before = result.latest[series, day - 1]
    now, then = (result.price[series, at] * result.shares[series, at] for at in (day, before))
    return float(now / then) if then else math.inf


def _describe(check: Check, result: CheckedPrices, series: int, day: int, known: int, days: Dates) -> str:
    price = result.price[series]
    move = f"went from {price[result.latest[series, day - 1]]:.10g} to {price[day]:.10g} on {days[day]}"
    if check == PriceCheck.SPIKE:
        return (
            f"{move} and back to {price[known]:.10g}: a spike. Correct it with a `replace` or `drop` "
            f"override. {ACCEPT}"
        )
    if check == PriceCheck.UNIT_CHANGE:
        return (
            f"{move}, which looks like a change of unit (pounds and pence, say). Correct the file. {ACCEPT}"
        )
    causes: dict[Check, str] = {
        PriceCheck.LIKELY_SPLIT: "which looks like a split",
        PriceCheck.LARGE_MOVE: "an unusually large move",
        PriceCheck.PRICE_JUMP: "a huge move for it that the market does not share",
    }
    split = "" if result.instruments[series].is_absolute else _as_split(_ratio(result, series, day))
    return (
        f"{move}, {causes[check]}.{split} If it is wrong, correct the file or add a `replace` override. "
        f"{ACCEPT}"
    )


def _as_split(ratio: float) -> str:
    splits = [*_SPLITS, *((old, new) for new, old in _SPLITS if old == 1)]
    splits += [(new, old) for new, old in _RARE_SPLITS if abs(ratio * new / old - 1) < 0.03]
    new, old = min(splits, key=lambda split: abs(math.log(ratio * split[0] / split[1])))
    if abs(math.log(ratio * new / old)) > 0.1 + 0.1 * abs(math.log(ratio)):
        return ""
    return f" If it is a {new}-for-{old} split, add a `split` override with the value {new / old:.6g}."
