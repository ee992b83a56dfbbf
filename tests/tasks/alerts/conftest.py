import pytest

from tests.support.clock import SkippedPauses


@pytest.fixture(autouse=True)
def pauses(monkeypatch):
    """Those that the sender makes once an endpoint has refused a message."""
    skipped = SkippedPauses()
    monkeypatch.setattr("tasks.alerts.deliver.time", skipped)
    return skipped
