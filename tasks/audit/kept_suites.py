"""Each run's suites and results, as a project that Great Expectations' own tools can open."""

import json
import re
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from tasks.runs import Run
from tasks.validate.gate.judging import Judged

FOLDER = "quality"
_STORES = {
    "expectations_store": ("ExpectationsStore", "expectations/"),
    "validation_results_store": ("ValidationResultsStore", "validations/"),
    "checkpoint_store": ("CheckpointStore", "checkpoints/"),
    "validation_definition_store": ("ValidationDefinitionStore", "validation_definitions/"),
}


def keep_suites(output: Path, run: Run, judged: Sequence[Judged]) -> None:
    """The project appears whole or not at all."""
    target = output / FOLDER / run.run_id
    draft = output / FOLDER / ".draft"
    if target.exists():
        return
    shutil.rmtree(draft, ignore_errors=True)
    project = draft / "gx"
    names = set[str]()
    # JSON is YAML too.
    _write(project / "great_expectations.yml", _configuration())
    for each in judged:
        name = re.sub(r"[^\w-]+", "_", each.suite["name"])[:100]
        while name.lower() in names:
            name += "_"
        names.add(name.lower())
        identity = {"run_name": run.run_id, "run_time": run.started_at.isoformat()}
        meta = each.result["meta"] | {"run_id": identity, "expectation_suite_name": name}
        _write(project / "expectations" / f"{name}.json", each.suite | {"name": name})
        _write(
            project
            / "validations"
            / name
            / run.run_id
            / f"{run.started_at:%Y%m%dT%H%M%S.%fZ}"
            / "tailrun.json",
            each.result | {"suite_name": name, "meta": meta},
            indent=None,  # Results are long, and indenting them takes ten times as long as writing them.
        )
    draft.rename(target)


def _configuration() -> dict[str, Any]:
    def files(folder: str) -> dict[str, str]:
        return {"class_name": "TupleFilesystemStoreBackend", "base_directory": folder}

    site = {
        "class_name": "SiteBuilder",
        "store_backend": files("uncommitted/data_docs/"),
        "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
    }
    return {
        "config_version": 4,
        "analytics_enabled": False,
        "stores": {
            name: {"class_name": kind, "store_backend": files(folder)}
            for name, (kind, folder) in _STORES.items()
        },
        **{f"{name}_name": name for name in list(_STORES)[:3]},
        "data_docs_sites": {"local_site": site},
    }


def _write(path: Path, content: dict[str, Any], indent: int | None = 1) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(content, indent=indent, default=str))
