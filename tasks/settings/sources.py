"""Where an input file is, and the options that settle what it leaves ambiguous."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, Literal
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator

from tasks.errors import ConfigError
from tasks.settings.currencies import CURRENCIES

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}


class Source(BaseModel):
    """A path or glob, relative to the configuration file. A bare string stands for `{ path = ... }`."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    path: str = Field(min_length=1)
    instrument: str | None = Field(default=None, min_length=1)
    date_format: str | None = None
    decimal: Literal[".", ","] | None = None
    columns: dict[str, str] = Field(default_factory=dict)
    ignore: tuple[str, ...] = ()
    sheet: str | None = None
    header_row: int | None = Field(default=None, ge=1)
    separator: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    rates: str | None = None

    def __hash__(self) -> int:
        return hash(self.path)

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @field_validator("date_format")
    @classmethod
    def _names_a_day(cls, value: str | None) -> str | None:
        if value is None:
            return None
        example = datetime(2021, 11, 23, tzinfo=UTC)
        with suppress(ValueError, re.error):
            if datetime.strptime(example.strftime(value), value).date() == example.date():
                return value
        raise ValueError('must give the day, month and year in strptime codes, such as "%d/%m/%Y"')

    @field_validator("separator")
    @classmethod
    def _one_character(cls, value: str | None) -> str | None:
        if value is None:
            return None
        value = _SEPARATOR_NAMES.get(value, value)
        if len(value) != 1 or not value.isascii() or value in '"\r\n\0':
            raise ValueError('must be one character such as ";", or "tab" or "space"')
        return value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        try:
            "a".encode("utf-8" if value is None else value)
        except (LookupError, ValueError):
            raise ValueError('must name a text encoding, such as "cp1252"') from None
        return value

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, value: str | None) -> str | None:
        try:
            ZoneInfo("UTC" if value is None else value)
        except (ZoneInfoNotFoundError, ValueError, OSError):
            raise ValueError('must name a time zone, such as "Europe/Berlin" or "UTC"') from None
        return value

    @field_validator("rates")
    @classmethod
    def _names_a_currency(cls, value: str | None) -> str | None:
        if value is not None and not re.fullmatch("(per|in) [A-Z]{3}", value):
            raise ValueError(
                'must be like "per EUR" (so much of each currency for a euro) or "in USD" (dollars for each)'
            )
        return value

    def series_name(self, name: str) -> str:
        """In a file of exchange rates, a series that is named after one currency is that of a pair."""
        if self.rates is None or name not in CURRENCIES:
            return name
        way, other = self.rates.split()
        return other + name if way == "per" else name + other


def source_from_flags(path: str, options: dict[str, Any]) -> Source:
    """A source from a command line, whose errors name the flags."""
    try:
        return Source.model_validate(options | {"path": path})
    except ValidationError as error:
        lines = [
            f"--{str(problem['loc'][0]).replace('_', '-')}: {problem['msg'].removeprefix('Value error, ')}."
            for problem in error.errors()
        ]
        raise ConfigError("\n".join(lines)) from None
