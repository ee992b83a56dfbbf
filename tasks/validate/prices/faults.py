"""Faults that other checks find in an instrument, as marks on the days of its prices."""

from collections.abc import Iterable, Iterator

from tasks.portfolio.market import CheckedPrices
from tasks.quality.checks import Check, Effect, TermCheck
from tasks.quality.findings import FOR_EVER, Finding, Span, Subject
from tasks.quality.materiality import BAD_DAY
from tasks.settings.calendars import Dates
from tasks.settings.config import Config
from tasks.validate.instruments.terms import Terms
from tasks.validate.prices.tracking import first_day_astray


def marks_of_faults(
    faults: Iterable[Finding], instruments: Iterable[str], config: Config
) -> Iterator[Finding]:
    """The marks of the faults in these instruments.

    One with a date touches each figure whose window has that day. One without touches all from its day on.
    """
    names = set(instruments)
    for finding in faults:
        if finding.instrument not in names or not _leaves_a_mark(finding.check, config):
            continue
        is_of_one_price = finding.date is not None and finding.day is not None
        price_day = finding.span.start if is_of_one_price else FOR_EVER
        yield finding.mark(Span(finding.span.start, FOR_EVER, price_day), finding.stake)


def _leaves_a_mark(check: Check, config: Config) -> bool:
    if check.declared.effect is Effect.IF_SEVERITY_IS_SET:
        return check in config.quality.severity
    return check.declared.effect is Effect.BY_SEVERITY


def proxy_findings(prices: CheckedPrices, terms: Terms, days: Dates) -> Iterator[Finding]:
    """A finding for each proxy: that it stands in, or that it cannot.

    Every futures contract is new, so its proxy puts nothing at stake until the two are seen to part.
    """
    index = {instrument.name: series for series, instrument in enumerate(prices.instruments)}
    for series, instrument in enumerate(prices.instruments):
        name = instrument.name
        proxy = instrument.proxy
        day = prices.first_priced(series)
        if proxy and terms[proxy].is_absolute != instrument.is_absolute:
            message = (
                f"{terms.places[name]}: {name} and its proxy {proxy} must have the same kind of returns."
            )
            yield Finding(TermCheck.INVALID_INSTRUMENT, message, Subject.of_instrument(name), Span(0))
        elif proxy and day < len(days):
            is_tested = instrument.is_future and proxy in index
            message = (
                f"The returns of {proxy} stand in for those of {name} up to its first price, of {days[day]}."
            )
            yield Finding(
                TermCheck.PROXY_USED,
                message,
                Subject.of_instrument(name),
                Span(day),
                days[day].item(),
                stake=0.0 if is_tested else BAD_DAY,
            )
            if is_tested and (astray := first_day_astray(prices, series, index[proxy])):
                message = f"{message} By {days[astray]} the two have not moved alike. Name a closer proxy."
                subject = Subject.of_instrument(name)
                yield Finding(TermCheck.PROXY_USED, message, subject, Span(astray), days[day].item(), BAD_DAY)
