"""Where an input is kept, and the options that settle what it leaves ambiguous."""

import datetime
import re
from contextlib import suppress
from enum import StrEnum
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    SecretStr,
    ValidationError,
    field_validator,
    model_validator,
)

from tasks.errors import ConfigError
from tasks.settings.currencies import CURRENCIES

BUCKET_SCHEMES = ("s3", "s3a", "gs", "gcs", "abfs", "abfss")
_ADDRESS = re.compile(r"(?P<scheme>[A-Za-z][\w+]+)://(?P<rest>.*)")
_DEFAULT_TIMEOUT = 600.0
_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " "}

# The values that `where` asks of a column, or under "not" those that it turns away.
Wanted = tuple[str, ...] | dict[Literal["not"], tuple[str, ...]]
Side = Literal["buy", "sell", "long", "short", "none", "signed", "close", "expiry", "split", "cancel"]
_ONLY_OF_TRADES = ("close", "expiry", "split", "cancel")


class Only(StrEnum):
    """The mark of an option that only one input has."""

    PRICES = "prices"
    POSITIONS = "positions"


class Source(BaseModel):
    """A path or glob, relative to the configuration file or in a bucket; or a database's URL and a query.

    A bare string stands for `{ path = ... }`. Each option is also a flag, whose help is its first paragraph.
    """

    model_config = ConfigDict(
        extra="forbid", frozen=True, hide_input_in_errors=True, use_attribute_docstrings=True
    )

    path: str = ""
    """A file or a glob, or the same in a bucket."""
    url: SecretStr | None = None
    """A database's SQLAlchemy URL, in place of a path."""
    query: str | None = None
    """The SQL to send to it."""
    timeout: float | None = Field(default=None, gt=0, le=86_400)
    """How many seconds a database or S3 may take: 600, unless this is given."""
    kind: Literal["prices", "returns", "holdings", "trades"] | None = None
    """What the file holds."""
    unit: Literal["percent", "fraction", "log"] | None = None
    """That of returns, or of the coupons in holdings that have `terms`."""
    book: Annotated[str | None, Only.POSITIONS] = Field(default=None, min_length=1)
    """The book of holdings that name none."""
    date: Annotated[datetime.date | None, Only.POSITIONS] = None
    """The date of holdings that give none."""
    terms: Annotated[dict[str, str | float | dict[str, str | float]], Only.POSITIONS] = Field(
        default_factory=dict
    )
    """What bonds' and options' lines lack, such as `curve`: one value, or a table by any cell."""
    stamps: Annotated[Literal["start", "end"] | None, Only.PRICES] = None
    """When daily bars are stamped."""
    instrument: Annotated[str | None, Only.PRICES] = Field(default=None, min_length=1)
    """The name of a price file's one instrument."""
    date_format: str | None = None
    """The form of the dates, in `strptime` codes."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark."""
    columns: dict[str, str] = Field(default_factory=dict)
    """Which header is which column. For prices the keys are `date, time, instrument, price, close`.

    For positions, `short` names a second column of amounts, which are taken off.
    """
    scale: dict[str, Annotated[float, Field(gt=0, allow_inf_nan=False)]] = Field(default_factory=dict)
    """What to multiply a column of amounts by: `{ value = 1000 }` if it is in thousands. Not for prices."""
    ignore: tuple[str, ...] = ()
    """Headers to leave out."""
    where: dict[str, Wanted] = Field(default_factory=dict)
    """The rows to read, by a value or a list of values for each header: `{ Status = "Filled" }`.

    Case does not matter, and `""` is an empty cell. `{ ISIN = { not = "" } }` picks all the others.
    """
    sides: Annotated[dict[str, Side], Only.POSITIONS] = Field(default_factory=dict)
    """What the words in a column of sides mean: `{ Erwerb = "buy", Abgang = "sell", Ertrag = "none" }`.

    `long` and `short` are those of holdings. `none` leaves the row out, and `signed` keeps its amount's sign.
    `close` moves a position towards zero, by the row's quantity or else wholly; so does `expiry`, which may
    be of more than is held. `split` adds the new shares, unless an override does. `cancel` takes back a trade
    of its size. A word also stands for the cells that begin with it. A column of money has `+` and `-`.

    Holdings without such a column may have headings instead. Each holds until the next that is not `none`.
    """
    last_row_of: Annotated[tuple[str, ...], Only.POSITIONS] = Field(default=(), max_length=2)
    """The header of the trades' ids, where a later row replaces an earlier one: `["Trade ID"]`.

    A second header is that of the id to which an amendment points. Rows go by their files' names, then from
    the top. A row replaces from its own date on, even if `where` leaves it out: the trade is then gone.
    """
    sheet: str | None = None
    """The sheet, where several hold a table."""
    header_row: int | None = Field(default=None, ge=1)
    """The row that names the columns. But for positions, it is among the first 100."""
    separator: str | None = None
    """One character, or `tab` or `space`."""
    encoding: str | None = None
    """The code page, such as `cp1250`."""
    timezone: str | None = None
    """The zone of times written without one. For times in UTC, the zone of their market."""
    rates: Annotated[str | None, Only.PRICES] = None
    """That series named like `USD` are exchange rates: `per EUR` or `in USD`."""
    layout_checked: datetime.date | None = None
    """When you last checked how it is read. A new date accepts a layout that has changed."""

    def __hash__(self) -> int:
        return hash((self.path, self.query))

    @model_validator(mode="before")
    @classmethod
    def _from_path(cls, value: Any) -> Any:
        return {"path": value} if isinstance(value, str) else value

    @model_validator(mode="after")
    def _is_in_one_place(self) -> Self:
        if bool(self.path) == bool(self.url) or bool(self.url) != bool((self.query or "").strip()):
            raise ValueError("give either a `path`, or a database's `url` and a `query`.")
        if self.unit and self.kind != "returns" and not (self.terms and self.unit != "log"):
            raise ValueError('`unit` is that of returns. Add kind = "returns", or remove it.')
        if self.kind != "trades" and (
            sides := [each for each in self.sides.values() if each in _ONLY_OF_TRADES]
        ):
            raise ValueError(f'"{sides[0]}" in `sides` is for trades. Add kind = "trades", or remove it.')
        if self.kind != "trades" and self.last_row_of:
            raise ValueError('`last_row_of` is for trades. Add kind = "trades", or remove it.')
        return self

    @field_validator("path")
    @classmethod
    def _holds_no_secret(cls, path: str) -> str:
        """A path goes on the record as it is written."""
        address = _ADDRESS.match(path)
        if address and address["scheme"].lower() not in BUCKET_SCHEMES:
            raise ValueError(
                "must be a file, or begin with s3://, gs:// or abfs://. For a database, give `url` and "
                "`query`"
            )
        if address and re.search(r"^[^/]*:.*@|\?\w+=", address["rest"]):
            raise ValueError("must hold no credentials and no parameters. Put those in the environment")
        return path

    @property
    def is_in_bucket(self) -> bool:
        return _ADDRESS.match(self.path) is not None

    @property
    def is_glob(self) -> bool:
        return re.search(r"[*?\[]", self.path) is not None

    @property
    def seconds_allowed(self) -> float:
        return self.timeout or _DEFAULT_TIMEOUT

    @field_validator("where", mode="before")
    @classmethod
    def _as_lists_of_text(cls, where: Any) -> Any:
        if not isinstance(where, dict):
            return where
        return {
            title: {word: _texts(values) for word, values in wanted.items()}
            if isinstance(wanted, dict) and wanted
            else _texts(wanted)
            for title, wanted in where.items()
        }

    @field_validator("date_format")
    @classmethod
    def _names_a_day(cls, value: str | None) -> str | None:
        if value is None:
            return None
        example = datetime.datetime(2021, 11, 23, tzinfo=datetime.UTC)
        with suppress(ValueError, re.error):
            if datetime.datetime.strptime(example.strftime(value), value).date() == example.date():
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


def _texts(values: Any) -> list[Any]:
    """A list of cells' texts. One value stands for a list of one, and a whole number or a date for text."""
    if values in ([], (), {}):
        raise ValueError("must give at least one value for each header")
    listed = values if isinstance(values, list | tuple) else [values]
    return [str(each).strip() if isinstance(each, str | int | datetime.date) else each for each in listed]


# The input that each such option belongs to.
OWNERS = {
    name: mark
    for name, field in Source.model_fields.items()
    for mark in field.metadata
    if isinstance(mark, Only)
}


def source_from_flags(path: str, options: dict[str, Any]) -> Source:
    """A source from a command line, whose errors name the flags."""
    try:
        return Source.model_validate(options | {"path": path})
    except ValidationError as error:
        lines = []
        for problem in error.errors():
            flag = "".join(f"--{str(name).replace('_', '-')}: " for name in problem["loc"][:1])
            cause = problem["msg"].removeprefix("Value error, ").removesuffix(".")
            lines.append(f"{flag.replace('--path: ', 'The path ')}{cause}.")
        raise ConfigError("\n".join(lines)) from None
