"""Plotly figures of a rolling forecast and of a backtest."""

import re

import numpy as np
import pandas as pd
import plotly.graph_objects as go
from numpy.typing import ArrayLike

from riskmodels.backtests.catalogue import OVERALL
from riskmodels.display.figures import BLUE, GREY, ORANGE, RED, draw_var, line_trace, point_trace, titled
from riskmodels.errors import InputError
from riskmodels.models.history import History, Weights

_SIGNIFICANCE = 0.05
_SMALLEST_DRAWN = 1e-4  # of the p-values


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
    outcomes = None if returns is None else _outcomes(forecasts, History.of(returns, weights))
    draw_var(figure, outcomes, forecasts["var"])
    figure.add_trace(line_trace(-forecasts["es"], "ES", ORANGE).update(line_dash="dot"))
    flagged = forecasts[forecasts["status"] != "ok"]
    figure.add_trace(
        point_trace(-flagged["var"], "Flagged", ORANGE, "triangle-up").update(text=flagged["status"])
    )
    return titled(figure, "VaR and ES, drawn as losses on the day that they are for")


def _outcomes(forecasts: pd.DataFrame, history: History) -> "pd.Series[float]":
    """The returns of the days that were forecast."""
    returns = pd.Series(history.returns, history.dates)
    if not forecasts.index.isin(returns.index).all():
        raise InputError(
            "Some forecasts are of days that the returns lack. Pass those that were rolled through."
        )
    return returns[returns.index.isin(forecasts.index)]


def plot_backtest(tests: pd.DataFrame) -> go.Figure:
    """A Plotly figure of each test's p-value, under the overall verdict.

    tests: the table from `backtest`.

    >>> riskmodels.plot_backtest(riskmodels.backtest(returns, 0.05)).layout.title.text[:19]
    'Backtests: rejected'
    """
    if not (isinstance(tests, pd.DataFrame) and {"p_value", "note"} <= set(tests) and OVERALL in tests.index):
        raise InputError("plot_backtest draws the table that `backtest` gives.")
    figure = go.Figure()
    p_values = tests["p_value"].dropna()
    for name, chosen, colour, symbol in (
        ("Passes", p_values > _SIGNIFICANCE, BLUE, "circle"),
        ("Rejects", p_values <= _SIGNIFICANCE, RED, "diamond"),
    ):
        drawn = p_values[chosen]
        figure.add_scatter(
            x=drawn.clip(lower=_SMALLEST_DRAWN),
            y=drawn.index,
            name=name,
            mode="markers",
            marker={"color": colour, "symbol": symbol, "size": 9},
            text=[f"p = {p:.2g}" for p in drawn],
            hoverinfo="y+text",
        )
    figure.add_vline(_SIGNIFICANCE, line={"color": GREY, "dash": "dash"})
    figure.update_xaxes(
        type="log",
        range=[np.log10(_SMALLEST_DRAWN) - 0.1, 0.1],
        tickvals=[1e-4, 1e-3, 0.01, _SIGNIFICANCE, 1],
        title="p-value",
    )
    figure.update_yaxes(categoryorder="array", categoryarray=list(p_values.index[::-1]))
    verdict = str(tests.at[OVERALL, "note"]).partition(";")[0]
    # The chart itself shows which tests reject.
    verdict = re.sub(" by .* at ", " at ", verdict)
    return titled(figure, f"Backtests: {verdict}").update_layout(height=180 + 20 * len(p_values))
