"""A made-up firm on made-up prices, whose runs put rows into every table.

`python -m tests.support.released_firm FOLDER [COMMAND]` writes its files and runs them with the `tailrun`
command of a release. That is how each folder under tests/end_to_end/released was made. From format 2
on, that release's `tailrun note` then explained the exception of firm/shares on 2022-03-29. From format 3
on, the firm also has a bond, sensitivities, dated limits, a scenario and a model that fits each factor.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial
from itertools import pairwise
from pathlib import Path
from unittest.mock import patch

import numpy as np
import pandas as pd

from tasks.runs import RunRequest
from tasks.settings.loading import load_config
from tests.support.firm import as_date, run_request, tailrun

# With AVX-512, NumPy's exponential rounds another way, and one of the firm's fits magnifies that to 5e-7.
ARITHMETIC = {"NPY_DISABLE_CPU_FEATURES": "X86_V4 AVX512_ICL AVX512_SPR"}
CONFIGURATION = """\
# A made-up firm on made-up prices.
calendar = "weekdays"

[inputs]
prices = "prices.csv"
positions = "positions.csv"
pnl = "pnl.csv"
instruments = "instruments.csv"
overrides = "overrides.csv"

[risk]
model = "evt_rob"
challengers = ["hs"]
window = 260
paths = 500

[capital]
regimes = ["basel2", "basel2.5", "frtb"]

[intervals]
replicates = 39

[limits]
"firm/shares" = 15_000

[report]
enabled = false
"""
INSTRUMENTS = """\
instrument,currency,multiplier,type,returns,risk_class
HOME,,,,,equity
ABROAD,EUR,,,,equity
OIL,,100,future,absolute,commodity
"""
POSITIONS = """\
date,book,instrument,quantity,value
2022-03-21,firm/shares,HOME,5000,
2022-03-21,firm/shares,ABROAD,,300000
2022-03-21,firm/oil,OIL,-40,
2022-04-04,firm/shares,HOME,4000,
2022-04-04,firm/shares,ABROAD,,450000
"""
OVERRIDES = "date,instrument,action,value,reason\n2022-03-29,HOME,accept,,A made-up profit warning\n"
RATES_INPUTS = """\
limits = "limits.csv"
sensitivities = "sensitivities.csv"

[curves.GOV]
currency = "USD"
quote = "par"
nodes = { "2Y" = "GOV 2Y", "10Y" = "GOV 10Y" }

[scenarios.slump]
shocks = { equity = "-20%" }

"""
LIMITS = "date,book,measure,limit,warning\n2022-03-21,firm,slump,400000,80%\n"
FIRST, BAD_DAY, LAST, FILES_END = "2022-03-23", "2022-03-25", "2022-04-06", "2022-04-15"
BEFORE_THE_CORRECTION = (
    ("backfill", "--from", FIRST, "--to", "2022-03-28"),
    ("daily", "--date", "2022-04-01"),
)
AFTER_THE_CORRECTION = (
    ("daily", "--date", "2022-04-05"),
    ("backfill", "--from", BAD_DAY, "--to", "2022-03-28", "--restate", "--reason", "A corrected price"),
    ("daily", "--date", LAST),
)


def write_files(folder, is_corrected=True):
    # The legacy generator's stream is frozen, so these prices are the same under every NumPy.
    chance, days = np.random.RandomState(1), pd.bdate_range("2021-01-04", FILES_END, name="date")
    steps = chance.standard_t(6, (len(days), 4)) * [0.01, 0.012, 0.015, 0.004]
    prices = pd.DataFrame(np.exp(steps.cumsum(axis=0)) * [100, 40, 70, 1.15], days)
    prices.columns = ["HOME", "ABROAD", "OIL", "EURUSD"]
    prices.loc["2022-03-29":, "HOME"] *= 0.92
    prices.loc["2022-03-31", "OIL"] = np.nan
    if not is_corrected:
        prices.loc[BAD_DAY, "ABROAD"] *= 0.94
    pnl = [
        (day.date(), book, round(chance.normal(0, 6000), 2), 500, round(chance.normal(0, 300), 2))
        for day in days[days > FIRST]
        for book in ("firm/oil", "firm/shares")
    ]
    folder.mkdir(parents=True, exist_ok=True)
    prices.round(4).to_csv(folder / "prices.csv")
    pd.DataFrame(pnl, columns=["date", "book", "reported", "fees", "intraday"]).to_csv(
        folder / "pnl.csv", index=False
    )
    (folder / "instruments.csv").write_text(INSTRUMENTS)
    (folder / "positions.csv").write_text(POSITIONS)
    (folder / "overrides.csv").write_text(OVERRIDES)
    (folder / "tailrun.toml").write_text(CONFIGURATION)


def add_rates_desk(folder):
    prices = pd.read_csv(folder / "prices.csv", index_col="date")
    steps = np.random.RandomState(2).normal(0, [0.03, 0.01], (len(prices), 2))
    level, slope = steps.cumsum(axis=0).T
    prices["GOV 2Y"], prices["GOV 10Y"] = 2 + level, 3 + level + slope
    prices.round(4).to_csv(folder / "prices.csv")
    instruments = pd.read_csv(folder / "instruments.csv", dtype=str)
    bond = {
        "instrument": "GOV 2029",
        "type": "bond",
        "maturity": "2029-05-15",
        "coupon": "2.5",
        "curve": "GOV",
    }
    pd.concat([instruments, pd.DataFrame([bond])]).to_csv(folder / "instruments.csv", index=False)
    (folder / "positions.csv").write_text(POSITIONS + "2022-03-21,firm/rates,GOV 2029,1000000,\n")
    callable_bond = {"book": "firm/rates", "instrument": "Callable", "factor": "GOV 10Y", "measure": "dv01"}
    days = prices.loc["2022-03-21":].index
    pd.DataFrame(callable_bond | {"value": 300}, days).to_csv(folder / "sensitivities.csv")
    (folder / "limits.csv").write_text(LIMITS)
    settings = CONFIGURATION.replace("\n[risk]", RATES_INPUTS + "[risk]")
    (folder / "tailrun.toml").write_text(settings.replace('["hs"]', '["hs", "ensemble"]'))


def live_through(folder, run, has_rates_desk=True):
    """`run` is given the arguments of each command in turn."""
    for is_corrected, commands in ((False, BEFORE_THE_CORRECTION), (True, AFTER_THE_CORRECTION)):
        write_files(folder, is_corrected)
        if has_rates_desk:
            add_rates_desk(folder)
        for arguments in commands:
            run(arguments)


def run_both(folder):
    """Without and with the rates desk, under the code of today."""

    def run(project, arguments):
        flags = dict(pairwise(arguments))
        dates = (as_date(flags.get("--from")), as_date(flags.get("--to", flags.get("--date"))))
        request = RunRequest(arguments[0], *dates, flags.get("--reason"))
        run_request(load_config(project / "tailrun.toml"), request)

    for name, has_rates_desk in (("without rates", False), ("with rates", True)):
        project = Path(folder, name)
        live_through(project, partial(run, project), has_rates_desk)


def verified(project, day):
    """The exit code and the output of `verify`, with every difference listed."""
    with patch("flows.cli.screens.verdict._MOST_LINES", sys.maxsize):
        result = tailrun("verify", "--date", day, "--config", project / "tailrun.toml")
    return result.exit_code, result.stdout


if __name__ == "__main__":
    project, command = Path(sys.argv[1]), sys.argv[2:] or ["tailrun"]
    with tempfile.TemporaryDirectory() as kernels:
        os.environ.update(ARITHMETIC, NUMBA_CACHE_DIR=kernels)
        live_through(
            project, lambda arguments: subprocess.run([*command, *arguments], cwd=project, check=True)
        )
