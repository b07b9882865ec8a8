"""Writing where the user chose, on a disk that fills and after a kill."""

import subprocess
import sys

from dpdd.io.files import aside, for_the_user

KILLED = """
import os, pathlib, sys
from dpdd.io.files import for_the_user
with for_the_user(pathlib.Path(sys.argv[1])) as hidden:
    hidden.write_text("half")
    os._exit(9)
"""

FULL_DISK = """
import resource, signal, sys
import numpy as np, xarray as xr, dpdd
forecast = xr.Dataset({"sst_mean": ("lead", np.random.default_rng(0).normal(size=10**5))})
forecast = forecast.assign_coords(lead=np.arange(10**5), valid_time=("lead", np.arange(10**5)))
signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
resource.setrlimit(resource.RLIMIT_FSIZE, (50_000, 50_000))
for write in forecast.dpdd.to_netcdf, forecast.dpdd.to_csv:
    try:
        write(sys.argv[1])
    except dpdd.InputError as error:
        print(error)
"""


def test_what_a_killed_writer_left_goes_and_what_a_live_one_holds_stays(tmp_path):
    path = tmp_path / "a[1].nc"
    assert subprocess.run([sys.executable, "-c", KILLED, path]).returncode == 9
    assert len(list(tmp_path.iterdir())) == 1
    with aside(path) as live:
        live.touch()
        with for_the_user(path) as hidden:
            hidden.write_text("whole")
        assert set(tmp_path.iterdir()) == {path, live}


def test_an_export_to_a_full_disk_says_so_and_leaves_the_old_file(tmp_path):
    (path := tmp_path / "out").write_text("old")
    run = subprocess.run([sys.executable, "-c", FULL_DISK, path], capture_output=True, text=True)
    assert (run.returncode, run.stderr) == (0, "")
    assert run.stdout.count(f"Cannot write {path}") == 2
    assert [each.read_text() for each in tmp_path.iterdir()] == ["old"]
