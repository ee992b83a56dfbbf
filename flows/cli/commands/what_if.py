"""`tailrun what-if`."""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from flows.cli.commands.source_flags import OF_ANY_FILE, SourceOptions, options_as_flags, with_source_flags


@with_source_flags(*OF_ANY_FILE)
def what_if(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="Trades: book, instrument, and quantity or value.")
    ],
    config_path: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    *,
    options: SourceOptions,
) -> None:
    """VaR, ES, capital and scenarios of the latest day with some trades added. Publishes nothing."""
    from flows.cli.screens.what_if import show_trade_effects
    from flows.rehearsal import published_date
    from flows.trade_effects import trade_effects
    from tasks.assemble import validate_and_assemble
    from tasks.errors import DataError
    from tasks.ingest import read_inputs, read_trades
    from tasks.review.what_if import with_trades
    from tasks.settings.loading import load_config
    from tasks.settings.sources import source_from_flags
    from tasks.store import Store

    config = load_config(config_path)
    store = Store(config.output_folder)
    as_of = published_date(store, None)
    with options_as_flags():
        trades = read_trades(source_from_flags(str(file), options), Path.cwd())
    tables = read_inputs(config)
    inputs = validate_and_assemble(config, tables, store.published_span() or ())
    effects = trade_effects(config, inputs, with_trades(config, tables, inputs, trades, as_of), as_of)
    if as_json:
        books = [asdict(effect) for effect in effects]
        content = {"as_of": str(as_of), "currency": config.base_currency, "books": books}
        typer.echo(json.dumps(content, indent=2))
    else:
        show_trade_effects(effects, as_of, config.base_currency)
    if any(effect.is_newly_withheld for effect in effects):
        raise typer.Exit(DataError.exit_code)
