"""From a broker's or a fund's export to a figure, through the commands."""

import io
import re
import shlex

import numpy as np
import pandas as pd
import pytest

from tasks.errors import DataError
from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tests.support import exports
from tests.support.exports import DAY, EXPORTS
from tests.support.firm import Firm, run_request, tailrun
from tests.support.folder import Folder, workbook

HOLDINGS = "Symbol,Quantity,Market Value\nAAA,1000,100000\nBBB,2000,100000\n"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exports.prices().to_csv("prices.csv")
    return Folder(tmp_path)


def published(folder, name, *flags):
    """The day's summary under the default model, and the run."""
    assert tailrun("init", "--prices", "prices.csv", "--positions", name, *flags).exit_code == 0
    config = load_config("tailrun.toml")
    quick = {
        "risk": config.risk.model_copy(update={"window": 250}),
        "report": config.report.model_copy(update={"enabled": False}),
    }
    run = run_request(config.model_copy(update=quick), RunRequest("daily"))
    return Firm(folder.path).row("summary"), run


@pytest.mark.slow
@pytest.mark.parametrize("layout", EXPORTS)
def test_init_builds_a_project_around_an_export(folder, layout):
    export = EXPORTS[layout]
    flags = ["--date-format", "%m/%d/%Y"] * ("date_format" in (export.options or {}))
    summary, run = published(folder, folder.write(export.name, export.content), *flags)
    unpriced = export.others.keys() - {"USD", "CCC"}
    assert (str(summary["as_of"]), summary["book"]) == (DAY, export.book)
    assert summary["gross_exposure"] == pytest.approx(210_000 if "CCC" in export.others else 200_000)
    assert summary["status"].partition(":")[0] == ("unpriced_line" if unpriced else "ok")
    assert 1000 < summary["var"] < 10_000 and len(run.warnings) == len(unpriced)
    assert not (folder.path / "positions.csv").exists()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("CCC,1000,20500", "ok"),
        ("CCC,-1000,20000", "ok"),
        ("CCC,1000,-20000", "value_mismatch"),
        ("CCC,10,20000", "value_mismatch"),
        ("NOWHERE,10,1500", "unpriced_line"),
        ("NOWHERE,10,2500", "withheld"),
    ],
)
def test_the_files_own_values_check_its_quantities(folder, line, status):
    summary, run = published(folder, folder.write(f"main {DAY}.csv", f"{HOLDINGS}{line}\n"))
    assert summary["status"].partition(":")[0] == status
    assert status in ("ok", "withheld") or "row 4" in run.warnings[0]


@pytest.mark.slow
def test_a_value_that_is_100_times_off_names_the_remedy(folder):
    _, run = published(folder, folder.write(f"main {DAY}.csv", f"{HOLDINGS}CCC,1000,200\n"))
    assert "100 times that: if it is priced per 100, give it the `multiplier` 0.01" in run.warnings[0]


@pytest.mark.slow
def test_a_blotter_has_no_late_days(folder):
    days = exports.prices().index[-9:-2]
    trades = "Trade Date,Account,Action,Symbol,Quantity\n" + "".join(
        f"{day:%F},main,Buy,AAA,100\n" for day in days
    )
    summary, _ = published(folder, folder.write("blotter.csv", trades), "--kind", "trades")
    assert (summary["gross_exposure"], summary["status"]) == (pytest.approx(70_000), "ok")


@pytest.mark.slow
def test_returns_give_the_var_of_their_prices_and_are_held_by_value(folder):
    held = "date,book,instrument,{}\n2025-01-10,main,AAA,100000\n"
    of_prices, _ = published(folder, folder.write("held.csv", held.format("value")))
    for case, column in (("by-value", "value"), ("by-quantity", "quantity")):
        exports.prices().pct_change().mul(100).to_csv(folder.path / folder.write(f"{case}/prices.csv", ""))
        with pytest.MonkeyPatch.context() as patch:
            patch.chdir(folder.path / case)
            inner = Folder(folder.path / case)
            summary, run = published(
                inner, inner.write("held.csv", held.format(column)), "--kind", "returns", "--unit", "percent"
            )
        if column == "value":
            assert summary["var"] == pytest.approx(of_prices["var"], rel=1e-6)
        else:
            assert np.isnan(summary["var"]) and "give its `value`" in run.rejections[0]


@pytest.mark.slow
def test_check_accounts_for_the_rows_and_a_doubt_on_each_days_file_is_told_once(folder):
    for day in ("2025-01-08", DAY):
        folder.write(f"days/main {day}.csv", "Symbol,Quantity,Pool\nAAA,10,Pikk\nBBB,20,Lühike\nTotal,,\n")
    _, run = published(folder, "days/*.csv")
    assert ["column 'Pool'" in warning for warning in run.warnings] == [True]
    assert "In positions, of 6 rows, read 4 as positions; left out 2 as" in tailrun("check").stdout


def test_init_shows_a_total_that_the_holdings_do_not_reach(folder):
    name = folder.write(f"main {DAY}.csv", f"{HOLDINGS}Total,,300000\n")
    assert "total of 300,000.00" in tailrun("init", "--prices", "prices.csv", "--positions", name).stdout


def test_init_takes_the_base_currency_from_the_holdings(folder):
    tailrun(
        "init",
        "--prices",
        "prices.csv",
        "--positions",
        folder.write("p.csv", HOLDINGS.replace("Value", "Value in EUR")),
    )
    config = load_config("tailrun.toml")
    assert (config.base_currency, str(config.inputs.positions[0].date)) == ("EUR", DAY)


def test_init_does_not_take_slipped_signs_for_absolute_returns(folder):
    prices = exports.prices()
    prices.iloc[50::9, 0] *= -1
    prices.to_csv("prices.csv")
    tailrun("init", "--prices", "prices.csv")
    assert not (folder.path / "instruments.csv").exists()
    assert "only its sign" in tailrun("check").output


@pytest.mark.parametrize(
    ("text", "printed"),
    [
        (f"As of {DAY}\n{HOLDINGS}", f"date,book,instrument,quantity,value\n{DAY},any,AAA,1000.0,\n"),
        (f"Date,Desk,P&L\n{DAY},a,5\n", "date,book,reported,fees"),
        ("Ticker,Ccy\nAAA,EUR\n", "instrument,currency,multiplier"),
        (
            f"date,instrument,action,value,reason\n{DAY},AAA,accept,,Seen\n",
            "date,instrument,action,value,reason",
        ),
        (f"date,instrument,value\n{DAY},AAA,5\n", "date,instrument,price"),
    ],
)
def test_read_shows_any_input(folder, text, printed):
    assert tailrun("read", folder.write("any.csv", text)).stdout.startswith(printed)


def test_read_shows_an_input_of_the_configuration(folder):
    tailrun("init", "--prices", "prices.csv", "--positions", folder.write("p.csv", HOLDINGS), "--book", "a/b")
    for arguments in (["--input", "positions"], ["p.csv", "--config", "tailrun.toml"]):
        assert f"{DAY},a/b,BBB,2000.0," in tailrun("read", *arguments).stdout


def test_compare_reads_another_systems_history(folder):
    days = pd.bdate_range(end=DAY, periods=260)
    pnl = np.where(np.arange(260) % 65 == 7, -300.0, np.sin(np.arange(260)) * 90)
    frame = pd.DataFrame(
        {"Hypothetical P&L": pnl, "Actual P&L": pnl + 150, "VaR 95%": 50, "1-day VaR 99%": 200}, days
    )
    frame.to_csv("history.csv", index_label="COB Date")
    assert "4 in 260 days" in tailrun("compare", "--file", "history.csv").stdout
    assert "0 in 260 days" in tailrun("compare", "--file", "history.csv", "--basis", "actual").stdout


P, H = (
    "date,instrument,price\n2024-02-01,A,1234.5\n",
    "date,book,instrument,quantity,value\n2024-02-01,main,A,1234.5,\n",
)
WEEK = pd.bdate_range("2024-02-01", periods=30)
MOVES = np.random.default_rng(0).normal(0, 0.01, 30).round(4)
LEVELS = "date,instrument,price\n2024-01-31,A,100.0\n" + f"2024-02-01,A,{100 * (1 + MOVES[0])}\n"
# The file, what a person would put for a choice or for "...", and how the right reading begins.
ADVICE = {
    "date order": ("date,A\n02/01/2024,1234.5\n", {"date_format": "%m/%d/%Y"}, P),
    "year first": ("date,A\n24-02-01,1234.5\n", {"date_format": "%y-%m-%d"}, P),
    "unknown dates": ("date,A\n2024#032,1234.5\n", {"date_format": "%Y#%j"}, P),
    "decimal": ("date;A\n2024-02-01;1,234\n", {"decimal": ","}, P.replace("1234.5", "1.234")),
    "two prices": ("date,ticker,last,settle\n2024-02-01,A,1,1234.5\n", {"columns": "price=settle"}, P),
    "no close": ("date,ticker,bid,ask\n2024-02-01,A,1234.5,1300\n", {"columns": "price=bid"}, P),
    "unknown names": (
        "date,thing,close\n2024-02-01,A,1234.5\n2024-02-01,B,2\n",
        {"columns": "instrument=thing"},
        P,
    ),
    "two sheets": (
        workbook(a=[["date", "A"], ["2024-02-01", 1234.5]], b=[["date", "B"], ["2024-02-01", 1]]),
        {"sheet": "a"},
        P,
    ),
    "code page": (
        "date,instrument,price,примечание\n2024-02-01,A,1234.5,хорошо\n".encode("koi8-r"),
        {"encoding": "koi8-r"},
        P,
    ),
    "returns": (pd.DataFrame({"A": MOVES}, WEEK).to_csv(), {"kind": "returns", "unit": "fraction"}, LEVELS),
    "a day out": (
        "time,A\n" + "".join(f"{day - pd.Timedelta(days=1):%F} 21:10:00,1234.5\n" for day in WEEK),
        {"stamps": "start"},
        P,
    ),
    "other hours": (
        "time,A\n"
        + "".join(f"2024-02-01T0{hour}:00:00Z,{1228.5 + hour}\n" for hour in range(1, 7))
        + "2024-02-02T01:00:00Z,1\n2024-02-02T02:00:00Z,1\n2024-02-02T03:00:00Z,1\n2024-02-02T06:00:00Z,1\n",
        {"timezone": "Asia/Tokyo"},
        P,
    ),
    "undated": ("Symbol,Quantity\nA,1234.5\n", {"date": "2024-02-01"}, H),
    "undated, with dates": (
        "Symbol,Quantity,Snapshot\nA,1234.5,2024-02-01\n",
        {"columns": "date=Snapshot"},
        H,
    ),
    "title's order": ("As of 02/01/2024\nSymbol,Quantity\nA,1234.5\n", {"date_format": "%m/%d/%Y"}, H),
    "trades": (
        "Date,Action,Symbol,Quantity\n2024-02-01,Buy,A,1300\n2024-02-01,Sell,A,65.5\n",
        {"kind": "trades"},
        H,
    ),
    "two tables": (
        "As of 2024-02-01\nSymbol,Quantity\nB,1\n\nTicker,Shares\nA,1234.5\n",
        {"header_row": "5"},
        H,
    ),
    "misspelt": (
        "date,book,instrument,quantty\n2024-02-01,main,A,1234.5\n",
        {"columns": "quantity=quantty"},
        H,
    ),
    "two books": (
        "date,desk,portfolio,ticker,qty\n2024-02-01,main,x,A,1234.5\n",
        {"columns": "book=desk"},
        H,
    ),
    "direction": ("date,book,ticker,qty,sign\n2024-02-01,main,A,1234.5,1\n", {"ignore": "sign"}, H),
    "a lookalike": ("date,book,ticker,qty,Qantity\n2024-02-01,main,A,1234.5,1\n", {"ignore": "Qantity"}, H),
}


@pytest.mark.parametrize("case", ADVICE)
def test_following_a_refusals_advice_gives_the_right_figures(folder, case):
    content, answers, expected = ADVICE[case]
    command = [
        "read",
        folder.write("main.csv", content),
        "--input",
        "positions" if expected == H else "prices",
    ]
    with pytest.raises(DataError) as refusal:
        tailrun(*command)
    for option, answer in answers.items():
        advice = re.search(rf"`{option}`.*?(?:\. |\.$|$)", str(refusal.value), re.M)
        assert advice, str(refusal.value)
        # Where the message spells out a value, or a few, the answer is among them.
        offered = [value for value in re.findall(r'"([^"]+)"', advice[0]) if value != "..."]
        assert not offered or answer.rpartition("=")[2] in offered
        command += [f"--{option.replace('_', '-')}", answer]
    assert tailrun(*command).stdout.startswith(expected)


@pytest.mark.parametrize(
    "command", ["read {}", "init --prices {}", "init --positions {}", "compare --file {}"]
)
def test_each_command_has_the_flag_that_its_refusal_names(folder, command):
    columns = {"compare": "P&L;VaR", "init --po": "Symbol;Quantity"}
    names = next((each for start, each in columns.items() if command.startswith(start)), "Ticker;Close")
    first = "-1,100" if "compare" in command else "A"
    rows = "".join(f"{day:%F};{first};1,234\n" for day in WEEK)
    arguments = shlex.split(command.format(folder.write("main.csv", f"Date;{names}\n{rows}")))
    with pytest.raises(DataError, match=r"`decimal`(?s:.*)each option is a flag"):
        tailrun(*arguments)
    assert tailrun(*arguments, "--decimal", ",").exit_code == 0


def test_a_price_file_takes_its_own_options_beside_positions(folder):
    content = io.BytesIO()
    with pd.ExcelWriter(content) as book:
        for name in ("Daily", "Other"):
            exports.prices().to_excel(book, sheet_name=name)
    held = folder.write("p.csv", HOLDINGS)
    with pytest.raises(DataError, match=r"--prices '\{") as refusal:
        tailrun("init", "--prices", folder.write("prices.xlsx", content.getvalue()), "--positions", held)
    advised = shlex.split(str(refusal.value).rpartition(": ")[2].removesuffix("."))
    assert tailrun("init", *advised, "--positions", held).exit_code == 0
    assert load_config("tailrun.toml").inputs.prices[0].sheet == "Daily"
