"""Ranking the models on each book's published figures."""

from dataclasses import dataclass
from datetime import date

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


@dataclass(frozen=True)
class BookComparison:
    """`comparison` is None where the last note says why. The dates are those of the P&L compared."""

    book: str
    first: date | None
    last: date | None
    comparison: Comparison | None
    notes: tuple[str, ...]


def compare_published(
    config: Config, book: str | None, first: date | None, last: date | None, basis: str, confidence: float
) -> list[BookComparison]:
    """Compare the configured models on each book's published one-day figures."""
    store = Store(config.output_folder)
    span = store.published_span()
    if span is None:
        raise TailrunError(f"Nothing is published in {config.output_folder}. Run `tailrun backfill` first.")
    one_day = (pc.field("horizon_days") == 1) & pc.field("model").isin(
        [*config.model_names, config.risk.option_model]
    )
    key = ["book", "model", "horizon_days", "confidence"]
    columns = ["as_of", *key, "basis", "var", "pnl", "probability"]
    judged = store.read("traffic_light", first, last, columns, one_day).to_pandas()
    if judged.empty:
        raise ConfigError(
            f"No VaR of {', '.join(config.model_names)} was judged in that period. "
            f"Days are published from {span[0]} to {span[1]}."
        )
    for column, value in (("book", book), ("confidence", confidence), ("basis", basis)):
        known = sorted(judged[column].unique().tolist())
        if value is not None and value not in known:
            advice = suggestion(str(value), list(map(str, known)))
            raise ConfigError(f"Nothing was judged in that period with --{column} {value}. {advice}")
        if column == "book" and book is not None:
            judged = judged[judged["book"] == book]

    forecasts = store.read(
        "forecasts", None, last, ["target_date", *key, "es", "status"], one_day
    ).to_pandas()
    # After an unplanned closure two forecasts may name the same day; the later one was judged.
    forecasts = forecasts.rename(columns={"target_date": "as_of"}).drop_duplicates(
        ["as_of", *key], keep="last"
    )
    regime = pc.field("regime").isin(config.regimes[:1] or [""])
    capital = store.read("capital", first, last, ["as_of", "book", "model", "regime", "capital"], regime)
    rows = (
        judged[judged["basis"] == basis]
        .merge(forecasts, "left", ["as_of", *key])
        .merge(capital.to_pandas(), "left", ["as_of", "book", "model"])
    )
    return [
        _compare_book(config, name, rows[rows["book"] == name], confidence)
        for name in sorted(judged["book"].unique())
    ]


def _compare_book(config: Config, book: str, rows: pd.DataFrame, confidence: float) -> BookComparison:
    names = list(config.model_names)
    notes = []
    days_of = rows.groupby("model")["as_of"].nunique()
    # The model for options is the one to beat where it was official on most of the days.
    if (
        config.risk.option_model not in names
        and 2 * days_of.get(config.risk.option_model, 0) > rows["as_of"].nunique()
    ):
        names.insert(0, config.risk.option_model)
    official = names[0]
    sound = rows.dropna(subset=["var", "pnl"])
    own = sound[sound["confidence"] == confidence]
    by_model = {name: own[own["model"] == name].set_index("as_of") for name in names}
    days = by_model[official].index.sort_values()
    if lacking := rows["as_of"].nunique() - len(days):
        notes.append(f"Left out {lacking} days without a P&L or a VaR of {official}.")
    for name in names[1:]:
        shared = days.intersection(by_model[name].index)
        if len(shared) < min(_FEWEST_DAYS, len(days)):
            del by_model[name]
            notes.append(f"Left out {name}, which has a VaR on only {len(shared)} of these days.")
        elif len(shared) < len(days):
            notes.append(f"Left out {len(days) - len(shared)} days without a VaR of {name}.")
            days = shared.sort_values()
    if len(days) < _FEWEST_DAYS:
        notes.append(f"A comparison needs {_FEWEST_DAYS} days with a P&L and a VaR; there are {len(days)}.")
        return BookComparison(book, None, None, None, tuple(notes))

    models = {}
    for name, every_day in by_model.items():
        compared = every_day.loc[days]
        levels = sound[sound["model"] == name].pivot(index="as_of", columns="confidence", values="var")
        others = levels.reindex(days).drop(columns=confidence)
        models[name] = Forecasts(
            compared["var"],
            compared["es"],
            compared["probability"],
            {float(str(level)): var for level, var in others.items()},
            compared["capital"],
        )
        flagged = compared.loc[(compared["status"] != OK.text) & (compared["var"] != 0), "status"].dropna()
        if len(flagged):
            notes.append(f"{len(flagged)} forecasts of {name} are flagged, most often: {flagged.mode()[0]}")
    try:
        pnl = by_model[official].loc[days, "pnl"]
        comparison = compare(pnl, models, official, confidence, seed=config.risk.seed)
    except InputError as error:
        return BookComparison(book, None, None, None, (*notes, str(error)))
    return BookComparison(book, days[0], days[-1], comparison, tuple(notes))
