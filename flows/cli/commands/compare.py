"""`tailrun compare`."""

from dataclasses import asdict
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from flows.cli.commands.options import DATE_FORMATS, DEFAULT_CONFIG, ConfigOption, JsonOption
from flows.cli.commands.source_flags import OF_ANY_FILE, Options, options_as_flags, with_source_flags
from flows.cli.screens.comparison import print_book, print_file, print_json
from tasks.errors import ConfigError, TailrunError

if TYPE_CHECKING:
    pass


@with_source_flags(*OF_ANY_FILE)
def compare(
    book: Annotated[str | None, typer.Option("--book", metavar="BOOK", help="Default: every book.")] = None,
    first: Annotated[
        datetime | None,
        typer.Option("--from", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="The first day of P&L."),
    ] = None,
    last: Annotated[
        datetime | None,
        typer.Option("--to", formats=DATE_FORMATS, metavar="YYYY-MM-DD", help="The last day of P&L."),
    ] = None,
    confidence: Annotated[float, typer.Option(metavar="LEVEL", help="The confidence of the VaR.")] = 0.99,
    basis: Annotated[
        str | None,
        typer.Option(
            "--basis", metavar="BASIS", help="hypothetical (the default), clean, actual or reported."
        ),
    ] = None,
    file: Annotated[
        Path | None,
        typer.Option(
            "--file", metavar="FILE", help="Test a file of date, pnl, var and optionally es instead."
        ),
    ] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    *,
    options: Options,
) -> None:
    """All backtests and a ranking of the models over a period."""
    if first and last and first > last:
        raise ConfigError("--from is after --to. Swap them.")
    if not 0.5 < confidence < 1 - 1e-9:
        raise ConfigError("--confidence lies between 0.5 and 1: write 0.99, not 0.01 or 99.")
    if file and book:
        raise ConfigError("--file holds one book, so it takes no --book.")
    if options and not file:
        raise ConfigError(
            f"--{next(iter(options)).replace('_', '-')} says how to read --file. Add that, or leave it out."
        )

    from tasks.review.compare import compare_published
    from tasks.review.file_backtest import backtest_file
    from tasks.settings.loading import load_config
    from tasks.settings.sources import source_from_flags

    start = first.date() if first else None
    end = last.date() if last else None
    if file:
        with options_as_flags():
            tested = backtest_file(source_from_flags(str(file), options), start, end, confidence, basis)
        if as_json:
            print_json({"file": str(file), "confidence": confidence, **asdict(tested)})
        else:
            print_file(file, tested, confidence)
        return

    settings = load_config(config)
    basis = basis or "hypothetical"
    books = compare_published(settings, book, start, end, basis, confidence)
    if not any(found.comparison for found in books):
        raise TailrunError(
            " ".join([f"{books[0].book}:", *books[0].notes, "Widen the period, or backfill more."])
        )
    regime = settings.headline_regime
    if as_json:
        terms = {
            "confidence": confidence,
            "basis": basis,
            "currency": settings.base_currency,
            "regime": regime,
        }
        print_json(terms | {"books": [asdict(found) for found in books]})
        return
    for found in books:
        print_book(found, f"1-day {100 * confidence:g}% VaR, {basis} P&L, {settings.base_currency}", regime)
