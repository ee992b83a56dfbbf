"""Which column of a file of positions is which: by its title, or else by what it holds."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from tasks.ingest.cells.header import absent_column, find_column, holds_dates, preferred, sample
from tasks.ingest.cells.numbers import is_missing, is_number, sampled_numbers
from tasks.ingest.cells.statements import term_in
from tasks.ingest.cells.vocabulary import SIDE, currencies_in, key
from tasks.ingest.contract_lines.columns import CONTRACT_COLUMNS, contract_columns
from tasks.ingest.faults import Fault, quote
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.holdings import words
from tasks.ingest.holdings.sides import side_column
from tasks.ingest.records.layout import (
    Matches,
    RecordLayout,
    check_harmless,
    header_of,
    match_columns,
    resembles,
    settled,
    unmatched,
    unnamed_dates,
)
from tasks.ingest.remedies import remedy
from tasks.inputs import POSITIONS
from tasks.settings.currencies import CURRENCIES, major_unit
from tasks.settings.sources import Source

OWN_FORM = POSITIONS.schema
AMOUNTS = OWN_FORM.one_of
EXPORT = replace(OWN_FORM.requiring(["instrument"]), other_titles=words.OTHER_TITLES)

_ISIN = re.compile(r"[A-Z]{2}[A-Z0-9]{9}[0-9]")
CURRENCY_CELL = re.compile(r"([A-Z]{2}[A-Za-z])(?:\s+[-(]?[0-9].*)?")

Samples = Callable[[int], list[str]]


@dataclass(frozen=True)
class HoldingsLayout:
    """What each column of a file of positions is, by its position."""

    columns: RecordLayout
    is_own_form: bool  # it has all of tailrun's own columns, and is held to their stricter rules
    side: int | None  # long or short, bought or sold
    short: int | None  # amounts that are taken off
    trade_id: int | None
    names: list[int]  # the other columns that name a line, the most exact first
    kinds: list[int]  # those that say what sort of asset it is
    terms: list[int]  # currencies and multipliers
    quoted_in: int | None  # the instruments' currency, where it may not be that of the amounts
    contract: dict[str, int]  # the terms and the price of a bond or an option
    described_by: list[int]  # all that are not ignored, if some lines may be such
    price: int | None  # it only shows lines to be lots
    notional: int | None
    weight: int | None
    dates: list[int]  # other columns of dates, one of which may be the snapshot's

    @property
    def beside(self) -> list[int]:
        """The columns that are read besides the positions' own."""
        single = (
            self.side,
            self.short,
            self.trade_id,
            self.quoted_in,
            self.price,
            self.notional,
            self.weight,
        )
        of_terms = (*self.terms, *self.contract.values())
        return [*self.names, *self.kinds, *of_terms, *(at for at in single if at is not None)]


def holdings_layout(sheet: Sheet, source: Source) -> HoldingsLayout:
    given = source
    source = _with_only_own_columns(source)
    at, free = header_of(sheet, EXPORT, source)
    header = sheet.head[at]
    row = sheet.rows[at]
    samples = cache(partial(sample, sheet, at + 1))
    matches = match_columns(header, OWN_FORM, source, free)
    matches |= unnamed_dates(sheet, at, OWN_FORM, matches, free)
    if source.kind == "trades" and "date" not in matches:
        matches |= {"date": found} if (found := preferred(header, words.TRADE_DATE, free)) else {}
    is_own_form = matches.keys() >= {*OWN_FORM.required} and not matches.keys().isdisjoint(AMOUNTS)
    if not is_own_form:
        matches = _by_other_titles(header, source, free, samples) | matches
        matches |= _by_content(header, matches, free, samples)
    columns = settled(sheet, at, EXPORT, source, _without_harmless_rivals(header, matches, source), free)
    rest = [column for column in free if column not in columns.found.values()]
    terms = [column for column in rest if _term_of(header[column], samples(column))]
    side = side_column(header, rest, samples, source)
    trade_id = min(preferred(header, words.TRADE_ID, rest), default=None) if source.kind == "trades" else None
    contract = contract_columns(header, rest, samples, given, row)
    layout = HoldingsLayout(
        columns=columns,
        is_own_form=is_own_form,
        side=_stated_column(given.columns["side"], header, row) if "side" in given.columns else side,
        short=_stated_column(given.columns["short"], header, row) if "short" in given.columns else None,
        trade_id=_stated_column(given.columns["trade_id"], header, row)
        if "trade_id" in given.columns
        else trade_id,
        names=_other_names(header, rest),
        kinds=[column for column in rest if key(header[column]) in words.KINDS],
        terms=terms,
        quoted_in=_quoted_in(header, rest, samples, is_own_form),
        contract=contract,
        described_by=free if contract or source.terms else [],
        price=_price_of_lots(header, rest, given, row),
        notional=min(preferred(header, words.NOTIONAL, rest), default=None),
        weight=min(preferred(header, words.WEIGHT, rest), default=None),
        dates=_other_dates(header, rest, samples),
    )
    _check_unread_columns(layout, source, samples, row)
    if is_own_form and "quantity" not in matches:
        _check_no_quantity_is_unread(layout, given, free, samples, row)
    return layout


def _check_unread_columns(layout: HoldingsLayout, source: Source, samples: Samples, row: int) -> None:
    """Refuse a column that is not read and would probably change a position, or its book."""
    columns = layout.columns
    is_strict = layout.is_own_form and source.kind != "trades"
    for at in columns.unknown:
        if at in (layout.side, layout.short, *layout.contract.values()):
            continue
        title = columns.header[at]
        if is_strict or key(title) in SIDE:
            check_harmless(title, OWN_FORM, set(columns.found), row)
        elif "book" not in columns.found and not source.book:
            _check_is_no_book(title, samples(at), row)


def _check_no_quantity_is_unread(
    layout: HoldingsLayout, source: Source, free: Sequence[int], samples: Samples, row: int
) -> None:
    """Refuse positions by value beside a column that an export would have as its quantity."""
    header = layout.columns.header
    unread = [at for at in layout.columns.unknown if at != layout.short]
    if not unread:
        return
    titled = _by_other_titles(header, Source(path="-"), unread, samples).get("quantity", [])
    for at in titled or _multiplied_by_prices(header, free, samples):
        if at in unread:
            raise Fault(
                f"column {quote(header[at])} seems to be the quantity, and is not read."
                + remedy(source, "it is", columns={"quantity": header[at]})
                + remedy(source, "the values are signed, constant exposures", ignore=[header[at]]),
                row,
            )


def _price_of_lots(header: list[str], among: list[int], source: Source, row: int) -> int | None:
    if "price" in source.columns:
        return _stated_column(source.columns["price"], header, row)
    return min(preferred(header, ("localprice", *words.PRICE), among), default=None)


def _term_of(title: str, cells: list[str]) -> str | None:
    """The term that a column states. "Valuta" is a currency in Italian, and a value date in German."""
    term = term_in(title)
    return None if term == "currency" and holds_dates(cells) else term


def _other_names(header: list[str], among: list[int]) -> list[int]:
    named = [at for at in among if key(header[at]) in words.NAMES]
    return sorted(named, key=lambda at: words.NAMES.index(key(header[at])))


def _quoted_in(header: list[str], among: list[int], samples: Samples, is_own_form: bool) -> int | None:
    """The column of the instruments' currencies: by its title, or in an export without any by its cells."""
    if titled := preferred(header, words.QUOTED_IN, among):
        return min(titled)
    if is_own_form or any(_term_of(header[at], samples(at)) == "currency" for at in among):
        return None
    return next((at for at in among if _holds_currencies(header[at], samples(at))), None)


def is_header(cells: list[str], source: Source) -> bool:
    """Whether a row names an instrument's column and an amount's, by their usual titles or by `columns`."""
    every = range(len(cells))
    found = match_columns(cells, EXPORT, Source(path="-"), every)
    if source.columns:
        found |= match_columns(cells, EXPORT, source, every)
    return "instrument" in found and not found.keys().isdisjoint(AMOUNTS)


def _with_only_own_columns(source: Source) -> Source:
    others = ("side", "short", "trade_id", *CONTRACT_COLUMNS)
    columns = {name: title for name, title in source.columns.items() if name not in others}
    return source.model_copy(update={"columns": columns})


def _stated_column(title: str, header: list[str], row: int) -> int:
    if not (found := find_column(header, title)):
        raise absent_column(title, header, row)
    return found[0]


def _by_other_titles(header: list[str], source: Source, free: Sequence[int], samples: Samples) -> Matches:
    """The columns under an export's titles. "Position" and "Holding" head names as often as numbers."""

    def is_quiet_day(at: int) -> bool:
        return source.kind == "trades" and not samples(at)

    found = match_columns(header, EXPORT, source, free)
    return {
        name: columns
        for name, columns in found.items()
        if name not in AMOUNTS or _is_numeric(samples(columns[0])) or is_quiet_day(columns[0])
    }


def _by_content(header: list[str], matches: Matches, free: Sequence[int], samples: Samples) -> Matches:
    """The instrument and the quantity where no title names them: ISINs, and what prices multiply."""
    rest = unmatched(free, matches)
    found = Matches()
    if "instrument" not in matches:
        found["instrument"] = [at for at in rest if _mostly(_ISIN.fullmatch, samples(at))]
    if "quantity" not in matches:
        found["quantity"] = [at for at in _multiplied_by_prices(header, free, samples) if at in rest]
    return {name: columns for name, columns in found.items() if columns}


def _multiplied_by_prices(header: list[str], free: Sequence[int], samples: Samples) -> list[int]:
    """The columns that, times a column of prices, give a third."""
    numeric = [at for at in free if _is_numeric(samples(at))]
    prices = [at for at in numeric if key(header[at]) in words.PRICE]

    def gives_a_total(at: int) -> bool:
        return any(
            _multiply_to(samples(at), samples(price), samples(total))
            for price in prices
            for total in set(numeric) - {at, price}
        )

    return [at for at in numeric if at not in prices and gives_a_total(at)]


def _multiply_to(quantities: list[str], prices: list[str], totals: list[str]) -> bool:
    """Whether most quantities times their price are among the totals, which lines of cash have too."""
    factors = [sampled_numbers([cell for cell in cells if is_number(cell)]) for cells in (quantities, prices)]
    if len(factors[0]) != len(factors[1]) or not factors[0].any():
        return False
    products = np.abs(factors[0] * factors[1])
    sizes = np.abs(sampled_numbers(totals))
    return bool(np.isclose(products[:, None], sizes, rtol=0.005).any(axis=1).mean() > 0.5)


def _without_harmless_rivals(header: list[str], matches: Matches, source: Source) -> Matches:
    """The matches, with one column chosen where the choice changes no position.

    Beside a quantity, a value only checks it. Beside the option `book`, an account only marks lots.
    """
    chosen = dict(matches)
    if "quantity" in matches and "value" in matches:
        chosen["value"] = [max(matches["value"], key=lambda at: bool(currencies_in(header[at])))]
    if source.book and "book" in matches:
        chosen["book"] = matches["book"][:1]
    # A blotter's other dates are those of its settlement and of its report.
    if source.kind == "trades" and len(matches.get("date", ())) > 1:
        chosen["date"] = preferred(header, words.TRADE_DATE, matches["date"]) or matches["date"]
    return chosen


def _check_is_no_book(title: str, cells: list[str], row: int) -> None:
    parts = re.findall("[a-z]+", title.lower())
    is_like = resembles(title, "book") or not {"book", "desk", "portfolio"}.isdisjoint(parts)
    if is_like and len(set(cells)) > 1 and not any(re.search(r"\d[.,]\d|%", cell) for cell in cells):
        raise Fault(
            f"column {quote(title)} is not known, but looks like book. Set `columns` to "
            f'{{ book = "{title}" }}, or add it to `ignore`.',
            row,
        )


def _holds_currencies(title: str, cells: list[str]) -> bool:
    """Whether the cells are currencies' codes, alone or before amounts."""

    def is_currency(cell: str) -> bool:
        found = CURRENCY_CELL.fullmatch(cell)
        return found is not None and major_unit(found[1])[0] in CURRENCIES

    is_other = words.OTHER_CURRENCY.search(key(title)) or key(title) in words.NAMES
    return bool(cells) and not is_other and all(map(is_currency, cells))


def _other_dates(header: list[str], among: list[int], samples: Samples) -> list[int]:
    """The columns that may date the rows, the fullest first."""
    dates = [at for at in among if not words.OTHER_DATE.search(key(header[at])) and holds_dates(samples(at))]
    return sorted(dates, key=lambda at: -len(samples(at)))


def _is_numeric(cells: list[str]) -> bool:
    return _mostly(is_number, cells)


def _mostly(holds: Callable[[str], object], cells: list[str]) -> bool:
    filled = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(bool(holds(cell)) for cell in filled) > len(filled)
