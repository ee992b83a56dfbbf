"""The Prefect flows that order the steps, and the `tailrun` command."""

import os
from importlib.util import find_spec
from pathlib import Path

# Nothing phones home. The libraries read these when they are imported.
NO_TELEMETRY = {
    "DO_NOT_TRACK": "1",
    "GX_ANALYTICS_ENABLED": "false",
    "PREFECT_SERVER_ANALYTICS_ENABLED": "false",
    "PREFECT_CLOUD_ENABLE_ORCHESTRATION_TELEMETRY": "false",
    "PREFECT_TELEMETRY_ENABLE_RESOURCE_METRICS": "false",
    "PREFECT_SERVER_UI_SHOW_PROMOTIONAL_CONTENT": "false",
}
for _name, _value in NO_TELEMETRY.items():
    os.environ.setdefault(_name, _value)


def _check_is_ours(package: str) -> None:
    """Refuse a module of the user's that hides one of our packages, as a `tasks.py` beside a script does."""
    spec = find_spec(package)
    ours = Path(__file__).parents[1] / package / "__init__.py"
    if spec and spec.origin and Path(spec.origin).resolve() != ours.resolve():
        raise ImportError(
            f"{spec.origin} hides tailrun's own package `{package}`. Rename it, or keep its folder off the "
            "import path: start Python with -P, or from another folder."
        )


for _name in ("tasks", "riskmodels"):
    _check_is_ours(_name)
