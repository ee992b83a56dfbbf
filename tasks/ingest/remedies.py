"""The options that would settle a refusal, written so that they can be pasted."""

import shlex
from collections.abc import Iterator
from typing import Any

from tasks.settings.sources import Source
from tasks.toml_text import toml_pairs


def remedy(source: Source, when: str, **options: Any) -> str:
    """One line of a message: when it applies, the options as the configuration has them, and as flags.

    It repeats what the source already has under these options, since TOML takes a key only once.
    """
    whole = {name: _joined(getattr(source, name), value) for name, value in options.items()}
    flags = " ".join(
        f"--{name.replace('_', '-')} {shlex.quote(text)}"
        for name, value in whole.items()
        for text in _arguments(value)
    )
    return f"\n  If {when}: {toml_pairs(whole)}  (or {flags})"


def _joined(given: Any, added: Any) -> Any:
    if isinstance(added, dict):
        return given | added
    return [*given, *added] if isinstance(added, list) else added


def _arguments(value: Any) -> Iterator[str]:
    """What follows each use of an option's flag."""
    if isinstance(value, dict):
        for name, each in value.items():
            if isinstance(each, dict):
                yield from (f"{name}!={text}" for text in _arguments(each["not"]))
            else:
                yield from (f"{name}={text}" for text in _arguments(each))
    else:
        yield from value if isinstance(value, list | tuple) else [str(value)]
