import shutil
from pathlib import Path

import pytest

from flows.executors import remote
from tasks.errors import TailrunError
from tasks.runs.identity import source_digest

ROOT = Path(__file__).parents[3]


@pytest.mark.parametrize(
    "changed", ["flows/executors/remote.py", "tasks/forecast/worker.py", "riskmodels/tails/pareto.py"]
)
def test_a_worker_with_other_code_in_any_of_the_three_packages_is_refused(tmp_path, changed):
    for package in ("flows", "tasks", "riskmodels"):
        shutil.copytree(ROOT / package, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))
    remote.check_software({"tailrun's source": source_digest(tmp_path)})
    with (tmp_path / changed).open("a") as file:
        file.write("# changed\n")
    with pytest.raises(TailrunError, match="tailrun's source"):
        remote.check_software({"tailrun's source": source_digest(tmp_path)})


def test_a_job_from_other_software_is_refused_before_it_is_unpacked():
    with pytest.raises(TailrunError, match=r"numba \S+ there, 0\.1 here\. Install the same versions"):
        remote.run_packed(remote.SOFTWARE | {"numba": "0.1"}, b"")
