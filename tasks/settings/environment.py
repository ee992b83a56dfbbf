"""Settings that name an environment variable, as `${NAME}`, so that a secret stays out of the file."""

import os
import re

VARIABLE = re.compile(r"\$\{(\w+)\}")


def first_unset(text: str) -> str | None:
    """The first variable in the text that is unset or empty."""
    return next((name for name in VARIABLE.findall(text) if not os.environ.get(name)), None)


def expanded(text: str) -> str:
    """The text with each variable replaced by its value."""
    return VARIABLE.sub(lambda name: os.environ[name[1]].strip(), text)
