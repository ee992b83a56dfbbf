"""Putting the page together. Tables are written here; the browser draws each chart when it is shown."""

import base64
import gzip
import hashlib
import json
from concurrent.futures import ThreadPoolExecutor
from functools import cache, partial
from importlib.metadata import version
from importlib.resources import files

from jinja2 import Environment, PackageLoader, StrictUndefined
from pydantic_core import to_json

from riskmodels.capital import basel
from tasks import formats
from tasks.regimes import regime_named
from tasks.report.audit import RECENT_DAYS, audit
from tasks.report.books import BookPage, book_pages
from tasks.report.chart_series import ChartSeries
from tasks.report.day_status import Row
from tasks.report.published import Published
from tasks.report.stress import stress_page
from tasks.report.validation import Validation, validations

_FILTERS = (
    formats.percent,
    formats.growth,
    formats.confidence,
    formats.fixed,
    formats.significant,
    formats.p_value,
    formats.counted,
)
# Cents would only clutter the columns, unless some book's VaR is this small.
_CENTS_BELOW = 1000
_SCRIPTS = ("charts.js", "page.js")


def render(published: Published) -> str:
    """The page, as HTML. The same tables always give the same page."""
    with ThreadPoolExecutor(1) as background:
        library = background.submit(_charting_library)
        series = ChartSeries(published)
        pages = book_pages(published, series)
        validated = validations(published)
        charts = {
            name: series.of(position) | _other_chart_data(pages[name], validated[name])
            for position, name in enumerate(published.books)
        }
        data = background.submit(_packed, _chart_json(published, charts))
        largest = _largest(published)
        cents = any(0 < abs(book["var"] or 0) < _CENTS_BELOW for book in published.books.values())
        template = _environment(cents).get_template("report.html")
        return template.render(
            published=published,
            status=published.status,
            currency=published.status.currency,
            anchors={name: _anchor(name) for name in published.books},
            largest=largest,
            stress=stress_page(published, largest),
            pages=pages,
            validations=validated,
            charts=charts,
            audit=audit(published),
            recent_days=RECENT_DAYS,
            version=version("tailrun"),
            style=_static("report.css") + _static("print.css"),
            script="\n".join(map(_static, _SCRIPTS)),
            library=library,
            data=data,
        )


def _other_chart_data(page: BookPage, validation: Validation) -> Row:
    """What a book's charts show besides its daily series."""
    return {
        "marks": page.exception_points(),
        "official": page.summary["model"],
        "parameters": [panel.parameter_chart() for panel in validation.fits],
        "tails": [panel.tail_chart() for panel in validation.fits],
    }


def _chart_json(published: Published, charts: dict[str, Row]) -> bytes:
    """All that `charts.js` is given."""
    data = {
        "currency": published.status.currency,
        "days": published.days.tolist(),
        "window": published.window.tolist(),
        "zones": {"yellow": basel.FIRST_YELLOW, "red": basel.FIRST_RED},
        "books": list(charts.values()),
    }
    return to_json(data, inf_nan_mode="null")


@cache
def _environment(cents: bool) -> Environment:
    environment = Environment(
        loader=PackageLoader("tasks.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {function.__name__: function for function in _FILTERS}
    environment.filters["money"] = partial(formats.money, cents=cents)
    environment.filters["change"] = partial(formats.change, cents=cents)
    environment.filters["as_regime"] = regime_named
    environment.filters["as_json"] = partial(json.dumps, ensure_ascii=False)
    return environment


def _largest(published: Published) -> str:
    """The top-level book with the most at risk."""
    books: dict[str, Row] = published.books
    return min(books, key=lambda name: (name.count("/"), -(books[name]["var"] or 0)))


def _anchor(book: str) -> str:
    """A book's id on the page: safe in an address whatever the name, and the same in every day's report."""
    return hashlib.sha256(book.encode()).hexdigest()[:10]


def _static(name: str) -> str:
    return (files("tasks.report") / "static" / name).read_text(encoding="utf-8")


@cache
def _charting_library() -> str:
    return _packed((files("plotly") / "package_data" / "plotly.min.js").read_bytes())


def _packed(content: bytes) -> str:
    return base64.b64encode(gzip.compress(content, compresslevel=5, mtime=0)).decode()
