"""Using the currencies and multipliers that the price and positions files state."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tasks.ingest import Statement
from tasks.quality.checks import TermCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.calendars import Dates
from tasks.settings.currencies import CURRENCIES, code_of, major_unit, may_mean
from tasks.validate.instruments.listing import Terms

_REMEDY = "Correct the one that is wrong. If a column means something else, add it to that file's `ignore`."


def use_statements(
    terms: Terms, of_prices: Iterable[Statement], of_positions: Iterable[Statement], base: str, days: Dates
) -> None:
    """Complete the terms. The first to state one settles it, and one who then differs is a finding."""
    said_at = {(name, "currency"): terms.places[name] for name in terms.currencies}
    said_at |= {(name, "multiplier"): terms.places[name] for name in terms.multipliers}
    refused = set[tuple[str, str]]()
    for statements, is_of_prices in ((of_prices, True), (of_positions, False)):
        for each in sorted(statements, key=lambda each: each.date):
            name = each.instrument or ""
            if each.term in ("amounts", "valued_in") or terms[name].is_pair or terms[name].is_balance:
                continue
            # Brokers give a bond the multiplier that suits their own way of counting it.
            if each.term == "multiplier" and (contract := terms[name].contract) and contract.type != "option":
                continue
            is_first = (name, each.term) not in said_at
            if problem := _unreadable(each):
                message = f"{each.place}: {name}: {problem}, or add the column to `ignore`."
            elif is_first:
                if _take(terms, name, each, base):
                    said_at[name, each.term] = each.place
                continue
            elif _agrees(terms, name, each, is_of_prices):
                continue
            else:
                other = terms.currencies[name] if each.term == "currency" else f"{terms.multipliers[name]:g}"
                message = (
                    f"{each.place}: the {each.term} of {name} is {each.text.removesuffix('.0')} here, and "
                    f"{other} at {said_at[name, each.term]}. {_REMEDY}"
                )
            if (name, each.term) not in refused:
                refused.add((name, each.term))
                day = int(np.searchsorted(days, np.datetime64(each.date)))
                terms.findings.append(
                    Finding(TermCheck.INVALID_INSTRUMENT, message, Subject.of_instrument(name), Span(day))
                )


def _unreadable(statement: Statement) -> str | None:
    text = statement.text
    if statement.term == "currency":
        is_readable = code_of(text) or any(may_mean(text, currency) for currency in CURRENCIES)
        return None if is_readable else f"the currency is {text!r}. Use a three-letter code such as EUR"
    try:
        return None if 0 < float(text) < math.inf else f"the multiplier is {text}. Make it positive"
    except ValueError:
        return f"the multiplier is {text!r}. Write it as a number"


def _take(terms: Terms, name: str, statement: Statement, base: str) -> bool:
    """Whether the statement settles its term. A sign that several currencies share does not."""
    if statement.term == "multiplier":
        terms.multipliers[name] = float(statement.text)
    elif code := code_of(statement.text):
        currency, unit = major_unit(code)
        terms.currencies[name] = currency if terms.multipliers.get(name) == unit else code
    else:
        return False
    currency, unit = major_unit(terms.currencies.get(name, base))
    terms.completed[name] = replace(
        terms[name],
        currency=terms[name].currency if currency == base else currency,
        multiplier=terms.multipliers.get(name, 1.0) * unit,
    )
    return True


def _agrees(terms: Terms, name: str, statement: Statement, is_of_prices: bool) -> bool:
    if statement.term == "multiplier":
        return float(statement.text) in (terms.multipliers[name], terms[name].multiplier)
    currency, unit = major_unit(terms.currencies[name])
    code = code_of(statement.text)
    if code is None:
        return may_mean(statement.text, currency)
    stated, stated_unit = major_unit(code)
    # A broker says GBP of a share that is quoted in pence. And pence may be given as a multiplier of 0.01.
    return stated == currency and (not is_of_prices or stated_unit in (unit, terms[name].multiplier))
