"""A report open in a real browser, or taken apart without one."""

import base64
import gzip
import html
import json
import re

import pytest

_ROWS = "rows => rows.map(row => [...row.cells].map(cell => cell.innerText.trim()))"
_TRACES = "chart => chart.data.map(({name, x, y}) => ({name, x, y}))"


class Reader:
    """Every move checks that the page has logged nothing and fetched nothing."""

    def __init__(self, browser, path, width=1366, scripts=True):
        self.page = browser.new_page(viewport={"width": width, "height": 768}, java_script_enabled=scripts)
        self.page.set_default_timeout(120_000)
        self.problems, address = [], path.as_uri()
        self.page.on("console", lambda message: self.problems.append(message.text))
        self.page.on("pageerror", lambda error: self.problems.append(str(error)))
        self.page.on("request", lambda request: request.url == address or self.problems.append(request.url))
        self.page.goto(address)
        if scripts:
            self.page.wait_for_selector("html[data-charts=ready], #chart-failure:not([hidden])")
        assert not self.problems

    def show(self, tab, book=None):
        if book:
            value = self.page.evaluate(
                "name => [...document.querySelectorAll('option')].find(o => o.textContent === name).value",
                book,
            )
            self.page.select_option("#book-picker", value)
            self.page.wait_for_selector(f".current[id$='{value}']")
        self.page.click(f"[data-tab={tab}]")
        self.page.wait_for_selector(f".current[id^={tab}]")
        assert not self.problems
        return self

    def text(self, selector=""):
        return self.page.inner_text(f".current {selector}")

    def rows(self, table):
        return self.page.eval_on_selector_all(f".current {table} tbody tr:not(.remark, .divider)", _ROWS)

    def traces(self, chart):
        traces = self.page.eval_on_selector(f".current [data-chart={chart}]", _TRACES)
        return {
            html.unescape(trace["name"]): dict(zip(trace["x"], trace["y"], strict=True)) for trace in traces
        }

    def unit(self, chart):
        title = self.page.text_content(f".current [data-chart={chart}] .ytitle")
        return {"USD": 1, "USD k": 1e3, "USD m": 1e6}[re.search("USD( [km])?", title)[0]]

    def charts(self, scope=".current"):
        """The kind of each chart that has ink on it; one that is blank or squeezed fails."""
        charts = self.page.eval_on_selector_all(
            f"{scope} .chart",
            """charts => charts.map(chart => [
                chart.dataset.chart,
                chart.querySelectorAll('.scatterlayer path').length,
                chart._fullLayout?.width
            ])""",
        )
        assert all(paths and width > 250 for _, paths, width in charts), charts
        return [kind for kind, _, _ in charts]

    def overflows(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")


def shown(amount):
    """An amount as exact as the page writes it."""
    return pytest.approx(amount, abs=0.5001)


def number(text):
    return float(re.search(r"[-+]?[\d,]*\.?\d+", text)[0].replace(",", ""))


def chart_data(path):
    packed = re.search(r'id="chart-data"[^>]*>([^<]*)<', path.read_text(encoding="utf-8"))[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def words(path):
    """The text of every view."""
    main = path.read_text(encoding="utf-8").partition("<main>")[2].partition("</main>")[0]
    return " ".join(html.unescape(re.sub("<[^>]+>", " ", main)).split())
