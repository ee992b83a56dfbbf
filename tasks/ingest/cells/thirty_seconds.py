"""Prices in thirty-seconds of a point, as US bonds are quoted: 99-16 is 99.5."""

import re

# After the 32nds may come + for half of one more, a digit for eighths of one, or a fraction.
_PRICE = re.compile(r"(\d{2,3})-([0-2]\d|3[01])(?:(\+)|([0-7])| ([1-7])/([248]))?")
# Anything lower may be a day and a month, which is what a spreadsheet makes of some decimals.
_LOWEST = 32


def in_thirty_seconds(text: str) -> float | None:
    """The price that a cell gives in this way, if it does."""
    if not (found := _PRICE.fullmatch(text)) or int(found[1]) < _LOWEST:
        return None
    points, ticks, half, eighths, numerator, denominator = found.groups()
    part = 0.5 if half else int(eighths or numerator or 0) / int(denominator or 8)
    return int(points) + (int(ticks) + part) / 32
