"""A contract's row of the instruments file, taken by itself."""

import re
from typing import Any, NamedTuple

from tasks.ingest.records.instruments_file import CONTRACT_COLUMNS
from tasks.portfolio.contract_terms import ContractTerms


class _Type(NamedTuple):
    required: tuple[str, ...]
    optional: dict[str, object]  # with their defaults


CONTRACT_TYPES = {
    "bond": _Type(("maturity", "coupon", "curve"), {"frequency": 2, "day_count": "ACT/ACT", "spread": None}),
    "swap": _Type(("maturity", "coupon", "curve"), {"start": None, "frequency": 1, "day_count": "ACT/360"}),
    "fx_forward": _Type(("maturity", "underlying", "strike"), {"curve": None}),
    "option": _Type(
        ("maturity", "underlying", "strike", "right", "volatility"),
        {"curve": None, "exercise": "european", "dividend_yield": None},
    ),
}
# An issue or trade date changes no value, so it may stand on any row.
_HARMLESS = ("start",)
_HINTS = {
    "coupon": ", in percent; a bill's is 0",
    "curve": " with the name of a table under [curves]",
    "volatility": " with the name of a series of implied volatilities",
}
_SPELLINGS = {
    "right": {"c": "call", "p": "put"},
    "exercise": {"e": "european", "a": "american"},
    "day_count": {
        "ACT/365": "ACT/365F",
        "ACT/365FIXED": "ACT/365F",
        "ACT/ACTICMA": "ACT/ACT",
        "ACT/ACTISMA": "ACT/ACT",
    },
}


def usual_spelling(column: str, text: str) -> str:
    if column == "day_count":
        text = re.sub(r"[ ()]", "", text.upper()).replace("ACTUAL", "ACT")
    return _SPELLINGS[column].get(text, text)


SPELLED_COLUMNS = tuple(_SPELLINGS)


def contract_terms(row: Any) -> ContractTerms:
    kind = CONTRACT_TYPES[row.type]
    given = {name: getattr(row, name) for name in (*kind.required, *kind.optional)}
    given |= {name: default for name, default in kind.optional.items() if given[name] is None}
    given |= {name: given[name].date() for name in ("maturity", "start") if given.get(name) is not None}
    given |= {"frequency": int(given["frequency"])} if "frequency" in given else {}
    return ContractTerms(row.type, **given)


def contradiction(row: Any) -> str | None:
    """A term that the type lacks, or has no use for. Leaving such a one out could change the value."""
    kind = CONTRACT_TYPES.get(row.type)
    if kind is None:
        lacks_type = row.type is None and row.maturity is not None and (row.strike is not None or row.curve)
        return "it has the terms of a contract, and no type. Fill in `type`" if lacks_type else None
    for name in kind.required:
        if getattr(row, name) is None:
            return f"the {name} of this {row.type} is empty. Fill it in{_HINTS.get(name, '')}"
    for name in (*CONTRACT_COLUMNS, "proxy"):
        if getattr(row, name) and name not in (*kind.required, *kind.optional, *_HARMLESS):
            return f"`{name}` is no term of this {row.type}, and would not be used. Leave it empty"
    if row.start is not None and row.start >= row.maturity:
        return "it starts no earlier than it matures. Correct the dates"
    for name in ("spread", "volatility"):
        if re.fullmatch(r"\d*[.,]?\d+ ?(%|bps?)?", getattr(row, name) or ""):
            return (
                f"the {name} is {getattr(row, name)}. Name a series in the price files, whose moves are its "
                "risk"
            )
    return None
