"""Values as they are written in `tailrun.toml`."""

import json
from collections.abc import Mapping
from datetime import date


def toml_value(value: object) -> str:
    if isinstance(value, dict):
        return "{ " + toml_pairs(value) + " }"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def toml_pairs(table: Mapping[str, object]) -> str:
    return ", ".join(f"{toml_key(name)} = {toml_value(each)}" for name, each in table.items())


def toml_key(name: str) -> str:
    return name if name.isidentifier() and name.isascii() else toml_value(name)
