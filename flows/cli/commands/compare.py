"""`tailrun compare`."""

from dataclasses import asdict
from datetime import date, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, NamedTuple

import typer

from flows.cli.commands.options import DATE_FORMATS, DEFAULT_CONFIG, ConfigOption, JsonOption, as_date
from flows.cli.commands.source_flags import (
    OF_ANY_FILE,
    SourceOptions,
    flag_of,
    options_as_flags,
    with_source_flags,
)
from tasks.errors import ConfigError, TailrunError

if TYPE_CHECKING:
    from tasks.settings.config import Config


class _Asked(NamedTuple):
    """Which days, VaR and P&L to test."""

    first: date | None
    last: date | None
    confidence: float
    basis: str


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
    config_path: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
    *,
    options: SourceOptions,
) -> None:
    """All backtests and a ranking of the models over a period."""
    if first and last and first > last:
        raise ConfigError("--from is after --to. Swap them.")
    if not 0.5 < confidence < 1 - 1e-9:
        raise ConfigError("--confidence lies between 0.5 and 1: write 0.99, not 0.01 or 99.")
    if file and book:
        raise ConfigError("--file holds one book, so it takes no --book.")
    if options and not file:
        flag = flag_of(next(iter(options)))
        raise ConfigError(f"{flag} says how to read --file. Add that, or leave it out.")

    asked = _Asked(as_date(first), as_date(last), confidence, basis or "hypothetical")
    if file:
        _test_file(file, options, asked, as_json=as_json)
    else:
        from tasks.settings.loading import load_config

        _rank_models(load_config(config_path), book, asked, as_json=as_json)


def _test_file(file: Path, options: SourceOptions, asked: _Asked, *, as_json: bool) -> None:
    from flows.cli.screens.comparison import print_json, show_file_backtest
    from tasks.review.file_backtest import backtest_file
    from tasks.settings.sources import source_from_flags

    with options_as_flags():
        source = source_from_flags(str(file), options)
        tested = backtest_file(
            source, asked.first, asked.last, confidence=asked.confidence, basis=asked.basis
        )
    if as_json:
        print_json({"file": str(file), "confidence": asked.confidence, **asdict(tested)})
    else:
        show_file_backtest(file, tested, asked.confidence)


def _rank_models(config: "Config", book: str | None, asked: _Asked, *, as_json: bool) -> None:
    from flows.cli.screens.comparison import print_json, show_comparison
    from tasks.review.compare import compare_published

    books = compare_published(
        config, book, asked.first, asked.last, basis=asked.basis, confidence=asked.confidence
    )
    if not any(found.comparison for found in books):
        raise TailrunError(
            " ".join([f"{books[0].book}:", *books[0].notes, "Widen the period, or backfill more."])
        )
    regime = config.headline_regime
    if as_json:
        terms = {
            "confidence": asked.confidence,
            "basis": asked.basis,
            "currency": config.base_currency,
            "regime": regime,
        }
        print_json(terms | {"books": [asdict(found) for found in books]})
    else:
        measure = f"1-day {100 * asked.confidence:g}% VaR, {asked.basis} P&L, {config.base_currency}"
        for found in books:
            show_comparison(found, measure, regime)
