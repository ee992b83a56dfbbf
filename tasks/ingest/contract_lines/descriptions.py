"""What the words on a line say of something that has a maturity."""

import re
from collections.abc import Mapping

import numpy as np

from tasks.ingest.cells.columns import Labels
from tasks.ingest.cells.numbers import is_missing
from tasks.ingest.formats.sheet import Flags

A_BOND = re.compile(r"\b(bonds?|notes?|fixed income|treasury|govt|gilts?)\b", re.I)
NO_BOND = re.compile(
    r"\b(swaps?|cds|cdx|irs|futures?|fut|forwards?|fwd|repos?|repurchase|swaptions?)\b", re.I
)
NO_COUPON = re.compile(r"\b(t-?bills?|bills?|zero|strips?|discount|commercial paper|bubill)\b", re.I)
NOT_PLAIN = re.compile(
    r"\b(frns?|float(er|ers|ing)?|flt|fltg|variable|var rt|v/r|sofr|libor|euribor|sonia|step[- ]?up|"
    r"tips|tii|infl(ation)?|i/l|(index|cpi)[- ]linked|linkers?|ukti|oat[e€]?i|btp[e€]i|"
    r"[cru]?mbs|abs|cmo|clo|cdo|tba|pool|remic|pass[- ]?(through|thru)|securiti[sz]ed|asset[- ]backed|"
    r"mortgages?(?! (corp|assoc|bank|bond))|gnma|g2|(fnma|fhlmc|fgold) \d\d ?yr|term loan|bank loans?|"
    r"convertibles?|conv|coco|perp(etual)?|pik|sink(ing|able)|amorti[sz]ing|defaulted)\b",
    re.I,
)
_NO = re.compile(r"n|no|false|[0.,]+", re.I)


def said_by(texts: Mapping[str, Labels], pattern: re.Pattern[str], length: int) -> np.ndarray:
    """For each line, the first of its cells in which a pattern is found, or None."""
    said = np.full(length, None, object)
    for cells in reversed(list(texts.values())):
        is_found = cells.where(lambda text: pattern.search(text) is not None)
        said[is_found] = np.array(cells.labels, object)[cells.codes[is_found]]
    return said


def ticked(texts: Mapping[str, Labels], pattern: re.Pattern[str], length: int) -> np.ndarray:
    """For each line, the title of a column such as "Floating" that it fills with anything but a no."""
    said = np.full(length, None, object)
    for title, cells in texts.items():
        if pattern.search(title) and not re.search("fix", title, re.I):
            is_ticked: Flags = cells.where(lambda text: not (is_missing(text) or _NO.fullmatch(text)))
            said[is_ticked] = title
    return said
