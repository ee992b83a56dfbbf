"""`tailrun what-if`."""

import json
import math
from pathlib import Path
from typing import Annotated, Any

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from flows.cli.commands.source_flags import OF_ANY_FILE, Options, options_as_flags, with_source_flags

_FIGURES = {"var": "1-day 99% VaR", "es": "1-day 99% ES", "var_10d": "10-day 99% VaR", "capital": "Capital"}


@with_source_flags(*OF_ANY_FILE)
def what_if(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Trades: book, instrument, and quantity or value.")
    ],
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """VaR, ES, capital and scenarios of the latest day with some trades added. Publishes nothing."""
    from flows.rehearsal import held_var, published_date, rehearsed
    from tasks.assemble import validate_and_assemble
    from tasks.errors import DataError
    from tasks.ingest import read_inputs, read_trades
    from tasks.review.what_if import with_trades
    from tasks.settings.loading import load_config
    from tasks.settings.sources import source_from_flags
    from tasks.store import Store

    settings = load_config(config)
    store = Store(settings.output_folder)
    as_of = published_date(store, None)
    with options_as_flags():
        trades = read_trades(source_from_flags(str(file), options), Path.cwd())
    inputs = validate_and_assemble(settings, read_inputs(settings), store.published_span() or ())
    sides = []
    versions = (inputs, with_trades(settings, inputs, trades, as_of))
    for version in versions:
        with rehearsed(settings, version, as_of) as result:
            rows = result.read(
                "summary", as_of, as_of, ["book", *_FIGURES, "limit_use", "status"]
            ).to_pylist()
            for table, name, key, figure in (
                ("scenarios", "scenarios", "scenario", "pnl"),
                ("limit_use", "limits", "measure", "use"),
            ):
                by_book: dict[str, dict[str, float | None]] = {}
                for row in result.read(table, as_of, as_of).to_pylist():
                    by_book.setdefault(row["book"], {})[row[key]] = row[figure]
                rows = [row | {name: by_book.get(row["book"], {})} for row in rows]
            sides.append(rows)
    books = [
        {"book": before.pop("book"), "before": before, "after": after}
        for before, after in zip(*sides, strict=True)
    ]
    changed = [book["book"] for book in books if book["before"]["var"] != book["after"]["var"]]
    held_before, held_after = (held_var(settings, version, as_of, changed) for version in versions)
    for book in books:
        del book["after"]["book"]
        book |= _parts_of_change(
            book["before"]["var"],
            book["after"]["var"],
            held_after.get(book["book"], math.nan) - held_before.get(book["book"], math.nan),
        )
    if as_json:
        typer.echo(
            json.dumps({"as_of": str(as_of), "currency": settings.base_currency, "books": books}, indent=2)
        )
    else:
        _print(
            [book for book in books if book["before"] != book["after"]],
            f"{as_of}, in {settings.base_currency}",
        )
    if any(book["after"]["var"] is None and book["before"]["var"] is not None for book in books):
        raise typer.Exit(DataError.exit_code)


def _parts_of_change(
    before: float | None, after: float | None, with_held_parameters: float
) -> dict[str, float | None]:
    """Without parameters to hold, all of the change is the trades'."""
    if before is None or after is None:
        return {"var_change_from_trades": None, "var_change_from_refit": None}
    change = after - before
    is_all = math.isnan(with_held_parameters) or math.isclose(
        with_held_parameters, change, abs_tol=1e-9 * abs(after)
    )
    from_trades = change if is_all else with_held_parameters
    return {"var_change_from_trades": from_trades, "var_change_from_refit": change - from_trades}


def _print(books: list[dict[str, Any]], heading: str) -> None:
    from rich import box
    from rich.table import Column, Table

    from flows.cli.terminal import console, plain, say
    from tasks.formats import money
    from tasks.quality.reasons import OK

    say(f"What if, at the close of {heading}. Nothing is published.")
    numbers = (Column(name, justify="right", no_wrap=True) for name in ("Before", "After", "Change"))
    table = Table(Column("Book", overflow="fold"), "Figure", *numbers, box=box.SIMPLE_HEAD)
    for book in books:
        before = book["before"]
        after = book["after"]
        amounts = {label: (before[name], after[name]) for name, label in _FIGURES.items()}
        amounts |= {
            f"P&L in {name}": (pnl, after["scenarios"].get(name)) for name, pnl in before["scenarios"].items()
        }
        for position, (label, (was, now)) in enumerate(amounts.items()):
            change = None if None in (was, now) else now - was
            table.add_row(
                plain("" if position else book["book"]),
                plain(label),
                money(was),
                money(now),
                money(change, "+"),
            )
            if not position and book["var_change_from_refit"]:
                for part, key in (
                    ("  from the trades", "var_change_from_trades"),
                    ("  from a refit", "var_change_from_refit"),
                ):
                    table.add_row("", part, "", "", money(book[key], "+"))
        uses = {"Limit use": (before["limit_use"], after["limit_use"])}
        uses |= {
            f"Use of the {name} limit": (use, after["limits"].get(name))
            for name, use in before["limits"].items()
            if name != "var"
        }
        for label, (was, now) in uses.items():
            if None not in (was, now):
                table.add_row("", plain(label), f"{was:.0%}", f"{now:.0%}")
        table.add_section()
    console().print(table if books else "The trades change no figure.")
    for book in books:
        if book["after"]["status"] != OK.text:
            say(f"{book['book']}: {book['after']['status']}", "yellow")
