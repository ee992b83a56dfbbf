"""For the validator: the tests with their verdicts, and the models side by side."""

from dataclasses import dataclass
from datetime import date

import pyarrow.compute as pc

from riskmodels.backtests.catalogue import CATALOGUE, OVERALL, describe
from tasks.backtest.statistics import DAILY_TESTS
from tasks.quality.reasons import OK
from tasks.regimes.declaration import COUNTABLE_BASES
from tasks.report.batteries import IS_VERDICT, SIGNIFICANCE, latest_battery_date
from tasks.report.day_status import Row
from tasks.report.fits import FitPanel, fit_panels
from tasks.report.headline import IS_HEADLINE, is_headline
from tasks.report.published import Published, by_book
from tasks.report.risk_map import RiskMap, risk_maps
from tasks.settings.bases import BASES
from tasks.settings.config import CAPITAL_HORIZON, OFFICIAL, REGULATORY_CONFIDENCE


@dataclass(frozen=True)
class TestLine:
    """One test on each case; a cell is None where it was not run."""

    name: str
    meaning: str
    cells: list[Row | None]

    @property
    def notes(self) -> list[str]:
        return list(dict.fromkeys(cell["note"] for cell in self.cells if cell and cell["note"]))


@dataclass(frozen=True)
class TestTable:
    """The tests of one day and model. A case is a P&L basis and a confidence."""

    as_of: date
    model: str
    cases: list[tuple[str, float]]
    lines: list[TestLine]
    overall: list[Row]

    @property
    def verdict(self) -> str:
        """The verdict on the 1-day 99% VaR, on whichever basis is worst."""
        found = {row["verdict"] for row in self.overall if is_headline(row)}
        return next((verdict for verdict in ("rejects", "passes") if verdict in found), "untested")


@dataclass(frozen=True, kw_only=True)
class Validation:
    """The contents of a book's validation page."""

    daily: TestTable | None
    battery: TestTable | None
    models: list[Row]
    risk_map: RiskMap | str  # or why there is none
    fits: list[FitPanel]


def validations(published: Published) -> dict[str, Validation]:
    daily = published.today("backtests", pc.field("test").isin(DAILY_TESTS))
    lights = published.today("traffic_light", IS_HEADLINE & (pc.field("basis") == "hypothetical"))
    batteries = _latest_batteries(published)
    maps = risk_maps(published, batteries)
    fits = fit_panels(published)
    pages = {}
    for name, book in published.books.items():
        official = [row for row in daily[name] if row["model"] == book["model"]]
        pages[name] = Validation(
            daily=_table([row for row in official if row["basis"] in COUNTABLE_BASES]),
            battery=_table(batteries.get(name, [])),
            models=_models(published, name, lights[name], daily[name]),
            risk_map=maps.get(name, "It comes with the battery of tests."),
            fits=fits[name],
        )
    return pages


def verdict(row: Row) -> str:
    """A test's verdict: `rejects` or `passes` at 5%, `untested`, or `indicative` for a doubtful p-value."""
    if row["p_value"] is None:
        return "untested"
    if row["test"] in CATALOGUE and CATALOGUE[row["test"]].asymptotic:
        return "indicative"
    return "rejects" if row["p_value"] <= SIGNIFICANCE else "passes"


def _latest_batteries(published: Published) -> dict[str, list[Row]]:
    """The rows of the newest day with a battery, for the models and bases that had one."""
    latest = latest_battery_date(published.store, published.as_of)
    if latest is None:
        return {}
    rows = published.store.read("backtests", latest, latest)
    keys = ["book", "model", "basis"]
    tested = rows.filter(IS_VERDICT).group_by(keys).aggregate([])
    return by_book(rows.join(tested, keys, join_type="left semi", use_threads=False))


def _table(rows: list[Row]) -> TestTable | None:
    if not rows:
        return None
    rows = [row | {"verdict": verdict(row)} for row in rows]
    rows.sort(key=lambda row: (row["horizon_days"], -row["confidence"], BASES.index(row["basis"])))
    cases = list(dict.fromkeys((row["basis"], row["confidence"]) for row in rows))
    cells = {(row["test"], row["basis"], row["confidence"]): row for row in rows}
    horizons = {row["test"]: row["horizon_days"] for row in rows if row["test"] != OVERALL}
    # In the catalogue's order, and then any tests on the record that it lacks.
    lines = [
        TestLine(
            name=name if horizons[name] == 1 else f"{name} ({horizons[name]} days)",
            meaning=describe(name) if name in CATALOGUE else "",
            cells=[cells.get((name, *case)) for case in cases],
        )
        for name in dict.fromkeys([*CATALOGUE, *horizons])
        if name in horizons
    ]
    overall = [row for row in rows if row["test"] == OVERALL]
    return TestTable(
        as_of=rows[0]["as_of"], model=rows[0]["model"], cases=cases, lines=lines, overall=overall
    )


def _models(published: Published, name: str, lights: list[Row], tests: list[Row]) -> list[Row]:
    """Each model's own figures, the official one first."""
    book = published.books[name]
    forecasts = {
        (row["model"], row["horizon_days"]): row
        for row in published.forecasts[name]
        if row["confidence"] == REGULATORY_CONFIDENCE
    }
    capital = {row["model"]: row for row in published.capital[name] if row["regime"] == book["regime"]}
    judged = {row["model"]: row for row in lights}
    coverage = {
        (row["model"], row["test"]): row | {"verdict": verdict(row)}
        for row in tests
        if (row["basis"], row["confidence"]) == ("hypothetical", REGULATORY_CONFIDENCE)
    }
    models = sorted(
        {model for model, _ in forecasts} - {OFFICIAL}, key=lambda model: (model != book["model"], model)
    )

    def line(model: str) -> Row:
        one_day = forecasts[model, 1]
        ten_days = forecasts.get((model, CAPITAL_HORIZON))
        return one_day | {
            "ten_days": ten_days,
            "capital": capital.get(model),
            "flags": _flags(one_day, ten_days, capital.get(model)),
            "light": judged.get(model),
            "tests": [coverage.get((model, test)) for test in DAILY_TESTS],
        }

    return [line(model) for model in models]


def _flags(*rows: Row | None) -> list[str]:
    """The distinct statuses of these rows, other than `ok`."""
    return list(dict.fromkeys(row["status"] for row in rows if row and row["status"] != OK.text))
