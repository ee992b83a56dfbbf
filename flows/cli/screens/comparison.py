"""What `tailrun compare` prints: models side by side, or one file's backtests."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from pathlib import Path

import typer
from rich import box
from rich.table import Column, Table
from rich.text import Text

from flows.cli.terminal import console, plain, say
from riskmodels.backtests import Result, describe
from riskmodels.comparison import Comparison, Score
from tasks.formats import ABSENT, money
from tasks.review.compare import BookComparison
from tasks.review.file_backtest import FileBacktest

_SIGNIFICANCE = 0.05


def print_json(content: Mapping[str, object]) -> None:
    typer.echo(json.dumps(_for_json(content), indent=2, allow_nan=False))


def show_file_backtest(file: Path, tested: FileBacktest, confidence: float) -> None:
    *tests, overall = tested.backtests
    say(f"{file}: {tested.first} to {tested.last}, read as 1-day {100 * confidence:g}% VaR", "bold")
    expected = tested.observations * (1 - confidence)
    count = f"{tested.exceptions} in {tested.observations} days"
    say(f"Exceptions: {count} ({expected:.1f} expected): {tested.zone}")
    rows: list[list[str | Text]] = [
        [result.test, _number(result.statistic, ".3f"), _verdict_cell(result), _p_value(result.p_asymptotic)]
        for result in tested.backtests
    ]
    _print_table(["Test", "Statistic", "p-value", "Asymptotic"], rows)
    _print_test_notes({"": tests})
    for note in tested.notes:
        say(note, "yellow")
    for result in tests:
        if _rejects(result):
            say(f"{result.test}: {describe(result.test)}")
    say(f"Overall: {overall.note}.", "bold")


def show_comparison(found: BookComparison, measure: str, regime: str | None) -> None:
    """Print a book's ranking of the models. `measure` says which VaR and P&L were compared."""
    if comparison := found.comparison:
        say(f"{found.book}: {comparison.observations} days, {found.first} to {found.last}; {measure}", "bold")
        _print_ranking(comparison, regime)
    else:
        say(f"{found.book}: not compared", "bold")
    for note in found.notes:
        say(note, "yellow")
    if comparison:
        say(comparison.verdict, "bold")
    say()


def _print_ranking(comparison: Comparison, regime: str | None) -> None:
    """Print a column for each model, and the tests' notes below."""
    ranking = comparison.ranking
    names = [
        f"{score.model} (official)" if score.model == comparison.official else score.model
        for score in ranking
    ]
    figures = [_figures(score, regime) for score in ranking]
    rows: list[list[str | Text]] = [[label, *(own[label] for own in figures)] for label in figures[0]]
    for results in zip(*(score.backtests for score in ranking), strict=True):
        rows.append([f"p: {results[0].test}", *map(_verdict_cell, results)])
    duels = [{result.test: result.p_value for result in score.against_official} for score in ranking]
    for test in max(duels, key=len):
        rows.append([f"p vs official: {test}", *(_p_value(own.get(test, math.nan)) for own in duels)])
    _print_table(["Best first", *names], rows)
    # The last backtest is the overall one, whose note is no remark on a test.
    _print_test_notes({score.model: (*score.backtests[:-1], *score.against_official) for score in ranking})


def _figures(score: Score, regime: str | None) -> dict[str, str]:
    """A model's cells, by the label of their row."""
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


def _print_table(header: Sequence[str], rows: Iterable[Sequence[str | Text]]) -> None:
    columns = (Column(plain(name), justify="right", overflow="fold") for name in header[1:])
    table = Table(Column(header[0], overflow="fold"), *columns, box=box.SIMPLE_HEAD)
    for row in rows:
        table.add_row(*row)
    console().print(table)


def _print_test_notes(by_model: Mapping[str, Sequence[Result]]) -> None:
    """Print each note once, with the tests that it concerns, and the models unless it concerns all."""
    concerned: dict[str, list[tuple[str, str]]] = {}
    for model, results in by_model.items():
        for result in results:
            for note in filter(None, result.note.split("; ")):
                concerned.setdefault(note, []).append((result.test, model))
    tests_a_model = min(map(len, by_model.values()))
    for note, pairs in concerned.items():
        tests = dict.fromkeys(test for test, _ in pairs)
        models = dict.fromkeys(model for _, model in pairs)
        which = "every test" if len(tests) >= tests_a_model else ", ".join(tests)
        whose = f" ({', '.join(models)})" if len(models) < len(by_model) else ""
        say(f"{which}{whose}: {note}", "dim")


def _rejects(result: Result) -> bool:
    """Whether a test rejects the model. The quantile regression rejects too many correct ones to count."""
    return result.p_value <= _SIGNIFICANCE and result.test != "quantile_regression"


def _verdict_cell(result: Result) -> Text:
    """A test's p-value, in red if it rejects."""
    return plain(_p_value(result.p_value), "red" if _rejects(result) else "")


def _p_value(value: float) -> str:
    return "<0.001" if value < 0.001 else _number(value, ".3f")


def _number(value: float, form: str) -> str:
    return ABSENT if math.isnan(value) else format(value, form)


def _for_json(value: object) -> object:
    """The value with each NaN as None, and each date as text."""
    if isinstance(value, Mapping):
        return {key: _for_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_for_json(item) for item in value]
    if isinstance(value, float) and math.isnan(value):
        return None
    return str(value) if isinstance(value, date) else value
