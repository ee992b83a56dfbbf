"""Tells which input a file is, for someone who only wants to look at it."""

from contextlib import suppress
from pathlib import Path

from tasks.ingest.cells.vocabulary import DATE, INSTRUMENT, SYNONYMS, key, words
from tasks.ingest.faults import Fault, NoTable, Notes
from tasks.ingest.formats.files import locate_table
from tasks.ingest.formats.sheet import Sheet
from tasks.ingest.holdings.layout import EXPORT, holdings_layout
from tasks.ingest.origins import find_origins
from tasks.ingest.prices.layout import price_layout
from tasks.ingest.records.layout import match_columns
from tasks.settings.sources import Source

_OF_BARS = words("open, high, low, volume, eröffnung, erster, hoch, tief")
_TERMS = {
    word for name in ("currency", "multiplier", "type", "returns", "calendar") for word in SYNONYMS[name]
}
_TERMS |= {*words("proxy, risk class")}


def input_of(source: Source, base: Path) -> str:
    """Prices, unless the options or a header say otherwise."""
    if source.kind or source.instrument or source.rates or source.book or source.date:
        return (
            "positions" if source.kind in ("holdings", "trades") or source.book or source.date else "prices"
        )
    if source.columns.keys() & {"quantity", "value", "book", "side"} and "reported" not in source.columns:
        return "positions"
    origin = find_origins([source], base)[0][1]
    with suppress(Fault):
        return locate_table(
            origin.fetch()[0], source, Notes(origin.name), lambda sheet: _input_in(sheet, source)
        )[1]
    return "prices"


def _input_in(sheet: Sheet, source: Source) -> str:
    for at in sheet.header_candidates(source.header_row):
        header = sheet.head[at]
        keys = set(map(key, header))
        found = match_columns(header, EXPORT, Source(path="-"), range(len(header)))
        has_date = not keys.isdisjoint(DATE)
        has_instrument = not keys.isdisjoint(INSTRUMENT)
        if "book" in found and "measure" in keys:
            return "sensitivities" if "factor" in keys else "limits"
        if "book" in found and "instrument" not in found and not keys.isdisjoint(SYNONYMS["reported"]):
            return "pnl"
        if (
            has_date
            and has_instrument
            and not keys.isdisjoint(SYNONYMS["action"])
            and "quantity" not in found
        ):
            return "overrides"
        if "instrument" in found and keys.isdisjoint(_OF_BARS):
            if "quantity" in found or ("value" in found and ("book" in found or not has_date)):
                return "positions"
            if not has_date and not keys.isdisjoint(_TERMS):
                return "instruments"
    try:
        price_layout(sheet, source)
    except NoTable:
        holdings_layout(sheet, source)
        return "positions"
    return "prices"
