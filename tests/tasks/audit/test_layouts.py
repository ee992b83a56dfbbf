"""A file whose layout is not that on the record is noticed that night. All figures are made up."""

import re
import shutil
import tomllib

import pandas as pd
import pytest

from tasks.assemble import validate_and_assemble
from tasks.assemble.absences.layouts.differences import differences
from tasks.ingest import read_inputs
from tasks.inputs import INPUTS
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tests.support import world
from tests.support.firm import Firm, as_date, run_request
from tests.support.folder import Folder, workbook

BARS = "Date,Open,Close,Adj Close\n2024-01-02,9.5,10.5,10.25\n"
DESK = "Date,Desk,Ticker,Qty\n15/01/2024,a,X,1.5\n"
PNL = "date,book,reported,fees\n2024-01-15,a,10.5,1\n"
ROWS = [["Date", "Close"], ["2024-01-02", 10.5]]
JOINED = "Date,A.Open,A.Close,A.Adjusted,B.Open,B.Close\n2024-01-02,1,2,3,4,5\n"


def compared(folder, name, was, now):
    read = folder.prices if name == "prices" else lambda content: folder.read(name, content)
    (old,), (new,) = read(was).layouts, read(now).layouts
    return differences(INPUTS[name], old.layout, new.layout, may_lose_columns=False)


OF_MEANING = {
    "an adjusted close is lost": ("prices", BARS, "Date,Open,Close\n2024-01-02,9.5,10.5\n", "'Adj Close'"),
    "another close": ("prices", BARS, BARS.replace(",Close", ",Settle"), "`close` is read from"),
    "one series' close": ("prices", JOINED, JOINED.replace("A.Adjusted", "A.Volume"), "prices of 'A'"),
    "another sheet": ("prices", workbook(Daily=ROWS), workbook(Weekly=ROWS), "its sheet is 'Weekly'"),
    "the month first": ("positions", DESK, DESK.replace("15/01", "01/15"), "is month first, and was day"),
    "a decimal comma": ("positions", DESK, DESK.replace(",", ";").replace(".", ","), "decimal mark is ','"),
    "no books": ("positions", DESK, "Date,Ticker,Qty\n15/01/2024,X,1.5\n", "lost its column 'Desk'"),
    "values for quantities": ("positions", DESK, DESK.replace("Qty", "Value"), "lost its column 'Qty'"),
    "a side": ("positions", DESK, "Date,Desk,Ticker,Qty,Side\n15/01/2024,a,X,1.5,Short\n", "read as `side`"),
    "cut within a line": ("positions", DESK, DESK.removesuffix(".5\n"), "lost its line break"),
    "no fees": ("pnl", PNL, "date,book,reported\n2024-01-15,a,10.5\n", "lost its column 'fees'"),
}


@pytest.mark.parametrize("case", OF_MEANING)
def test_a_change_that_may_change_the_meaning_is_named(tmp_path, case):
    name, was, now, said = OF_MEANING[case]
    assert said in "; ".join(compared(Folder(tmp_path), name, was, now).of_meaning)


HARMLESS = {
    "another order": ("positions", DESK, "Qty,Ticker,Date,Desk\n1.5,X,15/01/2024,a\n"),
    "case, separator, and dates that show no order": (
        "positions",
        DESK,
        "DATE;DESK;TICKER;QTY.\n2024-01-15;a;X;2\n",
    ),
    "a day that is its month": ("positions", DESK.replace("15/01", "01/15"), DESK.replace("15/01", "02/02")),
    "a series more and one less": ("prices", "date,A,B\n2024-01-02,1,2\n", "date,B,C\n2024-01-02,1,2\n"),
    "a sheet named for its day": ("prices", workbook(**{"Px 31 Jan": ROWS}), workbook(**{"Px 1 Feb": ROWS})),
    "a last line that never had a break": ("positions", DESK.strip(), DESK.strip() + "5"),
    "a last line that gains one": ("positions", DESK.strip(), DESK),
    "a term that is added by hand": ("instruments", "instrument\nX\n", "instrument\nX\nY"),
    "a term under its own name": ("instruments", "instrument\nX\n", "instrument,multiplier\nX,5\n"),
}


@pytest.mark.parametrize("case", HARMLESS)
def test_a_harmless_change_is_none(tmp_path, case):
    assert compared(Folder(tmp_path), *HARMLESS[case]).size == (0, 0)


def test_a_day_without_trades_changes_no_layout(tmp_path):
    folder = Folder(tmp_path)
    header = "Date,Action,Ticker,Qty\n"
    texts = (f"{header}2024-01-15,Buy,X,1\n", header)
    (busy,), (quiet,) = (folder.read("positions", text, kind="trades").layouts for text in texts)
    for was, now in ((busy, quiet), (quiet, busy)):
        assert differences(INPUTS["positions"], was.layout, now.layout, may_lose_columns=False).size == (0, 0)


def test_a_column_without_a_role_changes_no_meaning(tmp_path):
    found = compared(Folder(tmp_path), "prices", BARS, BARS.replace("Open", "High"))
    assert (found.of_meaning, found.of_other_columns) == ([], ["it has gained 'High'", "it has lost 'Open'"])


EVE, TONIGHT, NEXT = "2023-06-27", "2023-06-28", "2023-06-29"
CONFIGURATION = """
calendar = "weekdays"
risk = { model = "hs", window = 250 }
report = { enabled = false }
[inputs]
prices = "prices/*.csv"
positions = ["desks/*.csv", "apart.csv"]
pnl = "pnl/*.csv"
"""


class Project(Firm):
    """Two desks that share a file a day, a book apart, and a file for each share."""

    def save(self, cut_off=None):
        return self.config_path

    def write(self, name, text):
        Folder(self.folder).write(name, text)

    def bars(self, name, columns=("Close", "Adj Close")):
        closes = pd.DataFrame(dict.fromkeys(columns, world.prices()[name]))
        self.write(f"prices/{name}.csv", closes.to_csv(index_label="Date"))

    def evening(self, day, desks="Date,Desk,Ticker,Qty\n{0},firm/a,S0,100\n{0},firm/b,S1,200\n"):
        self.write(f"desks/{day}.csv", desks.format(day))
        self.write(f"pnl/{day}.csv", f"date,book,reported,fees\n{day},apart,30,20\n")

    def inputs(self):
        config = load_config(self.config_path)
        return validate_and_assemble(config, read_inputs(config))

    def accept(self, message):
        entry = re.search(r"name the source as (\{.*\})", message)[1]
        path = tomllib.loads(f"entry = {entry}")["entry"]["path"]
        self.config_path.write_text(CONFIGURATION.replace(f'"{path}"', entry))

    def statuses(self, day):
        rows = self.table("summary", as_of=day)
        return {book: status.partition(":")[0] for book, status in zip(rows.book, rows.status, strict=True)}


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    project = Project(tmp_path_factory.mktemp("layouts"))
    project.write("tailrun.toml", CONFIGURATION)
    for name in ("S0", "S1", "S2"):
        project.bars(name)
    project.write("apart.csv", f"date,book,instrument,quantity\n{EVE},apart,S2,10\n")
    project.evening(EVE)
    run_request(load_config(project.config_path), RunRequest("daily", None, as_date(EVE)))
    return project.folder


@pytest.fixture
def project(tmp_path, published):
    shutil.copytree(published, tmp_path, dirs_exist_ok=True)
    project = Project(tmp_path)
    project.evening(TONIGHT)
    return project


def told(inputs):
    of_layout = ("layout_changed", "columns_changed", "input_gone")
    return [(each.check, each.message) for each in inputs.findings if each.check in of_layout]


def all_ok(*books):
    return dict.fromkeys(books, "ok")


@pytest.mark.slow
def test_the_next_file_without_its_books_withholds_them_alerts_once_and_publishes_no_phantom(project):
    for day in (TONIGHT, NEXT):
        project.evening(day, desks="Date,Ticker,Qty\n{0},S0,100\n{0},S1,200\n")
        assert project.daily(day).outcome == "rejected"
        assert project.statuses(day) == all_ok("apart") | dict.fromkeys(
            ("firm", "firm/a", "firm/b"), "withheld"
        )
    (message,) = project.table("alerts", kind="suspect_data")["message"]
    assert "it has lost its column 'Desk'" in message
    assert set(project.table("input_positions")["book"]) == {"apart", "firm/a", "firm/b"}

    project.evening(TONIGHT)
    project.evening(NEXT)
    assert not project.daily(NEXT).rejections
    assert project.statuses(TONIGHT) == all_ok("apart", "firm", "firm/a", "firm/b")


@pytest.mark.slow
def test_a_price_file_withholds_its_holders_until_its_layout_is_accepted(project):
    project.bars("S0", ["Close"])
    (message, *_) = project.daily(TONIGHT).rejections
    assert project.statuses(TONIGHT) == all_ok("apart", "firm/b") | {"firm": "withheld", "firm/a": "withheld"}
    project.accept(message)
    run = project.daily(TONIGHT)
    assert (run.rejections, project.statuses(TONIGHT)) == ([], all_ok("apart", "firm", "firm/a", "firm/b"))
    project.bars("S0")
    assert [check for check, _ in told(project.inputs())] == ["layout_changed"]


@pytest.mark.slow
def test_a_column_without_a_role_is_told_by_one_run(project):
    project.bars("S0", ["Open", "Close", "Adj Close"])
    project.daily(TONIGHT)
    assert project.statuses(TONIGHT) == all_ok("apart", "firm", "firm/a", "firm/b")
    assert "it has gained 'Open'" in project.row("alerts", kind="suspect_data")["message"]
    assert not told(project.inputs())


@pytest.mark.slow
def test_the_next_file_of_pnl_is_held_back_without_its_fees(project):
    project.write(f"pnl/{TONIGHT}.csv", f"date,book,reported\n{TONIGHT},apart,30\n")
    inputs = project.inputs()
    assert [check for check, _ in told(inputs)] == ["layout_changed"]
    eve = inputs.days.on_or_after(as_date(EVE))
    is_pending = pd.isna(inputs.front_office["apart"].amounts[eve : eve + 2]).all(axis=1)
    assert is_pending.tolist() == [False, True]


@pytest.mark.slow
def test_a_new_instrument_a_new_desk_and_a_folder_without_layouts_raise_nothing(project):
    project.bars("S3", ["Last"])
    project.write("desks/typed.csv", f"date,book,instrument,value\n{TONIGHT},firm/c,S3,1000\n")
    assert not told(project.inputs())
    project.bars("S0", ["Close"])
    shutil.rmtree(project.output / "layouts")
    assert not told(project.inputs())


@pytest.mark.slow
def test_the_books_are_withheld_though_no_sound_file_is_left(project):
    project.config_path.write_text(CONFIGURATION.replace(', "apart.csv"', ""))
    for day in (EVE, TONIGHT):
        project.evening(day, desks="Date,Ticker,Qty\n{0},S0,100\n{0},S1,200\n")
    project.daily(TONIGHT)
    assert project.statuses(TONIGHT) == dict.fromkeys(("apart", "firm", "firm/a", "firm/b"), "withheld")
