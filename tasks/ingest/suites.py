"""Reads the user's own Great Expectations suites, and tells which input each is for."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tasks.errors import ConfigError
from tasks.ingest.faults import Fault
from tasks.ingest.origins import find_origins
from tasks.portfolio.front_office import PNL_COLUMNS
from tasks.settings.sources import Source

# Each input, and the columns that no other has.
INPUTS = {
    "prices": {"price", "close"},
    "positions": {"quantity", "exposure", "size"},
    "pnl": set(PNL_COLUMNS),
    "instruments": {"currency", "multiplier", "type", "proxy", "risk_class", "maturity", "coupon", "strike"},
    "overrides": {"action", "reason"},
}


@dataclass(frozen=True)
class UserSuite:
    file: str
    digest: str
    name: str
    input: str
    expectations: Sequence[dict[str, Any]]


def read_suites(paths: Sequence[str], base: Path) -> tuple[UserSuite, ...]:
    suites = []
    for _, origin in find_origins([Source(path=path) for path in paths], base):
        try:
            data, digest = origin.fetch()
        except Fault as fault:
            raise fault.in_file(origin.name) from None
        try:
            content = json.loads(data)
            name = str(content.get("name") or content.get("expectation_suite_name") or origin.stem)
            expectations = [_expectation(each) for each in content["expectations"]]
            stated = (content.get("meta") or {}).get("input")
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            where = f", line {error.lineno}" if isinstance(error, json.JSONDecodeError) else ""
            raise ConfigError(
                f"{origin.name}{where}: this is no Great Expectations suite. Save one as JSON, with a list "
                'of "expectations" that each have a "type" and "kwargs".'
            ) from None
        suites.append(
            UserSuite(
                origin.name, digest, name, _input(origin.name, name, stated, expectations), expectations
            )
        )
    return tuple(suites)


def _expectation(saved: dict[str, Any]) -> dict[str, Any]:
    """Before version 1, Great Expectations wrote `expectation_type`."""
    kept = {name: saved[name] for name in ("severity", "description") if saved.get(name)}
    return {
        "type": str(saved.get("type") or saved["expectation_type"]),
        "kwargs": dict(saved["kwargs"]),
        **kept,
    }


def _input(file: str, name: str, stated: object, expectations: Sequence[dict[str, Any]]) -> str:
    used = {
        column
        for each in expectations
        for argument, value in each["kwargs"].items()
        if argument.startswith("column")
        for column in (map(str, value) if isinstance(value, list) else [str(value)])
    }
    guesses = [[each for each in INPUTS if each == stated]]
    if stated is None:
        guesses.append([each for each, own in INPUTS.items() if own & used])
        for title in (name, Path(file).stem):
            guesses.append([each for each in INPUTS if re.search(each.removesuffix("s"), title, re.I)])
    for found in guesses:
        if len(found) == 1:
            return found[0]
    raise ConfigError(
        f'{file}: nothing says which input this suite is for. Add "meta": {{"input": "positions"}} to it, '
        f"with one of {', '.join(INPUTS)}."
    )
