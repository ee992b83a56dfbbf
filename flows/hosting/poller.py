"""Starts a deployment's runs when they are due: `python -m flows.hosting.poller DEPLOYMENT_ID`.

It leads a process group of its own, and ends with all its runs when its standard input closes.
"""

import asyncio
import logging
import os
import signal
import sys
import threading
from uuid import UUID

from prefect.runner import Runner

from flows.hosting.parent import wait_for_parent_to_end


async def poll(deployment_id: UUID) -> None:
    # One at a time, so the runs that were missed go oldest first.
    runner = Runner(name="tailrun", limit=1, pause_on_shutdown=False)
    runner._deployment_registry.register_deployment(deployment_id, "tailrun")
    # It would report each poll that finds it busy, for as long as a run waits for its files.
    logging.getLogger("prefect.runner").setLevel(logging.WARNING)
    await runner.start()


def _end_with_parent() -> None:
    wait_for_parent_to_end()
    own_process_group = 0
    os.killpg(own_process_group, signal.SIGKILL)


if __name__ == "__main__":
    threading.Thread(target=_end_with_parent, daemon=True).start()
    asyncio.run(poll(UUID(sys.argv[1])))
