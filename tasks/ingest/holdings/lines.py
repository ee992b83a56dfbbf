"""The lines of an export that are no plain holding: remarks, totals, cash, and lots of one instrument."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from tasks.ingest.cells.body import Body
from tasks.ingest.cells.columns import Columns, Labels, select
from tasks.ingest.cells.numbers import is_number
from tasks.ingest.cells.remarks import Roles, Row, is_comment, repeats_header
from tasks.ingest.cells.vocabulary import TOTAL, fold, key
from tasks.ingest.formats.sheet import Cells, Flags, Floats, Integers
from tasks.ingest.holdings import words
from tasks.ingest.holdings.layout import HoldingsLayout
from tasks.settings.currencies import CURRENCIES, RARELY_TICKERS

_TICKER = re.compile(r"[A-Z0-9^][A-Z0-9.:/=*_-]{0,15}( [A-Za-z]{1,6}){0,2}")
_PROSE = re.compile(r"(\S+ ){5}")
_HAS_AMOUNT = r"^[^a-zA-Z]{0,4}([A-Z]{3} )?[-(]?[0-9]"
_ACCOUNT_NUMBER = re.compile(r"[A-Z]{0,3}[0-9-]{6,}")
# An identifier such as a SEDOL, a CUSIP or an ISIN, but none that is made up for money, as 999USDZ92 is;
# or a name with a maturity in it.
_OF_A_SECURITY = re.compile(r"^(?!.*CASH|.{0,2}\dUSD)(?=.*\d)[A-Z0-9]{7,12}$|\d\d?/\d\d|\d%? 20\d\d\b")
_SAME_PRICE = 0.01
_ROUNDING = 1.0


def remarks_among(cells: Cells, roles: Roles, instrument: int) -> list[int]:
    """In a table without dates, the places of the rows that have no amount and cannot be holdings."""
    has_amount = np.zeros(len(cells.rows), bool)
    for column in roles.numbers:
        has_amount |= pc.match_substring_regex(cells.columns[column].text(), _HAS_AMOUNT).to_numpy()
    is_commented = pc.starts_with(cells.columns[0].text(), "# ").to_numpy()
    candidates = np.flatnonzero(~has_amount | is_commented)
    texts = {at: column.take(candidates).text().to_pylist() for at, column in cells.columns.items()}
    remarks = list[int]()
    account_number = ""
    for number, place in enumerate(candidates.tolist()):
        row = {at: column[number] for at, column in texts.items()}
        text = "\n".join(filter(None, row.values()))
        # A table that begins with an account's number may go on with another's.
        is_first_line = len(remarks) == place
        if _ACCOUNT_NUMBER.fullmatch(text) and (is_first_line or len(text) == len(account_number)):
            account_number = text if len(roles.header) > 2 else ""
        if (text and text == account_number) or _is_remark(row, roles, instrument):
            remarks.append(place)
    return remarks


def _is_remark(row: Row, roles: Roles, instrument: int) -> bool:
    if is_comment(row) or repeats_header(row, roles):
        return True
    filled = [text for text in row.values() if text]
    is_brief = len(filled) <= 1 or (len(filled) == 2 and bool(row[0]) and len(roles.header) > 3)
    is_text = is_brief or bool(_PROSE.match(filled[0])) or is_total_label(filled[0])
    return is_text and not _TICKER.fullmatch(row[instrument])


@lru_cache(maxsize=65_536)
def is_total_label(label: str) -> bool:
    parts = label.split()
    is_total_of = len(parts) > 1 and not {"total", "totals", "subtotal"}.isdisjoint(
        map(key, (parts[0], parts[-1]))
    )
    return key(label) in TOTAL or is_total_of


def totals_among(rows: Columns, labels: Sequence[Labels], is_export: bool) -> Flags:
    """The lines that are totals. Total is a company too, so one must also be a sum, or lack a quantity."""
    is_labelled = np.zeros(len(rows["row"]), bool)
    is_blank = np.ones(len(rows["row"]), bool)
    for names in labels:
        is_labelled |= is_blank & names.where(is_total_label)
        is_blank &= names.codes < 0
    may_be = is_labelled | is_blank
    if not may_be.any():
        return np.asarray(may_be)
    has_quantities = is_export and not np.isnan(rows["quantity"]).all()
    is_total = is_labelled & np.isnan(rows["quantity"]) & has_quantities
    # An export adds up even a single line.
    fewest_lines = 1 if is_export else 2
    for name in ("value", "quantity"):
        amounts = np.where(may_be, 0, np.nan_to_num(rows[name]))
        for at in np.flatnonzero(may_be & ~is_total).tolist():
            is_total[at] = any(
                np.count_nonzero(amounts[among]) >= fewest_lines
                and np.isclose(amounts[among].sum(), rows[name][at], rtol=1e-4)
                for among in _may_be_summed_by(at, rows, is_total)
            )
    return np.asarray(is_total)


def _may_be_summed_by(at: int, rows: Columns, is_total: Flags) -> tuple[Flags, Flags, Flags]:
    """The lines that a total may add up: its day's, its book's on that day, or those since the last total."""
    same_day = rows["date"] == rows["date"][at]
    same_book = same_day & (rows["book"].codes == rows["book"].codes[at])
    lines = np.arange(len(is_total))
    last_total = np.flatnonzero(is_total[:at]).max(initial=-1)
    return same_day, same_book, (last_total < lines) & (lines < at)


def cash_among(rows: Columns, labels: Sequence[Labels], body: Body, layout: HoldingsLayout) -> Flags:
    """Lines that are called cash and behave like money. So a fund or a share named after it stays one."""
    names = rows["instrument"]
    quantity = rows["quantity"]
    value = rows["value"]
    is_named_so = _in_any(labels, _means_cash)
    is_called_so = is_named_so | _in_any([body.names(at) for at in layout.kinds], _means_cash)
    has_no_ticker = ~names.where(
        lambda name: bool(_TICKER.fullmatch(name)) and not re.search(r"CASH[ _]|[ _]CASH", name)
    )
    has_no_count = np.nan_to_num(quantity) == 0
    is_at_par = np.isclose(quantity, value, rtol=0.001) & (value != 0)
    is_code = names.where(lambda name: name in CURRENCIES)
    behaves_so = has_no_ticker | is_code | is_at_par | (has_no_count & (np.nan_to_num(value) != 0))
    is_nameless_money = (names.codes < 0) & is_at_par
    has_amount = ~(np.isnan(quantity) & np.isnan(value))
    seems_so = ((is_called_so & behaves_so) | is_nameless_money) & has_amount
    if not seems_so.any():
        return np.asarray(seems_so)
    has_coupon, matures = (_has_term(name, body, layout) for name in ("coupon", "maturity"))
    is_a_security = has_coupon | matures | _in_any(labels, _OF_A_SECURITY.search)
    # A money market fund has an identifier and a yield, and some exports make up a maturity for it.
    is_paper = matures & (~is_named_so | _in_any(labels, lambda label: "deposit" in fold(label)))
    is_a_fund = is_called_so & is_at_par & ~is_paper
    is_a_balance = is_named_so & ~is_paper & ~has_coupon & _in_any(labels, _currency_in)
    is_a_balance |= is_named_so & _in_any(labels, CURRENCIES.__contains__)
    return np.asarray(seems_so & (~is_a_security | is_code | is_a_fund | is_a_balance))


def _in_any(columns: Sequence[Labels], holds: Callable[[str], object]) -> Flags:
    return np.asarray(
        np.logical_or.reduce([each.where(lambda text: bool(holds(text))) for each in columns]), bool
    )


def _has_term(name: str, body: Body, layout: HoldingsLayout) -> Flags:
    """The lines that fill its column with more than a dash or a zero."""
    columns = [body.names(layout.contract[name])] if name in layout.contract else []
    return np.zeros(len(body), bool) | _in_any(columns, re.compile("[1-9]").search)


def currency_in_labels(labels: Sequence[Labels], row: int) -> str | None:
    """The currency that a line of cash names, by its code or in words."""
    return next(filter(None, (_currency_in(each.at(row) or "") for each in labels)), None)


def _currency_in(label: str) -> str | None:
    if label in CURRENCIES:
        return label
    codes = re.findall(r"(?<![A-Z])[A-Z]{3}(?![A-Z])", label)
    return words.CURRENCY_NAMES.get(fold(label)) or next(filter(RARELY_TICKERS.__contains__, codes), None)


def repeated_lines(rows: Columns) -> list[Integers]:
    """The places of the sound lines, for each instrument that has several in a snapshot."""
    if np.bincount(rows["instrument"].codes + 1).max(initial=0) < 2:
        return []
    keys = pd.DataFrame({name: rows[name].codes for name in ("book", "instrument")} | {"date": rows["date"]})
    is_sound = (rows["problem"].codes < 0) & (rows["instrument"].codes >= 0)
    repeated = np.flatnonzero(keys.duplicated(keep=False).to_numpy() & is_sound)
    if not len(repeated):
        return []
    groups = keys.iloc[repeated].groupby(list(keys)).indices.values()
    return [repeated[group] for group in groups if len(group) > 1]


def are_lots(rows: Columns, accounts: Labels, prices: Labels, lines: Integers) -> bool:
    """Whether these lines of one instrument are of several accounts, or of unlike sizes at one price."""
    if _all_differ(accounts.codes[lines]):
        return True
    quantities = rows["quantity"][lines]
    values = rows["stated_value"][lines]
    if not (np.isfinite(quantities).all() and _all_differ(quantities)):
        return False
    if not np.isfinite(values).all():
        return len(set(prices.codes[lines])) == 1 and is_number(prices.at(lines[0]) or "")
    largest = np.abs(quantities).argmax()
    # The sizes alone, since some files write a short position's value without its sign.
    at_one_price = np.abs(quantities * values[largest] / quantities[largest])
    return bool(np.allclose(np.abs(values), at_one_price, rtol=_SAME_PRICE, atol=_ROUNDING))


def with_lots_added(rows: Columns, accounts: Labels, prices: Labels, is_cash: Flags) -> Columns:
    """The rows, with lots and cash added up. A line that is simply repeated is left for validation."""
    groups = repeated_lines(rows)
    if not groups:
        return rows
    sums: dict[str, Floats] = {
        name: rows[name].copy() for name in ("quantity", "value", "stated_value", "share")
    }
    keep = np.ones(len(is_cash), bool)
    for lots in groups:
        if is_cash[lots].all() or are_lots(rows, accounts, prices, lots):
            for amounts in sums.values():
                amounts[lots[0]] = pd.Series(amounts[lots]).sum(min_count=1)
            keep[lots[1:]] = False
    return select(rows | sums, keep)


def _all_differ(values: np.ndarray) -> bool:
    return len(set(values)) == len(values)


@lru_cache(maxsize=65_536)  # Daily files have the same names day after day.
def _means_cash(label: str) -> bool:
    text = fold(label)
    return text in words.CURRENCY_NAMES or (bool(words.CASH.search(text)) and "derivative" not in text)
