"""Writes a first configuration around the user's files."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from pathlib import Path

from flows.cli.commands.source_flags import Options, options_as_flags
from flows.cli.scaffold.example_positions import Example, made_up_example
from flows.cli.scaffold.given_files import IN_A_TABLE, around_holdings, given_sources, shared_out
from flows.cli.scaffold.rate_files import HOW_TO_SAY, with_rates_told
from tasks.errors import ConfigError, DataError, TailrunError
from tasks.formats import a_few
from tasks.ingest import Source, Table, read_prices
from tasks.settings.calendars import Calendar
from tasks.settings.currencies import currency_pair
from tasks.settings.scenarios import PERIODS, REVERSE
from tasks.settings.sources import source_from_flags

POSITIONS = "positions.csv"
INSTRUMENTS = "instruments.csv"
PRICES = "prices"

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

# instrument, and any of currency, multiplier, type, returns, proxy, calendar.
{instruments}instruments = "instruments.csv"

# date, book, reported, and any of fees, commissions, net_interest, reserves, intraday.
# pnl = "pnl.csv"

# date, instrument, action, value, reason: accepts or corrects a suspect price, or confirms positions.
# overrides = "overrides.csv"
# date, book, measure, limit: on var, es, var_10d, capital, gross_exposure or a scenario.
# limits = "limits.csv"

[risk]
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
# Any of "basel2", "basel2.5" and "frtb".
# regimes = ["basel2"]

[alerts]
# Apprise URLs. "${{NAME}}" reads an environment variable.
# urls = ["${{RISK_WEBHOOK}}"]

[schedule]
# When `tailrun serve` runs.
# cron = "30 18 * * 1-5"
# timezone = "America/New_York"
"""


def scaffold(
    config: Path, prices: Sequence[str], positions: Sequence[str], calendar: str | None, options: Options
) -> list[str]:
    """Writes the files, only after the inputs have been read, and returns what to tell the user."""
    if config.exists():
        raise ConfigError(
            f"{config} already exists, and is left as it is. Edit it, or choose another folder."
        )
    if calendar:
        Calendar(calendar).check()
    folder = config.parent
    of_prices, of_positions = shared_out(options, bool(positions))
    holdings = given_sources(positions, of_positions, folder, ())
    own_files = (POSITIONS, INSTRUMENTS, *(source.path for source in holdings))
    sources = given_sources(prices, of_prices, folder, own_files) or _found_prices(folder, of_prices)
    has_prices = bool(sources)
    table = None
    if has_prices:
        with options_as_flags(*([IN_A_TABLE] if holdings else [])):
            sources, table, example = _around_prices(sources, folder, calendar)
    else:
        sources = [source_from_flags(f"{PRICES}/*", of_prices)]
        advice = "" if holdings else f", and your positions in {folder / POSITIONS}"
        example = Example(calendar or "XNYS", remarks=[f"Put your price files in {folder / PRICES}{advice}."])
    files = {}
    if holdings:
        with options_as_flags():
            holdings = around_holdings(holdings, folder, table, example)
    else:
        files[folder / POSITIONS] = _csv(example.rows())
    if example.absolute:
        files[folder / INSTRUMENTS] = _csv(
            [("instrument", "returns"), *((name, "absolute") for name in example.absolute)]
        )
    held = [_toml_source(source) for source in holdings] or [_toml(POSITIONS)]
    files[config] = _CONFIGURATION.format(
        currency=example.currency,
        calendar=_toml(example.calendar),
        prices="\n".join(f"    {_toml_source(source)}," for source in sources),
        positions=held[0] if len(held) == 1 else f"[{', '.join(held)}]",
        scenarios="".join(f"[scenarios.{name}]\n" for name in (*REVERSE, *_covered_periods(table))),
        instruments="" if example.absolute else "# ",
    )
    try:
        (folder if has_prices else folder / PRICES).mkdir(parents=True, exist_ok=True)
        said = [_write_new(path, text) for path, text in files.items()]
    except OSError as error:
        raise TailrunError(
            f"Cannot write {error.filename}: {error.strerror}. Choose another folder."
        ) from None
    return said + example.remarks + ([] if holdings else example.on_positions)


def _around_prices(
    sources: list[Source], folder: Path, calendar: str | None
) -> tuple[list[Source], Table, Example]:
    table = _read(sources, folder, calendar)
    told, ambiguous = with_rates_told(sources, table, folder.absolute())
    if told != sources:
        table = _read(told, folder, calendar)
    example = made_up_example(_without(ambiguous, table), calendar)
    if ambiguous:
        example.remarks.append(
            f"Not held, because they may be exchange rates: {a_few(ambiguous)}. {HOW_TO_SAY}"
        )
    _hold_as_cash(example, told)
    return told, table, example


def _covered_periods(prices: Table | None) -> list[str]:
    """The built-in ones for which most series have prices from before to after."""
    if prices is None:
        return []
    dates = prices.rows.groupby("instrument", observed=True)["date"]
    begins = dates.min()
    ends = dates.max()
    return [
        name for name, (first, last) in PERIODS.items() if ((begins <= first) & (ends >= last)).mean() > 0.5
    ]


def _write_new(path: Path, text: str) -> str:
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError:
        return f"Kept your {path}."
    return f"Wrote {path}."


def _found_prices(folder: Path, options: Options) -> list[Source]:
    has_files = any(path.is_file() and not path.name.startswith(".") for path in (folder / PRICES).glob("*"))
    return [source_from_flags(f"{PRICES}/*", options)] if has_files else []


def _read(sources: list[Source], folder: Path, calendar: str | None) -> Table:
    table = read_prices(sources, folder.absolute(), Calendar(calendar or "weekdays"))
    if refusals := [note.message for note in table.notes if note.kind == "unreadable_file"]:
        raise DataError("\n".join(refusals[:5]))
    return table


def _without(ambiguous: list[str], table: Table) -> Table:
    rows = table.rows[~table.rows["instrument"].isin(ambiguous)]
    if ambiguous and rows.empty:
        files = a_few(list(table.digests))
        raise DataError(
            f"{files}: {a_few(ambiguous)} may be exchange rates, and nothing says which way round. "
            f"{HOW_TO_SAY}"
        )
    return replace(table, rows=rows)


def _hold_as_cash(example: Example, sources: list[Source]) -> None:
    """A file of rates against one currency makes that the base, and the example holds the others."""
    if way := next((source.rates for source in sources if source.rates), None):
        example.currency = base = way.split()[1]
        pairs = {name: set(currency_pair(name) or ()) for name in example.held}
        example.held = [(pair - {base}).pop() if base in pair else name for name, pair in pairs.items()]
        example.remarks.append(
            f"Series named after a currency are read as rates {way}, and their currencies held as cash. The "
            f"base currency is {base}."
        )


def _csv(rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _toml(value: object) -> str:
    if isinstance(value, dict):
        pairs = (
            f"{name if name.isidentifier() else _toml(name)} = {_toml(each)}" for name, each in value.items()
        )
        return "{ " + ", ".join(pairs) + " }"
    return str(value) if isinstance(value, date) else json.dumps(value, ensure_ascii=False)


def _toml_source(source: Source) -> str:
    options = source.model_dump(exclude_defaults=True)
    return _toml(source.path if len(options) == 1 else options)
