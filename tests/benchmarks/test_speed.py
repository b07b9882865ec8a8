"""That every comparison runs. How fast is the benchmark's own business."""

import json

import pytest

from dpdd import InputError
from dpdd.benchmarks.run import run_benchmark


def test_every_job_is_measured_and_compared(tmp_path):
    folder = run_benchmark("speed", tmp_path, quick=True)

    results = json.loads((folder / "results.json").read_text())
    seconds = {job: each["median"] for job, each in results["seconds"].items()}
    targets = {target["name"]: target["value"] for target in results["targets"]}
    assert results["synthetic_source"]
    assert len(seconds) == 14
    assert targets["Time of 'forecast' over 'floor'"] == pytest.approx(seconds["forecast"] / seconds["floor"])
    assert (folder / "times.png").read_bytes().startswith(b"\x89PNG")


def test_a_source_that_is_not_a_folder_of_monthly_files_is_refused(tmp_path):
    with pytest.raises(InputError, match="monthly files"):
        run_benchmark("speed", tmp_path, source=str(tmp_path))
