"""The parts of Plotly figures, and the figure of a fit."""

from typing import Any

import pandas as pd
import plotly.graph_objects as go
from plotly.subplots import make_subplots

GREY = "#9aa7b8"
BLUE = "#1c4f8f"
ORANGE = "#c76b00"
RED = "#b3261e"


def fit_figure(
    title: str, returns: "pd.Series[float]", var: "pd.Series[float]", volatility: "pd.Series[float] | None"
) -> go.Figure:
    """The returns against their VaR, with the volatility in a panel below if there is one."""
    if volatility is None:
        figure = make_subplots(rows=1)
        draw_var(figure, returns, var)
    else:
        figure = make_subplots(rows=2, shared_xaxes=True, row_heights=[0.7, 0.3], vertical_spacing=0.04)
        draw_var(figure, returns, var)
        figure.add_trace(line_trace(volatility, "Volatility", ORANGE), row=2, col=1)
    return titled(figure, title)


def draw_var(figure: go.Figure, outcomes: "pd.Series[float] | None", var: "pd.Series[float]") -> None:
    """Add the VaR as a loss and, if the outcomes are given, those and their exceptions."""
    if outcomes is not None:
        figure.add_trace(line_trace(outcomes, "Return", GREY))
        figure.add_trace(
            point_trace(outcomes[outcomes.to_numpy() < -var.to_numpy()], "Exception", RED, "diamond")
        )
    figure.add_trace(line_trace(-var, "VaR", BLUE))


def line_trace(values: "pd.Series[float]", name: str, colour: str) -> go.Scatter:
    return go.Scatter(
        x=_labels(values), y=values.to_numpy(), name=name, mode="lines", line={"color": colour, "width": 1}
    )


def point_trace(values: "pd.Series[float]", name: str, colour: str, symbol: str) -> go.Scatter:
    return go.Scatter(
        x=_labels(values),
        y=values.to_numpy(),
        name=name,
        mode="markers",
        marker={"color": colour, "symbol": symbol},
    )


def _labels(values: "pd.Series[float]") -> Any:
    """The labels of the days, in a form that Plotly can draw."""
    return values.index.to_timestamp() if isinstance(values.index, pd.PeriodIndex) else values.index


def titled(figure: go.Figure, title: str) -> go.Figure:
    return figure.update_layout(title=title, template="plotly_white", margin={"t": 60, "b": 40})
