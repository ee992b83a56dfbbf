"""Finds the close and the adjusted close among one instrument's columns, by their titles."""

import re
from collections.abc import Sequence

from tasks.ingest.cells.header import preferred
from tasks.ingest.cells.vocabulary import ADJUSTED, CLOSE, INSTRUMENT, RETURN, key
from tasks.ingest.faults import Fault, listing
from tasks.ingest.prices.columns import HOW_TO_CHOOSE, PriceColumns, Series

_HIGH = ("high", "highprice")
_LAST_TRADE = ("last", "lastprice")


def named_closes(
    table: PriceColumns, owner: str | None, titles: Sequence[str], columns: list[int]
) -> Series | None:
    """The series whose returns are taken from the adjusted close. Either close stands in for the other."""
    adjusted, close = _candidates(table, titles, columns)
    if not (adjusted or close):
        return None
    if owner is None and not table.chosen and _is_ticker_among_others(table, adjusted + close, columns):
        return None
    _check_is_one(table, [titles[at] for at in adjusted])
    _check_is_one(table, [titles[at] for at in close])
    return Series(owner, price=(adjusted or close)[0], close=(close or adjusted)[0])


def _candidates(
    table: PriceColumns, titles: Sequence[str], columns: list[int]
) -> tuple[list[int], list[int]]:
    """The columns that may be the adjusted close, and those that may be the close."""
    chosen_price = _chosen(table, "price", columns)
    chosen_close = _chosen(table, "close", columns)
    if table.holds_returns and not chosen_price:
        chosen_price = preferred(titles, RETURN, columns)
    # Whoever chooses an open or a bid as the price wants the positions valued at it too.
    if chosen_price and not chosen_close and not _is_adjusted(titles[chosen_price[0]]):
        return chosen_price, chosen_price
    adjusted = chosen_price or [at for at in columns if _is_adjusted(titles[at])]
    close = chosen_close or [at for at in columns if key(titles[at]) in CLOSE]
    return adjusted, _without_last_trade(close, titles, columns)


def _chosen(table: PriceColumns, role: str, columns: list[int]) -> list[int]:
    return [at for at in table.chosen.get(role, ()) if at in columns]


def _without_last_trade(closes: list[int], titles: Sequence[str], columns: list[int]) -> list[int]:
    """In a full bar, the last trade is not the close, which the exchange fixes after it."""
    if len(closes) < 2 or not any(key(titles[at]) in _HIGH for at in columns):
        return closes
    others = [at for at in closes if key(titles[at]) not in _LAST_TRADE]
    return others if others and "clos" in key(titles[others[0]]) else closes


def _is_ticker_among_others(table: PriceColumns, found: list[int], columns: list[int]) -> bool:
    """Whether it is PRC or LAST beside AAPL and MSFT, with no other field in sight."""
    others = [at for at in table.titled(columns) if not table.is_field(at)]
    return (
        len(found) == 1
        and table.may_be_ticker(found[0])
        and sum(map(table.is_field, columns)) == 1
        and not any(word in INSTRUMENT for word in table.keys)
        and len(others) > 1
        and all(map(table.is_numeric, others[:10]))
    )


def _check_is_one(table: PriceColumns, titles: list[str]) -> None:
    if len(titles) > 1:
        remedy = HOW_TO_CHOOSE if len(set(titles)) > 1 else "Rename them after their instruments."
        raise Fault(
            f"has several columns that may be the price: {listing(titles)}. {remedy}", table.header_row
        )


def _is_adjusted(title: str) -> bool:
    word = key(title)
    rest = re.sub("adj(usted)?", "", word)
    return word in ADJUSTED or (rest != word and rest in CLOSE)
