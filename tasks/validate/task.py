"""The validate step, as a Prefect task."""

from collections.abc import Sequence
from datetime import date

from tasks.formats import counted
from tasks.ingest import InputTables
from tasks.runs.steps import log, step
from tasks.settings.config import Config
from tasks.validate import CheckedInputs, validate
from tasks.validate.gate.judging import load_great_expectations


@step("validate")
def validate_inputs(config: Config, tables: InputTables, covering: Sequence[date]) -> CheckedInputs:
    """Judge the instruments, the positions and the prices."""
    load_great_expectations()
    checked = validate(config, tables, covering, may_drop_prices=True)
    books = counted(len(checked.positions.outline), "book")
    instruments = counted(len(checked.series.prices.instruments), "instrument")
    log(f"Checked {books} and {instruments}.")
    return checked
