"""That the speed benchmark measures and judges rightly. How fast dpdd is, is its own business."""

import json
import sys
from pathlib import Path

import pytest
import xarray as xr

from dpdd import DpddError
from dpdd.benchmarks.experiment import Experiment
from dpdd_flows.speed.comparisons import aim
from dpdd_flows.speed.inputs import write_refined
from dpdd_flows.speed.jobs import OTHER, Jobs
from dpdd_flows.speed.measure import measure

pytestmark = pytest.mark.slow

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


@pytest.mark.parametrize(("other", "met"), [(1, True), (0.8, False)])
def test_the_other_install_is_judged_by_its_ratios(tmp_path, other, met):
    experiment = Experiment(tmp_path, seed=0, quick=False, against="python")
    own = {"forecast": 1, "hindcast": 3, "verify": 1, "daily stations": 1, "help": 1}
    others = {"forecast" + OTHER: other, "hindcast" + OTHER: 2 * other, "verify" + OTHER: 2 * other}
    aim(experiment, own | others, own)
    assert [each["met"] for each in experiment.targets if OTHER in each["name"]] == [met, met]


def test_the_other_install_runs_the_same_commands_with_its_own_python(ocean, tmp_path):
    jobs = Jobs(tmp_path, ocean, tmp_path)
    ours, theirs = jobs.defaults(5)["hindcast"], jobs.defaults(5, OTHER, "their-python")["hindcast" + OTHER]
    assert theirs[0] == "their-python" and theirs[1:-1] == ours[1:-1] and theirs[-1] != ours[-1]
    assert "hindcast --start 2016-07 --end 2021-06" in " ".join(map(str, ours))


def test_a_finer_grid_keeps_the_temperatures_and_the_share_of_sea(ocean, tmp_path):
    write_refined(ocean[-1:], tmp_path, 4)
    coarse, fine = ocean[-1], xr.load_dataarray(next(tmp_path.glob("*.nc")), decode_times=False).squeeze()
    assert fine.shape == (90, 180)
    assert abs(fine.interp(lat=coarse.lat, lon=coarse.lon) - coarse).mean() < 0.2
    assert abs(fine.notnull().mean() - coarse.notnull().mean()) < 0.03


def test_a_quick_run_times_its_jobs_and_finds_the_scripts_numbers_to_be_ours(command, source):
    folder = Path(command("benchmark", "speed", "--quick").path)
    results = json.loads((folder / "results.json").read_text())
    assert {"floor", "verify", "local, library", "local, deeptime", "read a map"} <= set(results["seconds"])
    assert results["peak_gigabytes"]["forecast"]["median"] > 0.1
    apart = results["largest_difference_of_script"]
    assert set(apart) == {"sst_mean", "sst_std", "sst_quantile"} and max(apart.values()) < 0.01
    assert (folder / "times.png").read_bytes().startswith(b"\x89PNG")


def test_a_source_that_is_not_a_folder_of_monthly_files_is_refused(command, tmp_path):
    assert "monthly files" in command("benchmark", "speed", "--source", tmp_path).error
