"""The text of a first configuration."""

from flows.cli.scaffold.draft import Draft
from tasks import inputs
from tasks.formats import a_few
from tasks.ingest import Source, Table
from tasks.regimes import REGIMES
from tasks.settings.curves import CurveSettings
from tasks.settings.scenarios import PERIODS, REVERSE
from tasks.toml_text import toml_key, toml_value

POSITIONS = "positions.csv"
INSTRUMENTS = "instruments.csv"

_WRITTEN_OUT = (inputs.PRICES, inputs.POSITIONS, inputs.INSTRUMENTS)

_CONFIGURATION = """\
# Paths are relative to this file. A line that starts with # shows a default or an example.

# The currency of every figure. Prices are taken to be in it, unless the instruments file says otherwise.
base_currency = "{currency}"

# The business days: an exchange_calendars name, "weekdays" or "24/7".
calendar = {calendar}
# extra_holidays = [2025-01-09]
# output = "output"

[inputs]
# Each is a path, a glob, or a table with options such as
# {{ path = "spx.csv", instrument = "SPX", date_format = "%d/%m/%Y" }}.
# `tailrun read FILE` shows how a file is understood.
prices = [
{prices}
]

# date, book, instrument, and either quantity or value. A book's rows hold until its next date.
positions = {positions}

# {columns_of_instruments}
{instruments}instruments = "instruments.csv"

{other_inputs}
{curves}[risk]
# The official model, and those that are run and backtested beside it. `tailrun models` lists them.
# model = "evt_rob"
# challengers = ["hs", "fhs"]
# window = 1000
# refit = "monthly"
# confidence = [0.99, 0.975]
# horizons = [1, 10]

[books]
# With this list, any other name in the positions file is rejected.
# known = ["firm/equities", "firm/macro/fx"]
# moves = [{{ date = 2025-04-07, from = "firm/fx", to = "firm/macro/fx" }}]

# Stress tests. An empty table is a built-in one: each book's worst days, and the periods that your prices
# cover.
{scenarios}
# [scenarios.crash]
# shocks = {{ equity = "-20%", commodity = "-10%" }}

[capital]
# Any of {regimes}.
# regimes = ["basel2"]

[alerts]
# Apprise URLs. "${{NAME}}" reads an environment variable.
# urls = ["${{RISK_WEBHOOK}}"]

[schedule]
# When `tailrun serve` runs.
# cron = "30 18 * * 1-5"
# timezone = "America/New_York"
"""


def configuration_text(draft: Draft, prices: Table | None) -> str:
    positions = [_toml_source(source) for source in draft.positions] or [toml_value(POSITIONS)]
    return _CONFIGURATION.format(
        currency=draft.currency,
        calendar=toml_value(draft.calendar),
        prices="\n".join(f"    {_toml_source(source)}," for source in draft.prices),
        positions=positions[0] if len(positions) == 1 else f"[{', '.join(positions)}]",
        scenarios="".join(f"[scenarios.{name}]\n" for name in (*REVERSE, *_covered_periods(prices))),
        curves="".join(_curve(name, curve) for name, curve in draft.curves.items()),
        regimes=a_few([toml_value(name) for name in REGIMES], most=len(REGIMES)),
        columns_of_instruments=_columns(inputs.INSTRUMENTS),
        instruments="" if draft.absolute else "# ",
        other_inputs="\n".join(_example(kind) for kind in inputs.INPUTS.values() if kind not in _WRITTEN_OUT),
    )


def _curve(name: str, curve: CurveSettings) -> str:
    lines = [f"{key} = {toml_value(value)}\n" for key, value in curve.model_dump(exclude_none=True).items()]
    return f"[curves.{toml_key(name)}]\n{''.join(lines)}\n"


def _example(kind: inputs.InputKind) -> str:
    return f'# {kind.meaning}\n# {_columns(kind)}\n# {kind.name} = "{kind.name}.csv"\n'


def _columns(kind: inputs.InputKind) -> str:
    required = ", ".join(kind.schema.required)
    others = [name for name in kind.schema.names if name not in kind.schema.required]
    return f"{required}, and where needed {', '.join(others)}." if others else f"{required}."


def _covered_periods(prices: Table | None) -> list[str]:
    """The built-in periods for which most series have prices from before to after."""
    if prices is None:
        return []
    dates = prices.rows.groupby("instrument", observed=True)["date"]
    begins = dates.min()
    ends = dates.max()
    return [
        name for name, (first, last) in PERIODS.items() if ((begins <= first) & (ends >= last)).mean() > 0.5
    ]


def _toml_source(source: Source) -> str:
    """A source in TOML: its path alone, or a table if it has options."""
    options = source.model_dump(exclude_defaults=True)
    return toml_value(source.path if len(options) == 1 else options)
