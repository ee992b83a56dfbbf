"""`init` writes, and `read` prints, the options that pin what they inferred. All figures are made up."""

import tomllib

import pytest

from tasks.ingest import Source
from tasks.ingest.pins import pins_of
from tasks.inputs import POSITIONS
from tasks.settings.loading import load_config
from tests.support.firm import tailrun
from tests.support.folder import Folder, workbook

GERMAN = "Datum;Eröffnung;Schlusskurs\n15.01.2024;1,5;1.234,5\n16.01.2024;1,5;1.235,5\n"
EXPORT = "Holdings as of 2024-01-16\n\nSymbol,Description,Shares\nDAX,An index,10\n"
SHEETS = workbook(Notes=[["Made up"]], Daily=[["Day", "Last"], ["01/16/2024", 5.5]])
PINS = {
    "DAX.csv": (
        GERMAN,
        {
            "date_format": "%d.%m.%Y",
            "decimal": ",",
            "columns": {"date": "Datum", "price": "Schlusskurs", "close": "Schlusskurs"},
        },
    ),
    "X.xlsx": (
        SHEETS,
        {
            "sheet": "Daily",
            "date_format": "%m/%d/%Y",
            "columns": {"date": "Day", "price": "Last", "close": "Last"},
        },
    ),
    "broker.csv": (EXPORT, {"columns": {"instrument": "Symbol", "quantity": "Shares"}, "book": "broker"}),
    "pnl.csv": ("Date,Desk,PnL\n2024-01-16,a,1.5\n", {"columns": {"book": "Desk", "reported": "PnL"}}),
}


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Folder(tmp_path)


def printed_pins(result):
    _, _, options = " ".join(result.stderr.split()).partition("the options ")
    return tomllib.loads(f"pins = {{ {options} }}")["pins"]


def as_flags(options):
    for name, value in options.items():
        for text in [f"{key}={each}" for key, each in value.items()] if isinstance(value, dict) else [value]:
            yield from (f"--{name.replace('_', '-')}", text)


@pytest.mark.parametrize("name", PINS)
def test_read_prints_the_options_under_which_it_reads_the_same_without_a_guess(folder, name):
    content, pins = PINS[name]
    inferred = tailrun("read", folder.write(name, content))
    assert printed_pins(inferred) == pins
    pinned = tailrun("read", name, *as_flags(pins))
    assert (pinned.stdout, printed_pins(pinned)) == (inferred.stdout, {})


def test_init_writes_the_pins_beside_the_flags_that_it_is_given(folder):
    folder.write("DAX.csv", GERMAN)
    folder.write("broker.csv", EXPORT)
    flags = ["--where", "Description!=Gebühr", "--layout-checked", "2024-01-16"]
    result = tailrun("init", "--prices", "DAX.csv", "--positions", "broker.csv", *flags)
    assert result.exit_code == 0, result.stderr
    inputs = load_config("tailrun.toml").inputs
    given = {"where": {"Description": {"not": "Gebühr"}}}
    assert inputs.positions == (Source(path="broker.csv", **PINS["broker.csv"][1], **given),)
    assert inputs.prices == (Source(path="DAX.csv", **PINS["DAX.csv"][1], layout_checked="2024-01-16"),)


def test_a_glob_is_pinned_to_no_vendor_but_daily_files_keep_their_order_of_dates(folder):
    folder.write("prices/DAX.csv", GERMAN)
    folder.write("desks/broker.csv", "Date,Symbol,Shares\n16/01/2024,DAX,10\n")
    assert tailrun("init", "--positions", "desks/*.csv").exit_code == 0
    inputs = load_config("tailrun.toml").inputs
    assert inputs.prices == (Source(path="prices/*"),)
    assert inputs.positions == (Source(path="desks/*.csv", date_format="%d/%m/%Y"),)


def test_a_pin_that_would_change_the_reading_is_left_out(folder):
    """With all four of tailrun's own columns named, a later export's footnote would be part of a name."""
    text = "Date,Account,Symbol,Position\n2024-01-16,a,X,10\n"
    inferred = folder.read("positions", text)

    def read(source):
        return folder.read("positions", text, **source.model_dump(exclude={"path"}))

    pins = pins_of(POSITIONS, Source(path="positions.csv"), inferred, read)
    assert 0 < len(pins["columns"]) < 3
    assert folder.read("positions", text + "2024-01-16,a,Y*,5\n", **pins).rows["instrument"].tolist() == [
        "X",
        "Y",
    ]
