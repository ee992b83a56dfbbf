"""The settings of `tailrun.toml`."""

import os
import re
import zlib
from dataclasses import replace
from datetime import date, time
from pathlib import Path
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    SecretStr,
    field_validator,
    model_validator,
)

from tasks.quality.checks import CHECKS, Finding, Severity
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Calendar
from tasks.settings.curves import CurveSettings
from tasks.settings.scenarios import Scenario, Shock, with_built_ins
from tasks.settings.section import AsList, Section, suggestion
from tasks.settings.sources import Source

OFFICIAL = "official"
# The firm's record under FRTB, which backtests an equally weighted VaR of the last 12 months (MAR32.18).
OFFICIAL_FRTB = "official_frtb"
REGULATORY_CONFIDENCE = 0.99
DESK_CONFIDENCE = 0.975
CAPITAL_HORIZON = 10

Period = Literal["daily", "weekly", "monthly", "quarterly", "yearly"]
Frequency = Period | Annotated[int, Field(ge=1, le=1000, strict=True)]
Regime = Literal["basel2", "basel2.5", "frtb"]
Sources = Annotated[tuple[Source, ...], AsList, Field(min_length=1)]
Window = Annotated[int, Field(ge=50)]


class InputSettings(Section):
    prices: Sources
    positions: Annotated[tuple[Source, ...], AsList] = ()
    pnl: Sources | None = None
    instruments: Sources | None = None
    overrides: Sources | None = None
    limits: Sources | None = None
    sensitivities: Sources | None = None

    @model_validator(mode="after")
    def _has_books(self) -> Self:
        if not (self.positions or self.sensitivities):
            raise ValueError("`positions` is required. Name the file that says what the books hold.")
        return self

    @property
    def every_source(self) -> list[Source]:
        return [source for _, sources in self for source in sources or ()]


class RiskSettings(Section):
    model: str = "evt_rob"
    option_model: str = "factor_evt"
    challengers: Annotated[tuple[str, ...], AsList] = ()
    window: Window = 1000
    refit: Frequency = "monthly"
    confidence: Annotated[tuple[float, ...], AsList] = (0.99, 0.975)
    horizons: Annotated[tuple[Annotated[int, Field(ge=1, le=250)], ...], AsList] = (1, 10)
    paths: int = Field(10_000, ge=100, le=10_000_000)
    seed: int = Field(0, ge=0)
    multi_day: Literal["paths", "sqrt_time"] = "paths"
    largest_contributors: int | None = Field(None, ge=1)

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
    window: Window | None = None
    refit: Frequency | None = None


class BacktestSettings(Section):
    bases: Annotated[tuple[Literal["hypothetical", "actual", "clean"], ...], AsList, Field(min_length=1)] = (
        "hypothetical",
        "clean",
    )
    battery: Frequency | Literal["off"] = "quarterly"


class CapitalSettings(Section):
    regimes: Annotated[tuple[Regime, ...], AsList] = ("basel2",)
    base_multiplier: float = Field(3.0, ge=3.0)
    frtb_base_multiplier: float = Field(1.5, ge=1.5)
    plus_factor: Literal["daily", "quarterly"] = "daily"
    stress_refresh: Frequency = "quarterly"
    stress_period: tuple[date, date] | None = None

    @field_validator("stress_period")
    @classmethod
    def _is_a_year(cls, period: tuple[date, date] | None) -> tuple[date, date] | None:
        if period and not 330 <= (period[1] - period[0]).days <= 400:
            raise ValueError("give the first and the last day of about twelve months.")
        return period


class IntervalSettings(Section):
    method: str = "nr"
    level: float = Field(0.90, gt=0, lt=1)
    replicates: int = Field(999, ge=19)
    bias_corrected: bool = False


class QualitySettings(Section):
    severity: dict[str, Severity] = Field(default_factory=dict)
    stale_days: int = Field(5, ge=2)
    spike_sigmas: float = Field(7.0, gt=0)
    unmodelled_share: float = Field(0.01, ge=0, le=0.25)
    suites: Annotated[tuple[str, ...], AsList] = ()

    @field_validator("severity")
    @classmethod
    def _names_adjustable_checks(cls, severity: dict[str, Severity]) -> dict[str, Severity]:
        adjustable = [name for name, check in CHECKS.items() if check.adjustable]
        for name in severity.keys() - set(adjustable):
            raise ValueError(
                f"{name!r} is no check whose severity can be set. {suggestion(name, adjustable)}"
            )
        return severity

    def severity_of(self, check: str) -> Severity:
        return self.severity.get(check, CHECKS[check].severity)

    def severity_for(self, finding: Finding) -> Severity:
        """That of the expectation which it failed, or else that of its check."""
        return finding.severity or self.severity_of(finding.check)

    def weigh(self, finding: Finding) -> Severity:
        """A finding that never touches a figure is only recorded."""
        return "info" if finding.is_moot else self.severity_for(finding)


class AlertSettings(Section):
    urls: Annotated[tuple[SecretStr, ...], AsList] = ()


class ScheduleSettings(Section):
    cron: str = "30 18 * * 1-5"
    timezone: str = "America/New_York"
    cutoff: time = time(23, 0)
    retry_minutes: float = Field(10, gt=0, le=1440)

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
    scheduler: str | None = None
    cache: str = ".tailrun-cache"
    memory_gb: float = Field(2.0, gt=0)

    @field_validator("scheduler")
    @classmethod
    def _is_an_address(cls, address: str | None) -> str | None:
        if address is not None and not re.fullmatch(r"(\w+://)?[^\s/@]+:\d{1,5}", address):
            raise ValueError('give the address of a Dask scheduler, like "tcp://dask.internal:8786".')
        return address


class ReportSettings(Section):
    enabled: bool = True
    history_days: int | None = Field(None, ge=250)
    keep: Annotated[int, Field(ge=1, strict=True)] | Literal["all"] = 60


class CalendarSettings(Section):
    extra_holidays: tuple[date, ...] = ()
    extra_sessions: tuple[date, ...] = ()


class Config(Section):
    base_currency: str = "USD"
    calendar: str = "XNYS"
    extra_holidays: tuple[date, ...] = ()
    calendars: dict[str, CalendarSettings] = Field(default_factory=dict)
    output: str = "output"
    inputs: InputSettings
    books: BookSettings = BookSettings()
    curves: dict[str, CurveSettings] = Field(default_factory=dict)
    risk: RiskSettings = RiskSettings()
    models: dict[str, ModelVariant] = Field(default_factory=dict)
    backtest: BacktestSettings = BacktestSettings()
    capital: CapitalSettings = CapitalSettings()
    intervals: IntervalSettings | None = None
    limits: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    scenarios: Annotated[dict[str, Scenario], BeforeValidator(with_built_ins)] = Field(default_factory=dict)
    quality: QualitySettings = QualitySettings()
    alerts: AlertSettings = AlertSettings()
    schedule: ScheduleSettings = ScheduleSettings()
    compute: ComputeSettings = ComputeSettings()
    report: ReportSettings = ReportSettings()
    _path: Path = PrivateAttr(Path("tailrun.toml"))

    @field_validator("base_currency")
    @classmethod
    def _is_a_currency(cls, code: str) -> str:
        if not re.fullmatch("[A-Z]{3}", code):
            raise ValueError('give three capital letters, like "EUR".')
        return code

    @model_validator(mode="after")
    def _official_is_reserved(self) -> Self:
        for name in {OFFICIAL, OFFICIAL_FRTB}.intersection(
            (*self.models, self.risk.model, self.risk.option_model, *self.risk.challengers)
        ):
            raise ValueError(f"the model name {name!r} is reserved for the firm's record: choose another.")
        return self

    @model_validator(mode="after")
    def _shocks_suit_what_they_move(self) -> Self:
        for scenario, settings in self.scenarios.items():
            for name, size in (settings.shocks or {}).items():
                if isinstance(size, dict) and name not in self.curves:
                    raise ValueError(
                        f"the scenario {scenario!r} shocks {name!r} by tenor, and there is no such curve. "
                        "Add it under [curves]."
                    )
                if isinstance(size, str) and self.curve_of_shock(name) and Shock.of(size).unit == "%":
                    raise ValueError(
                        f"the scenario {scenario!r} moves {name!r} by {size}, which could mean two things. "
                        'Write it like "+100bp".'
                    )
                if isinstance(size, str) and name in self.curves and Shock.of(size).unit != "bp":
                    raise ValueError(
                        f"the scenario {scenario!r} moves the curve {name!r} by {size}. Write it like "
                        '"+100bp".'
                    )
        return self

    def curve_of_shock(self, name: str) -> str | None:
        """The curve that a name stands for, in whole or for one tenor or series."""
        for own, curve in self.curves.items():
            if name in (own, *curve.nodes.values(), *(f"{own} {tenor}" for tenor in curve.nodes)):
                return own
        return None

    @property
    def path(self) -> Path:
        return self._path

    @property
    def folder(self) -> Path:
        return self._path.parent

    @property
    def cache_folder(self) -> Path | None:
        """Each configuration has its own, since a run clears out what it did not use."""
        own = f"{self._path.stem}-{zlib.crc32(os.fsencode(self._path.absolute())):08x}"
        return self.folder / Path(self.compute.cache).expanduser() / own if self.compute.cache else None

    @property
    def output_folder(self) -> Path:
        return self.folder / Path(self.output).expanduser()

    @property
    def business_calendar(self) -> Calendar:
        own = self.calendar_named(self.calendar)
        return replace(own, extra_holidays=(*self.extra_holidays, *own.extra_holidays))

    def calendar_named(self, name: str) -> Calendar:
        amended = self.calendars.get(name, CalendarSettings())
        return Calendar(name, amended.extra_holidays, amended.extra_sessions)

    @property
    def model_names(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((self.risk.model, *self.risk.challengers)))

    @property
    def regimes(self) -> tuple[Regime, ...]:
        return tuple(dict.fromkeys(self.capital.regimes))

    @property
    def longest_window(self) -> int:
        return max([self.risk.window, *(variant.window or 0 for variant in self.models.values())])

    @property
    def stressed_regimes(self) -> tuple[Regime, ...]:
        """Those that need a stress period."""
        return tuple(regime for regime in self.regimes if regime != "basel2")

    @property
    def headline_regime(self) -> Regime | None:
        """The regime of the summary, the report and the alerts."""
        return next(iter(self.regimes), None)

    @property
    def confidences(self) -> tuple[float, ...]:
        """The configured levels, and those that the traffic light and the regimes need."""
        desk = [DESK_CONFIDENCE] if "frtb" in self.regimes else []
        return tuple(sorted({*self.risk.confidence, REGULATORY_CONFIDENCE, *desk}))

    @property
    def horizons(self) -> tuple[int, ...]:
        """The configured horizons, and those that the traffic light and the regimes need."""
        return tuple(sorted({*self.risk.horizons, 1, *([CAPITAL_HORIZON] if self.regimes else [])}))


def counted_model(regime: str | None, model: str = OFFICIAL) -> str:
    """Whose exceptions count for a model under a regime."""
    return OFFICIAL_FRTB if regime == "frtb" else model
