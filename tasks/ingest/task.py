"""The ingest step, as a Prefect task."""

from typing import Any

from prefect import State
from prefect.runtime import task_run

from tasks.formats import counted
from tasks.ingest import InputTables, UnavailableFile, read_inputs
from tasks.ingest.cache import Cache
from tasks.runs import Run
from tasks.runs.memory import release_memory
from tasks.runs.steps import is_in_flow, log, step
from tasks.settings.config import Config

RETRY_SECONDS = [1, 4]


def _may_pass(task: object, run: object, state: State[Any]) -> bool:
    """A network share can come back in seconds. A file that is malformed will be so again."""
    return isinstance(state.result(raise_on_failure=False), UnavailableFile)


@step("ingest", retries=len(RETRY_SECONDS), retry_delay_seconds=RETRY_SECONDS, retry_condition_fn=_may_pass)
def ingest(config: Config, run: Run, may_write_cache: bool = True) -> InputTables:
    """Read every input file into typed rows."""
    tables = read_inputs(config, Cache.of(config, may_write_cache))
    run.input_hashes = tables.digests
    release_memory()
    # The last attempt goes on without a price file that will not open, and only its books are withheld.
    if is_in_flow() and task_run.run_count <= len(RETRY_SECONDS):
        for note in tables.prices.notes:
            if note.may_pass:
                raise UnavailableFile(note.message)
    rows = f"{counted(len(tables.prices.rows), 'price')} and {counted(tables.positions.count, 'position')}"
    log(f"Read {rows} from {counted(len(tables.digests), 'file')}.")
    return tables
