"""Printing. Users' text is shown as typed: never as markup, and never as terminal control codes."""

import re

import typer
from rich.console import Console
from rich.text import Text

_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")


def console(stderr: bool = False) -> Console:
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def plain(text: object, style: str = "") -> Text:
    """The text, with each control code written out."""
    return Text(_CONTROL.sub(lambda match: f"\\x{ord(match[0]):02x}", str(text)), style)


def say(text: object = "", style: str = "") -> None:
    """Print to the standard output."""
    console().print(plain(text, style), soft_wrap=True)


def complain(text: object, style: str = "red") -> None:
    """Print to the standard error."""
    console(stderr=True).print(plain(text, style), soft_wrap=True)


def print_utf8(text: str) -> None:
    """Print data, such as CSV, exactly as it is, and in UTF-8 whatever the locale."""
    typer.echo(text.encode(), nl=False)
