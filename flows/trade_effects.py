"""What some trades would do to a published day: its figures, rehearsed without them and with them."""

import math
from dataclasses import dataclass
from datetime import date

from flows.rehearsal import rehearsed, var_on_held_parameters
from tasks.assemble import RunInputs
from tasks.settings.config import Config
from tasks.store import Store

_OF_SUMMARY = ["book", "var", "es", "var_10d", "capital", "limit_use", "status"]


@dataclass(frozen=True, kw_only=True)
class BookFigures:
    """A book's figures on one day. The fields are the keys in the JSON of `tailrun what-if`."""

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
    """A book's figures before and after the trades, and the two causes of the change in its VaR."""

    book: str
    before: BookFigures
    after: BookFigures
    var_change_from_trades: float | None
    var_change_from_refit: float | None

    @property
    def is_newly_withheld(self) -> bool:
        return self.after.var is None and self.before.var is not None


def trade_effects(config: Config, inputs: RunInputs, traded: RunInputs, as_of: date) -> list[TradeEffect]:
    """The effect on each book. `traded` is the same as `inputs`, but for the trades."""
    before = _figures(config, inputs, as_of)
    after = _figures(config, traded, as_of)
    assert before.keys() == after.keys()
    changed = [book for book in before if before[book].var != after[book].var]
    held_before = var_on_held_parameters(config, inputs, as_of, changed)
    held_after = var_on_held_parameters(config, traded, as_of, changed)
    effects = []
    for book in before:
        held_change = held_after.get(book, math.nan) - held_before.get(book, math.nan)
        from_trades, from_refit = _parts_of_change(before[book].var, after[book].var, held_change)
        effects.append(
            TradeEffect(
                book=book,
                before=before[book],
                after=after[book],
                var_change_from_trades=from_trades,
                var_change_from_refit=from_refit,
            )
        )
    return effects


def _figures(config: Config, inputs: RunInputs, as_of: date) -> dict[str, BookFigures]:
    with rehearsed(config, inputs, as_of) as store:
        summary = store.read("summary", as_of, as_of, _OF_SUMMARY).to_pylist()
        scenarios = _by_book(store, "scenarios", as_of, key="scenario", figure="pnl")
        limits = _by_book(store, "limit_use", as_of, key="measure", figure="use")
    figures = {}
    for row in summary:
        book = row.pop("book")
        figures[book] = BookFigures(**row, scenarios=scenarios.get(book, {}), limits=limits.get(book, {}))
    return figures


def _by_book(
    store: Store, table: str, as_of: date, *, key: str, figure: str
) -> dict[str, dict[str, float | None]]:
    """One column of a table's day, by book and then by another column."""
    by_book: dict[str, dict[str, float | None]] = {}
    for row in store.read(table, as_of, as_of).to_pylist():
        by_book.setdefault(row["book"], {})[row[key]] = row[figure]
    return by_book


def _parts_of_change(
    before: float | None, after: float | None, held_change: float
) -> tuple[float | None, float | None]:
    """The change in VaR from the trades, and that from a refit.

    `held_change` is the change under the parameters of the day before. Without any, all is the trades'.
    """
    if before is None or after is None:
        return None, None
    change = after - before
    is_all = math.isnan(held_change) or math.isclose(held_change, change, abs_tol=1e-9 * abs(after))
    from_trades = change if is_all else held_change
    return from_trades, change - from_trades
