"""Whether one book's name is probably a slip of the keyboard for another's."""

import re
from difflib import SequenceMatcher
from enum import IntEnum


class Likeness(IntEnum):
    NONE = 0
    CLOSE = 1  # a slip could give it, and so could a choice: macro and micro
    SLIP = 2  # nobody would choose both


def likeness(name: str, other: str) -> Likeness:
    words, others = (re.findall(r"[^\W\d_]+|\d+", each.casefold()) for each in (name, other))
    if not words or re.findall(r"\d+", name) != re.findall(r"\d+", other):
        return Likeness.NONE
    # Signs are part of a name, as in AA+ and AA-, unless they stand between its words.
    if re.findall(r"\W+$", name) != re.findall(r"\W+$", other):
        return Likeness.CLOSE if words == others else Likeness.NONE
    if "".join(words) == "".join(others):
        return Likeness.SLIP
    differing = [pair for pair in zip(words, others, strict=False) if pair[0] != pair[1]]
    return _of_words(*differing[0]) if len(differing) == 1 and len(words) == len(others) else Likeness.NONE


def _of_words(word: str, other: str) -> Likeness:
    short, long = sorted((word, other), key=len)
    if len(short) < 2:
        return Likeness.NONE
    is_swap = any(
        short[:at] + short[at + 1] + short[at] + short[at + 2 :] == long for at in range(len(short) - 1)
    )
    # A letter at either end often makes another name: fund and fundb, credit and xcredit.
    lacks_a_letter = any(long[:at] + long[at + 1 :] == short for at in range(1, len(long) - 1))
    if (is_swap and len(short) >= 4) or (lacks_a_letter and len(long) >= 6):
        return Likeness.SLIP
    unmatched = len(long) - sum(
        block.size for block in SequenceMatcher(None, short, long).get_matching_blocks()
    )
    return Likeness.CLOSE if unmatched <= 1 + len(long) // 6 + len(long) // 8 else Likeness.NONE
