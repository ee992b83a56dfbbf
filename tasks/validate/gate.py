"""The one place that runs Great Expectations."""

import os
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from riskmodels.arrays import Integers
from tasks.errors import TailrunError
from tasks.settings.config import QualitySettings
from tasks.store.arrays import Column

_STRETCH = 256


@dataclass(frozen=True)
class Bound:
    """Every value of a measure is expected to keep to one of these limits. NaN is not judged."""

    values: Column
    at_most: float | None = None
    above: float | None = None


def failing_rows(
    suite_name: str, bounds: Mapping[str, Bound], quality: QualitySettings
) -> dict[str, Integers]:
    """Run a suite with an expectation a check, and return the positions that fail each.

    Great Expectations copies and hashes all that it is given. So a long table is first judged by the worst
    value of each stretch of rows, and then row by row in the stretches that failed.
    """
    length = len(next(iter(bounds.values())).values)
    rows = np.arange(length)
    if length > _STRETCH**2:
        starts = rows[::_STRETCH]
        worst = {
            check: (np.fmax if bound.above is None else np.fmin).reduceat(bound.values, starts)
            for check, bound in bounds.items()
        }
        stretches = np.unique(np.concatenate(list(_run(suite_name, bounds, worst, quality).values())))
        rows = (stretches[:, None] * _STRETCH + np.arange(_STRETCH)).ravel()
        rows = rows[rows < length]
    failing = _run(
        suite_name, bounds, {check: bound.values[rows] for check, bound in bounds.items()}, quality
    )
    return {check: rows[positions] for check, positions in failing.items()}


def _run(
    suite_name: str, bounds: Mapping[str, Bound], columns: Mapping[str, Column], quality: QualitySettings
) -> dict[str, Integers]:
    # Any type but a 64-bit one would be compared value by value, in Python.
    frame = pd.DataFrame(columns, dtype=np.float64)
    failing = {check: np.empty(0, np.int64) for check in bounds}
    if frame.empty:
        return failing

    os.environ.setdefault("GX_ANALYTICS_ENABLED", "false")
    import great_expectations as gx
    from great_expectations.data_context.types import base

    # A context that is shared between calls can hand one caller another's results.
    context = gx.get_context(
        mode="ephemeral",
        project_config=base.DataContextConfig(
            store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
            progress_bars=base.ProgressBarsConfig(globally=False),
            analytics_enabled=False,
        ),
    )
    expectations = [
        gx.expectations.ExpectColumnValuesToBeBetween(
            column=check,
            max_value=bound.at_most,
            min_value=bound.above,
            strict_min=True,
            severity=quality.severity_of(check),
        )
        for check, bound in bounds.items()
    ]
    asset = context.data_sources.add_pandas(suite_name).add_dataframe_asset(suite_name)
    batch = asset.add_batch_definition_whole_dataframe(suite_name).get_batch({"dataframe": frame})
    outcome = batch.validate(
        gx.ExpectationSuite(name=suite_name, expectations=expectations),
        result_format={"result_format": "COMPLETE", "return_unexpected_index_query": False},
    )
    for result in outcome.results:
        check = result.expectation_config.kwargs["column"]
        rows = result.result.get("unexpected_index_list") or []
        if not result.success and (not rows or len(rows) != result.result["unexpected_count"]):
            raise TailrunError(
                f"The check {check!r} could not be run, so nothing was published. Report this."
            )
        failing[check] = np.sort(np.array(rows, np.int64))
    return failing
