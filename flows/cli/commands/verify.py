"""`tailrun verify`."""

from typing import Any

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption, as_date


def verify(config_path: ConfigOption = DEFAULT_CONFIG, date: DateOption = None) -> None:
    """Recompute a published day, and say whether it still holds."""
    from flows.cli.screens.verdict import show_verdict
    from flows.rehearsal import published_date, rehearsed
    from tasks.assemble import validate_and_assemble
    from tasks.ingest import read_inputs
    from tasks.ingest.cache import Cache
    from tasks.review.verify import verdict
    from tasks.settings.loading import load_config
    from tasks.store import Store

    config = load_config(config_path)
    store = Store(config.output_folder)
    as_of = published_date(store, as_date(date))
    # With an empty cache, and missing nothing, so that the day is held against the files themselves.
    tables = read_inputs(config, Cache())
    inputs = validate_and_assemble(config, tables, store.published_span() or (), remembers=False)
    computed: dict[str, list[Any]] = {}
    with rehearsed(config, inputs, as_of, computed) as recomputed:
        found = verdict(config, inputs, store, recomputed, computed, as_of)
    show_verdict(found, as_of)
    if found.differences and not found.harmless:
        raise typer.Exit(1)
