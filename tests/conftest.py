import gc
import hashlib
import os
import pickle
from collections import Counter
from pathlib import Path
from unittest import mock

import pandas as pd
import pytest
from hypothesis import HealthCheck, settings
from prefect.settings import get_current_settings

from flows.hosting.connection import connected
from tasks.validate.gate import judging as gate
from tests.support.endpoints import Mailbox, Webhook
from tests.support.processes import Api, Sandbox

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
    """The slow tests' files go first, so that no core idles at the end."""
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: -slow[item.path])


@pytest.fixture(scope="session", autouse=True)
def remembered_verdicts():
    """Many tests run many days on the same files. Great Expectations judges the same values once."""
    run_suite, verdicts = gate._run, {}

    def remembered(suite, frame):
        rows = pd.util.hash_pandas_object(frame).to_numpy().tobytes()
        key = hashlib.sha256(repr((suite, frame.dtypes.to_dict())).encode() + rows).digest()
        if key not in verdicts:
            verdicts[key] = pickle.dumps(run_suite(suite, frame))
        return pickle.loads(verdicts[key])

    with mock.patch.object(gate, "_run", remembered):
        yield


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published series and vendor exports, which may not be redistributed."""
    folder = os.environ.get("TAILRUN_REFERENCE_DATA")
    if not folder:
        pytest.skip("TAILRUN_REFERENCE_DATA is not set")
    return Path(folder)


@pytest.fixture
def webhook(monkeypatch):
    monkeypatch.setenv("NO_PROXY", "127.0.0.1")
    hook = Webhook().start()
    yield hook
    hook.stop()


@pytest.fixture
def mailbox():
    box = Mailbox().start()
    yield box
    box.stop()


@pytest.fixture
def sandbox(tmp_path):
    with Sandbox(tmp_path / "sandbox") as own:
        yield own


@pytest.fixture(scope="module")
def own_server():
    """The private Prefect server of the command, for flows that a test calls itself."""
    with connected():
        api = get_current_settings().api
        yield Api(api.url, api.auth_string.get_secret_value())
