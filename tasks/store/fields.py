"""The kinds of column that a table can declare, and the columns that many tables share."""

from dataclasses import dataclass

import pyarrow as pa

from tasks.inputs.pnl import PNL, PNL_COLUMNS


@dataclass(frozen=True)
class Field:
    """One column: its name, its type in Parquet, the unit of its values, and what it means."""

    name: str
    type: pa.DataType
    unit: str
    meaning: str
    is_progress: bool = False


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


def progress(name: str, meaning: str) -> Field:
    """A text that moves on from `pending` by itself. That replaces no figure, so it is no restatement."""
    return Field(name, pa.string(), "text", meaning, is_progress=True)


def json_text(name: str, meaning: str) -> Field:
    return Field(name, pa.string(), "JSON", meaning)


def date(name: str, meaning: str) -> Field:
    return Field(name, pa.date32(), "date", meaning)


def time(name: str, meaning: str) -> Field:
    return Field(name, pa.timestamp("us", tz="UTC"), "UTC time", meaning)


# Columns that many tables share.
RUN_ID = text("run_id", "The run that wrote the row. Ids sort by time.")
AS_OF = date("as_of", "The business day whose close the row is of.")
RUN_DATE = date("run_date", "The day, in UTC, on which the run started.")
BOOK = text("book", "The book's full name.")
INSTRUMENT = text("instrument", "The instrument's name.")
MODEL = text("model", "The model's name.")
MODEL_OR_OFFICIAL = text(
    "model",
    "The model's name, or `official` for the firm's record. In `traffic_light`, a "
    "[regime](regimes.md) that backtests a VaR of its own has a record of its own, such as `official_frtb`.",
)
SOURCE_MODEL = text("source_model", "The model that made the VaR.")
HORIZON = count("horizon_days", "The business days that the forecast covers.")
CONFIDENCE = fraction("confidence", "The level of the VaR and ES, such as 0.99.")
REGIME = text("regime", "The [capital regime](regimes.md).")
STATUS = text("status", "`ok`, or the [reasons](statuses.md) why the row is flagged or withheld.")
PROVISIONAL = boolean("provisional", "Whether fewer than 250 days are on the record.")
GROSS_EXPOSURE = money(
    "gross_exposure", "The sum of the positions' sizes, long or short, without cash at home."
)
STRESS_PERIOD = (
    date("stress_start", "The first day of the stress period."),
    date("stress_end", "The last day of the stress period."),
)
REPORTED, *REPORTED_PARTS = (money(name, PNL.schema[name].meaning) for name in PNL_COLUMNS)
