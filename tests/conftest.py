import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=30,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference_data():
    """The folder of published series and vendor exports, which may not be redistributed."""
    folder = os.environ.get("TAILRUN_REFERENCE_DATA")
    if not folder:
        pytest.skip("TAILRUN_REFERENCE_DATA is not set")
    return Path(folder)
