"""The report step, as a Prefect task."""

from datetime import date

from tasks.errors import cause_of
from tasks.runs import Run
from tasks.runs.steps import log, step, warn
from tasks.settings.config import Config


@step("report")
def report(config: Config, run: Run, as_of: date) -> None:
    """Write the morning report. The figures are published by now, so no fault here fails the run."""
    try:
        # The charts' libraries take a while to load, and the report may be turned off.
        from tasks.report.files import report_run

        run.report = report_run(config, as_of)
    except Exception as error:
        run.warnings.append(
            f"The report was not written, and `tailrun report --date {as_of}` tries again. {cause_of(error)}"
        )
        warn(run.warnings[-1])
    else:
        log(f"Wrote {run.report}.")
