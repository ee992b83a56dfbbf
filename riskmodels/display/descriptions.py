"""The words and tables that the summaries of models, fits, forecasts and intervals share."""

import math
from collections.abc import Mapping

from riskmodels.display.summary import Table

SCALING_WORDS = {"paths": "simulated", "sqrt_time": "scaled by √time", "scaled_moves": "from larger moves"}


def as_percent(confidence: float) -> str:
    return f"{100 * confidence:g}%"


def as_day(label: object) -> str:
    """The label of a day, without a time of midnight."""
    return str(label).removesuffix(" 00:00:00")


def parameter_table(params: Mapping[str, float], standard_errors: Mapping[str, float]) -> Table:
    """The estimates, with their standard errors and t statistics if any has those."""
    if not standard_errors:
        return Table(("parameter", "estimate"), list(params.items()))
    rows = []
    for name, value in params.items():
        error = standard_errors.get(name, math.nan)
        rows.append((name, value, error, value / error if error else math.nan))
    return Table(("parameter", "estimate", "standard error", "t"), rows)


def diagnostics_table(diagnostics: Mapping[str, float]) -> Table:
    """The diagnostics, but for the number of observations, which a summary has in its title."""
    rows = [(name.replace("_", " "), value) for name, value in diagnostics.items() if name != "observations"]
    return Table((), rows)
