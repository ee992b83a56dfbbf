"""The Options Clearing Corporation's symbols, such as AAPL250321P00100000, which spell an option's terms."""

import re
from datetime import date
from typing import NamedTuple

# The symbol's standard form pads the root to six characters.
_SYMBOL = re.compile(r"([A-Z0-9][A-Z0-9.]{0,5}) *(\d\d)(\d\d)(\d\d)([CP])(\d{8})")
_SHARES_A_CONTRACT = 100.0


class SpeltTerms(NamedTuple):
    """What an option's name says of it, under the names of `ContractTerms`."""

    underlying: str
    maturity: date
    right: str
    strike: float


def terms_in_symbol(name: str) -> SpeltTerms | None:
    """The terms that a name spells, if it is such a symbol."""
    if not (found := _SYMBOL.fullmatch(name)):
        return None
    root, year, month, day, right, thousandths = found.groups()
    try:
        maturity = date(2000 + int(year), int(month), int(day))
    except ValueError:
        return None
    return SpeltTerms(root, maturity, "call" if right == "C" else "put", int(thousandths) / 1000)


def symbol_of(terms: SpeltTerms) -> str:
    """The symbol, without padding."""
    right = terms.right[0].upper()
    return f"{terms.underlying}{terms.maturity:%y%m%d}{right}{round(1000 * terms.strike):08d}"


def unpadded(name: str) -> str:
    """A symbol without its padding. Any other name stays as it is."""
    return name.replace(" ", "") if " " in name and terms_in_symbol(name) else name


def usual_multiplier(name: str) -> float:
    """The multiplier of an option for which no file gives one."""
    return _SHARES_A_CONTRACT if terms_in_symbol(name) else 1.0
