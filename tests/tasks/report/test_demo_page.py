"""The demo's report in Chromium, against the tables as pandas reads them."""

import json
import re
from datetime import date

import pandas as pd
import pytest
from scipy.stats import genpareto

from flows.cli.demos.crash_of_2008 import CRASH_OF_2008, DAILY_DAY, LAST_BACKFILLED
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tests.support.firm import run_request
from tests.tasks.report.reader import number, shown

pytestmark = pytest.mark.slow

BOOKS = ["firm", "firm/energy", "firm/equities", "firm/long-short"]
BOOK, QUARTER_END = "firm/equities", date(2008, 9, 30)
HEADLINE = {"horizon_days": 1, "confidence": 0.99}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    config = load_config(CRASH_OF_2008.create(tmp_path_factory.mktemp("report") / "demo"))
    run_request(config, RunRequest("backfill", date(2008, 8, 29), LAST_BACKFILLED))
    return run_request(config, RunRequest("daily", None, DAILY_DAY))


@pytest.fixture(scope="module")
def table(demo):
    def read(name, **equal_to):
        frame = pd.read_parquet(demo.report.parents[1] / name)
        for column, value in equal_to.items():
            frame = frame[frame[column] == value]
        return frame

    return read


@pytest.fixture(scope="module")
def reader(demo, open_report):
    return open_report(demo.report)


def test_the_first_screen_equals_the_summary(reader, table):
    summary = table("summary", as_of=DAILY_DAY).set_index("book")
    rows = reader.show("overview").rows("#books")
    assert [row[0] for row in rows] == BOOKS
    for name, var, zone, change, growth, use, es, capital, capital_change in rows:
        book = summary.loc[name]
        figures = [book["var"], book.var_change, book.es, book.capital, book.capital_change]
        assert [number(cell) for cell in (var, change, es, capital, capital_change)] == list(
            map(shown, figures)
        )
        assert zone.startswith(book.zone) and number(zone) == book.exceptions
        assert number(growth) == pytest.approx(
            100 * (book["var"] / (book["var"] - book.var_change) - 1), abs=0.05
        )
        assert use == ("–" if pd.isna(book.limit_use) else f"{book.limit_use:.1%}")
    assert reader.page.locator("#books").bounding_box()["y"] < 500


def test_each_view_opens_alone_with_its_charts(reader):
    assert reader.show("overview").charts() == ["pnl"]
    reader.page.click("#books a:has-text('energy')")
    reader.page.wait_for_selector(".current[id^=book]")
    assert reader.text("h1") == "firm/energy"
    assert reader.charts() == ["pnl", "count", "capital", "cleaning"]
    assert reader.show("validation").text("h1") == "firm/energy: validation"
    assert reader.charts() == ["models", "parameters", "tail"]
    assert reader.page.locator(".view:visible").count() == 1
    reader.page.go_back()
    reader.page.wait_for_selector(".current[id^=book]")
    assert reader.page.inner_text("[aria-current]") == "Book"


def test_the_charts_equal_the_tables(reader, table):
    def check(drawn, rows, day, column, unit=1):
        expected = {
            str(key): value for key, value in zip(rows[day], rows[column], strict=True) if key <= DAILY_DAY
        }
        drawn = {key: value * unit for key, value in drawn.items() if value is not None}
        assert drawn == pytest.approx(expected, rel=5.01e-4) and drawn

    reader.show("book", BOOK)
    traces, unit = reader.traces("pnl"), reader.unit("pnl")
    forecasts = table("forecasts", book=BOOK, official=True, **HEADLINE)
    check(traces["VaR"], forecasts, "target_date", "var", -unit)
    check(traces["ES"], forecasts, "target_date", "es", -unit)
    check(traces["P&L"], table("pnl", book=BOOK), "as_of", "hypothetical", unit)
    summary = table("summary", book=BOOK)
    assert set(traces["Exception"]) == set(map(str, summary[summary.exception].as_of))
    check(reader.traces("count")["Exceptions"], summary, "as_of", "exceptions")
    capital = table("capital", book=BOOK, model="official")
    check(reader.traces("capital")["Capital"], capital, "as_of", "capital", reader.unit("capital"))
    check(reader.traces("capital")["Multiplier"], capital, "as_of", "multiplier")
    summed = table("pnl", book=BOOK).assign(reported=lambda rows: rows.reported.cumsum())
    check(reader.traces("cleaning")["Reported"], summed, "as_of", "reported", reader.unit("cleaning"))

    reader.show("validation")
    challenger = table("forecasts", book=BOOK, model="hs", **HEADLINE)
    check(reader.traces("models")["hs"], challenger, "target_date", "var", -reader.unit("models"))
    fits = table("fits", book=BOOK, model="evt_rob")
    fits = fits.assign(beta=[json.loads(text)["beta"] for text in fits.parameters])
    check(reader.traces("parameters")["beta"], fits[fits.fit_date >= summary.as_of.min()], "fit_date", "beta")


def test_a_books_tables_equal_the_record(reader, table):
    reader.show("book", BOOK)
    parts = table("contributions", book=BOOK, as_of=DAILY_DAY, **HEADLINE).sort_values("var", ascending=False)
    assert [
        (row[0], number(row[1]), number(row[2]), number(row[4])) for row in reader.rows(".contributors")
    ] == [
        (part.instrument, shown(part.exposure), shown(part.var), shown(part.es))
        for part in parts.itertuples()
    ]
    before, today = (table("summary", book=BOOK, as_of=day).iloc[0] for day in (LAST_BACKFILLED, DAILY_DAY))
    steps = [before["var"], today.change_from_market, today.change_from_positions, today.change_from_refit]
    assert [number(row[1]) for row in reader.rows(".movement")] == list(map(shown, [*steps, today["var"]]))

    losses = table(
        "traffic_light", book=BOOK, model="official", basis="hypothetical", exception=True, **HEADLINE
    )
    listed = [row for row in reader.rows(".exceptions") if row[1] == "hypothetical"]
    assert listed and [(row[0], number(row[2]), number(row[3])) for row in reversed(listed)] == [
        (str(loss.as_of), shown(loss.pnl), shown(loss.var)) for loss in losses.itertuples()
    ]
    worst = table("exception_causes", book=BOOK, as_of=losses.as_of.max()).sort_values("pnl").iloc[0]
    assert listed[0][5].split(";")[0].split() == [worst.instrument, f"{worst.pnl:,.0f}"]


def test_the_validators_figures_equal_the_record(reader, table):
    text = reader.show("validation", BOOK).text()
    assert f"The verdict on evt_rob, as of {QUARTER_END}" in text
    tests = table(
        "backtests", book=BOOK, as_of=QUARTER_END, model="evt_rob", basis="hypothetical", **HEADLINE
    )
    listed = {row[0]: row[1] for row in reader.rows(".long .tests")} | {
        "overall": reader.rows(".verdicts")[0][2]
    }
    assert tests.p_value.notna().any()
    for test in tests.itertuples():
        if pd.isna(test.p_value):
            assert listed[test.test] == "not testable"
            continue
        assert number(listed[test.test]) == pytest.approx(max(test.p_value, 0.001), abs=5.01e-4)
        if test.test not in ("overall", "quantile_regression"):
            assert listed[test.test].startswith("rejects" if test.p_value <= 0.05 else "passes")

    forecasts = table("forecasts", book=BOOK, as_of=DAILY_DAY, **HEADLINE).set_index("model")["var"]
    assert {row[0].split()[0]: number(row[1]) for row in reader.rows(".models")} == {
        model: shown(var) for model, var in forecasts.items()
    }
    judged = table("traffic_light", book=BOOK, model="evt_rob", basis="hypothetical", **HEADLINE)
    chances = judged[judged.as_of <= QUARTER_END].probability
    point = reader.page.eval_on_selector(
        ".current .map b", "dot => [dot.closest('td').cellIndex - 1, +dot.closest('tr').cells[0].innerText]"
    )
    assert point == [(chances < 0.01).sum(), (chances < 0.002).sum()]

    fit = table("fits", book=BOOK, model="evt_rob", fit_date=date(2008, 10, 1)).iloc[0]
    assert re.findall(r"\d{4}-\d\d-\d\d", reader.text(".weights")) == list(json.loads(fit.downweighted))
    tail = json.loads(fit.diagnostics)
    law = genpareto(tail["tail_shape"], tail["tail_threshold"], tail["tail_scale"])
    for loss, chance in reader.traces("tail")["Fitted Pareto tail"].items():
        assert loss == pytest.approx(law.isf(chance * fit.observations / tail["tail_excesses"]), rel=1e-3)


def test_the_audit_names_the_run_and_its_inputs(reader, demo):
    assert demo.run_id in reader.show("audit").text("h2")
    assert dict(reader.rows(".inputs")) == demo.input_hashes


def test_zones_differ_in_shape_as_well_as_in_word(reader):
    shapes = reader.page.evaluate(
        """['green', 'yellow', 'red'].map(zone => {
            const probe = document.body.appendChild(document.createElement('span'));
            probe.className = `zone ${zone}`;
            const shape = getComputedStyle(probe, '::before').clipPath;
            probe.remove();
            return shape;
        })"""
    )
    assert len(set(shapes) - {"none"}) == 3


def test_it_fits_a_phone(reader):
    reader.page.set_viewport_size({"width": 360, "height": 740})
    for tab in ("overview", "book", "validation", "audit"):
        assert not reader.show(tab).overflows()
    reader.page.set_viewport_size({"width": 1366, "height": 768})


def test_printing_draws_the_books_that_were_never_shown(reader):
    reader.show("overview").page.evaluate(
        "for (const name of ['beforeprint', 'afterprint']) dispatchEvent(new Event(name))"
    )
    assert len(reader.charts("main")) == 1 + 7 * len(BOOKS)
    assert reader.page.locator(".view:visible").count() == 1 and not reader.problems


def test_without_scripts_every_table_is_on_show(demo, open_report):
    page = open_report(demo.report, scripts=False).page
    assert page.locator(".view:visible").count() == 2 + 2 * len(BOOKS)
