"""The options that would settle a refusal, written so that they can be pasted."""

import json
import re
import shlex
from collections.abc import Iterator
from typing import Any

from tasks.settings.sources import Source


def remedy(source: Source, when: str, **options: Any) -> str:
    """One line of a message: when it applies, the options as the configuration has them, and as flags.

    It repeats what the source already has under these options, since TOML takes a key only once.
    """
    whole = {name: _joined(getattr(source, name), value) for name, value in options.items()}
    toml = ", ".join(f"{name} = {_toml(value)}" for name, value in whole.items())
    flags = " ".join(
        f"--{name} {shlex.quote(text)}" for name, value in whole.items() for text in _arguments(value)
    )
    return f"\n  If {when}: {toml}  (or {flags})"


def _joined(given: Any, added: Any) -> Any:
    if isinstance(added, dict):
        return given | added
    return [*given, *added] if isinstance(added, list) else added


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        return "{ " + ", ".join(f"{_toml_key(name)} = {_toml(each)}" for name, each in value.items()) + " }"
    return json.dumps(value, ensure_ascii=False)


def _toml_key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _arguments(value: Any) -> Iterator[str]:
    """What follows each use of an option's flag."""
    if isinstance(value, dict):
        for name, each in value.items():
            if isinstance(each, dict):
                yield from (f"{name}!={text}" for text in _arguments(each["not"]))
            else:
                yield from (f"{name}={text}" for text in _arguments(each))
    else:
        yield from [value] if isinstance(value, str) else value
