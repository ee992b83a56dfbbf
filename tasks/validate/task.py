"""The validate step, as a Prefect task."""

from collections import Counter
from collections.abc import Sequence
from datetime import date

from tasks.formats import counted
from tasks.ingest import InputTables
from tasks.runs.memory import release_memory
from tasks.runs.steps import log, step
from tasks.settings.config import Config
from tasks.validate import ValidatedInputs, validate
from tasks.validate.gate.judging import load_great_expectations


@step("validate")
def validate_inputs(config: Config, tables: InputTables, covering: Sequence[date]) -> ValidatedInputs:
    """Check every input, and lay what passes out on the business days."""
    load_great_expectations()
    inputs = validate(config, tables, covering, may_drop_prices=True)
    release_memory()
    found = Counter(config.quality.severity_for(finding) for finding in inputs.findings)
    held = f"{counted(len(inputs.books), 'book')} and {counted(len(inputs.market.instruments), 'instrument')}"
    findings = f"{counted(found['critical'], 'critical finding')} and {counted(found['warning'], 'warning')}"
    log(f"Checked {held}, whose whole history has {findings}.")
    return inputs
