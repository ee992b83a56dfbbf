"""Which columns of a file of positions give a contract's terms, or what those can be checked by."""

import re
from collections.abc import Callable, Sequence

from tasks.ingest.cells.header import absent_column, find_column, preferred
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.cells.vocabulary import key, words
from tasks.ingest.holdings.words import PRICE
from tasks.ingest.records.layout import words_for
from tasks.portfolio.contract_terms import CONTRACT_TERMS, terms_of_form
from tasks.settings.sources import Source

# These name the project's own curves and series. An export's "Spread" or "Volatility" is today's level.
MARKET_DATA = ("curve", *(name for name in terms_of_form("series") if name != "underlying"))
# The keys that the option `columns` has for them.
CONTRACT_COLUMNS = (*CONTRACT_TERMS, "price", "dirty_price", "accrued", "duration")

# An export's "Effective Date" is seldom the day from which interest runs.
_ONLY_IF_NAMED = (*MARKET_DATA, "start")
_OTHER_TITLES = {
    "maturity": words(
        "final maturity, stated maturity, maturity dt, mat date, redemption date, due date, exp date, "
        "option expiry, option expiration, fälligkeit, endfälligkeit, échéance, vencimiento, scadenza"
    ),
    "coupon": words(
        "coupon %, coupon rate %, cpn, cpn %, cpn rate, interest rate, interest rate %, kupon, kupon %, "
        "zinssatz, cupón, cedola"
    ),
    "frequency": words("payment frequency, coupon freq, cpn freq"),
    "day_count": words("day count convention, day count basis"),
    "underlying": words("underlying symbol, underlying ticker, underlier, root symbol, root"),
    "strike": words("exercise price, option strike, basispreis"),
    "right": words("p/c, c/p, put or call, call or put"),
    "price": (*words("clean price, local price, price local, market price local, kurs %"), *PRICE),
    "dirty_price": words("full price, gross price"),
    "accrued": words("accrued interest, accrued income, stückzinsen"),
    "duration": words("effective duration, eff duration, modified duration, mod duration"),
}
_RIGHT = re.compile("(call|put)s?( option)?|c|p", re.I)


def contract_columns(
    header: list[str], among: Sequence[int], samples: Callable[[int], list[str]], source: Source, row: int
) -> dict[str, int]:
    """The position of each, by its name. A file without maturities or strikes has only its prices."""
    found = {}
    for name in CONTRACT_COLUMNS:
        if title := source.columns.get(name):
            if not (columns := find_column(header, title)):
                raise absent_column(title, header, row)
            found[name] = columns[0]
    # The price of a trade is no close.
    for name in CONTRACT_TERMS if source.kind == "trades" else CONTRACT_COLUMNS:
        free = [at for at in among if at not in found.values()]
        titles = (*words_for(name), *_OTHER_TITLES.get(name, ()))
        if name not in (*found, *_ONLY_IF_NAMED) and (columns := preferred(header, titles, free)):
            found[name] = columns[0]
    if "strike" in found and "right" not in found:
        rights = [at for at in among if key(header[at]) and _holds_rights(samples(at))]
        found |= {"right": rights[0]} if rights else {}
    if found.keys().isdisjoint(("maturity", "strike")):
        return {name: at for name, at in found.items() if source.terms and name in (*source.columns, "price")}
    return found


def _holds_rights(cells: list[str]) -> bool:
    """Whether a column says call or put: in full on some line, or by a letter on all that it fills."""
    filled = [cell for cell in cells if not is_missing(cell)]
    rights = [cell for cell in filled if _RIGHT.fullmatch(cell)]
    return any(len(cell) > 1 for cell in rights) or 0 < len(rights) == len(filled)
