"""What `tailrun what-if` prints: the figures before and after the trades, of each book that they change."""

from collections.abc import Sequence
from datetime import date

from rich import box
from rich.table import Column, Table
from rich.text import Text

from flows.cli.terminal import console, plain, say
from flows.trade_effects import TradeEffect
from tasks.formats import change, money
from tasks.quality.reasons import OK


def show_trade_effects(effects: Sequence[TradeEffect], as_of: date, currency: str) -> None:
    changed = [effect for effect in effects if effect.before != effect.after]
    say(f"What if, at the close of {as_of}, in {currency}. Nothing is published.")
    numbers = (Column(name, justify="right", no_wrap=True) for name in ("Before", "After", "Change"))
    table = Table(Column("Book", overflow="fold"), "Figure", *numbers, box=box.SIMPLE_HEAD)
    for effect in changed:
        _add_amounts(table, effect)
        _add_limits(table, effect)
        table.add_section()
    console().print(table if changed else "The trades change no figure.")
    for effect in changed:
        if effect.after.model != effect.before.model:
            models = f"from {effect.before.model} to {effect.after.model}"
            say(f"{effect.book}: the official model would change {models}.", "yellow")
        if effect.after.status != OK.text:
            say(f"{effect.book}: {effect.after.status}", "yellow")


def _add_amounts(table: Table, effect: TradeEffect) -> None:
    before = effect.before
    after = effect.after
    table.add_row(plain(effect.book), *_amount_cells("1-day 99% VaR", before.var, after.var))
    if effect.var_change_from_refit or effect.var_change_from_model:
        table.add_row("", "  from the trades", "", "", change(effect.var_change_from_trades))
    if effect.var_change_from_refit:
        table.add_row("", "  from a refit", "", "", change(effect.var_change_from_refit))
    if effect.var_change_from_model:
        table.add_row("", "  from the change of model", "", "", change(effect.var_change_from_model))
    table.add_row("", *_amount_cells("1-day 99% ES", before.es, after.es))
    table.add_row("", *_amount_cells("10-day 99% VaR", before.var_10d, after.var_10d))
    table.add_row("", *_amount_cells("Capital", before.capital, after.capital))
    for name, pnl in before.scenarios.items():
        table.add_row("", *_amount_cells(f"P&L in {name}", pnl, after.scenarios.get(name)))


def _amount_cells(label: str, before: float | None, after: float | None) -> list[str | Text]:
    difference = None if before is None or after is None else after - before
    return [plain(label), money(before), money(after), change(difference)]


def _add_limits(table: Table, effect: TradeEffect) -> None:
    uses = {"Limit use": (effect.before.limit_use, effect.after.limit_use)}
    for measure, use in effect.before.limits.items():
        if measure != "var":  # which is the first row's
            uses[f"Use of the {measure} limit"] = (use, effect.after.limits.get(measure))
    for label, (before, after) in uses.items():
        if before is not None and after is not None:
            table.add_row("", plain(label), f"{before:.0%}", f"{after:.0%}")
