"""How figures are written, on the page and in the terminal."""

from collections.abc import Sequence
from datetime import date

ABSENT = "–"


def money(amount: float | None, sign: str = "", cents: bool = True) -> str:
    """An amount in whole units, or below 1,000 with `cents`. A `sign` of "+" marks gains too."""
    if amount is None:
        return ABSENT
    if amount == 0:
        return "0"
    rounds_below_1000 = abs(amount) < 999.995
    decimals = 2 if cents and rounds_below_1000 else 0
    return f"{amount:{sign}z,.{decimals}f}"


def change(amount: float | None, cents: bool = True) -> str:
    return money(amount, "+", cents)


def percent(share: float | None, sign: str = "") -> str:
    """A share as a percentage. A `sign` of "+" marks those above zero too."""
    if share is None:
        return ABSENT
    if share == 0:
        sign = ""
    return f"{share:{sign}z,.1%}"


def growth(now: float | None, difference: float | None) -> str:
    """The change as a share of the figure before it; empty where that was not positive."""
    if now is None or difference is None or now - difference <= 0:
        return ""
    return percent(difference / (now - difference), "+")


def confidence(level: float) -> str:
    return f"{100 * level:g}%"


def fixed(value: float | None, decimals: int = 2) -> str:
    return ABSENT if value is None else f"{value:z,.{decimals}f}"


def significant(value: float | None) -> str:
    """A number to four digits, or whole from 1,000 up."""
    if value is None:
        return ABSENT
    return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:z.4g}"


def p_value(probability: float | None) -> str:
    if probability is None:
        return ABSENT
    return "<0.001" if probability < 0.001 else f"{probability:.3f}"


def counted(count: int, noun: str) -> str:
    """A count with its noun: `1 book`, or `2 books`."""
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def period(first: date, last: date) -> str:
    return f"{first}" if first == last else f"{first} to {last}"


def a_few(names: Sequence[str], most: int = 5) -> str:
    """The first few names in a sentence: `A`, `A and B`, or `A, B and 7 more`."""
    shown = list(names[:most])
    if len(names) > most:
        shown.append(f"{len(names) - most:,} more")
    *others, last = shown
    return " and ".join(part for part in (", ".join(others), last) if part)


def restate_command(first: date, last: date) -> str:
    """The command that restates these days, to quote in a remedy."""
    days = f"daily --date {last}" if first == last else f"backfill --from {first} --to {last}"
    return f'`tailrun {days} --restate --reason "..."`'


def limited_figure(measure: str) -> str:
    """What a limit is on, in words."""
    named = {
        "var": "1-day 99% VaR",
        "es": "1-day 99% ES",
        "var_10d": "10-day 99% VaR",
        "capital": "capital",
        "gross_exposure": "gross exposure",
    }
    return named.get(measure, f"loss in the scenario {measure}")
