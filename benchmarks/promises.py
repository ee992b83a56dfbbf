"""A long run of the state machine that checks the record's promises, and proof that it can fail.

    python -m benchmarks.promises [STEPS [SEED] | faults]

With `faults`, each of four faults is put into the product in turn, and must be caught.
"""

import sys
from dataclasses import replace
from itertools import count
from unittest import mock

import numpy as np

from tasks.forecast.forecaster import Forecaster
from tasks.history.reader import HistoryReader
from tasks.plan import planner
from tasks.quality.reasons import OK
from tasks.validate.prices import needs
from tests.support.record_machine import exercise

_STEPS_A_FIRM = 40


def faults():
    history, routes = HistoryReader.history, needs.routes

    def with_todays_limit(reader, name, *arguments):
        found = history(reader, name, *arguments)
        return replace(found, var_limit=np.full_like(found.var_limit, reader._limit(name)))

    def one_route(*arguments):
        return [routes(*arguments)[0]._replace(days=slice(0, arguments[-1]))]

    return {
        "a published day may become a holiday": mock.patch.object(
            planner, "_check_calendar", lambda *_: None
        ),
        "a restated day takes today's limit": mock.patch.object(HistoryReader, "history", with_todays_limit),
        "one route of exchange rates serves all days": mock.patch.object(needs, "routes", one_route),
        "a fit that lost its first days is not flagged": mock.patch.object(
            Forecaster, "_short_fit", lambda *_: OK
        ),
    }


def main():
    asked = sys.argv[1] if len(sys.argv) > 1 else "2000"
    if asked != "faults":
        steps, seeds = 0, count(int(sys.argv[2]) if len(sys.argv) > 2 else 0)
        while steps < int(asked):
            steps += exercise(5, _STEPS_A_FIRM, next(seeds))
        print(f"The promises held for {steps:,} steps.")
        return
    for name, fault in faults().items():
        try:
            with fault:
                exercise(10, _STEPS_A_FIRM)
        except AssertionError:
            print(f"Caught: {name}", flush=True)
        else:
            sys.exit(f"Missed: {name}")


if __name__ == "__main__":
    main()
