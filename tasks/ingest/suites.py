"""Reads the user's own Great Expectations suites, and tells which input each is for."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tasks.errors import ConfigError
from tasks.ingest.faults import Fault
from tasks.ingest.origins import Origin, find_origins
from tasks.inputs import INPUTS, InputKind
from tasks.settings.sources import Source


@dataclass(frozen=True)
class UserSuite:
    """One of the user's suites, and the input that it judges."""

    file: str
    digest: str
    name: str
    input: InputKind
    expectations: Sequence[dict[str, Any]]


def read_suites(paths: Sequence[str], base: Path) -> tuple[UserSuite, ...]:
    origins = find_origins([Source(path=path) for path in paths], base)
    return tuple(_read_suite(origin) for _, origin in origins)


def _read_suite(origin: Origin) -> UserSuite:
    try:
        data, digest = origin.fetch()
    except Fault as fault:
        raise fault.in_file(origin.name) from None
    try:
        content = json.loads(data)
        name = str(content.get("name") or content.get("expectation_suite_name") or origin.stem)
        expectations = [_expectation(each) for each in content["expectations"]]
        stated_input = (content.get("meta") or {}).get("input")
    except (ValueError, KeyError, TypeError, AttributeError) as error:
        where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
        raise ConfigError(
            f"{origin.name}{where}: this is no Great Expectations suite. Save one as JSON, with a list "
            'of "expectations" that each have a "type" and "kwargs".'
        ) from None
    kind = _input_judged(origin.name, name, stated_input, expectations)
    return UserSuite(origin.name, digest, name, kind, expectations)


def _expectation(saved: dict[str, Any]) -> dict[str, Any]:
    """A saved expectation in today's form. Before version 1, Great Expectations wrote `expectation_type`."""
    kept = {name: saved[name] for name in ("severity", "description") if saved.get(name)}
    return {
        "type": str(saved.get("type") or saved["expectation_type"]),
        "kwargs": dict(saved["kwargs"]),
        **kept,
    }


def _input_judged(file: str, name: str, stated: object, expectations: Sequence[dict[str, Any]]) -> InputKind:
    """The input that a suite states, or else the only one that its columns, its name or its file suggest."""
    known_by = {kind: kind.user_suites.known_by for kind in INPUTS.values() if kind.user_suites}
    if stated is not None:
        guesses = [[kind for kind in known_by if kind.name == stated]]
    else:
        used = set(_columns_used(expectations))
        guesses = [
            [kind for kind, columns in known_by.items() if used.intersection(columns)],
            [kind for kind in known_by if _is_mentioned(kind, name)],
            [kind for kind in known_by if _is_mentioned(kind, Path(file).stem)],
        ]
    for kinds in guesses:
        if len(kinds) == 1:
            return kinds[0]
    raise ConfigError(
        f'{file}: nothing says which input this suite is for. Add "meta": {{"input": "positions"}} to it, '
        f"with one of {', '.join(kind.name for kind in known_by)}."
    )


def _columns_used(expectations: Sequence[dict[str, Any]]) -> Iterator[str]:
    for expectation in expectations:
        for argument, value in expectation["kwargs"].items():
            if argument.startswith("column"):
                yield from map(str, value if isinstance(value, list) else [value])


def _is_mentioned(kind: InputKind, title: str) -> bool:
    return re.search(kind.name.removesuffix("s"), title, re.I) is not None
