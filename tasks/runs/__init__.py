"""A run: what it was asked to do, how its steps become Prefect tasks, how it writes, and how it ended."""

from tasks.runs.request import RunRequest
from tasks.runs.run import Run

__all__ = ["Run", "RunRequest"]
