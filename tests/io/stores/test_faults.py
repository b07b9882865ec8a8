"""Stop a run at each of its changes to the disk in turn. See what readers and the next run find."""

import errno
import itertools
import multiprocessing
import shutil
import signal

import pytest
import xarray as xr
from faulty_disk import faulty_run
from toy_stores import name_of, publish, toy

from dpdd.io.stores.integrity import find_damage
from dpdd.io.stores.opening import open_forecast
from dpdd.io.stores.publisher import Publisher

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("fault", "months"),
    [("kill", ["2022-07"]), ("full disk", ["2022-07"]), ("kill", ["2001-01", "2001-02"])],
)
def test_readers_see_whole_stores_and_the_next_run_clears_up(tmp_path, fault, months):
    processes = multiprocessing.get_context("forkserver")
    processes.set_forkserver_preload(["dpdd.io.stores.publisher", "pytest"])
    old, new = toy(), [toy(month) for month in months]
    publish(Publisher(tmp_path / "before", tmp_path), old)
    for moment in itertools.count():
        out = shutil.copytree(tmp_path / "before", tmp_path / str(moment), symlinks=True)
        run = processes.Process(target=faulty_run, args=(out, months, fault, moment))
        run.start()
        run.join()
        if run.exitcode == 0:
            break
        assert run.exitcode == {"kill": -signal.SIGKILL, "full disk": errno.ENOSPC}[fault]
        assert [find_damage(store) for store in out.glob("*.zarr") if find_damage(store)] == []
        assert any(open_forecast(out).identical(whole) for whole in (old, new[0]))

        store = publish(Publisher(out, out), *new)
        xr.testing.assert_identical(open_forecast(store), xr.concat(new, "init"))
        assert (out / "latest.zarr").resolve().name == name_of(new[0] if len(new) == 1 else old)
        left = {path.name for path in [*out.iterdir(), *out.glob(".dpdd/*"), *out.rglob("*.partial")]}
        assert left - {"lock"} == {".dpdd", "latest.json", "latest.zarr", name_of(old), name_of(*new)}
    assert moment > (10 if fault == "kill" else 9)
