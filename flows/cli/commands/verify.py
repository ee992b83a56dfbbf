"""`tailrun verify`."""

from typing import Any

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption

_SHOWN = 10


def verify(config: ConfigOption = DEFAULT_CONFIG, date: DateOption = None) -> None:
    """Recompute a published day, and say whether it still holds."""
    from flows.cli.terminal import say
    from flows.rehearsal import published_date, rehearsed
    from tasks.assemble import validate_and_assemble
    from tasks.ingest import read_inputs
    from tasks.ingest.cache import Cache
    from tasks.review.verify import verdict
    from tasks.settings.loading import load_config
    from tasks.store import Store

    settings = load_config(config)
    store = Store(settings.output_folder)
    as_of = published_date(store, date.date() if date else None)
    # With an empty cache, so that the day is held against the files themselves.
    inputs = validate_and_assemble(settings, read_inputs(settings, Cache()), store.published_span() or ())
    computed: dict[str, list[Any]] = {}
    with rehearsed(settings, inputs, as_of, computed) as recomputed:
        found = verdict(settings, inputs, store, recomputed, computed, as_of)
    if found.unchecked:
        say(
            f"Not checked, since the configuration no longer computes them: {'; '.join(found.unchecked)}.",
            "yellow",
        )
    say(
        "Never checked: intervals, fits, contributions, the tests' p-values and what explains a change.",
        "dim",
    )
    holds = "holds as far as it was checked" if found.unchecked else "still holds"
    if not found.differences:
        say(f"{as_of} {holds}: all {found.compared:,} figures recompute as published.")
        return
    if found.harmless:
        say(f"{as_of} {holds}, up to {found.harmless}.")
        return
    say(f"{as_of} no longer holds: {len(found.differences):,} of {found.compared:,} figures differ.", "red")
    for title, lines in (
        ("Largest differences:", found.differences),
        ("What changed:", found.causes),
    ):
        say(title)
        for line in lines[:_SHOWN]:
            say(f"  {line}")
        if len(lines) > _SHOWN:
            say(f"  and {len(lines) - _SHOWN:,} more")
    say("The published figures stand. To replace them, run the day again with --restate --reason TEXT.")
    raise typer.Exit(1)
