"""A Prefect server that will not create a process pool. A made-up one answers in its place."""

import httpx
import pytest
from prefect.client.orchestration import SyncPrefectClient

from flows.hosting import deployments
from tasks.errors import TailrunError


@pytest.mark.slow
def test_a_refused_pool_is_told_as_such_with_the_servers_reason(monkeypatch):
    def answer(request):
        status = 403 if request.method == "POST" else 404
        return httpx.Response(status, json={"detail": "Not in this plan"})

    settings = {"transport": httpx.MockTransport(answer)}
    client = SyncPrefectClient("http://127.0.0.1/api", httpx_settings=settings)
    monkeypatch.setattr(deployments, "get_client", lambda sync_client: client)
    with pytest.raises(TailrunError, match=r"refuses to create .*Not in this plan.*tailrun serve"):
        deployments.ensure_pool("risk")
