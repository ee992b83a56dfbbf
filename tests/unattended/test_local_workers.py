"""A backfill that is long enough to be done in processes of this machine."""

import os
import signal
from contextlib import suppress

import psutil
import pytest

from flows.local_workers import BOOK_DAYS_A_PROCESS, local_workers
from tests.firm import Firm, assert_same_figures, holding, market
from tests.unattended.processes import PATIENCE, wait_for

FIRST, LAST = "2006-07-03", "2008-12-30"
BACKFILL = ("backfill", "--from", FIRST, "--to", LAST, "--workers", 2)


def firm_in(folder):
    positions = [holding("2006-01-03", "bank/desk 0", "NASDAQ", value=-1e6)]
    positions += [holding("2006-01-03", f"bank/desk {n}", "SP500", quantity=100 * n + 1) for n in range(22)]
    risk = {"model": "evt_rob", "window": 300, "paths": 200, "refit": "yearly", "confidence": [0.99]}
    firm = Firm(folder, positions, market("2004", "2008"), risk=risk, backtest={"battery": "off"})
    firm.save()
    return firm


def workers_in(sandbox):
    found = []
    for process in sandbox.processes():
        with suppress(psutil.Error):
            found += [process] * ("flows.local_workers" in process.cmdline())
    return found


def test_processes_give_the_same_bits_and_neither_their_death_nor_the_runs_loses_anything(tmp_path, sandbox):
    firm, single_thread = firm_in(tmp_path / "firm"), firm_in(tmp_path / "single")
    (firm.folder / "tasks.py").write_text("raise SystemExit('a file of the user was imported')")

    backfill = sandbox.start("tailrun", *BACKFILL, cwd=firm.folder)
    wait_for(lambda: len(workers_in(sandbox)) == 2, "workers", backfill)
    workers_in(sandbox)[0].kill()
    assert backfill.wait(PATIENCE) == 1
    assert backfill.output().startswith("Error: A worker process ended while it had bank")
    sandbox.assert_nothing_is_left()

    backfill = sandbox.start("tailrun", *BACKFILL, cwd=firm.folder)
    wait_for(lambda: any((firm.output / "forecasts").glob("2*")), "block", backfill)
    assert len(workers_in(sandbox)) == 2
    os.kill(backfill.pid, signal.SIGKILL)
    backfill.wait()
    sandbox.assert_nothing_is_left()
    assert "Traceback" not in backfill.output()

    backfill = sandbox.start("tailrun", *BACKFILL, cwd=firm.folder)
    wait_for(lambda: len(workers_in(sandbox)) == 2, "workers", backfill)
    single_thread.backfill(FIRST, LAST)
    assert backfill.wait(PATIENCE) == 0, backfill.output()
    assert_same_figures(firm.figures(), single_thread.figures())
    sandbox.assert_nothing_is_left()


def test_an_error_in_a_process_reaches_the_run_with_its_traceback():
    with local_workers(2, 2 * BOOK_DAYS_A_PROCESS) as submit, pytest.raises(AttributeError) as caught:
        submit("no job").result()
    assert "in measure" in caught.value.__notes__[0]
