"""Printing. Users' text is shown as typed: never as markup, and never as terminal control codes."""

import re
from collections.abc import Sequence

from rich.console import Console
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", str(text)), style)


def say(text: object = "", style: str = "") -> None:
    console().print(plain(text, style), soft_wrap=True)


def complain(text: object, style: str = "red") -> None:
    console(stderr=True).print(plain(text, style), soft_wrap=True)


def complain_of(label: str, messages: Sequence[str], style: str, most: int, rest: str) -> None:
    """Print the last `most` messages, and say where the `rest` are."""
    for message in messages[-most:]:
        complain(f"{label}: {message}", style)
    if len(messages) > most:
        complain(f"{label}: {len(messages) - most} more {rest}.", style)
