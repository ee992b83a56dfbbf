"""Whether one book's name is probably a slip of the keyboard for another's."""

import re
from collections import defaultdict
from collections.abc import Iterator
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


class KnownNames:
    """Names, so filed that a new one need not be held against each."""

    def __init__(self) -> None:
        self._filed: defaultdict[tuple[str, ...], list[tuple[str, frozenset[str], int]]] = defaultdict(list)

    def add(self, name: str) -> None:
        for frame, word in _frames(name):
            self._filed[frame].append((name, frozenset(word), _allowed_to_differ(word)))

    def perhaps_like(self, name: str) -> set[str]:
        """Some names, among which are all that have a `likeness` to this one."""
        found = set()
        for frame, word in _frames(name):
            letters = frozenset(word)
            own_allowance = _allowed_to_differ(word)
            for known, others, allowance in self._filed.get(frame, ()):
                most = max(allowance, own_allowance)
                if len(letters - others) <= most and len(others - letters) <= most:
                    found.add(known)
        return found


def _frames(name: str) -> Iterator[tuple[tuple[str, ...], str]]:
    """What a name may share with one like it, and the word that this leaves free.

    That is all its letters, or all its words but one.
    """
    words = _WORD.findall(name.casefold())
    yield ("".join(words),), ""
    for at, word in enumerate(words):
        if not _NUMBER.fullmatch(word):
            yield (*words[:at], "", *words[at + 1 :]), word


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
    return Likeness.CLOSE if len(long) - matched <= _allowed_to_differ(long) else Likeness.NONE


def _allowed_to_differ(word: str) -> int:
    return 1 + len(word) // 6 + len(word) // 8


def _swaps_two_letters(word: str, other: str) -> bool:
    return any(word[:at] + word[at + 1] + word[at] + word[at + 2 :] == other for at in range(len(word) - 1))


def _lacks_a_letter(short: str, long: str) -> bool:
    """Whether it lacks an inner one. One at an end often makes another name: fund and fundb."""
    return any(long[:at] + long[at + 1 :] == short for at in range(1, len(long) - 1))
