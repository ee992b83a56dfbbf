"""`tailrun vectors`."""

from typing import Annotated

import typer

from flows.cli.commands.options import DEFAULT_CONFIG, ConfigOption, DateOption, as_date


def vectors(
    book: Annotated[str, typer.Option("--book", metavar="NAME", help="The book's full name.")],
    config_path: ConfigOption = DEFAULT_CONFIG,
    date: DateOption = None,
) -> None:
    """Print, as CSV, each position's P&L under each unfiltered day of the window."""
    from flows.cli.csv_text import csv_text
    from flows.cli.terminal import complain, print_utf8
    from tasks.assemble import validate_and_assemble
    from tasks.ingest import read_inputs
    from tasks.quality.reasons import OK
    from tasks.review.vectors import pnl_vectors
    from tasks.settings.loading import load_config
    from tasks.store import Store

    config = load_config(config_path)
    published = Store(config.output_folder).published_span()
    newest = published[1] if published else None
    as_of = as_date(date) or newest
    inputs = validate_and_assemble(config, read_inputs(config), [as_of] if as_of else [])
    rows, status = pnl_vectors(config, inputs, book, as_of)
    print_utf8(csv_text(rows))
    if status != OK.text:
        complain(f"Warning: the inputs are flagged: {status}", "yellow")
