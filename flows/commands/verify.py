"""`tailrun verify`."""

import typer

from flows.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption

_SHOWN = 10


def verify(config: ConfigOption = DEFAULT_CONFIG, date: DateOption = None) -> None:
    """Recompute a published day, and say whether it still holds."""
    from flows.rehearsal import published_day, rehearsed
    from flows.terminal import say
    from tasks.audit.verify import verdict
    from tasks.config import load_config
    from tasks.inputs import read_inputs
    from tasks.store import Store
    from tasks.validate import validate

    settings = load_config(config)
    store = Store(settings.output_folder)
    day = published_day(store, date.date() if date else None)
    project = validate(settings, read_inputs(settings), store.published_span() or ())
    with rehearsed(project, day) as recomputed:
        found = verdict(store, recomputed, project, day)
    if not found.differences:
        say(f"{day} still holds: all {found.compared:,} figures recompute as published.")
        return
    if found.is_rounding:
        say(f"{day} still holds, up to the rounding of re-adjusted prices (at most {found.largest:.4%}).")
        return
    say(f"{day} no longer holds: {len(found.differences):,} of {found.compared:,} figures differ.", "red")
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
