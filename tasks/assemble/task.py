"""The assemble step, as a Prefect task."""

from collections import Counter

from tasks.assemble import RunInputs, assemble
from tasks.formats import counted
from tasks.runs import RunRequest
from tasks.runs.steps import log, step
from tasks.settings.config import Config
from tasks.validate import CheckedInputs


@step("assemble")
def assemble_inputs(config: Config, checked: CheckedInputs, request: RunRequest) -> RunInputs:
    """Lay the market and the books out on the business days."""
    inputs = assemble(config, checked, request)
    found = Counter(config.quality.severity_for(finding) for finding in inputs.findings)
    findings = f"{counted(found['critical'], 'critical finding')} and {counted(found['warning'], 'warning')}"
    log(f"Built the market and {counted(len(inputs.books), 'book')}, whose whole history has {findings}.")
    return inputs
