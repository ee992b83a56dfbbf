"""`tailrun vectors`."""

from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption


def vectors(
    book: Annotated[str, typer.Option("--book", metavar="NAME", help="The book's full name.")],
    config: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
) -> None:
    """Print, as CSV, each position's P&L under each unfiltered day of the window."""
    from flows.cli.terminal import complain
    from tasks.assemble import validate_and_assemble
    from tasks.ingest import read_inputs
    from tasks.quality.reasons import OK
    from tasks.review.vectors import pnl_vectors
    from tasks.settings.loading import load_config
    from tasks.store import Store

    settings = load_config(config)
    published = Store(settings.output_folder).published_span()
    as_of = date.date() if date else published[1] if published else None
    inputs = validate_and_assemble(settings, read_inputs(settings), [as_of] if as_of else [])
    rows, status = pnl_vectors(settings, inputs, book, as_of)
    # Bytes, so that the output is UTF-8 whatever the locale.
    typer.echo(rows.to_csv(index=False, lineterminator="\n").encode(), nl=False)
    if status != OK.text:
        complain(f"Warning: the inputs are flagged: {status}", "yellow")
