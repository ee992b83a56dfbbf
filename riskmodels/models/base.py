"""What every model offers: `Model.fit` gives a `Fit`, and a `Fit` gives `Risk` records."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from riskmodels.display.descriptions import (
    SCALING_WORDS,
    as_day,
    as_percent,
    diagnostics_table,
    parameter_table,
)
from riskmodels.display.summary import Summary, SummaryPart, Table
from riskmodels.errors import ModelError, OptionError
from riskmodels.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from riskmodels.models.history import History, Weights

MultiDay = Literal["paths", "sqrt_time"]


@dataclass(frozen=True, slots=True)
class Request:
    """The figures wanted from one fit: every confidence at every horizon, from one set of paths.

    `net_ratio` is net over gross exposure. With it as r, daily returns y give a path the return
    (Π(1 + r·y) − 1) / r: exact for one long (1) or short (−1) position, and the plain sum at 0.

    confidences: the levels, like 0.99.
    horizons: the numbers of business days.
    seed, paths: the seed and the number of simulated paths.
    multi_day: "paths", or "sqrt_time" to scale one day's figures.

    >>> fit = riskmodels.model("evt_rob").fit(returns)
    >>> [risk.horizon for risk in fit.forecasts(riskmodels.Request((0.99,), (1, 10)))]
    [1, 10]
    """

    confidences: tuple[float, ...] = (0.99,)
    horizons: tuple[int, ...] = (1,)
    seed: int = 0
    paths: int = 10_000
    net_ratio: float = 1.0
    multi_day: MultiDay = "paths"


@dataclass(frozen=True, slots=True)
class Risk:
    """VaR and ES as losses (positive in the usual case), in the unit of the returns.

    `scaling` is `none` at one day, else `paths` or `sqrt_time` (or, in the pipeline, `scaled_moves`).
    `status` is `ok`, or the reasons for doubt, joined by "; ".

    var, es: the figures.
    confidence, horizon: their level, and the business days that they cover.

    >>> risk = riskmodels.model("hs").fit(returns).forecast(0.975)
    >>> round(risk.var, 4), round(risk.es, 4)
    (0.02, 0.0259)
    """

    var: float
    es: float
    confidence: float
    horizon: int
    scaling: str
    status: str = "ok"

    def __str__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _summary(self) -> Summary:
        title = f"{self.horizon}-day forecast at {as_percent(self.confidence)}"
        if self.scaling in SCALING_WORDS:
            title += f", {SCALING_WORDS[self.scaling]}"
        return Summary(title, [Table(("VaR", "ES", "status"), [(self.var, self.es, self.status)])])


@dataclass(frozen=True, slots=True)
class Estimate:
    """One estimation, for the record. `confidence` is None unless the model is fitted per level.

    params, standard_errors: by name, in the unit of the returns.
    diagnostics: such as the log-likelihood and the tail's shape.
    weights: each day's weight under the robust estimator, and else None.

    >>> (estimate,) = riskmodels.model("evt_rob").fit(returns).estimates()
    >>> round(estimate.params["beta"], 2)
    0.79
    """

    confidence: float | None
    params: dict[str, float]
    diagnostics: dict[str, float]
    standard_errors: dict[str, float]
    weights: Floats | None = None


@dataclass(frozen=True, slots=True)
class CatalogueChoice:
    """How a model was asked for: the catalogue's entry, and the options that replace its defaults."""

    name: str
    summary: str
    defaults: Mapping[str, object]
    options: Mapping[str, object]

    def rows(self) -> list[tuple[str, str]]:
        """The settings, for a model's summary. The entry's words hold only if no option was given."""
        method = [] if self.options else [("method", self.summary)]
        settings = {**self.defaults, **self.options}
        shown_apart = ("members", "multi_day")
        return method + [(key, str(value)) for key, value in settings.items() if key not in shown_apart]


class Model(ABC):
    """An immutable, picklable recipe. It holds no data.

    >>> riskmodels.model("ensemble").has_distribution
    True
    """

    _choice: CatalogueChoice | None = None  # set by `riskmodels.model`

    @property
    @abstractmethod
    def has_parameters(self) -> bool:
        """Whether `fit` estimates anything that `Fit.update` then holds fixed."""

    @property
    @abstractmethod
    def has_paths(self) -> bool:
        """Whether several days are simulated, not scaled by √time."""

    @property
    @abstractmethod
    def has_distribution(self) -> bool:
        """Whether `Fit.probability` is available."""

    @property
    def has_regressor(self) -> bool:
        """Whether `fit` needs a `regressor`."""
        return False

    @abstractmethod
    def check(self, request: Request, observations: int) -> None:
        """Raise `OptionError` if no history of this length could ever answer the request.

        request: the figures that will be wanted.
        observations: the number of returns.

        >>> riskmodels.model("hs").check(riskmodels.Request((0.99,)), 250)
        """

    @abstractmethod
    def fit(self, returns: ArrayLike, *, weights: Weights = None, regressor: ArrayLike | None = None) -> Fit:
        """Estimate the model, and give its `Fit`. Raises `InputError` or `FitError`.

        returns: simple returns as fractions, oldest first; or a frame of them, with a column an instrument.
        weights: for a frame, each column's share of the book, by name or in order.
        regressor: for a model that has one, its value at each return's close, such as the day's range.

        >>> frame = returns.to_frame("today").assign(yesterday=returns.shift(fill_value=0))
        >>> fit = riskmodels.model("ensemble").fit(frame, weights=[0.5, -0.5])
        >>> round(fit.forecast().var, 2)
        0.03
        """

    def __repr__(self) -> str:
        return str(self._summary())

    def _repr_html_(self) -> str:
        return self._summary()._repr_html_()

    def _summary(self) -> Summary:
        settings = self._choice.rows() if self._choice else []
        forecasts = ("forecasts", "a distribution" if self.has_distribution else "VaR and ES only")
        return Summary(f"Model {name_of(self)}", [Table((), [*settings, self._summary_row(), forecasts])])

    def _summary_row(self) -> tuple[str, str]:
        """What this kind of model adds to its summary."""
        return "several days", SCALING_WORDS["paths" if self.has_paths else "sqrt_time"]


def name_of(model: Model) -> str:
    """A model's name with the options that it was given, like `evt_rob(c=6)`."""
    choice = model._choice
    if choice is None:
        return type(model).__name__
    listed = ", ".join(f"{key}={_written_option(value)}" for key, value in choice.options.items())
    return f"{choice.name}({listed})" if listed else choice.name


def _written_option(value: object) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_written_option, value))}]"
    return name_of(value) if isinstance(value, Model) else repr(value)


class Fit(ABC):
    """A model's parameters, and its state after the last return. Immutable, and safe to share.

    >>> fit = riskmodels.model("evt_rob").fit(returns)
    >>> list(fit.params)
    ['mu', 'phi', 'omega', 'alpha', 'gamma', 'beta']
    """

    model: Model
    returns: Floats
    history: History | None = None

    @property
    @abstractmethod
    def params(self) -> dict[str, float]:
        """The parameters by name, in the unit of the returns."""

    @abstractmethod
    def update(
        self,
        returns: ArrayLike,
        scale: float = 1.0,
        *,
        weights: Weights = None,
        regressor: ArrayLike | None = None,
    ) -> Fit:
        """Keep the parameters, restated for returns `scale` times as large, and run them over `returns`.

        Volatility and tail are brought up to date. The result depends on the parameters and the
        arguments alone, and `update(fit.returns)` forecasts exactly what `fit` does.

        weights, regressor: as in `Model.fit`. A frame without weights keeps this fit's.

        >>> fit = riskmodels.model("evt_rob").fit(returns[:-20])
        >>> round(fit.update(returns[20:]).forecast().var, 3)
        0.048
        """

    @abstractmethod
    def forecasts(self, request: Request) -> tuple[Risk, ...]:
        """One finite `Risk` for each horizon (outer) and confidence (inner), or a `ModelError`.

        request: the levels and horizons.

        >>> fit = riskmodels.model("evt_rob").fit(returns)
        >>> [round(risk.var, 3) for risk in fit.forecasts(riskmodels.Request((0.975, 0.99)))]
        [0.037, 0.048]
        """

    @abstractmethod
    def estimates(self, confidences: Sequence[float] = (0.99,)) -> tuple[Estimate, ...]:
        """What was estimated to forecast at these levels, with diagnostics.

        confidences: they matter only to CAViaR, which has an `Estimate` for each.

        >>> len(riskmodels.model("caviar_as").fit(returns).estimates([0.975, 0.99]))
        2
        """

    def probability(self, outcomes: ArrayLike) -> Floats:
        """The forecast probability of a next-day return this low or lower. NaN stays NaN.

        outcomes: returns, in the unit of those that were fitted.

        >>> riskmodels.model("evt_rob").fit(returns).probability([-0.05]).round(3)
        array([0.009])
        """
        raise OptionError("This model forecasts single quantiles, not a distribution.")

    def quantiles(self, probabilities: ArrayLike) -> Floats:
        """The next day's returns that have these probabilities: the inverse of `probability`.

        >>> riskmodels.model("evt_rob").fit(returns).quantiles([0.01, 0.99]).round(3)
        array([-0.048,  0.035])
        """
        raise OptionError("This model forecasts single quantiles, not a distribution.")

    def past_var(self, confidence: float = 0.99) -> Floats:
        """The one-day VaR of each of `returns`, under these parameters.

        It is in sample, and so no backtest.

        confidence: that of the VaR, like 0.99.

        >>> fit = riskmodels.model("evt_rob").fit(returns)
        >>> int((fit.returns < -fit.past_var(0.99)).sum())
        9
        """
        raise OptionError("This model has no VaR for the days that it was fitted to.")

    @property
    def dated_returns(self) -> pd.Series[float]:
        """`returns`, labelled as they were given."""
        return self._dated(self.returns, "return")

    def dated_past_var(self, confidence: float = 0.99) -> pd.Series[float]:
        """`past_var`, labelled like the returns.

        confidence: that of the VaR, like 0.99.

        >>> round(float(riskmodels.model("evt_rob").fit(returns).dated_past_var()["2018-02-05"]), 3)
        0.041
        """
        return self._dated(self.past_var(confidence), "var")

    def _dated(self, values: Floats, name: str) -> pd.Series[float]:
        import pandas as pd

        return pd.Series(values, self.history.dates if self.history else None, name=name, copy=True)

    def summary(self, confidence: float = 0.99) -> Summary:
        """The parameters with their standard errors, the information criteria, and the next day's figures.

        confidence: that of the figures.
        The result prints as text, and as HTML in a notebook.

        >>> print(riskmodels.model("garch_t").fit(returns).summary())
        garch_t, fitted to 1,250 returns from 2014-01-14 to 2018-12-31
        ...
        parameter   estimate  standard error      t
        mu ...
        """
        title = f"{name_of(self.model)}, fitted to {len(self.returns):,} returns"
        if self.history and (dates := self.history.dates) is not None:
            title += f" from {as_day(dates[0])} to {as_day(dates[-1])}"
        level = as_percent(confidence)
        parts: list[SummaryPart] = []
        try:
            parts += self._summary_tables(confidence)
            risk = self.forecast(confidence)
            parts.append(f"Next day at {level}: VaR {risk.var:.4g}, ES {risk.es:.4g}. Status: {risk.status}.")
        except ModelError as error:
            parts.append(f"It has no forecast at {level}. {error}")
        return Summary(title, parts)

    def _summary_tables(self, confidence: float) -> list[Table]:
        tables = []
        for estimate in self.estimates([confidence]):
            tables.append(parameter_table(estimate.params, estimate.standard_errors))
            tables.append(diagnostics_table(self._information_criteria(estimate) | estimate.diagnostics))
        return [table for table in tables if table.rows]

    def _information_criteria(self, estimate: Estimate) -> dict[str, float]:
        """The log-likelihood with the AIC and the BIC, for a fit that has a likelihood."""
        return {}

    def plot(self, confidence: float = 0.99) -> Figure:
        """A Plotly figure of the returns against their one-day VaR, and of the volatility if there is one.

        confidence: that of the VaR, like 0.99.

        >>> [trace.name for trace in riskmodels.model("evt_rob").fit(returns).plot().data]
        ['Return', 'Exception', 'VaR', 'Volatility']
        """
        from riskmodels.display.figures import fit_figure  # Plotly's import is slow

        var = self.dated_past_var(confidence)
        title = f"{name_of(self.model)}: returns and their {as_percent(confidence)} VaR, in sample"
        return fit_figure(title, self.dated_returns, var, self._plotted_volatility())

    def _plotted_volatility(self) -> pd.Series[float] | None:
        """Each day's volatility, for a fit that has one that moves."""
        return None

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def forecast(
        self,
        confidence: float = 0.99,
        horizon: int = 1,
        seed: int = 0,
        *,
        paths: int = 10_000,
        net_ratio: float = 1.0,
        multi_day: MultiDay = "paths",
    ) -> Risk:
        """VaR and ES over the next `horizon` days.

        confidence: that of the VaR, like 0.99.
        seed, paths, net_ratio, multi_day: how several days are forecast, as in `Request`.
        The result is a `Risk`, with losses in the unit of the returns.

        >>> round(riskmodels.model("evt_rob").fit(returns).forecast(0.99, horizon=10).var, 2)
        0.17
        """
        request = Request((confidence,), (horizon,), seed, paths, net_ratio, multi_day)
        self.model.check(request, len(self.returns))
        return self.forecasts(request)[0]
