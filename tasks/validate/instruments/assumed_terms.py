"""Doubts about terms that no file states, and that may well be other than their default."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from tasks.formats import a_few
from tasks.ingest import InputTables, Statement
from tasks.inputs import PNL
from tasks.portfolio.option_symbols import terms_in_symbol
from tasks.quality.checks import Check, TermCheck
from tasks.quality.findings import EACH_RUN, FOR_EVER, Finding, Span, Subject
from tasks.settings.currencies import CURRENCIES, RARELY_TICKERS, code_of, may_mean
from tasks.validate.instruments.terms import Terms

# The endings that Yahoo, Reuters and Bloomberg give to the tickers of each currency's exchanges.
_ENDINGS = {
    "EUR": ".DE .PA .AS .MI .MC .BR .LS .VI .HE .IR _GY _GR _FP _NA _IM _SM _BB",
    "GBX": ".L _LN",
    "JPY": ".T _JP _JT",
    "CHF": ".SW _SW",
    "SEK": ".ST _SS",
    "NOK": ".OL _NO",
    "DKK": ".CO _DC",
    "PLN": ".WA _PW",
    "CAD": ".TO _CN _CT",
    "AUD": ".AX _AU _AT",
    "HKD": ".HK _HK",
    "CNY": ".SS .SZ _CH",
    "INR": ".NS .BO _IN",
    "KRW": ".KS .KQ _KS",
    "TWD": ".TW _TT",
    "SGD": ".SI _SP",
    "BRL": ".SA _BZ",
    "MXN": ".MX _MM",
    "ZAc": ".JO _SJ",
    "ILA": ".TA",
    "USD": ".N .O .OQ .US _US _UN _UW",
}
# Like "SAP.DE", or like "SAP GY Equity", whose ending stands above as "_GY".
_TICKER_ENDING = re.compile(r"(\.[A-Z]{1,2})$|\w ([A-Z]{2}) (?i:equity)$")
_CURRENCY_OF_ENDING = {
    ending: currency for currency, endings in _ENDINGS.items() for ending in endings.split()
}


def doubt_terms(
    terms: Terms,
    tables: InputTables,
    first_held: Mapping[str, int],
    first_by_quantity: Mapping[str, int],
    base: str,
    length: int,
) -> tuple[list[Finding], list[Finding]]:
    """The findings, and a mark for each instrument. Those doubted alike from one day share a finding."""
    doubts = [
        *_currency_doubts(terms, tables, first_held, base),
        *_multiplier_doubts(terms, first_by_quantity),
    ]
    grouped: dict[tuple[str, int], list[Finding]] = {}
    for doubt in doubts:
        grouped.setdefault((doubt.message, doubt.span.start), []).append(doubt)

    findings = list(_foreign_pnl(tables, base))
    marks = []
    for (wording, day), alike in grouped.items():
        names = [doubt.instrument or "" for doubt in alike]
        message = wording.replace("{}", a_few(names), 1)
        findings.append(Finding(alike[0].check, message, Subject.of_instruments(names), Span(day, length)))
        marks += [replace(doubt, message=message) for doubt in alike]
    return findings, marks


def _doubt(check: Check, wording: str, name: str, first_held: Mapping[str, int]) -> Finding:
    """A doubt that lasts from when the instrument is first held. In its `wording`, `{}` stands for names."""
    return Finding(check, wording, Subject.of_instrument(name), Span(first_held[name], FOR_EVER))


def _multiplier_doubts(terms: Terms, first_by_quantity: Mapping[str, int]) -> Iterator[Finding]:
    for name in sorted(first_by_quantity):
        instrument = terms[name]
        # An option that is held at its own prices, as a share is.
        is_option = not instrument.is_contract and terms_in_symbol(name)
        if (instrument.is_future or is_option) and name not in terms.multipliers and not instrument.is_pair:
            message = (
                f"No file gives the multiplier of the {'option' if is_option else 'future'} {{}}, so it is "
                "taken as 1. Fill in `multiplier` in the instruments file, even if it is 1."
            )
            yield _doubt(TermCheck.ASSUMED_MULTIPLIER, message, name, first_by_quantity)


def _currency_doubts(
    terms: Terms, tables: InputTables, first_held: Mapping[str, int], base: str
) -> Iterator[Finding]:
    held = sorted(first_held)
    signs = {each.instrument: each.text for each in tables.prices.statements if each.term == "currency"}
    foreign_values = _in_other_currency(tables.positions.statements, base)
    like_rates = _named_like_rates(tables, held)
    for name in held:
        instrument = terms[name]
        if stated := foreign_values.get(name):
            message = _foreign_amounts("The values of {}", stated.text, base)
            yield _doubt(TermCheck.ASSUMED_CURRENCY, message, name, first_held)
        if instrument.is_balance or instrument.is_pair:
            continue
        if name in like_rates and terms.may_be_money(name):
            message = (
                "The prices named {} may be exchange rates, and are taken as a share's, so the P&L may have "
                "the wrong sign. If they are rates, say which way round with the price file's option "
                '`rates = "per EUR"` or `rates = "in USD"`; the position is then cash. For a share, put '
                "`type` = share in the instruments file."
            )
            yield _doubt(TermCheck.AMBIGUOUS_CURRENCY, message, name, first_held)
        elif name not in terms.currencies and (cause := _why_foreign(name, signs.get(name), base)):
            yield _doubt(TermCheck.ASSUMED_CURRENCY, no_currency("{}", cause, base), name, first_held)


def no_currency(names: str, cause: str, base: str) -> str:
    return (
        f"No file gives the currency of {names}, so it is taken as {base}, but {cause}. Give it in the "
        f"instruments file, even if it is {base}."
    )


def _why_foreign(name: str, sign: str | None, base: str) -> str | None:
    """Why an instrument whose currency no file gives may not be in the base currency."""
    if sign and not code_of(sign) and not may_mean(sign, base):
        return f"the prices are written with {sign}"
    ending = _TICKER_ENDING.search(name)
    likely = ending and _CURRENCY_OF_ENDING.get(ending[1] or f"_{ending[2]}")
    if likely and likely != base:
        return f"the name is that of a share quoted in {likely}"
    return None


def _named_like_rates(tables: InputTables, held: Sequence[str]) -> set[str]:
    """The held series that are named after a currency, and are no likely ticker or stand among rates."""
    codes = CURRENCIES.intersection(held)
    rows = tables.prices.rows
    like_rates = set(codes & RARELY_TICKERS)
    may_be_tickers = codes - like_rates
    files = rows["file"][rows["instrument"].isin(may_be_tickers)].unique() if may_be_tickers else ()
    for file in files:
        names = set(rows["instrument"][rows["file"] == file].dropna().unique())
        is_mostly_currencies = 2 * len(names & CURRENCIES) > len(names)
        if is_mostly_currencies and len(names & RARELY_TICKERS) > 1:
            like_rates |= names & codes
    return like_rates & set(rows["instrument"].cat.categories)


def _in_other_currency(statements: Sequence[Statement], base: str) -> dict[str | None, Statement]:
    """By instrument, the statements that its amounts are in another currency than the base."""
    return {
        each.instrument: each
        for each in statements
        if each.term == "amounts" and not may_mean(each.text, base)
    }


def _foreign_pnl(tables: InputTables, base: str) -> Iterator[Finding]:
    pnl = tables.of(PNL)
    for stated in _in_other_currency(pnl.statements if pnl else (), base).values():
        yield Finding(
            TermCheck.ASSUMED_CURRENCY,
            _foreign_amounts(f"{stated.place}: the amounts", stated.text, base),
            Subject.of_source(),
            EACH_RUN,
        )


def _foreign_amounts(subject: str, stated: str, base: str) -> str:
    return (
        f"{subject} are marked {stated!r}, and are taken to be in the base currency, {base}. Convert them, "
        "or correct `base_currency`. If they are converted, remove the mark or add its column to `ignore`."
    )
