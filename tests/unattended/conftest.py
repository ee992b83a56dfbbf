import pytest

from tests.support.endpoints import Mailbox, Webhook
from tests.support.processes import Sandbox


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
