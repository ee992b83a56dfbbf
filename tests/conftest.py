import copy
import gc
import hashlib
import os
import pickle
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tasks.validate import gate

# As the command does: the collector would keep walking what Prefect and Great Expectations load.
gc.set_threshold(100_000)

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_collection_modifyitems(items):
    """The files that start real commands go first, so that no core idles at the end."""
    items.sort(key=lambda item: "unattended" not in item.nodeid and "test_docs" not in item.nodeid)


@pytest.fixture(scope="session", autouse=True)
def each_suite_runs_once_on_the_same_values():
    """Great Expectations takes half of a small run, and most tests repeat runs on the same files."""
    run_suite, verdicts = gate._run, {}

    def remembered(*arguments):
        key = hashlib.sha256(pickle.dumps(arguments)).digest()
        if key not in verdicts:
            verdicts[key] = run_suite(*arguments)
        return copy.deepcopy(verdicts[key])

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(gate, "_run", remembered)
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published series and vendor exports, which may not be redistributed."""
    folder = os.environ.get("TAILRUN_REFERENCE_DATA")
    if not folder:
        pytest.skip("TAILRUN_REFERENCE_DATA is not set")
    return Path(folder)
