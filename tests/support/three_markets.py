"""Books of the S&P 500, the NASDAQ and oil, given as three sizes."""

from tests.support.firm import holding

NAMES = ("SP500", "NASDAQ", "WTI")


FHS = {"model": "fhs", "window": 500, "paths": 1000}


def snapshot(day, sizes, book="desk"):
    return [holding(day, book, name, value=1e5 * size) for name, size in zip(NAMES, sizes, strict=True)]
