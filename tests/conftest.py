import gc
import os
import shutil
from collections import Counter
from contextlib import ExitStack
from contextvars import copy_context
from pathlib import Path

import psutil
import pytest
from hypothesis import HealthCheck, settings
from prefect.settings import (
    PREFECT_API_AUTH_STRING,
    PREFECT_API_URL,
    PREFECT_LOGGING_TO_API_ENABLED,
    get_current_settings,
    temporary_settings,
)

from flows.hosting.connection import connected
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


# A run writes and syncs a hundred small files, which is much quicker in memory. All the tests leave 1 GB.
MEMORY = Path("/dev/shm")
if (
    os.access(MEMORY, os.W_OK)
    and min(shutil.disk_usage(MEMORY).free, psutil.virtual_memory().available) > 8e9
):
    os.environ.setdefault("PYTEST_DEBUG_TEMPROOT", str(MEMORY))


def pytest_collection_modifyitems(items):
    """The longest files go first, so that no core idles at the end."""
    slow = Counter(item.path for item in items if item.get_closest_marker("slow"))
    items.sort(key=lambda item: (item.path.parent.name != "end_to_end", -slow[item.path]))


def pytest_collection_finish():
    """What is loaded by now lasts to the end, so the collector need never walk it."""
    gc.freeze()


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
    """A private Prefect server that has seen no other file's runs, for tests that read all that it holds."""
    with connected():
        api = get_current_settings().api
        yield Api(api.url, api.auth_string.get_secret_value())


@pytest.fixture(scope="session")
def running_server():
    """A private Prefect server, started in a context of its own so that no test is connected unasked."""
    context, stack = copy_context(), ExitStack()
    context.run(stack.enter_context, connected())
    yield context.run(get_current_settings).api
    context.run(stack.close)


@pytest.fixture(scope="module")
def shared_server(running_server):
    """A connection to the Prefect server that all files share, for flows that a test calls itself."""
    url, password = running_server.url, running_server.auth_string.get_secret_value()
    settings = {
        PREFECT_API_URL: url,
        PREFECT_API_AUTH_STRING: password,
        PREFECT_LOGGING_TO_API_ENABLED: False,
    }
    with temporary_settings(settings), connected():
        yield Api(url, password)
