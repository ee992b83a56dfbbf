"""Ranking the models on each book's published figures."""

from dataclasses import dataclass
from datetime import date
from typing import Any

import pandas as pd
import pyarrow.compute as pc

from riskmodels.comparison import Comparison, Forecasts, compare
from riskmodels.errors import InputError
from tasks.errors import ConfigError, TailrunError
from tasks.quality.reasons import OK
from tasks.settings.config import Config
from tasks.settings.section import suggestion
from tasks.store import Store

_FEWEST_DAYS = 20
# With a date, these tell one VaR from another.
_KEY = ["book", "model", "horizon_days", "confidence"]


@dataclass(frozen=True)
class BookComparison:
    """A book's ranking of the models, over the P&L of these dates. Without one, the last note says why."""

    book: str
    first: date | None
    last: date | None
    comparison: Comparison | None
    notes: tuple[str, ...]


def compare_published(
    config: Config, book: str | None, first: date | None, last: date | None, *, basis: str, confidence: float
) -> list[BookComparison]:
    """Compare the configured models on each book's published one-day figures."""
    store = Store(config.output_folder)
    span = store.published_span()
    if span is None:
        raise TailrunError(f"Nothing is published in {config.output_folder}. Run `tailrun backfill` first.")
    columns = ["as_of", *_KEY, "basis", "var", "pnl", "probability"]
    judged = store.read("traffic_light", first, last, columns, _is_compared(config)).to_pandas()
    if judged.empty:
        raise ConfigError(
            f"No VaR of {', '.join(config.model_names)} was judged in that period. "
            f"Days are published from {span[0]} to {span[1]}."
        )
    if book is not None:
        _check_was_judged(judged, "book", book)
        judged = judged[judged["book"] == book]
    _check_was_judged(judged, "confidence", confidence)
    _check_was_judged(judged, "basis", basis)

    rows = (
        judged[judged["basis"] == basis]
        .merge(_forecasts(store, config, last), how="left", on=["as_of", *_KEY])
        .merge(_headline_capital(store, config, first, last), how="left", on=["as_of", "book", "model"])
    )
    return [
        _compare_book(config, name, rows[rows["book"] == name], confidence)
        for name in sorted(judged["book"].unique())
    ]


def _is_compared(config: Config) -> pc.Expression:
    models = [*config.model_names, *config.models_of_some_books]
    return (pc.field("horizon_days") == 1) & pc.field("model").isin(models)


def _check_was_judged(judged: pd.DataFrame, column: str, value: str | float) -> None:
    known = sorted(judged[column].unique().tolist())
    if value not in known:
        advice = suggestion(str(value), list(map(str, known)))
        raise ConfigError(f"Nothing was judged in that period with --{column} {value}. {advice}")


def _forecasts(store: Store, config: Config, last: date | None) -> pd.DataFrame:
    """Each forecast's ES and status, under the date of the P&L that it was for."""
    columns = ["target_date", *_KEY, "es", "status"]
    rows: pd.DataFrame = store.read("forecasts", None, last, columns, _is_compared(config)).to_pandas()
    # After an unplanned closure two forecasts may name the same day; the later one was judged.
    return rows.rename(columns={"target_date": "as_of"}).drop_duplicates(["as_of", *_KEY], keep="last")


def _headline_capital(store: Store, config: Config, first: date | None, last: date | None) -> pd.DataFrame:
    is_headline = pc.field("regime") == (config.headline_regime or "")
    columns = ["as_of", "book", "model", "regime", "capital"]
    rows: pd.DataFrame = store.read("capital", first, last, columns, is_headline).to_pandas()
    return rows


def _compare_book(config: Config, book: str, rows: pd.DataFrame, confidence: float) -> BookComparison:
    names = _official_first(config, book, rows)
    official = names[0]
    sound = rows.dropna(subset=["var", "pnl"])
    at_level = sound[sound["confidence"] == confidence]
    by_model = {name: at_level[at_level["model"] == name].set_index("as_of") for name in names}
    days, names, notes = _common_days(by_model, days_judged=rows["as_of"].nunique())
    if len(days) < _FEWEST_DAYS:
        notes.append(f"A comparison needs {_FEWEST_DAYS} days with a P&L and a VaR; there are {len(days)}.")
        return _not_compared(book, notes)

    models = {}
    for name in names:
        compared = by_model[name].loc[days]
        levels = sound[sound["model"] == name].pivot(index="as_of", columns="confidence", values="var")
        models[name] = _as_forecasts(compared, other_levels=levels.reindex(days).drop(columns=confidence))
        flagged = compared.loc[(compared["status"] != OK.text) & (compared["var"] != 0), "status"].dropna()
        if len(flagged):
            notes.append(f"{len(flagged)} forecasts of {name} are flagged, most often: {flagged.mode()[0]}")
    try:
        pnl = by_model[official].loc[days, "pnl"]
        comparison = compare(pnl, models, official, confidence, seed=config.risk.seed)
    except InputError as error:
        return _not_compared(book, [*notes, str(error)])
    return BookComparison(book, first=days[0], last=days[-1], comparison=comparison, notes=tuple(notes))


def _official_first(config: Config, book: str, rows: pd.DataFrame) -> list[str]:
    """The models to compare. The one to beat is the pinned one, or that for options if mostly official."""
    pinned = config.pinned_model(book)
    if pinned and (rows["model"] == pinned).any():
        return list(dict.fromkeys((pinned, *config.model_names)))
    for_options = config.risk.option_model
    its_days = rows.loc[rows["model"] == for_options, "as_of"].nunique()
    if for_options not in config.model_names and 2 * its_days > rows["as_of"].nunique():
        return [for_options, *config.model_names]
    return list(config.model_names)


def _common_days(
    by_model: dict[str, pd.DataFrame], days_judged: int
) -> tuple["pd.Index[Any]", list[str], list[str]]:
    """The days to compare on, the models that have them all, and notes on what that leaves out.

    The first model is the official one. A challenger that shares too few of its days is dropped.
    """
    official, *challengers = by_model
    days = by_model[official].index.sort_values()
    kept = [official]
    notes = []
    if lacking := days_judged - len(days):
        notes.append(f"Left out {lacking} days without a P&L or a VaR of {official}.")
    for name in challengers:
        shared = days.intersection(by_model[name].index)
        if len(shared) < min(_FEWEST_DAYS, len(days)):
            notes.append(f"Left out {name}, which has a VaR on only {len(shared)} of these days.")
            continue
        kept.append(name)
        if len(shared) < len(days):
            notes.append(f"Left out {len(days) - len(shared)} days without a VaR of {name}.")
            days = shared.sort_values()
    return days, kept, notes


def _as_forecasts(rows: pd.DataFrame, other_levels: pd.DataFrame) -> Forecasts:
    other_vars = {float(str(level)): var for level, var in other_levels.items()}
    return Forecasts(
        var=rows["var"],
        es=rows["es"],
        probability=rows["probability"],
        other_levels=other_vars,
        capital=rows["capital"],
    )


def _not_compared(book: str, notes: list[str]) -> BookComparison:
    return BookComparison(book, first=None, last=None, comparison=None, notes=tuple(notes))
