"""The settings of `tailrun.toml`."""

import os
import zlib
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Annotated, Self

from pydantic import (
    BeforeValidator,
    Field,
    PrivateAttr,
    field_validator,
    model_validator,
)

from tasks.regimes import REGIMES, own_records, regime_named
from tasks.settings.books import BookSettings
from tasks.settings.calendars import Calendar
from tasks.settings.currencies import checked_code
from tasks.settings.curves import CurveSettings
from tasks.settings.inputs import InputSettings
from tasks.settings.scenarios import Scenario, Shock, with_built_ins
from tasks.settings.section import Section
from tasks.settings.tables import (
    AlertSettings,
    BacktestSettings,
    CalendarSettings,
    CapitalSettings,
    ComputeSettings,
    IntervalSettings,
    ModelVariant,
    QualitySettings,
    ReportSettings,
    RiskSettings,
    ScheduleSettings,
)

OFFICIAL = "official"
REGULATORY_CONFIDENCE = 0.99
CAPITAL_HORIZON = 10


class Config(Section):
    base_currency: str = "USD"
    """The currency of every figure. It is fixed once a day is published."""
    calendar: str = "XNYS"
    """The business days: a name from `exchange_calendars`, or `weekdays` or `24/7`."""
    extra_holidays: tuple[date, ...] = ()
    """Closures that the calendar lacks."""
    calendars: dict[str, CalendarSettings] = Field(default_factory=dict)
    """Corrections to the project's calendar, or an instrument's."""
    output: str = "output"
    """The output folder."""
    inputs: InputSettings
    """Where the inputs are. Each is a path, a glob, a table of options, or a list of these."""
    books: BookSettings = BookSettings()
    """Which books there are, and when they move or close."""
    curves: dict[str, CurveSettings] = Field(default_factory=dict)
    """A curve of interest rates."""
    risk: RiskSettings = RiskSettings()
    """The models, and the figures that they give."""
    models: dict[str, ModelVariant] = Field(default_factory=dict)
    """A model of your own."""
    backtest: BacktestSettings = BacktestSettings()
    """What the forecasts are judged against."""
    capital: CapitalSettings = CapitalSettings()
    """The capital requirement."""
    intervals: IntervalSettings | None = None
    """Intervals for the estimation error. They are off unless this table is there."""
    limits: dict[str, Annotated[float, Field(gt=0)]] = Field(default_factory=dict)
    """A limit on the one-day VaR, by book."""
    scenarios: Annotated[dict[str, Scenario], BeforeValidator(with_built_ins)] = Field(default_factory=dict)
    """A stress test. An empty table chooses the built-in one of that name."""
    quality: QualitySettings = QualitySettings()
    """The checks on the inputs."""
    alerts: AlertSettings = AlertSettings()
    """Who is told of trouble."""
    schedule: ScheduleSettings = ScheduleSettings()
    """The evening run."""
    compute: ComputeSettings = ComputeSettings()
    """Cores, memory and the cache. None of these changes a figure."""
    report: ReportSettings = ReportSettings()
    """The morning report."""
    _path: Path = PrivateAttr(Path("tailrun.toml"))

    @field_validator("base_currency")
    @classmethod
    def _is_a_currency(cls, code: str) -> str:
        return checked_code(code)

    @model_validator(mode="after")
    def _official_is_reserved(self) -> Self:
        reserved = firm_records()
        for name in (*self.models, *self.model_names, *self.models_of_some_books):
            if name in reserved:
                raise ValueError(
                    f"the model name {name!r} is reserved for the firm's record: choose another."
                )
        return self

    @model_validator(mode="after")
    def _each_book_has_one_model(self) -> Self:
        for name, model in self.risk.book_models.items():
            if (other := self.pinned_model(name)) != model:
                raise ValueError(
                    f"risk.book_models gives {name!r} the model {model!r}, and {other!r} under another of "
                    "its names. Keep one: it follows the book when that moves."
                )
        return self

    @model_validator(mode="after")
    def _shocks_suit_what_they_move(self) -> Self:
        for scenario, settings in self.scenarios.items():
            for name, size in (settings.shocks or {}).items():
                if fault := self._fault_of_shock(name, size):
                    raise ValueError(f"the scenario {scenario!r} {fault}")
        return self

    def _fault_of_shock(self, name: str, size: str | dict[str, str]) -> str | None:
        """What is wrong with a shock to a curve, in words that follow the scenario's name."""
        if isinstance(size, dict):
            if name not in self.curves:
                return f"shocks {name!r} by tenor, and there is no such curve. Add it under [curves]."
            return None
        unit = Shock.of(size).unit
        if self.curve_of_shock(name) and unit == "%":
            return f'moves {name!r} by {size}, which could mean two things. Write it like "+100bp".'
        if name in self.curves and unit != "bp":
            return f'moves the curve {name!r} by {size}. Write it like "+100bp".'
        return None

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
        """This configuration's own folder in the cache, since a run clears out what it did not use."""
        if not self.compute.cache:
            return None
        checksum = zlib.crc32(os.fsencode(self._path.absolute()))
        return self.folder / Path(self.compute.cache).expanduser() / f"{self._path.stem}-{checksum:08x}"

    @property
    def output_folder(self) -> Path:
        return self.folder / Path(self.output).expanduser()

    @property
    def business_calendar(self) -> Calendar:
        own = self.calendar_named(self.calendar)
        return replace(own, extra_holidays=(*self.extra_holidays, *own.extra_holidays))

    def calendar_named(self, name: str) -> Calendar:
        """A calendar, with the corrections that `[calendars]` gives for it."""
        amended = self.calendars.get(name, CalendarSettings())
        return Calendar(name, amended.extra_holidays, amended.extra_sessions)

    @property
    def model_names(self) -> tuple[str, ...]:
        """The official model and the challengers, each once."""
        return tuple(dict.fromkeys((self.risk.model, *self.risk.challengers)))

    @property
    def models_of_some_books(self) -> tuple[str, ...]:
        """The model for options and the pinned ones. Unless challengers, they run only where official."""
        return tuple(dict.fromkeys((self.risk.option_model, *self.risk.book_models.values())))

    def pinned_model(self, book: str) -> str | None:
        """The model that `risk.book_models` gives a book, under this or any other of its names."""
        origin = self.books.origin(book)
        pinned = self.risk.book_models.items()
        return next((model for name, model in pinned if self.books.origin(name) == origin), None)

    @property
    def regimes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.capital.regimes))

    @property
    def longest_window(self) -> int:
        return max([self.risk.window, *(variant.window or 0 for variant in self.models.values())])

    @property
    def stressed_regimes(self) -> tuple[str, ...]:
        """The configured regimes that have a stress period."""
        return tuple(name for name in self.regimes if REGIMES[name].stress)

    @property
    def needs_whole_history(self) -> bool:
        """Whether a regime looks at all the prices that there are, and not only at the models' windows."""
        return any(REGIMES[name].needs_whole_history for name in self.regimes)

    @property
    def headline_regime(self) -> str | None:
        """The regime of the summary, the report and the alerts."""
        return next(iter(self.regimes), None)

    @property
    def confidences(self) -> tuple[float, ...]:
        """The configured levels, and those that the traffic light and the regimes need."""
        backtested = [level for name in self.regimes for level in REGIMES[name].confidences]
        return tuple(sorted({*self.risk.confidence, REGULATORY_CONFIDENCE, *backtested}))

    @property
    def horizons(self) -> tuple[int, ...]:
        """The configured horizons, and those that the traffic light and the regimes need."""
        return tuple(sorted({*self.risk.horizons, 1, *([CAPITAL_HORIZON] if self.regimes else [])}))


def counted_model(regime: str | None, model: str = OFFICIAL) -> str:
    """Whose exceptions count for a model under a regime."""
    own_record = regime_named(regime).own_record if regime else None
    return own_record or model


def firm_records() -> list[str]:
    """The names in `traffic_light` that are no model's: the official record, and each regime's own."""
    return [OFFICIAL, *own_records()]
