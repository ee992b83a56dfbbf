"""Using the currencies and multipliers that the price and positions files state."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from tasks.ingest import Statement
from tasks.portfolio.instruments import Contract, Instrument
from tasks.quality.findings import Finding
from tasks.settings.calendars import Dates
from tasks.settings.currencies import CURRENCIES, code_of, major_unit, may_mean
from tasks.validate.instruments.terms import Terms, invalid_terms

_REMEDY = "Correct the one that is wrong. If a column means something else, add it to that file's `ignore`."


def use_statements(
    terms: Terms, of_prices: Iterable[Statement], of_positions: Iterable[Statement], base: str, days: Dates
) -> tuple[Terms, list[Finding]]:
    """The terms, completed. The first to state one settles it.

    A price file that then differs is a finding on the instrument. Rows of positions concern only their books.
    """
    settled = _SettledTerms(terms, base)
    findings: dict[tuple[str, str], Finding] = {}  # the first on each term of each instrument
    for statement in sorted(of_prices, key=lambda each: each.date):
        name = statement.instrument or ""
        message = settled.hear(name, statement, is_of_prices=True)
        if message and (name, statement.term) not in findings:
            day = int(np.searchsorted(days, np.datetime64(statement.date)))
            findings[name, statement.term] = invalid_terms(name, message, day)
    disagreements = {
        statement: message
        for statement in sorted(of_positions, key=lambda each: each.date)
        if (message := settled.hear(statement.instrument or "", statement, is_of_prices=False))
    }
    return replace(settled.terms(), disagreements=disagreements), list(findings.values())


class _SettledTerms:
    """The currencies and multipliers that have been settled so far, and where."""

    def __init__(self, listed: Terms, base: str) -> None:
        self._listed = listed
        self._base = base
        self._currencies = dict(listed.currencies)
        self._multipliers = dict(listed.multipliers)
        self._changed: dict[str, Instrument] = {}
        self._from_positions: dict[tuple[str, str], Statement] = {}
        self._places = {(name, "currency"): listed.places[name] for name in listed.currencies}
        self._places |= {(name, "multiplier"): listed.places[name] for name in listed.multipliers}

    def terms(self) -> Terms:
        completed = self._listed.completed_by(self._changed.values())
        return replace(
            completed,
            currencies=self._currencies,
            multipliers=self._multipliers,
            from_positions=self._from_positions,
        )

    def hear(self, name: str, statement: Statement, is_of_prices: bool) -> str | None:
        """Take a statement if it is the first. Returns a message if it cannot be read, or disagrees."""
        term = statement.term
        if not _applies(statement, self._instrument(name)):
            return None
        if problem := _unreadable(statement):
            return f"{statement.place}: {name}: {problem}, or add the column to `ignore`."
        if (name, term) not in self._places:
            before = self._instrument(name)
            self._take(name, statement)
            if not is_of_prices and self._instrument(name) != before:
                self._from_positions[name, term] = statement
            return None
        if self._agrees(name, statement, is_of_prices):
            return None
        settled = self._currencies[name] if term == "currency" else f"{self._multipliers[name]:g}"
        return (
            f"{statement.place}: the {term} of {name} is {statement.text.removesuffix('.0')} here, and "
            f"{settled} at {self._places[name, term]}. {_REMEDY}"
        )

    def _instrument(self, name: str) -> Instrument:
        return self._changed.get(name) or self._listed[name]

    def _take(self, name: str, statement: Statement) -> None:
        if statement.term == "multiplier":
            self._multipliers[name] = float(statement.text)
        elif code := code_of(statement.text):
            currency, unit = major_unit(code)
            is_unit_in_multiplier = self._multipliers.get(name) == unit
            self._currencies[name] = currency if is_unit_in_multiplier else code
        else:
            # A sign that several currencies share settles nothing.
            return
        self._places[name, statement.term] = statement.place
        currency, unit = major_unit(self._currencies.get(name, self._base))
        instrument = self._instrument(name)
        self._changed[name] = replace(
            instrument,
            currency=instrument.currency if currency == self._base else currency,
            multiplier=self._multipliers.get(name, 1.0) * unit,
        )

    def _agrees(self, name: str, statement: Statement, is_of_prices: bool) -> bool:
        multiplier = self._instrument(name).multiplier
        if statement.term == "multiplier":
            return float(statement.text) in (self._multipliers[name], multiplier)
        currency, unit = major_unit(self._currencies[name])
        code = code_of(statement.text)
        if code is None:
            return may_mean(statement.text, currency)
        stated, stated_unit = major_unit(code)
        # A broker says GBP of a share that is quoted in pence. Pence may be given as a multiplier of 0.01.
        return stated == currency and (not is_of_prices or stated_unit in (unit, multiplier))


def _applies(statement: Statement, instrument: Instrument) -> bool:
    """Whether a statement is of a term that this instrument can take from such a file."""
    if statement.term in ("amounts", "valued_in") or instrument.is_pair or instrument.is_balance:
        return False
    if statement.term == "multiplier" and isinstance(instrument, Contract):
        return instrument.type.takes_stated_multiplier
    return True


def _unreadable(statement: Statement) -> str | None:
    text = statement.text
    if statement.term == "currency":
        is_readable = code_of(text) or any(may_mean(text, currency) for currency in CURRENCIES)
        return None if is_readable else f"the currency is {text!r}. Use a three-letter code such as EUR"
    try:
        return None if 0 < float(text) < math.inf else f"the multiplier is {text}. Make it positive"
    except ValueError:
        return f"the multiplier is {text!r}. Write it as a number"
