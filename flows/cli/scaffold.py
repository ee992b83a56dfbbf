"""Writes a first configuration, and example positions that the user's prices can carry."""

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from flows.cli.rate_files import HOW_TO_SAY, with_rates_told
from tasks.errors import ConfigError, DataError, TailrunError
from tasks.formats import a_few
from tasks.ingest import Source, Table, read_prices
from tasks.ingest.files import display_name, find_files
from tasks.ingest.frequency import not_daily
from tasks.quality.checks import MAX_CARRY_DAYS
from tasks.settings.calendars import Calendar, Dates
from tasks.settings.currencies import currency_pair
from tasks.settings.sources import source_from_flags

POSITIONS, INSTRUMENTS, PRICES = "positions.csv", "instruments.csv", "prices"

# In order of preference among equally good fits.
_CALENDARS = (
    *("XNYS", "weekdays", "24/7", "XLON", "XETR", "XPAR", "XMAD", "XMIL", "XSWX", "XSTO", "XWAR"),
    *("XTSE", "XTKS", "XHKG", "XASX", "XBOM", "XSHG", "XKRX", "BVMF", "XJSE", "XSAU"),
)
_CALENDAR_FIT_DAYS = 500
_FEWEST_RETURNS = 250
_WINDOW = 1000
_EXAMPLE_VALUE, _EXAMPLE_QUANTITY = 1_000_000, 1000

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
positions = "positions.csv"

# instrument, and any of currency, multiplier, type, returns, proxy, calendar.
{instruments}instruments = "instruments.csv"

# date, book, reported, and any of fees, commissions, net_interest, reserves, intraday.
# pnl = "pnl.csv"

# date, instrument, action, value, reason: accepts or corrects a suspect price, or confirms positions.
# overrides = "overrides.csv"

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


@dataclass
class _Example:
    """Positions in `held` from the day `start`. The `absolute` instruments have had negative prices."""

    calendar: str
    start: str = ""
    held: list[str] = field(default_factory=list)
    absolute: list[str] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    currency: str = "USD"


def scaffold(
    config: Path, prices: Sequence[str], calendar: str | None, options: dict[str, str | None]
) -> list[str]:
    """Writes the files, only after the prices have been read, and returns what to tell the user."""
    if config.exists():
        raise ConfigError(
            f"{config} already exists, and is left as it is. Edit it, or choose another folder."
        )
    if calendar:
        Calendar(calendar).check()
    folder = config.parent
    paths = _price_paths(prices, folder)
    sources = [source_from_flags(path, options) for path in paths or [f"{PRICES}/*"]]
    if paths:
        table = _read(sources, folder, calendar)
        told, ambiguous = with_rates_told(sources, table, folder.absolute())
        if told != sources:
            sources, table = told, _read(told, folder, calendar)
        example = _example(_without(ambiguous, table), calendar)
        if ambiguous:
            example.remarks.append(
                f"Not held, because they may be exchange rates: {a_few(ambiguous)}. {HOW_TO_SAY}"
            )
        _hold_as_cash(example, sources)
    else:
        advice = f"Put your price files in {folder / PRICES}, and your positions in {folder / POSITIONS}."
        example = _Example(calendar or "XNYS", remarks=[advice])
    files = {folder / POSITIONS: _positions(example)}
    if example.absolute:
        files[folder / INSTRUMENTS] = _csv(
            [("instrument", "returns"), *((n, "absolute") for n in example.absolute)]
        )
    files[config] = _CONFIGURATION.format(
        currency=example.currency,
        calendar=_toml(example.calendar),
        prices="\n".join(f"    {_toml_source(source)}," for source in sources),
        instruments="" if example.absolute else "# ",
    )
    try:
        (folder if paths else folder / PRICES).mkdir(parents=True, exist_ok=True)
        said = [_write_new(path, text) for path, text in files.items()]
    except OSError as error:
        raise TailrunError(
            f"Cannot write {error.filename}: {error.strerror}. Choose another folder."
        ) from None
    return said + example.remarks


def _write_new(path: Path, text: str) -> str:
    try:
        with path.open("x", encoding="utf-8", newline="") as file:
            file.write(text)
    except FileExistsError:
        return f"Kept your {path}."
    return f"Wrote {path}."


def _price_paths(prices: Sequence[str], folder: Path) -> list[str]:
    """As the configuration will name them. A glob stays one, unless it matches the project's files."""
    if not prices:
        has_files = any(
            path.is_file() and not path.name.startswith(".") for path in (folder / PRICES).glob("*")
        )
        return [f"{PRICES}/*"] if has_files else []
    paths = []
    for given in prices:
        files = [path for _, path in find_files([source_from_flags(given, {})], Path.cwd())]
        pattern = display_name(Path(given).expanduser(), folder)
        if any(Path(name).match(pattern.removeprefix("**/")) for name in (POSITIONS, INSTRUMENTS)):
            paths += [
                name for path in files if (name := display_name(path, folder)) not in (POSITIONS, INSTRUMENTS)
            ]
        else:
            paths.append(pattern)
    return list(dict.fromkeys(paths))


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


def _hold_as_cash(example: _Example, sources: list[Source]) -> None:
    """A file of rates against one currency makes that the base, and the example holds the others."""
    if way := next((source.rates for source in sources if source.rates), None):
        example.currency = base = way.split()[1]
        pairs = {name: set(currency_pair(name) or ()) for name in example.held}
        example.held = [(pair - {base}).pop() if base in pair else name for name, pair in pairs.items()]
        example.remarks.append(
            f"Series named after a currency are read as rates {way}, and their currencies held as cash. The "
            f"base currency is {base}."
        )


def _example(table: Table, calendar: str | None) -> _Example:
    rows, files = table.rows, ", ".join(list(table.digests)[:5])
    sparse = not_daily(rows)
    sound = rows[rows["problem"].isna() & ~rows["instrument"].isin(list(sparse))]
    if sound.empty:
        cause = "the data is not daily. Export daily data" if sparse else "no day has a closing price yet"
        raise DataError(f"{files}: {cause}.")
    grid = sound.pivot_table("price", "date", "instrument", aggfunc="first", observed=True)
    reasons = dict.fromkeys(sparse, "are not daily")
    reasons |= dict.fromkeys(rows.loc[rows["problem"].notna(), "instrument"].dropna(), "have unreadable rows")
    usable = grid.drop(columns=[name for name in grid if name in reasons])
    grid = grid if usable.empty else usable
    calendar = calendar or _best_calendar(grid[_current(grid)].dropna(how="all"))
    dates = grid.index.to_numpy("datetime64[D]")
    grid = grid.reindex(pd.DatetimeIndex(Calendar(calendar).days(dates[0], dates[-1])))
    if not grid.notna().any(axis=None):
        raise DataError(f"{files}: no price is on a business day of {calendar}. Choose another --calendar.")
    return _hold(grid, calendar, reasons)


def _current(grid: pd.DataFrame) -> list[str]:
    """The instruments that have a price and enough history on one day of the last week that any has.

    One that ends earlier would have its book withheld by the first run.
    """
    ready = grid.notna() & (grid.notna().cumsum() > _FEWEST_RETURNS)
    if not ready.any(axis=None):
        ready = grid.notna()
    counts = ready.sum(axis=1).to_numpy()
    last = np.flatnonzero(counts)[-1]
    week = np.arange(last, max(last - MAX_CARRY_DAYS, -1), -1)
    return [str(name) for name in grid.columns[ready.iloc[week[counts[week].argmax()]].to_numpy()]]


def _hold(grid: pd.DataFrame, calendar: str, reasons: dict[str, str]) -> _Example:
    held = _current(grid)
    last = grid[held].dropna().index[-1]
    priced = grid[held].loc[:last]
    recent = priced.iloc[-_WINDOW - 1 :]
    stale = recent.ffill().notna() & recent.ffill(limit=MAX_CARRY_DAYS).isna()
    gapped = [name for name in held if stale[name].any()]
    if len(gapped) < len(held):
        held = [name for name in held if name not in gapped]
        reasons |= dict.fromkeys(gapped, "have long gaps")
    reasons |= {str(name): "are too few or end early" for name in grid if name not in {*held, *reasons}}
    priced = priced[held].ffill().dropna()
    start = str(priced.index[min(_FEWEST_RETURNS, len(priced) - 1)].date())
    absolute = [name for name in held if (grid[name] <= 0).any()]
    remarks = [
        f"The calendar is {calendar}, and the last day with all prices is {last.date()}.",
        f"The example positions are made up: one book with {a_few(held)} from {start}. Put in your own.",
    ]
    if absolute:
        remarks.append(f"{a_few(absolute)}: some prices are not positive, so returns are absolute.")
    for reason in dict.fromkeys(reasons.values()):
        if names := [name for name in reasons if reasons[name] == reason and name not in held]:
            remarks.append(f"Not held, because their prices {reason}: {a_few(names)}.")
    if len(priced) <= _FEWEST_RETURNS:
        remarks.append(
            f"A VaR needs {_FEWEST_RETURNS + 1} days of prices; there are {len(priced)}. Add more history."
        )
    return _Example(calendar, start, held, absolute, remarks)


def _best_calendar(grid: pd.DataFrame) -> str:
    """The fewest business days without prices and price moves on closed days. Padded days count little."""
    recent = grid.iloc[-_CALENDAR_FIT_DAYS:]
    priced: Dates = recent.index.to_numpy("datetime64[D]")
    moved = priced[(recent.notna() & recent.ne(recent.ffill().shift())).any(axis=1).to_numpy()]
    misfit: dict[str, float] = {}
    for name in _CALENDARS:
        days = Calendar(name).days(priced[0], priced[-1])
        padded = np.isin(days, priced) & ~np.isin(days, moved)
        misfit[name] = (~np.isin(days, priced)).sum() + (~np.isin(moved, days)).sum() + padded.sum() / 4
        if misfit[name] < 1:
            break
        # Among so many exchanges, one may come close by chance.
        misfit[name] *= 1 if name in _CALENDARS[:3] else 2
    return min(misfit, key=misfit.__getitem__)


def _positions(example: _Example) -> str:
    amounts = {True: (_EXAMPLE_QUANTITY, ""), False: ("", _EXAMPLE_VALUE)}
    rows = [(example.start, "portfolio", name, *amounts[name in example.absolute]) for name in example.held]
    return _csv([("date", "book", "instrument", "quantity", "value"), *rows])


def _csv(rows: Sequence[Sequence[object]]) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _toml(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def _toml_source(source: Source) -> str:
    options = source.model_dump(exclude_defaults=True)
    if len(options) == 1:
        return _toml(source.path)
    return "{ " + ", ".join(f"{name} = {_toml(value)}" for name, value in options.items()) + " }"
