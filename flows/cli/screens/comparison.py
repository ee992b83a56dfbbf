"""What `tailrun compare` prints: models side by side, or one file's backtests."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import typer

if TYPE_CHECKING:
    from rich.text import Text

    from riskmodels.backtests import Result
    from riskmodels.comparison import Score
    from tasks.review.compare import BookComparison
    from tasks.review.file_backtest import FileBacktest


def print_json(content: Mapping[str, object]) -> None:
    def strict(value: object) -> object:
        if isinstance(value, Mapping):
            return {key: strict(item) for key, item in value.items()}
        if isinstance(value, list | tuple):
            return [strict(item) for item in value]
        if isinstance(value, float) and math.isnan(value):
            return None
        return str(value) if isinstance(value, date) else value

    typer.echo(json.dumps(strict(content), indent=2, allow_nan=False))


def print_file(file: Path, tested: "FileBacktest", confidence: float) -> None:
    from flows.cli.terminal import say
    from riskmodels.backtests import describe

    say(f"{file}: {tested.first} to {tested.last}, read as 1-day {100 * confidence:g}% VaR", "bold")
    expected = tested.observations * (1 - confidence)
    count = f"{tested.exceptions} in {tested.observations} days"
    say(f"Exceptions: {count} ({expected:.1f} expected): {tested.zone}")
    rows: list[list[str | Text]] = [
        [r.test, _number(r.statistic, ".3f"), _p(r), _p_value(r.p_asymptotic)] for r in tested.backtests
    ]
    _print_table(["Test", "Statistic", "p-value", "Asymptotic"], rows)
    _print_test_notes({"": tested.backtests[:-1]})
    for note in tested.notes:
        say(note, "yellow")
    for result in tested.backtests[:-1]:
        if _rejects(result):
            say(f"{result.test}: {describe(result.test)}")
    say(f"Overall: {tested.backtests[-1].note}.", "bold")


def print_book(found: "BookComparison", terms: str, regime: str | None) -> None:
    from flows.cli.terminal import say

    if comparison := found.comparison:
        say(f"{found.book}: {comparison.observations} days, {found.first} to {found.last}; {terms}", "bold")
        ranking = comparison.ranking
        names = [score.model + " (official)" * (score.model == comparison.official) for score in ranking]
        figures = [_figures(score, regime) for score in ranking]
        rows: list[list[str | Text]] = [[label, *(f[label] for f in figures)] for label in figures[0]]
        for tests in zip(*(score.backtests for score in ranking), strict=True):
            rows.append([f"p: {tests[0].test}", *map(_p, tests)])
        duels = [{result.test: result.p_value for result in score.against_official} for score in ranking]
        for test in max(duels, key=len):
            rows.append([f"p vs official: {test}", *(_p_value(d.get(test, math.nan)) for d in duels)])
        _print_table(["Best first", *names], rows)
        _print_test_notes(
            {score.model: (*score.backtests[:-1], *score.against_official) for score in ranking}
        )
    else:
        say(f"{found.book}: not compared", "bold")
    for note in found.notes:
        say(note, "yellow")
    if comparison:
        say(comparison.verdict, "bold")
    say()


def _figures(score: "Score", regime: str | None) -> dict[str, str]:
    from tasks.formats import money

    capital = None if math.isnan(score.average_capital) else score.average_capital
    return {
        "Exceptions": f"{score.exceptions} {score.zone}",
        "Quantile loss": money(score.quantile_loss),
        "FZ0 loss": _number(score.fz0_loss, ".3f"),
        "Regulatory loss": f"{score.regulatory_loss:.3g}",
        **({f"Average {regime} capital": money(capital)} if regime else {}),
        "Average VaR": money(score.stability.mean_var),
        "Daily change in VaR": _number(score.stability.mean_relative_change, ".1%"),
        "p: model confidence set": _p_value(score.confidence_set_p_value),
    }


def _print_table(header: Sequence[str], rows: Iterable[Sequence["str | Text"]]) -> None:
    from rich import box
    from rich.table import Column, Table

    from flows.cli.terminal import console, plain

    columns = (Column(plain(name), justify="right", overflow="fold") for name in header[1:])
    table = Table(Column(header[0], overflow="fold"), *columns, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*row)
    console().print(table)


def _print_test_notes(results: Mapping[str, Sequence["Result"]]) -> None:
    """Each note once, with the tests that it concerns, and the models unless it concerns all."""
    from flows.cli.terminal import say

    concerned: dict[str, tuple[dict[str, None], dict[str, None]]] = {}
    for model, tests in results.items():
        for result in tests:
            for note in filter(None, result.note.split("; ")):
                names, models = concerned.setdefault(note, ({}, {}))
                names[result.test] = models[model] = None
    most = min(map(len, results.values()))
    for note, (names, models) in concerned.items():
        which = "every test" if len(names) >= most else ", ".join(names)
        whose = f" ({', '.join(models)})" if len(models) < len(results) else ""
        say(f"{which}{whose}: {note}", "dim")


def _rejects(result: "Result") -> bool:
    """The quantile regression rejects too many correct models to be pointed out."""
    return result.p_value <= 0.05 and result.test != "quantile_regression"


def _p(result: "Result") -> "Text":
    from flows.cli.terminal import plain

    return plain(_p_value(result.p_value), "red" if _rejects(result) else "")


def _p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else _number(value, ".3f")


def _number(value: float, form: str) -> str:
    return "–" if math.isnan(value) else format(value, form)
