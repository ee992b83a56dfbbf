"""`tailrun verify`."""

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption

_SHOWN = 10


def verify(config: ConfigOption = DEFAULT_CONFIG, date: DateOption = None) -> None:
    """Recompute a published day, and say whether it still holds."""
    from flows.cli.terminal import say
    from flows.rehearsal import published_date, rehearsed
    from tasks.ingest import read_inputs
    from tasks.review.verify import verdict
    from tasks.settings.loading import load_config
    from tasks.store import Store
    from tasks.validate import validate

    settings = load_config(config)
    store = Store(settings.output_folder)
    as_of = published_date(store, date.date() if date else None)
    inputs = validate(settings, read_inputs(settings), store.published_span() or ())
    with rehearsed(settings, inputs, as_of) as recomputed:
        found = verdict(settings, inputs, store, recomputed, as_of)
    if not found.differences:
        say(f"{as_of} still holds: all {found.compared:,} figures recompute as published.")
        return
    if found.is_rounding:
        say(f"{as_of} still holds, up to the rounding of re-adjusted prices (at most {found.largest:.4%}).")
        return
    say(f"{as_of} no longer holds: {len(found.differences):,} of {found.compared:,} figures differ.", "red")
    unexplained = ["Nothing in the inputs, settings or versions. A neighbouring day may have been restated."]
    for title, lines in (
        ("Largest differences:", found.differences),
        ("What changed:", found.causes or unexplained),
    ):
        say(title)
        for line in lines[:_SHOWN]:
            say(f"  {line}")
        if len(lines) > _SHOWN:
            say(f"  and {len(lines) - _SHOWN:,} more")
    say("The published figures stand. To replace them, run the day again with --restate --reason TEXT.")
    raise typer.Exit(1)
