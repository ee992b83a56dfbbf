"""Plotly figures of a fit, a rolling forecast and a backtest."""

import re
from typing import Any

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike
from plotly.subplots import make_subplots

from riskmodels.backtests.catalogue import OVERALL
from riskmodels.display.descriptions import name_of
from riskmodels.errors import InputError
from riskmodels.models.base import Fit
from riskmodels.models.history import History, Weights
from riskmodels.models.location_scale_fit import LocationScaleFit

_GREY, _BLUE, _ORANGE, _RED = "#9aa7b8", "#1c4f8f", "#c76b00", "#b3261e"
_LEVEL = 0.05
_SMALLEST_DRAWN = 1e-4


def plot_fit(fit: Fit, confidence: float) -> go.Figure:
    volatility = (
        fit.dated_volatilities if isinstance(fit, LocationScaleFit) and fit.model.volatility.varies else None
    )
    figure = (
        make_subplots(rows=1)
        if volatility is None
        else make_subplots(rows=2, shared_xaxes=True, row_heights=[0.7, 0.3], vertical_spacing=0.04)
    )
    _draw(figure, fit.dated_returns, fit.dated_past_var(confidence))
    if volatility is not None:
        figure.add_trace(_line(volatility, "Volatility", _ORANGE), row=2, col=1)
    return _titled(figure, f"{name_of(fit.model)}: returns and their {100 * confidence:g}% VaR, in sample")


def plot_rolling(
    forecasts: pd.DataFrame, returns: ArrayLike | None = None, *, weights: Weights = None
) -> go.Figure:
    """A Plotly figure of rolling forecasts, with their exceptions and their flagged days.

    forecasts: the table from `rolling`. Exceptions are those of a one-day horizon.
    returns, weights: as they were given to it. Without them, only the forecasts are drawn.

    >>> table = riskmodels.rolling(riskmodels.model("fhs"), returns)
    >>> [trace.name for trace in riskmodels.plot_rolling(table, returns).data]
    ['Return', 'Exception', 'VaR', 'ES', 'Flagged']
    """
    if not (isinstance(forecasts, pd.DataFrame) and {"var", "es", "status"} <= set(forecasts)):
        raise InputError("plot_rolling draws the table that `rolling` gives, with var, es and status.")
    figure = go.Figure()
    outcomes = None
    if returns is not None:
        history = History.of(returns, weights)
        outcomes = pd.Series(history.returns, history.dates)
        if not forecasts.index.isin(outcomes.index).all():
            raise InputError(
                "Some forecasts are of days that the returns lack. Pass those that were rolled through."
            )
        outcomes = outcomes[outcomes.index.isin(forecasts.index)]
    _draw(figure, outcomes, forecasts["var"])
    figure.add_trace(_line(-forecasts["es"], "ES", _ORANGE).update(line_dash="dot"))
    flagged = forecasts[forecasts["status"] != "ok"]
    figure.add_trace(
        _points(-flagged["var"], "Flagged", _ORANGE, "triangle-up").update(text=flagged["status"])
    )
    return _titled(figure, "VaR and ES, drawn as losses on the day that they are for")


def plot_backtest(tests: pd.DataFrame) -> go.Figure:
    """A Plotly figure of each test's p-value, under the overall verdict.

    tests: the table from `backtest`.

    >>> riskmodels.plot_backtest(riskmodels.backtest(returns, 0.05)).layout.title.text[:19]
    'Backtests: rejected'
    """
    if not (isinstance(tests, pd.DataFrame) and {"p_value", "note"} <= set(tests) and OVERALL in tests.index):
        raise InputError("plot_backtest draws the table that `backtest` gives.")
    figure = go.Figure()
    given = tests["p_value"].dropna()
    for name, chosen, colour, symbol in (
        ("Passes", given > _LEVEL, _BLUE, "circle"),
        ("Rejects", given <= _LEVEL, _RED, "diamond"),
    ):
        own = given[chosen]
        figure.add_scatter(
            x=own.clip(lower=_SMALLEST_DRAWN),
            y=own.index,
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 9},
            text=[f"p = {p:.2g}" for p in own],
            hoverinfo="y+text",
        )
    figure.add_vline(_LEVEL, line={"color": _GREY, "dash": "dash"})
    figure.update_xaxes(
        type="log",
        range=[np.log10(_SMALLEST_DRAWN) - 0.1, 0.1],
        tickvals=[1e-4, 1e-3, 0.01, _LEVEL, 1],
        title="p-value",
    )
    figure.update_yaxes(categoryorder="array", categoryarray=list(given.index[::-1]))
    verdict = str(tests.at[OVERALL, "note"]).partition(";")[0]
    # The chart itself shows which tests reject.
    verdict = re.sub(" by .* at ", " at ", verdict)
    return _titled(figure, f"Backtests: {verdict}").update_layout(height=180 + 20 * len(given))


def _draw(figure: go.Figure, outcomes: "pd.Series[float] | None", var: "pd.Series[float]") -> None:
    if outcomes is not None:
        figure.add_trace(_line(outcomes, "Return", _GREY))
        figure.add_trace(
            _points(outcomes[outcomes.to_numpy() < -var.to_numpy()], "Exception", _RED, "diamond")
        )
    figure.add_trace(_line(-var, "VaR", _BLUE))


def _line(values: "pd.Series[float]", name: str, colour: str) -> go.Scatter:
    return go.Scatter(
        x=_labels(values), y=values.to_numpy(), name=name, mode="lines", line={"color": colour, "width": 1}
    )


def _points(values: "pd.Series[float]", name: str, colour: str, symbol: str) -> go.Scatter:
    return go.Scatter(
        x=_labels(values),
        y=values.to_numpy(),
        name=name,
        mode="markers",
        marker={"color": colour, "symbol": symbol},
    )


def _labels(values: "pd.Series[float]") -> Any:
    return values.index.to_timestamp() if isinstance(values.index, pd.PeriodIndex) else values.index


def _titled(figure: go.Figure, title: str) -> go.Figure:
    return figure.update_layout(title=title, template="plotly_white", margin={"t": 60, "b": 40})
