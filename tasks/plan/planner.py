"""Setting a request against the record, by the rules in `rules`."""

from collections.abc import Mapping
from datetime import date

import numpy as np

from riskmodels.numerics.arrays import Booleans
from tasks.assemble import RunInputs
from tasks.errors import ConfigError
from tasks.formats import restate_command
from tasks.inputs import PNL
from tasks.plan import rules
from tasks.plan.book_model import MaterialOptions, book_model
from tasks.plan.coverage import BookCoverage, Coverage
from tasks.plan.memory import longest_block
from tasks.plan.scenarios import ScenarioRecord
from tasks.plan.work import BookPlan, Plan
from tasks.portfolio.books import Book
from tasks.portfolio.front_office import FrontOffice
from tasks.portfolio.market import Market
from tasks.quality.price_flags import Texts
from tasks.runs import RunRequest
from tasks.settings.business_days import DayRange
from tasks.settings.config import Config
from tasks.settings.models import configured_models, is_known, named_model
from tasks.store import Store


def make_plan(config: Config, inputs: RunInputs, request: RunRequest, span: DayRange, store: Store) -> Plan:
    """The work for a request whose dates come to the business days of `span`."""
    days = inputs.days
    asked = span
    last_published = None
    if published := store.published_span():
        _check_currency(config, store, published[1])
        last_published = days.on_or_before(published[1])
        asked = _without_gap(span, DayRange(days.on_or_after(published[0]), last_published))
    newest = max(asked.last, last_published or 0)
    reach = rules.RESTATEMENT_REACH if request.is_restatement else rules.LOOKBACK
    scanned = DayRange(max(asked.first - rules.LOOKBACK, 0), min(asked.last + reach, newest))

    record = store.following(config.books)
    is_asked = asked.mask(len(days))
    coverage = Coverage(config, record, days, scanned, inputs.lists_options)
    planner = _Planner(
        config,
        inputs.market,
        asked=is_asked,
        to_restate=span.mask(len(days)) & request.is_restatement,
        last_scanned=scanned.last,
        newest=newest,
        has_options=inputs.lists_options,
    )
    scenarios = ScenarioRecord(config, record, days, scanned, may_add=is_asked & (not request.is_restatement))
    books = {
        name: planner.plan(book, coverage.of(book.origin), inputs.front_office.get(name), scenarios)
        for name, book in inputs.books.items()
    }
    plan = Plan(
        request=request,
        days=days,
        asked=asked,
        last_published=last_published,
        newest=newest,
        models=planner.models,
        books=books,
        scenarios=scenarios.by_day,
        longest_block=longest_block(config, inputs, asked),
    )
    _check_calendar(plan, store, scanned)
    return plan


def _without_gap(span: DayRange, published: DayRange) -> DayRange:
    """A request's days, widened so that none is left between them and the published ones."""
    return DayRange(min(span.first, published.last + 1), max(span.last, published.first - 1))


def _check_calendar(plan: Plan, store: Store, scanned: DayRange) -> None:
    """Refuse a calendar that closes a published day, which would take its exceptions out of the count."""
    days = plan.days
    published = store.read("summary", *days.span_around(scanned), ["as_of"])["as_of"].unique().to_pylist()
    closed = sorted(set(published) - set(days.dates.tolist()))
    first, last = days.span_around(plan.asked)
    if kept := [day for day in closed if not (plan.request.is_restatement and first <= day <= last)]:
        command = restate_command(days.date(max(days.on_or_before(kept[0]), 0)), max(published))
        raise ConfigError(
            f"{kept[0]} is published, and the calendar now has it as closed. Set the calendar or its "
            f"extra_holidays back, or take the day off the record with {command}"
        )


def _check_currency(config: Config, store: Store, as_of: date) -> None:
    currency = config.base_currency
    published = store.read("summary", as_of, as_of, ["currency"])["currency"].to_pylist()
    if others := set(published) - {currency}:
        raise ConfigError(
            f"{store.folder} is published in {min(others)}, and base_currency is now {currency}. One record "
            "cannot mix the two: set it back, or set `output` to a new folder and backfill it."
        )


class _Planner:
    """What plans one book after another, and collects the `models` that they need."""

    def __init__(
        self,
        config: Config,
        market: Market,
        asked: Booleans,
        to_restate: Booleans,
        last_scanned: int,
        newest: int,
        has_options: bool,
    ) -> None:
        self.models = configured_models(config, has_options)
        self._config = config
        self._market = market
        self._asked = asked
        self._to_restate = to_restate
        self._newest = newest
        self._day = np.arange(len(asked))
        self._is_scanned = self._day <= last_scanned
        self._never = np.zeros(len(asked), bool)

    def plan(
        self, book: Book, coverage: BookCoverage, front_office: FrontOffice | None, record: ScenarioRecord
    ) -> BookPlan:
        """One book's work.

        The rules see the desk's whole record, under all its names. The work is that under this one.
        """
        config = self._config
        exists = self._day >= book.first_day
        named = book.is_named
        options = MaterialOptions(book, self._market)
        official, published, was_withheld = self._official_record(book, coverage)
        asked = self._asked & exists
        restated = self._to_restate & published & exists

        # A figure that is on the record can become official only by a restatement.
        again = restated | (was_withheld & np.isnan(coverage.models[config.risk.model].var))
        to_choose = self._to_choose_for(book, options, official, published, again)
        for day in np.flatnonzero(to_choose).tolist():
            official[day] = book_model(config, book, options, day)
        forecast = self._forecasts(book, coverage, official, exists, restated)
        has_new_official = self._any([days & (official == model) for model, days in forecast.items()])
        intervals = stress = self._never
        if config.intervals:
            intervals = rules.to_accompany(has_new_official, asked, coverage.has_interval)
            intervals &= official == config.risk.model
            intervals &= ~options.among(intervals & named)
        if config.stressed_regimes:
            stress = rules.to_accompany(has_new_official, asked, coverage.has_stress)

        scenarios = rules.to_accompany(has_new_official, asked, record.has_all(book.origin)) & record.has_any
        in_pnl_file = self._day >= front_office.first_day if front_office else self._never
        expects_pnl = self._expects_pnl(book, coverage, in_pnl_file)
        pnl_changes = self._pnl_changes(book, coverage, front_office, expects_pnl)

        # Nothing is computed for a day that will have no official forecast.
        on_record = (published | has_new_official) & exists
        changed = on_record & self._any([pnl_changes, intervals, stress, scenarios, *forecast.values()])
        valued = rules.to_value(changed) & on_record
        judged = rules.to_judge(changed) & on_record & named
        undercounted = self._undercounted(coverage, forecast, published, has_new_official, restated)
        return BookPlan(
            origin=book.origin,
            first_day=book.first_day,
            is_named=named,
            forecast={model: days & named for model, days in forecast.items() if (days & named).any()},
            intervals=intervals & named,
            stress=stress & named,
            scenarios=scenarios & named,
            judged=judged,
            valued=valued & named,
            scored=(valued | (rules.to_rescore(restated) & on_record)) & named,
            restated=restated,
            official=official,
            has_material_options=options.among(rules.with_eves(judged)),
            was_withheld=was_withheld,
            published_var={
                model: np.where(restated & (model in forecast), np.nan, covered.var)
                for model, covered in coverage.models.items()
            },
            published_fit={
                model: np.where(restated, np.datetime64("NaT"), covered.fit_date)
                for model, covered in coverage.models.items()
            },
            expects_pnl=expects_pnl,
            in_pnl_file=in_pnl_file,
            undercounted=undercounted & named,
        )

    def _official_record(self, book: Book, coverage: BookCoverage) -> tuple[Texts, Booleans, Booleans]:
        """Each day's official model, whether the day is published, and whether it was withheld.

        A published day keeps the model that was official then.
        """
        usual = self._config.pinned_model(book.name) or self._config.risk.model
        official = np.full(len(self._day), usual, object)
        for name, model in coverage.models.items():
            official[model.is_official] = name
        models = coverage.models.values()
        was_withheld = self._any([model.is_official & np.isnan(model.var) for model in models])
        return official, self._any([model.is_official for model in models]), was_withheld

    def _to_choose_for(
        self, book: Book, options: MaterialOptions, official: Texts, published: Booleans, again: Booleans
    ) -> Booleans:
        """The days with options whose model is to be chosen: new ones, and those that are computed `again`.

        The choice is between two models. A day that was published under a third keeps it.
        """
        risk = self._config.risk
        if self._config.pinned_model(book.name) or not options.are_held.any():
            return self._never
        may_have_work = self._asked | (np.logical_or.accumulate(published) & self._is_scanned)
        is_open = (~published | again) & ((official == risk.model) | (official == risk.option_model))
        return np.asarray(options.are_held & is_open & rules.with_eves(may_have_work))

    def _forecasts(
        self, book: Book, coverage: BookCoverage, official: Texts, exists: Booleans, restated: Booleans
    ) -> dict[str, Booleans]:
        """The days on which each model forecasts, for the models that have any."""
        forecast = {}
        published = self._any([model.is_official for model in coverage.models.values()])
        for name, model in coverage.models.items():
            is_official = official == name
            withheld = model.is_official & np.isnan(model.var)
            if name in self._config.model_names:
                gaps = rules.gaps_in_record(model.has_rows, model.var) & self._is_scanned
                days = rules.to_forecast(self._asked, model.is_complete, gaps, restated)
            elif name in (self._config.risk.option_model, self._config.pinned_model(book.name)):
                # It has rows only for the days on which it is official.
                gaps = published & np.isnan(model.var) & self._is_scanned
                days = rules.to_forecast(self._asked, model.is_complete, gaps, restated) & is_official
                days |= rules.to_forecast_when_dropped(model.has_rows, withheld, restated)
            else:
                days = rules.to_forecast_when_dropped(model.has_rows, withheld, restated)
            days = days & exists
            if days.any() and self._adopt(name, is_needed=bool((restated & is_official).any())):
                forecast[name] = days
        return forecast

    def _expects_pnl(self, book: Book, coverage: BookCoverage, in_pnl_file: Booleans) -> Booleans:
        """The days for which the front office owes a figure."""
        was_reporting = coverage.front_office.astype(bool) & bool(self._config.inputs.sources_of(PNL))
        return rules.expects_pnl(was_reporting | in_pnl_file, book.is_open(self._day - 1))

    def _pnl_changes(
        self, book: Book, coverage: BookCoverage, front_office: FrontOffice | None, expects_pnl: Booleans
    ) -> Booleans:
        """The days whose published P&L may gain something, from the front office or from our own prices."""
        has_come = front_office.has_come if front_office else self._never
        theirs = rules.front_office_changes(coverage.front_office, has_come, expects_pnl, self._newest)
        ours = coverage.lacks_hypothetical & (self._day > book.first_day)
        return (theirs | ours) & coverage.has_pnl

    def _undercounted(
        self,
        coverage: BookCoverage,
        forecast: Mapping[str, Booleans],
        published: Booleans,
        has_new_official: Booleans,
        restated: Booleans,
    ) -> Booleans:
        """The published days whose official count, or any model's, leaves out days that are now added."""
        by_record = [rules.undercounted(published, has_new_official & ~published, restated)]
        for model, days in forecast.items():
            has_rows = coverage.models[model].has_rows
            by_record.append(rules.undercounted(has_rows, days & ~has_rows, restated))
        return self._any(by_record)

    def _adopt(self, model: str, is_needed: bool) -> bool:
        """Take in a model that is on the record but is no longer run, if it is still defined."""
        if model not in self.models and is_known(self._config, model):
            self.models[model] = named_model(self._config, model)
        if is_needed and model not in self.models:
            raise ConfigError(
                f"{model!r} was the official model on days to be recomputed, and {self._config.path.name} no "
                f"longer defines it. Put its [models.{model}] table back; the `runs` table has a copy."
            )
        return model in self.models

    def _any(self, masks: list[Booleans]) -> Booleans:
        return np.asarray(np.logical_or.reduce([self._never, *masks]))
