"""The findings on single moves of a price: what each is called, how long it flags, and what mends it."""

import math

from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import Check, PriceCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.validate.prices.grid import PriceGrid
from tasks.validate.prices.odd_cells import OddCells

ACCEPT = "If it is right, add an `accept` override for that date."

# The instrument and the day of each `accept` override.
Accepted = set[tuple[str, int]]

# A move gets the first of these names that fits it. Any other check of the suite names it after them.
_KINDS = (PriceCheck.UNIT_CHANGE, PriceCheck.LIKELY_SPLIT, PriceCheck.LARGE_MOVE, PriceCheck.PRICE_JUMP)
# These are about more than one move, and have findings of their own.
_TOLD_APART = (PriceCheck.PRICE_GAP, PriceCheck.NOT_DAILY, PriceCheck.STALE_PRICE, PriceCheck.SPIKE)
# Each is so many new shares for so many old ones.
_SPLITS = [(6, 5), (5, 4), (4, 3), (3, 2)]
_SPLITS += [(new, 1) for new in (2, 3, 4, 5, 6, 7, 8, 10, 12, 15, 20, 25, 30, 40, 50, 100)]
_RARE_SPLITS = [(5, 3), (5, 2), (7, 2)]
# Most jumps are news, so one flags its own day. One of a quarter or more flags a week.
_SEVERE_JUMP = 0.25
_SEVERE_DAYS = 5


def record_odd_moves(
    prices: CheckedPrices, grid: PriceGrid, days: Dates, odd: OddCells, accepted: Accepted
) -> None:
    """Add a finding and a mark for each odd move. A jump that takes an odd move back shares its finding."""
    doubted: dict[tuple[int, int], Finding] = {}
    for cell, check in _named_moves(odd):
        series, known = divmod(cell, len(days))
        name = grid.instruments[series].name
        previous = int(prices.latest[series, known - 1])
        # A spike is known only from the price after it.
        day = previous if check is PriceCheck.SPIKE else known
        if (name, day) in accepted:
            continue
        takes_back = check is PriceCheck.PRICE_JUMP and odd.takes_back(cell)
        finding = doubted.get((series, previous)) if takes_back else None
        if finding is None:
            message = (
                f"{grid.place(series, day)}: {name} {_describe(check, prices, series, day, known, days)}"
            )
            finding = Finding(check, message, Subject.of_instrument(name), Span(known), days[day].item())
            doubted[series, day] = finding
            prices.findings.append(finding)
        ratio = _ratio(prices, series, day)
        stake = math.inf if grid.instruments[series].is_absolute else max(ratio, 1 / ratio) - 1
        prices.marks.append(
            finding.mark(Span(known, _last_flagged(check, known, ratio), price_day=day), stake)
        )


def _named_moves(odd: OddCells) -> list[tuple[int, Check]]:
    """Each odd cell in order, with the check that names its move, and then each that ends a spike."""
    named: dict[int, Check] = {}
    others = [check for check in odd.failing if check not in (*_KINDS, *_TOLD_APART)]
    for check in (*_KINDS, *others):
        for cell in odd.failing[check].tolist():
            named.setdefault(cell, check)
    spikes = [(cell, PriceCheck.SPIKE) for cell in odd.failing[PriceCheck.SPIKE].tolist()]
    return [*sorted(named.items()), *spikes]


def _last_flagged(check: Check, known: int, ratio: float) -> int:
    if check is not PriceCheck.PRICE_JUMP:
        return FOR_EVER
    return known + _SEVERE_DAYS - 1 if abs(ratio - 1) >= _SEVERE_JUMP else known


def _ratio(prices: CheckedPrices, series: int, day: int) -> float:
    """The ratio of a price to the one before it, without a recorded split."""
    before = prices.latest[series, day - 1]
    now, then = (prices.price[series, at] * prices.shares[series, at] for at in (day, before))
    return float(now / then) if then else math.inf


def _describe(check: Check, prices: CheckedPrices, series: int, day: int, known: int, days: Dates) -> str:
    price = prices.price[series]
    move = f"went from {price[prices.latest[series, day - 1]]:.10g} to {price[day]:.10g} on {days[day]}"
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
    cause = causes.get(check, f"which fails the check {check}")
    split = "" if prices.instruments[series].is_absolute else _as_split(_ratio(prices, series, day))
    return f"{move}, {cause}.{split} If it is wrong, correct the file or add a `replace` override. {ACCEPT}"


def _as_split(ratio: float) -> str:
    """A sentence on the usual split that is nearest to a move, or "" if none is near."""

    def distance(split: tuple[int, int]) -> float:
        new, old = split
        return abs(math.log(ratio * new / old))

    reverse_splits = [(old, new) for new, old in _SPLITS if old == 1]
    rare_splits = [(new, old) for new, old in _RARE_SPLITS if abs(ratio * new / old - 1) < 0.03]
    nearest = min([*_SPLITS, *reverse_splits, *rare_splits], key=distance)
    if distance(nearest) > 0.1 + 0.1 * abs(math.log(ratio)):
        return ""
    new, old = nearest
    return f" If it is a {new}-for-{old} split, add a `split` override with the value {new / old:.6g}."
