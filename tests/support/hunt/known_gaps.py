"""Silent breaks that a check could notice, and none does. Each is a fault, and goes from here once mended."""

import re
from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Gap:
    name: str
    what: str
    breaks: str  # a pattern for their names
    example: str


KNOWN_GAPS = ()


def gap_of(made):
    return next((gap for gap in KNOWN_GAPS if re.fullmatch(gap.breaks, made.name)), None)
