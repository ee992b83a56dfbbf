"""Records that are not the demo's: odd names, missing figures, other regimes and models, restatements."""

import re

import pytest

from tasks.forecast.refit import Fitted, Refitter
from tasks.report.files import write_report
from tasks.settings.loading import load_config
from tests.support.awkward import DAY, MODEL, NAMES, awkward_firm
from tests.support.firm import Firm, as_date, holding
from tests.tasks.report.reader import chart_data, number, shown, words

pytestmark = pytest.mark.slow

ON = {"enabled": True}


@pytest.fixture(scope="module")
def awkward(tmp_path_factory, open_report):
    return open_report(awkward_firm(tmp_path_factory.mktemp("awkward")).backfill("2008-09-22", DAY).report)


def test_names_appear_as_typed(awkward):
    assert set(NAMES) <= {row[0] for row in awkward.show("overview").rows("#books")}
    for name in NAMES:
        assert awkward.show("book", name).text("h1") == name
        assert awkward.rows(".contributors")[0][0] == name
        assert any(row[-1].startswith(name) for row in awkward.rows(".exceptions"))
    assert MODEL in [row[0] for row in awkward.show("validation").rows(".models")]
    assert MODEL in awkward.page.locator(".current [data-chart=models] .legendtext").all_text_contents()


def test_a_withheld_book_has_its_reason_and_no_figure(awkward):
    rows = {row[0]: row for row in awkward.show("overview").rows("#books")}
    assert (rows["broken"][1], rows["broken"][-1]) == ("withheld", "withheld")
    assert (rows["empty"][1], rows["empty"][-1]) == ("0", "0")
    assert re.search("Withheld\\s+broken: NOWHERE has no prices", awkward.text(".notices"))
    assert "Capital" not in awkward.text("#books")
    traces = awkward.show("book", "broken").traces("pnl")
    assert traces["VaR"][DAY] is None and list(traces["Counted without a loss"]) == [DAY]
    assert "the VaR is missing, which counts" in awkward.text(".exceptions")
    assert "No fit is in force" in awkward.show("validation").text()
    assert "The book holds nothing" in awkward.show("book", "empty").text()
    assert "Risk Map" in awkward.show("validation").text()


def test_late_pnl_is_pending_and_then_missing(awkward):
    text = awkward.show("book", "{{7*7}}").text(".exceptions")
    assert re.search(f"{DAY}\\s+clean: the P&L is pending", text)
    assert re.search("2008-09-24\\s+clean: the P&L is missing, which counts", text)


def test_a_small_book_with_a_record_of_one_day(tmp_path, open_report):
    firm = Firm(tmp_path, [holding("2008-01-03", "tiny", "SP500", value=10)], report=ON)
    reader = open_report(firm.daily("2008-10-15").report)
    assert reader.rows("#books")[0][1] == f"{firm.row('summary')['var']:.2f}"
    assert reader.text("h1") == "Nothing needs attention"
    assert reader.show("book").charts() == ["count", "capital"]
    assert "No day has yet been judged" in reader.text() and "no VaR to compare with" in reader.text()
    assert "No battery of tests" in reader.show("validation").text()


def test_regimes_intervals_and_a_blend(tmp_path, open_report):
    settings = {"risk": {"window": 500, "paths": 1000}, "report": ON}
    firm = Firm(tmp_path, capital={"regimes": ["frtb", "basel2.5"]}, intervals={"replicates": 19}, **settings)
    firm.settings["risk"]["model"] = "fhs"
    reader = open_report(firm.backfill("2008-09-26", DAY).report).show("book")
    rows = reader.rows(".capital")
    assert [number(value) for label, value in rows if label == "Capital"] == [
        shown(capital) for capital in firm.table("capital", as_of=DAY, model="official").capital
    ]
    assert number(dict(rows)["Modelled charge (IMCC)"]) == shown(
        firm.row("stress", as_of=DAY, regime="frtb")["imcc"]
    )
    band = firm.row("intervals", as_of="2008-09-30", horizon_days=1, confidence=0.99)
    drawn = reader.traces("pnl")["Interval to"][DAY] * reader.unit("pnl")
    assert -drawn == pytest.approx(band["var_upper"], rel=5.01e-4)

    del firm.settings["intervals"]
    firm.settings["risk"]["model"] = "mix"
    firm.settings["models"] = {"mix": {"base": "blend", "members": ["hs", "fhs"]}}
    text = words(firm.daily("2008-10-02").report)
    assert "fhs under frtb, first on 2008-09-26 and last on 2008-10-01; mix under frtb" in text
    assert " hs : the fit of 2008-10-01" in text and " fhs : the fit of 2008-10-01" in text
    assert "Flagged equities : assumed_risk_class" in text
    assert "The verdict on fhs , as of 2008-09-30" in text


def test_a_fallback_is_on_the_first_screen(tmp_path, monkeypatch):
    monkeypatch.setattr(Refitter, "_estimate", lambda _, *fit: Fitted(*fit, None, "It did not converge."))
    firm = Firm(tmp_path, risk={"model": "fhs", "window": 500, "paths": 1000}, report=ON)
    overview, _, rest = words(firm.daily(DAY).report).partition("What may come next")
    assert f"Fallback equities : {firm.row('summary')['status']}" in overview
    assert f"1 fit failed , the last on {DAY}: It did not converge." in rest and "No fit is in force" in rest


def test_a_model_without_a_distribution(tmp_path):
    firm = Firm(tmp_path, risk={"model": "caviar_sav", "window": 500}, report=ON)
    text = words(firm.backfill("2008-09-26", DAY).report)
    assert "The test could not be run: needs the VaR at a higher confidence" in text
    assert "caviar_sav : the fit of 2008-10-01" in text


@pytest.mark.quick
def test_the_risk_map_follows_a_published_stricter_level(tmp_path):
    firm = Firm(tmp_path, risk={"model": "hs", "window": 500, "confidence": [0.99, 0.998]}, report=ON)
    text = words(firm.backfill("2008-09-02", DAY).report)
    usual, strict = (firm.official(confidence=level).loc[: as_date("2008-09-30")] for level in (0.99, 0.998))
    assert f"{usual.exception.sum()} exceptions, {strict.exception.sum()} of them very large" in text


def test_a_restatement_shows_what_it_replaced(tmp_path):
    firm = Firm(tmp_path, report=ON)
    firm.backfill("2008-09-24", DAY)
    before = firm.row("summary", as_of="2008-09-29")["var"]
    firm.positions = [holding("2006-01-03", "equities", "SP500", value=-1_000_000)]
    firm.backfill("2008-09-24", DAY, reason="The <sign> was wrong")
    text = words(write_report(load_config(firm.config_path), as_date("2008-09-29")))
    after = firm.row("summary", as_of="2008-09-29")["var"]
    assert "Restated equities : The <sign> was wrong" in text
    assert f"{before:,.0f} {after:,.0f}" in text
    assert "removed by a restatement, and still counted" in text
    assert "2008-09-30" not in text


def test_a_past_day_is_shown_as_it_was_then_without_the_inputs(tmp_path):
    firm = Firm(
        tmp_path, risk={"model": "hs", "challengers": ["fhs"], "window": 250, "paths": 1000}, report=ON
    )
    then = firm.backfill("2008-09-15", "2008-09-26").report
    page = then.read_bytes()
    firm.settings["backtest"] = {"bases": ["actual"]}
    firm.backfill("2008-09-29", "2008-10-15")
    for file in tmp_path.glob("*.csv"):
        file.unlink()
    again = write_report(load_config(firm.config_path), as_date("2008-09-26"), tmp_path / "again.html")
    assert again.read_bytes() == page


def test_the_history_is_bounded_unless_all_is_asked_for(tmp_path):
    firm = Firm(tmp_path, report=ON | {"history_days": 250}, backtest={"battery": "off"})
    firm.backfill("2007-03-01", "2007-03-06")
    path = firm.backfill("2008-09-24", DAY).report
    assert chart_data(path)["days"] == list(map(str, firm.days("2007", DAY)[-250:]))
    assert "the record begins on 2007-03-01" in words(path)

    data = chart_data(write_report(load_config(firm.config_path), all_history=True))
    assert data["days"] == list(map(str, firm.days("2007-03-01", DAY)))
    drawn = [day for day, es in zip(data["days"], data["books"][0]["capital"], strict=True) if es]
    assert drawn == list(map(str, firm.table("summary").as_of))


def test_a_large_firm_prints_part_unless_all_is_asked_for(tmp_path, open_report):
    positions = [holding("2008-01-03", f"desk {desk:02d}", "SP500", value=1e6) for desk in range(11)]
    reader = open_report(Firm(tmp_path, positions, report=ON, capital={"regimes": []}).daily(DAY).report)
    page = reader.show("book", "desk 07").page
    page.evaluate(
        """addEventListener('beforeprint', () => window.printed = [
            document.querySelectorAll('.on-paper').length, document.documentElement.matches('.abridged')
        ])"""
    )
    page.pdf(page_ranges="1")
    assert page.evaluate("printed") == [4, True]
    page.click("#print-all")
    page.wait_for_selector("#print-all:enabled")
    assert page.evaluate("printed") == [24, False]
    assert reader.charts("main") == ["count", "tail"] * 11
