"""Value at risk and expected shortfall: arrays in, frozen records out.

The docstrings' examples are on five years of the S&P 500:

    import riskmodels
    from arch.data import sp500

    returns = sp500.load()["Adj Close"].pct_change().iloc[-1250:]
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from riskmodels.errors import FitError, InputError, ModelError, OptionError
from riskmodels.models.base import Estimate, Fit, Model, Request, Risk

if TYPE_CHECKING:
    from riskmodels.backtests import backtest
    from riskmodels.catalogue import model, model_names
    from riskmodels.intervals import Band, interval
    from riskmodels.models.roll import rolling
    from riskmodels.plots import plot_backtest, plot_rolling

__all__ = [
    "Band",
    "Estimate",
    "Fit",
    "FitError",
    "InputError",
    "Model",
    "ModelError",
    "OptionError",
    "Request",
    "Risk",
    "backtest",
    "interval",
    "model",
    "model_names",
    "plot_backtest",
    "plot_rolling",
    "rolling",
]

# Loaded on first use, so that importing one part of the package does not pay for the others.
_HOMES = {
    "Band": "intervals",
    "interval": "intervals",
    "backtest": "backtests",
    "model": "catalogue",
    "model_names": "catalogue",
    "plot_backtest": "plots",
    "plot_rolling": "plots",
    "rolling": "models.roll",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
