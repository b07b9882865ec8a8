"""That the speed benchmark measures and judges rightly. How fast dpdd is, is its own business."""

import json
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from dpdd import DpddError
from dpdd.benchmarks.experiment import Experiment
from dpdd_flows.speed.comparisons import aim
from dpdd_flows.speed.measure import measure

HOLD = "import time; held = b'x' * 200_000_000; time.sleep(1)"


def test_the_memory_of_a_commands_children_counts(tmp_path):
    parent = (
        f"import subprocess, sys; held = b'x' * 200_000_000; subprocess.run([sys.executable, '-c', {HOLD!r}])"
    )
    seconds, gigabytes = measure([sys.executable, "-c", parent], tmp_path)
    assert seconds > 1 and 0.4 < gigabytes < 0.5


def test_a_command_may_time_itself_and_may_not_fail(tmp_path):
    assert measure([sys.executable, "-c", "print(123.5)"], tmp_path, times_itself=True)[0] == 123.5
    with pytest.raises(DpddError, match="the cause"):
        measure([sys.executable, "-c", "raise SystemExit('the cause')"], tmp_path)


@pytest.mark.parametrize(("fine", "other", "met"), [(64 * 1.2, 1, True), (64 * 1.4, 0.8, False)])
def test_the_fine_grid_and_the_other_install_are_judged_by_their_ratios(tmp_path, fine, other, met):
    experiment = Experiment(tmp_path, seed=0, quick=False, against="python")
    others = {"forecast, other install": other, "verify, other install": 2.1 * other}
    seconds = defaultdict(lambda: 1, {"fine grid": fine, "fine grid, cluster": 1.2 * fine / other, **others})
    aim(experiment, seconds, seconds | {"fine grid": 1.9 / other})
    judged = [
        each["met"] for each in experiment.targets if "fine" in each["name"] or "install" in each["name"]
    ]
    assert judged == [met] * 6


def test_every_job_runs(command, source):
    folder = Path(command("benchmark", "speed", "--quick", "--against", sys.executable).path)
    results = json.loads((folder / "results.json").read_text())
    assert results["seconds"]["hindcast"]["median"] > results["seconds"]["help"]["median"]
    assert results["peak_gigabytes"]["forecast, other install"]["median"] > 0.1
    assert (folder / "times.png").read_bytes().startswith(b"\x89PNG")


def test_a_source_that_is_not_a_folder_of_monthly_files_is_refused(command, tmp_path):
    assert "monthly files" in command("benchmark", "speed", "--source", tmp_path).error
