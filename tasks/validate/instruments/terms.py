"""The terms of every instrument: the record that each check on them takes, and gives anew."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace

from tasks.ingest import Statement
from tasks.portfolio.contract_terms import currency_series
from tasks.portfolio.instrument_types.declaration import InstrumentType, LinearType
from tasks.portfolio.instruments import Instrument, balance, default_terms
from tasks.quality.checks import TermCheck
from tasks.quality.findings import Finding, Span, Subject
from tasks.settings.currencies import CURRENCIES


@dataclass(frozen=True, kw_only=True)
class Terms:
    """The terms of every instrument, as far as any file gives them. `terms[name]` has those that stand.

    `types`, `currencies` and `multipliers` hold only what is said outright, as it is written.
    """

    listed: Mapping[str, Instrument] = field(default_factory=dict)  # as the instruments file has them
    completed: Mapping[str, Instrument] = field(default_factory=dict)  # by a later stage
    places: Mapping[str, str] = field(default_factory=dict)  # the file and row of each that is listed
    types: Mapping[str, InstrumentType] = field(default_factory=dict)
    currencies: Mapping[str, str] = field(default_factory=dict)
    multipliers: Mapping[str, float] = field(default_factory=dict)
    # By instrument and term, those that only a row of positions gives, and that are not the default.
    from_positions: Mapping[tuple[str, str], Statement] = field(default_factory=dict)
    # What rows of positions say against the terms that stand, each with its message.
    disagreements: Mapping[Statement, str] = field(default_factory=dict)
    # Default terms that were asked for, kept only to spare making them again.
    _unlisted: dict[str, Instrument] = field(default_factory=dict, compare=False, repr=False)

    def __getitem__(self, name: str) -> Instrument:
        known = self.completed.get(name) or self.listed.get(name) or self._unlisted.get(name)
        return known or self._unlisted.setdefault(name, default_terms(name))

    def may_be_money(self, name: str) -> bool:
        """Whether its type leaves open that an instrument named after a currency is that currency."""
        stated = self.types.get(name)
        return stated is None or (isinstance(stated, LinearType) and stated.may_be_money)

    def completed_by(self, instruments: Iterable[Instrument]) -> "Terms":
        """These terms, with those of the `instruments` in place of any earlier ones."""
        return replace(self, completed={**self.completed, **{each.name: each for each in instruments}})

    def with_balances(self, unpriced: Iterable[str]) -> "Terms":
        """These terms, where a currency's code that has no prices of its own is money in that currency."""
        balances = []
        for name in CURRENCIES.intersection(unpriced):
            given = self[name]
            expects_prices = given.proxy or given.is_absolute
            if self.may_be_money(name) and not expects_prices and given.currency in (None, name):
                balances.append(balance(name, name, given.multiplier))
        return self.completed_by(balances)

    def with_currency_series(self, codes: Iterable[str]) -> "Terms":
        """These terms, with a series for each of the currencies' rates into the base currency."""
        names = {code: currency_series(code) for code in codes}
        return self.completed_by(
            replace(balance(name, code), role="currency")
            for code, name in names.items()
            if name not in self.completed
        )


def invalid_terms(name: str, message: str, from_day: int = 0) -> Finding:
    """The finding that an instrument's terms cannot be used."""
    return Finding(TermCheck.INVALID_INSTRUMENT, message, Subject.of_instrument(name), Span(from_day))
