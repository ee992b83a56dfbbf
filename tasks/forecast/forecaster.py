"""One model's VaR and ES for a book, day by day, in money."""

import hashlib
import json
import math
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np

from riskmodels.models.base import Fit, Request, Risk
from riskmodels.models.blend import Blend, BlendFit
from riskmodels.models.fallback import forecast_or_fall_back, refit_status
from tasks.forecast.accidents import contained
from tasks.forecast.figure import Figure
from tasks.forecast.job import Job
from tasks.forecast.refit import Fitted, Refitter
from tasks.forecast.statuses import flags_of_the_fit, for_option_book, with_input_flags
from tasks.forecast.window import Window, resemblance
from tasks.portfolio.positions import Positions
from tasks.quality.reasons import OK, Reason, Status, read_status
from tasks.settings.config import REGULATORY_CONFIDENCE
from tasks.settings.models import NamedModel

# Below this ratio of net to gross exposure, compounding a path would lose more to rounding than it adds.
_NEUTRAL = 1e-9


@dataclass(frozen=True, slots=True)
class Forecast:
    """One day's VaR and ES in money, and how they came about. A withheld day's are NaN, and have no fit."""

    risks: tuple[Figure, ...]
    window: Window | None = None
    fit: Fit | None = None
    request: Request | None = None
    source: Fitted | None = None  # the estimation that `fit` comes from
    consulted: list[Fitted] = field(default_factory=list)  # every estimation that was tried
    shocked: dict[int, Window] = field(default_factory=dict)  # by horizon, where the moves were scaled to it

    @property
    def is_withheld(self) -> bool:
        return math.isnan(self.risks[0].var)


class Forecaster:
    """One book's forecasts under one model. A blend and a backtest reuse the days that it remembers."""

    def __init__(self, job: Job, named: NamedModel, colleagues: dict[str, "Forecaster"]) -> None:
        self.job = job
        self.named = named
        self.refitter = Refitter(job, named)
        self.holdings = self.refitter.modelled.holdings
        self.members = [shared_forecaster(job, member, colleagues) for member in named.members]
        # The place of the 1-day 99% figures among a day's risks.
        self._headline = job.request.confidences.index(REGULATORY_CONFIDENCE)
        self._recent: dict[int, Forecast] = {}
        self._seeding = hashlib.blake2b(
            json.dumps([job.seed, job.plan.origin, named.name]).encode(), digest_size=8
        )

    def on(self, day: int) -> Forecast:
        if day not in self._recent:
            self._recent = {other: kept for other, kept in self._recent.items() if abs(other - day) <= 1}
            self._recent[day] = self._blend(day) if self.members else self._forecast(day)
        return self._recent[day]

    def var(self, day: int) -> float:
        """The 1-day 99% VaR."""
        return self.on(day).risks[self._headline].var

    def with_members(self) -> list["Forecaster"]:
        return [self, *(nested for member in self.members for nested in member.with_members())]

    def var_without_refit(self, day: int, positions: Positions) -> float:
        """The 1-day 99% VaR of other positions on the day, from the parameters of the day before."""
        if isinstance(self.named.model, Blend):
            return self._blend_without_refit(self.named.model, day, positions)
        today = self.refitter.before_refit(day, positions)
        if not today.scale or today.is_perfect_hedge:
            return 0.0
        before = self.on(day - 1)
        if before.fit is None or before.window is None:
            return math.nan
        scale = self.refitter.rescaling(before.window, today, least_correlation=-math.inf)
        request = Request(self.job.request.confidences, seed=self._seed(day), net_ratio=0.0)
        try:
            risks = before.fit.update(today.returns, scale or 1.0).forecasts(request)
        except Exception as error:
            contained(error)
            return math.nan
        return risks[self._headline].var * today.scale

    def _blend_without_refit(self, model: Blend, day: int, positions: Positions) -> float:
        figures = [member.var_without_refit(day, positions) for member in self.members]
        parts = [
            Risk(var=var, es=var, confidence=REGULATORY_CONFIDENCE, horizon=1, scaling="none")
            for var in figures
        ]
        fit = self.on(day - 1).fit
        shares = fit.shares if isinstance(fit, BlendFit) else None
        return model.combine(parts, shares).var if np.isfinite(figures).all() else math.nan

    def _forecast(self, day: int) -> Forecast:
        window = self.refitter.window(day)
        if isinstance(window, str):
            return Forecast(self._uniform(math.nan, Status.withheld(window)))
        request = self._request(day)
        has_options = self.job.plan.has_material_options[day]
        if not (self.named.is_by_factor or has_options):
            return self._modelled(window, request)
        one_day = self._modelled(window, replace(request, horizons=(1,)))
        if one_day.is_withheld:
            return replace(one_day, risks=self._uniform(math.nan, one_day.risks[0].status))
        risks = one_day.risks
        shocked = {}
        for horizon in request.horizons[1:]:
            shocked[horizon] = self.refitter.shocked(window, horizon)
            risks += self._instant_shock(one_day, shocked[horizon], replace(request, horizons=(horizon,)))
        if has_options:
            risks = tuple(map(for_option_book, risks))
        return replace(one_day, risks=risks, shocked=shocked)

    def _instant_shock(self, one_day: Forecast, window: Window, request: Request) -> tuple[Figure, ...]:
        """Several days' figures as the one-day figures of larger moves (Basel Committee 1996, B.4)."""
        flags = self._input_flags(window, one_day.risks[self._headline].var)
        (horizon,) = request.horizons
        if not window.scale:
            return self._uniform(0.0, flags, request)

        def attempt() -> Fit:
            if one_day.fit is None or one_day.window is None:
                return self.refitter.model.fit(window.returns)
            ratio, _ = resemblance(window.pnl, one_day.window.pnl)
            return one_day.fit.update(window.returns, ratio)

        try:
            outcome = forecast_or_fall_back([attempt], window.returns, replace(request, horizons=(1,)))
        except Exception as error:
            return self._uniform(math.nan, Status.withheld(contained(error)), request)
        flags = flags_of_the_fit(one_day.risks[self._headline]) + flags
        risks = _in_money(outcome.risks, window.scale, flags)
        return tuple(risk._replace(horizon=horizon, scaling="scaled_moves") for risk in risks)

    def _modelled(self, window: Window, request: Request) -> Forecast:
        """The model's own figures for a window, from the day's fit or else from a fallback."""
        day = window.day
        if not window.scale:
            return Forecast(self._uniform(0.0, self._input_flags(window, 0.0), request))
        try:
            outcome = forecast_or_fall_back(self.refitter.attempts(window), window.returns, request)
        except Exception as error:
            withheld = self._uniform(math.nan, Status.withheld(contained(error)), request)
            return Forecast(withheld, consulted=self.refitter.consulted)
        consulted = self.refitter.consulted
        scale = window.scale
        source = None if outcome.attempt is None else consulted[outcome.attempt]
        flags = self._input_flags(window, outcome.risks[self._headline].var * scale)
        if source and self.named.model.has_parameters and Reason.SHORT_HISTORY not in flags.reasons:
            flags += self._short_fit(source, day)
        if source and source.window.day == day and (earlier := self.refitter.fit_before(window)):
            flags += read_status(refit_status(outcome.fit, earlier, REGULATORY_CONFIDENCE))
        risks = _in_money(outcome.risks, scale, flags)
        return Forecast(
            risks, window=window, fit=outcome.fit, request=request, source=source, consulted=consulted
        )

    def _input_flags(self, window: Window, var: float) -> Status:
        """What is amiss with the model's input, as far as it could matter to a VaR of this size."""
        length = self.named.window
        short_histories = self.refitter.short_histories
        flags = self.job.doubts[length].status(self.holdings.row(window.day), var)
        flags += self.refitter.modelled.status(window.day) + short_histories.status(window.day)
        if window.scale and len(window.returns) < length:
            flags += Status.of(Reason.SHORT_HISTORY, f"{len(window.returns)} of {length} days")
        if window.scale and self.refitter.filtered:
            flags += self.refitter.filtered.status(window.day, short_histories.passed_over(window.day))
        if window.scale and window.is_rounding_noise:
            flags += Status.of(
                Reason.ROUNDING_NOISE,
                "the positions all but cancel, and the prices' last digits are most of what is left",
            )
        return flags

    def _short_fit(self, source: Fitted, day: int) -> Status:
        """A flag if the fit in use lacks days, as it does once a price file has rolled on past its first."""
        known = len(source.window.returns)
        length = self.named.window
        if (lost := self.refitter.lost_fit(source, day)) is not None:
            return Status.of(Reason.CHANGED_FIT, f"today's inputs no longer allow the fit of {lost}")
        if known >= length:
            return OK
        return Status.of(
            Reason.SHORT_HISTORY,
            f"{known} of {length} days for the fit of {self.job.dates[source.window.day]}",
        )

    def _blend(self, day: int) -> Forecast:
        assert isinstance(self.named.model, Blend)
        parts = [member.on(day) for member in self.members]
        for part in parts:
            if part.is_withheld:
                return Forecast(part.risks)
        fits = [part.fit for part in parts if part.fit]
        fit = BlendFit.of(self.named.model, fits) if fits else None
        of_members = zip(*(map(Figure.as_risk, part.risks) for part in parts), strict=True)
        shares = fit.shares if fit else None
        risks = tuple(Figure.of(self.named.model.combine(own, shares)) for own in of_members)
        if not fit:
            return Forecast(risks)
        longest = max(parts, key=lambda part: len(part.window.pnl) if part.window else 0)
        sources = [part.source for part in parts if part.source]
        newest = max(sources, key=lambda source: source.window.day, default=None)
        return Forecast(
            risks,
            window=longest.window,
            fit=fit,
            request=self._request(day),
            source=newest,
            shocked=longest.shocked,
        )

    def _request(self, day: int) -> Request:
        asked = self.job.request
        return Request(
            confidences=asked.confidences,
            horizons=asked.horizons,
            seed=self._seed(day),
            paths=asked.paths,
            net_ratio=self._net_ratio(day),
            multi_day=asked.multi_day,
        )

    def _net_ratio(self, day: int) -> float:
        """Net over gross exposure, by which a path's days compound. With 0 they add up."""
        holdings = self.holdings
        row = holdings.row(day)
        is_neutral = abs(holdings.net[row]) < _NEUTRAL * holdings.gross[row]
        if is_neutral or self.job.plan.has_material_options[day]:
            return 0.0
        compounding = 1 - holdings.weight_of_adding_up(day)
        return compounding * float(holdings.net[row] / (holdings.gross[row] or 1.0)) if compounding else 0.0

    def _seed(self, day: int) -> int:
        """A seed of 63 bits from the firm's seed, the book, the model and the date, and from nothing else."""
        digest = self._seeding.copy()
        digest.update(self.job.dates[day : day + 1].astype("<i8").tobytes())
        return int.from_bytes(digest.digest()) >> 1

    def _uniform(self, figure: float, status: Status, request: Request | None = None) -> tuple[Figure, ...]:
        """The same figure as VaR and ES at every horizon and confidence: 0 if empty, NaN if withheld."""
        keys = product((request or self.job.request).horizons, self.job.request.confidences)
        return tuple(
            Figure(
                var=figure,
                es=figure,
                confidence=confidence,
                horizon=horizon,
                scaling="none",
                status=status,
            )
            for horizon, confidence in keys
        )


def _in_money(risks: tuple[Risk, ...], scale: float, input_flags: Status) -> tuple[Figure, ...]:
    """A model's figures, which are returns, as amounts, and with the flags on its inputs."""
    return tuple(with_input_flags(Figure.of(risk, scale), input_flags) for risk in risks)


def shared_forecaster(job: Job, named: NamedModel, colleagues: dict[str, Forecaster]) -> Forecaster:
    """The model's forecaster among the `colleagues`, added if need be, so that no model is fitted twice."""
    if named.name not in colleagues:
        colleagues[named.name] = Forecaster(job, named, colleagues)
    return colleagues[named.name]
