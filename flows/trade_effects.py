"""What some trades would do to a published day: its figures, rehearsed without them and with them."""

import math
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

import pyarrow.compute as pc

from flows.rehearsal import rehearsed, var_on_held_parameters
from tasks.assemble import RunInputs
from tasks.settings.config import REGULATORY_CONFIDENCE, Config
from tasks.store import Store

_OF_SUMMARY = ["book", "model", "var", "es", "var_10d", "capital", "limit_use", "status"]


@dataclass(frozen=True, kw_only=True)
class BookFigures:
    """A book's figures on one day. The fields are the keys in the JSON of `tailrun what-if`."""

    model: str
    var: float | None
    es: float | None
    var_10d: float | None
    capital: float | None
    limit_use: float | None
    status: str
    scenarios: dict[str, float | None]  # the P&L in each
    limits: dict[str, float | None]  # the share in use, by measure


@dataclass(frozen=True, kw_only=True)
class TradeEffect:
    """A book's figures before and after the trades, and the causes of the change in its VaR."""

    book: str
    before: BookFigures
    after: BookFigures
    var_change_from_trades: float | None
    var_change_from_refit: float | None
    var_change_from_model: float | None

    @property
    def is_newly_withheld(self) -> bool:
        return self.after.var is None and self.before.var is not None


class _Rehearsal(NamedTuple):
    """Each book's official figures, and its VaR under `risk.model`, which runs whatever is official."""

    figures: dict[str, BookFigures]
    usual_var: dict[str, float | None]


class _Parts(NamedTuple):
    """The causes of a change in VaR, which add up to it."""

    trades: float | None
    refit: float | None
    model: float | None


def trade_effects(config: Config, inputs: RunInputs, traded: RunInputs, as_of: date) -> list[TradeEffect]:
    """The effect on each book. `traded` is the same as `inputs`, but for the trades."""
    before, usual_before = _rehearse(config, inputs, as_of)
    after, usual_after = _rehearse(config, traded, as_of)
    assert before.keys() == after.keys()
    changed = [book for book in before if before[book].var != after[book].var]
    held_before = var_on_held_parameters(config, inputs, as_of, changed)
    held_after = var_on_held_parameters(config, traded, as_of, changed)
    effects = []
    for book in before:
        change = _change(before[book].var, after[book].var)
        if change is None:
            parts = _Parts(None, None, None)
        elif before[book].model != after[book].model:
            parts = _apart_from_model(change, _change(usual_before.get(book), usual_after.get(book)))
        else:
            held_change = held_after.get(book, math.nan) - held_before.get(book, math.nan)
            parts = _apart_from_refit(change, held_change, var=after[book].var or 0.0)
        effects.append(
            TradeEffect(
                book=book,
                before=before[book],
                after=after[book],
                var_change_from_trades=parts.trades,
                var_change_from_refit=parts.refit,
                var_change_from_model=parts.model,
            )
        )
    return effects


def _rehearse(config: Config, inputs: RunInputs, as_of: date) -> _Rehearsal:
    is_headline = (pc.field("horizon_days") == 1) & (pc.field("confidence") == REGULATORY_CONFIDENCE)
    is_usual = is_headline & (pc.field("model") == config.risk.model)
    with rehearsed(config, inputs, as_of) as store:
        summary = store.read("summary", as_of, as_of, _OF_SUMMARY).to_pylist()
        scenarios = _by_book(store, "scenarios", as_of, key="scenario", figure="pnl")
        limits = _by_book(store, "limit_use", as_of, key="measure", figure="use")
        usual = store.read("forecasts", as_of, as_of, where=is_usual).to_pylist()
    figures = {}
    for row in summary:
        book = row.pop("book")
        figures[book] = BookFigures(**row, scenarios=scenarios.get(book, {}), limits=limits.get(book, {}))
    return _Rehearsal(figures, usual_var={row["book"]: row["var"] for row in usual})


def _by_book(
    store: Store, table: str, as_of: date, *, key: str, figure: str
) -> dict[str, dict[str, float | None]]:
    """One column of a table's day, by book and then by another column."""
    by_book: dict[str, dict[str, float | None]] = {}
    for row in store.read(table, as_of, as_of).to_pylist():
        by_book.setdefault(row["book"], {})[row[key]] = row[figure]
    return by_book


def _change(before: float | None, after: float | None) -> float | None:
    return None if before is None or after is None else after - before


def _apart_from_model(change: float, usual_change: float | None) -> _Parts:
    """The trades' part is the change under `risk.model`, which is official either before them or after."""
    if usual_change is None:
        return _Parts(None, None, None)
    return _Parts(trades=usual_change, refit=0.0, model=change - usual_change)


def _apart_from_refit(change: float, held_change: float, var: float) -> _Parts:
    """The trades' part is the change under the parameters of the day before. Without any, it is all."""
    is_all = math.isnan(held_change) or math.isclose(held_change, change, abs_tol=1e-9 * abs(var))
    from_trades = change if is_all else held_change
    return _Parts(trades=from_trades, refit=change - from_trades, model=0.0)
