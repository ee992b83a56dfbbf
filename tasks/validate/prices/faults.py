"""Faults that other checks find in an instrument, as marks on the days of its prices."""

import math
from collections.abc import Iterable, Iterator

from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import Finding
from tasks.quality.materiality import BAD_DAY
from tasks.quality.price_flags import Mark
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.instruments.listing import Terms


def marks_of_faults(
    faults: Iterable[Finding], instruments: Iterable[str], forever: int, config: Config
) -> Iterator[Mark]:
    """A fault with a date touches that day, and one without touches every day from when it is known."""
    names = set(instruments)
    for finding in faults:
        is_harmless = (
            finding.check in ("duplicate", "closed_day") and finding.check not in config.quality.severity
        )
        if finding.instrument not in names or is_harmless or finding.check == "no_prices":
            continue
        if finding.date is None or finding.day is None:
            yield Mark(finding, forever, finding.day or 0)
        else:
            is_borrowed = finding.check == "proxy_used"
            yield Mark(finding, finding.day, finding.day, size=BAD_DAY if is_borrowed else math.inf)


def proxy_findings(prices: CheckedPrices, terms: Terms, days: Dates) -> Iterator[Finding]:
    for series, instrument in enumerate(prices.instruments):
        name = instrument.name
        proxy = instrument.proxy
        day = prices.first_priced(series)
        if proxy and terms[proxy].is_absolute != instrument.is_absolute:
            message = (
                f"{terms.places[name]}: {name} and its proxy {proxy} must have the same kind of returns."
            )
            yield Finding("invalid_instrument", message, 0, instrument=name)
        elif proxy and day < len(days):
            message = (
                f"The returns of {proxy} stand in for those of {name} up to its first price, of {days[day]}."
            )
            yield Finding("proxy_used", message, day, days[day].item(), instrument=name)
