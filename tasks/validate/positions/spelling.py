"""Whether one book's name is probably a slip of the keyboard for another's."""

import re
from difflib import SequenceMatcher
from enum import IntEnum


class Likeness(IntEnum):
    """How alike two names are."""

    NONE = 0
    CLOSE = 1  # a slip could give it, and so could a choice: macro and micro
    SLIP = 2  # nobody would choose both


_WORD = re.compile(r"[^\W\d_]+|\d+")
_NUMBER = re.compile(r"\d+")
_SIGNS_AT_THE_END = re.compile(r"\W+$")


def likeness(name: str, other: str) -> Likeness:
    """How alike two names are. Those with other numbers, or with two words that differ, are not."""
    words = _WORD.findall(name.casefold())
    others = _WORD.findall(other.casefold())
    if not words or _NUMBER.findall(name) != _NUMBER.findall(other):
        return Likeness.NONE
    # Signs are part of a name, as in AA+ and AA-, unless they stand between its words.
    if _SIGNS_AT_THE_END.findall(name) != _SIGNS_AT_THE_END.findall(other):
        return Likeness.CLOSE if words == others else Likeness.NONE
    if "".join(words) == "".join(others):
        return Likeness.SLIP
    if len(words) != len(others):
        return Likeness.NONE
    differing = [pair for pair in zip(words, others, strict=True) if pair[0] != pair[1]]
    return _of_words(*differing[0]) if len(differing) == 1 else Likeness.NONE


def _of_words(word: str, other: str) -> Likeness:
    short, long = sorted((word, other), key=len)
    if len(short) < 2:
        return Likeness.NONE
    if (len(short) >= 4 and _swaps_two_letters(short, long)) or (
        len(long) >= 6 and _lacks_a_letter(short, long)
    ):
        return Likeness.SLIP
    matched = sum(block.size for block in SequenceMatcher(None, short, long).get_matching_blocks())
    allowed_to_differ = 1 + len(long) // 6 + len(long) // 8
    return Likeness.CLOSE if len(long) - matched <= allowed_to_differ else Likeness.NONE


def _swaps_two_letters(word: str, other: str) -> bool:
    return any(word[:at] + word[at + 1] + word[at] + word[at + 2 :] == other for at in range(len(word) - 1))


def _lacks_a_letter(short: str, long: str) -> bool:
    """Whether it lacks an inner one. One at an end often makes another name: fund and fundb."""
    return any(long[:at] + long[at + 1 :] == short for at in range(1, len(long) - 1))
