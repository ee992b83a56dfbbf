"""What every model offers: `Model.fit` gives a `Fit`, and a `Fit` gives `Risk` records."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from numpy.typing import ArrayLike

from riskmodels.errors import OptionError
from riskmodels.numerics.arrays import Floats

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from riskmodels.display.summary import Summary
    from riskmodels.models.history import History, Weights

MultiDay = Literal["paths", "sqrt_time"]


@dataclass(frozen=True, slots=True)
class Request:
    """The figures wanted from one fit: every confidence at every horizon, from one set of paths.

    `net_ratio` is ρ, net over gross exposure. A path's return is (Π(1 + ρ·y) − 1) / ρ: exact for one
    long (1) or short (−1) position, and the plain sum at 0.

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
        return str(_display().of_risk(self))

    def _repr_html_(self) -> str:
        return str(_display().of_risk(self)._repr_html_())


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


class Model(ABC):
    """An immutable, picklable recipe. It holds no data.

    >>> riskmodels.model("ensemble").has_distribution
    True
    """

    _recipe: tuple[str, dict[str, object]] | None = None  # the catalogue's name, and the options given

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
        return str(_display().of_model(self))

    def _repr_html_(self) -> str:
        return str(_display().of_model(self)._repr_html_())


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
        from riskmodels.display.descriptions import of_fit

        return of_fit(self, confidence)

    def plot(self, confidence: float = 0.99) -> Figure:
        """A Plotly figure of the returns against their one-day VaR, and of the volatility if there is one.

        confidence: that of the VaR, like 0.99.

        >>> [trace.name for trace in riskmodels.model("evt_rob").fit(returns).plot().data]
        ['Return', 'Exception', 'VaR', 'Volatility']
        """
        from riskmodels.display.plots import plot_fit

        return plot_fit(self, confidence)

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


def _display() -> Any:
    """Imported late, since it needs every kind of model."""
    from riskmodels.display import descriptions

    return descriptions
