"""The `[scenarios]` tables: what each stress test does to the market."""

import datetime
import re
from functools import cached_property
from typing import Any, Literal, NamedTuple, Self

from pydantic import Field, field_validator, model_validator

from tasks.settings.curves import tenor_months
from tasks.settings.section import Section, suggestion

# From one close to another. The days of Lehman, 20 November 2008, Brexit and 2018 are those of the CFTC's
# test of 2019.
PERIODS = {
    "black_monday": ("1987-10-16", "1987-10-19"),
    "erm_crisis": ("1992-09-11", "1992-09-22"),
    "bond_sell_off_1994": ("1994-02-03", "1994-04-04"),
    "asian_crisis": ("1997-10-24", "1997-10-27"),
    "russia_ltcm": ("1998-08-14", "1998-10-08"),
    "technology_bust": ("2000-04-07", "2000-04-14"),
    "september_11": ("2001-09-10", "2001-09-21"),
    "lehman": ("2008-09-12", "2008-09-15"),
    "october_2008": ("2008-09-26", "2008-10-10"),
    "november_2008": ("2008-11-19", "2008-11-20"),
    "us_downgrade": ("2011-08-05", "2011-08-08"),
    "taper_tantrum": ("2013-06-18", "2013-06-25"),
    "swiss_franc": ("2015-01-14", "2015-01-15"),
    "brexit": ("2016-06-23", "2016-06-24"),
    "volatility_2018": ("2018-02-02", "2018-02-05"),
    "covid_worst_day": ("2020-03-13", "2020-03-16"),
    "covid_ten_days": ("2020-03-02", "2020-03-16"),
    "inflation_2022": ("2022-06-09", "2022-06-14"),
    "gilt_crisis": ("2022-09-22", "2022-09-27"),
    "silicon_valley_bank": ("2023-03-08", "2023-03-13"),
    "yen_carry": ("2024-07-31", "2024-08-05"),
}
# The reverse stress tests, which search for each book's worst run of so many days.
REVERSE = {"worst_day": 1, "worst_10_days": 10}
_BUILT_IN: dict[str, dict[str, Any]] = {
    **{name: {"from": first, "to": last} for name, (first, last) in PERIODS.items()},
    **{name: {"worst_days": days} for name, days in REVERSE.items()},
}
# What a limit can be on, besides a scenario. Each is a column of `summary`.
MEASURES = ("var", "es", "var_10d", "capital", "gross_exposure")
# The risk classes that a shock can name, each with its own unit.
SHOCK_CLASSES = {"equity": "%", "commodity": "%", "fx": "%", "rates": "bp", "credit": "bp", "volatility": ""}

_EXAMPLE_IN = {"%": "-20%", "bp": "+100bp", "": "+15"}
_SHOCK = re.compile(r"([-+−]?\d+(?:\.\d+)?) ?(%|bps?|)")


class Shock(NamedTuple):
    """The size of a move. `unit` is "%" of the level, "bp", or "" for points as they are quoted."""

    amount: float
    unit: str

    @classmethod
    def of(cls, text: object) -> "Shock":
        found = _SHOCK.fullmatch(text.strip()) if isinstance(text, str) else None
        if not found:
            raise ValueError(
                f'{text!r} is no shock. Write it in quotes, as "-20%", "+100bp" or, in points, "+15".'
            )
        shock = cls(float(found[1].replace("−", "-")), found[2].removesuffix("s"))
        if shock.unit == "%" and shock.amount < -100:
            raise ValueError(f"nothing can fall by {text}. Give at most 100%, or points.")
        return shock


class Scenario(Section):
    """A historical period, a set of shocks, or the search for each book's worst run of days."""

    first: datetime.date | None = Field(None, alias="from")
    """The close at which a historical period begins."""
    last: datetime.date | None = Field(None, alias="to")
    """The close at which it ends."""
    shocks: dict[str, str | dict[str, str]] | None = None
    """Sizes such as `-20%` or `+100bp`, by series, curve or risk class."""
    others: Literal["still", "regression"] = "still"
    """What the factors do that no shock names."""
    regressors: tuple[str, ...] = ()
    """The series or currencies that stand for their classes in that regression."""
    worst_days: int | None = Field(None, ge=1, le=250)
    """Search the whole history for each book's worst run of so many days."""

    @field_validator("shocks", mode="before")
    @classmethod
    def _are_shocks(cls, shocks: Any) -> Any:
        if not isinstance(shocks, dict):
            return shocks
        for name, given in shocks.items():
            by_tenor = given if isinstance(given, dict) else {None: given}
            for tenor, text in by_tenor.items():
                _check_shock(name, tenor, Shock.of(text))
        return shocks

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        has_dates = bool(self.first or self.last)
        if [has_dates, bool(self.shocks), bool(self.worst_days)].count(True) != 1:
            raise ValueError("give `from` and `to`, or `shocks`, or `worst_days`, and only one of these.")
        if has_dates and not (self.first and self.last and self.first < self.last):
            raise ValueError("`from` and `to` are two closes, the earlier first.")
        if self.others != "still" and not self.shocks:
            raise ValueError("`others` goes with `shocks`. Take it out.")
        if self.regressors and self.others != "regression":
            raise ValueError('`regressors` goes with `others = "regression"`. Add that, or take it out.')
        return self

    @cached_property
    def text(self) -> str:
        """The definition in JSON, as the `scenarios` table keeps it."""
        return self.model_dump_json(by_alias=True, exclude_defaults=True)

    def has_ended_by(self, as_of: datetime.date) -> bool:
        return self.last is None or self.last <= as_of


def _check_shock(name: str, tenor: str | None, shock: Shock) -> None:
    """Refuse a unit that does not suit a curve's tenor, or a risk class."""
    if tenor is not None:
        tenor_months(tenor)
        if shock.unit != "bp":
            raise ValueError(f'a curve moves in basis points, so write the shock to {name} like "+100bp".')
    if name in SHOCK_CLASSES and shock.unit not in (SHOCK_CLASSES[name], "%"):
        raise ValueError(f'write the shock to the class {name} like "{_EXAMPLE_IN[SHOCK_CLASSES[name]]}".')


def with_built_ins(tables: Any) -> Any:
    """The `[scenarios]` tables with the built-in ones filled in, each named in a list or left empty."""
    if isinstance(tables, list) and all(isinstance(name, str) for name in tables):
        tables = {name: {} for name in tables}
    if not isinstance(tables, dict):
        return tables
    for name, table in tables.items():
        if name in MEASURES:
            raise ValueError(f"{name!r} is a measure that limits can be on. Give the scenario another name.")
        if table == {} and name not in _BUILT_IN:
            raise ValueError(
                f"{name!r} is empty, and is no built-in scenario. {suggestion(name, list(_BUILT_IN))}"
            )
    return {name: _BUILT_IN[name] if table == {} else table for name, table in tables.items()}
