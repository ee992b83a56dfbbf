"""How a published table and its columns are declared. docs/tables.md is made from the declarations."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import pyarrow as pa


@dataclass(frozen=True)
class Field:
    """One column: its name, its type in Parquet, the unit of its values, and what it means."""

    name: str
    type: pa.DataType
    unit: str
    meaning: str


@dataclass(frozen=True)
class TableSpec:
    """One table. Its rows are filed by the month ("M") or the year ("Y") of their `dated_by` column."""

    meaning: str
    key_fields: tuple[Field, ...]
    other_fields: tuple[Field, ...]
    period: Literal["M", "Y"] = "M"
    dated_by: str = "as_of"
    # Columns that a later format added. They come last, so that the others keep their places.
    added_fields: tuple[Field, ...] = ()

    @cached_property
    def key(self) -> tuple[str, ...]:
        return tuple(field.name for field in self.key_fields)

    @cached_property
    def fields(self) -> tuple[Field, ...]:
        run_id = () if RUN_ID.name in self.key else (RUN_ID,)
        return (*self.key_fields, *self.other_fields, *run_id, *self.added_fields)

    @cached_property
    def schema(self) -> pa.Schema:
        return pa.schema({field.name: field.type for field in self.fields})


def money(name: str, meaning: str) -> Field:
    return Field(name, pa.float64(), "base currency", meaning)


def fraction(name: str, meaning: str) -> Field:
    return Field(name, pa.float64(), "fraction", meaning)


def number(name: str, meaning: str, unit: str = "number") -> Field:
    return Field(name, pa.float64(), unit, meaning)


def count(name: str, meaning: str, unit: str = "days") -> Field:
    return Field(name, pa.int64(), unit, meaning)


def boolean(name: str, meaning: str) -> Field:
    return Field(name, pa.bool_(), "true or false", meaning)


def text(name: str, meaning: str) -> Field:
    return Field(name, pa.string(), "text", meaning)


def json_text(name: str, meaning: str) -> Field:
    return Field(name, pa.string(), "JSON", meaning)


def date(name: str, meaning: str) -> Field:
    return Field(name, pa.date32(), "date", meaning)


def time(name: str, meaning: str) -> Field:
    return Field(name, pa.timestamp("us", tz="UTC"), "UTC time", meaning)


# Columns that many tables share.
RUN_ID = text("run_id", "The run that wrote the row. Ids sort by time.")
AS_OF = date("as_of", "The business day whose close the row is of.")
BOOK = text("book", "The book's full name.")
INSTRUMENT = text("instrument", "The instrument's name.")
MODEL = text("model", "The model's name.")
HORIZON = count("horizon_days", "The business days that the forecast covers.")
CONFIDENCE = fraction("confidence", "The level of the VaR and ES, such as 0.99.")
REGIME = text("regime", "`basel2`, `basel2.5` or `frtb`.")
STATUS = text("status", "`ok`, or the [reasons](statuses.md) why the row is flagged or withheld.")
GROSS_EXPOSURE = money(
    "gross_exposure", "The sum of the positions' sizes, long or short, without cash at home."
)
STRESS_PERIOD = (
    date("stress_start", "The first day of the stress period."),
    date("stress_end", "The last day of the stress period."),
)
REPORTED = money("reported", "The front office's P&L, with everything in it.")
REPORTED_PARTS = (
    money("fees", "The fees within `reported`."),
    money("commissions", "The commissions within `reported`."),
    money("net_interest", "The net interest within `reported`."),
    money("reserves", "The change in reserves within `reported`."),
    money("intraday", "The result of intraday trading within `reported`."),
)
