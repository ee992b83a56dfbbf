"""The plain tables of `tailrun.toml`. `make docs` lists each key with the text below it."""

import re
from datetime import date, time
from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from pydantic import (
    AfterValidator,
    ConfigDict,
    Field,
    SecretStr,
    field_validator,
)

from tasks.quality.checks import CHECKS, Check, Severity
from tasks.quality.findings import Finding
from tasks.regimes import REGIMES
from tasks.settings.books import BookName
from tasks.settings.forgetting import Forgotten
from tasks.settings.section import AsList, Section, suggestion

Period = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]
Frequency = Period | Annotated[int, Field(ge=1, le=1000, strict=True)]
WindowLength = Annotated[int, Field(ge=50)]


class RiskSettings(Section):
    model: str = "evt_rob"
    """The official model: one of the catalogue, or of `[models]`."""
    option_model: str = "factor_evt"
    """Official instead while a book's options are [material](../models.md#the-model-of-a-book) to it."""
    book_models: dict[BookName, str] = Field(default_factory=dict)
    """The official model of some books, by name, whatever they hold."""
    challengers: Annotated[tuple[str, ...], AsList] = ()
    """Models that are run and backtested beside it."""
    window: WindowLength = 1000
    """The days of history that a model sees. A shorter one is used down to 250 days, and flagged."""
    refit: Frequency = "monthly"
    """How often parameters are estimated. A number is of business days, counted from 2000-01-03."""
    confidence: Annotated[tuple[float, ...], AsList] = (0.99, 0.975)
    """The levels of VaR and ES. 0.99 is always computed, and so are those that a regime backtests."""
    horizons: Annotated[tuple[Annotated[int, Field(ge=1, le=250)], ...], AsList] = (1, 10)
    """In days. 1 is always computed, and 10 under any capital regime. Those two are backtested."""
    paths: int = Field(10_000, ge=100, le=10_000_000)
    """How many paths are simulated for a horizon of several days."""
    seed: int = Field(0, ge=0)
    """The seed of every random draw."""
    multi_day: Literal["paths", "sqrt_time"] = "paths"
    """`sqrt_time` scales every model's one-day figures, and simulates nothing."""
    largest_contributors: int | None = Field(None, ge=1)
    """Keep only so many instruments of each book in `contributions`, and the rest as `(others)`."""

    @field_validator("confidence")
    @classmethod
    def _is_a_confidence(cls, levels: tuple[float, ...]) -> tuple[float, ...]:
        if not all(0.5 < level < 1 for level in levels):
            raise ValueError("a confidence lies between 0.5 and 1: write 0.99, not 0.01 or 99.")
        return levels


class ModelVariant(Section):
    """A catalogue model with other options. Every key but these three goes to the model."""

    model_config = ConfigDict(extra="allow")

    base: str
    """The catalogue model. Any other key is one of its options."""
    window: WindowLength | None = None
    """Its own, in place of `risk.window`."""
    refit: Frequency | None = None
    """Its own, in place of `risk.refit`."""


class BacktestSettings(Section):
    bases: Annotated[tuple[Literal["hypothetical", "actual", "clean"], ...], AsList, Field(min_length=1)] = (
        "hypothetical",
        "clean",
    )
    """The kinds of P&L that count. The official number of exceptions is the largest of theirs."""
    battery: Frequency | Literal["off"] = "quarterly"
    """How often all the statistical tests are run, on the period's last business day."""


def _regime_name(name: str) -> str:
    if name not in REGIMES:
        raise ValueError(f"there is no such regime. Choose from: {', '.join(REGIMES)}.")
    return name


RegimeName = Annotated[str, AfterValidator(_regime_name)]


class CapitalSettings(Section):
    regimes: Annotated[tuple[RegimeName, ...], AsList] = ("basel2",)
    """The [regimes](regimes.md) under which capital is computed. An empty list is none."""
    base_multiplier: float = Field(3.0, ge=3.0)
    """The multiplier before the plus factor, unless the [regime](regimes.md) has another setting."""
    frtb_base_multiplier: float = Field(1.5, ge=1.5)
    """The same under `frtb`."""
    plus_factor: Literal["daily", "quarterly"] = "daily"
    """How often the count of exceptions may change the multiplier."""
    stress_refresh: Frequency = "quarterly"
    """How often each book's stress period is searched for."""
    stress_period: tuple[date, date] | None = None
    """The first and the last day of a fixed stress period, in place of the search."""

    @field_validator("stress_period")
    @classmethod
    def _is_a_year(cls, period: tuple[date, date] | None) -> tuple[date, date] | None:
        if period and not 330 <= (period[1] - period[0]).days <= 400:
            raise ValueError("give the first and the last day of about twelve months.")
        return period


class IntervalSettings(Section):
    method: str = "nr"
    """How the interval around the official model's figures is found."""
    level: float = Field(0.90, gt=0, lt=1)
    """The probability that it holds the true figure."""
    replicates: int = Field(999, ge=19)
    """Each one refits the model, every day."""
    bias_corrected: bool = False
    """Whether its percentiles are corrected for bias."""


class QualitySettings(Section):
    severity: dict[str, Severity] = Field(default_factory=dict)
    """Your own severity for a check, by its name."""
    stale_days: int = Field(5, ge=2)
    """So many equal prices in a row are stale."""
    spike_sigmas: float = Field(7.0, gt=0)
    """The size of a spike, in recent standard deviations."""
    unmodelled_share: float = Field(0.01, ge=0, le=0.25)
    """The share of a book's gross exposure that may be left out for lack of prices."""
    suites: Annotated[tuple[str, ...], AsList] = ()
    """Files of your own Great Expectations suites."""
    forget: tuple[Forgotten, ...] | None = None
    """Rows that are gone on purpose: each entry has an `input`, a date `until`, and perhaps `names`."""

    @field_validator("severity")
    @classmethod
    def _names_adjustable_checks(cls, severity: dict[str, Severity]) -> dict[str, Severity]:
        adjustable = [name for name, check in CHECKS.items() if check.declared.is_adjustable]
        for name in severity:
            if name not in adjustable:
                raise ValueError(
                    f"{name!r} is no check whose severity can be set. {suggestion(name, adjustable)}"
                )
        return severity

    def severity_of(self, check: Check) -> Severity:
        """A check's severity: the user's own, or else the declared one."""
        return self.severity.get(check, check.declared.severity)

    def forgotten_until(self, input: str, name: str) -> date:
        """The last date of the rows of a book or an instrument that the user has said are not missed."""
        dates = [
            each.until
            for each in self.forget or ()
            if each.input == input and (each.names is None or name in each.names)
        ]
        return max(dates, default=date.min)

    def severity_for(self, finding: Finding) -> Severity:
        """A finding's severity: that of the expectation which it failed, or else that of its check."""
        return finding.severity or self.severity_of(finding.check)

    def weigh(self, finding: Finding) -> Severity:
        """The severity that a finding counts with. One that never touches a figure is only recorded."""
        return "info" if finding.is_moot else self.severity_for(finding)


class AlertSettings(Section):
    urls: Annotated[tuple[SecretStr, ...], AsList] = ()
    """Where alerts are sent: Apprise URLs, in which `${NAME}` is read from the environment."""


class ScheduleSettings(Section):
    cron: str = "30 18 * * 1-5"
    """When `tailrun serve` or a deployment runs."""
    timezone: str = "America/New_York"
    """That of `cron` and `cutoff`."""
    cutoff: time = time(23, 0)
    """A run waits for late files until this time next comes."""
    retry_minutes: float = Field(10, gt=0, le=1440)
    """How long it waits between tries."""

    @field_validator("cutoff")
    @classmethod
    def _is_local(cls, cutoff: time) -> time:
        if cutoff.tzinfo:
            raise ValueError('give a time of day like "23:00", with no offset: `timezone` applies.')
        return cutoff

    @field_validator("timezone")
    @classmethod
    def _is_a_timezone(cls, name: str) -> str:
        try:
            ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            raise ValueError(f"unknown time zone {name!r}: use a name like 'Europe/London'.") from None
        return name


class ComputeSettings(Section):
    workers: int | None = Field(None, ge=1)
    """The most cores to use. By default, all."""
    scheduler: str | None = None
    """The address of a Dask scheduler, whose workers are then used instead."""
    cache: str = ".tailrun-cache"
    """The folder that keeps what was read from unchanged inputs. An empty text turns it off."""
    memory_gb: float = Field(2.0, gt=0)
    """What a run should fit in. It decides how many days of a backfill are worked on at once."""

    @field_validator("scheduler")
    @classmethod
    def _is_an_address(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(r"(\w+://)?[^\s/@]+:\d{1,5}", address):
            raise ValueError('give the address of a Dask scheduler, like "tcp://dask.internal:8786".')
        return address


class ReportSettings(Section):
    enabled: bool = True
    """Whether each run writes the report."""
    history_days: int | None = Field(None, ge=250)
    """How many days are charted, if more than 250."""
    keep: Annotated[int, Field(ge=1, strict=True)] | Literal["all"] = 60
    """How many reports stay in the output folder."""


class CalendarSettings(Section):
    extra_holidays: tuple[date, ...] = ()
    """Days on which this exchange is closed after all."""
    extra_sessions: tuple[date, ...] = ()
    """Days on which it is open after all."""
