"""Work in forked processes. Each case has a process of its own, since pytest's has threads."""

import json
import subprocess
import sys
import textwrap

import numpy as np
import pytest
import xarray as xr

import dpdd
from dpdd.demo import generate_ocean, write_ersst_files

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")]

START = """
import json, os, signal, threading, dask, psutil, zarr
from dpdd import DpddError
from dpdd.compute.processes import map_in_processes, processes_allowed
dask.config.set(num_workers=2)
ours = os.getpid()

def run(trouble=lambda item: None):
    def work(item):
        trouble(item)
        return item, os.getpid() != ours
    found = []
    try:
        with processes_allowed(), map_in_processes(work, range(60)) as results:
            for each in results:
                found.append(each)
    except (ValueError, DpddError) as error:
        found.append((str(error), False))
    assert not psutil.Process().children()
    return {"items": [item for item, _ in found], "by copy": [item for item, by_copy in found if by_copy]}
"""


def printed(code):
    command = [sys.executable, "-c", START + textwrap.dedent(code)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


@pytest.fixture(scope="module")
def cases():
    return printed("""
        def refuse(number):
            def trouble(item):
                if item >= number:
                    raise ValueError(f"bad {item}")
            return trouble

        def die(item):
            if item == 7 and os.getpid() != ours:
                os.kill(os.getpid(), signal.SIGKILL)

        cases = {"plain": run(), "error": run(refuse(5))}
        cases["kill"] = run(die)
        zarr.ones(1)[:]
        assert threading.active_count() > 1
        cases["after Zarr"] = run()
        with dask.config.set(num_workers=1):
            cases["one worker"] = run()
        threading.Thread(target=threading.Event().wait, daemon=True).start()
        print(json.dumps(cases | {"another thread": run()}))
    """)


@pytest.mark.parametrize("case", ["plain", "after Zarr"])
def test_other_processes_do_the_work_in_order(cases, case):
    assert cases[case] == {"items": list(range(60)), "by copy": list(range(60))}


def test_an_error_is_met_in_its_turn(cases):
    assert cases["error"]["items"] == [0, 1, 2, 3, 4, "bad 5"]


def test_a_killed_worker_is_explained(cases):
    assert "was killed" in cases["kill"]["items"][-1]


def test_workers_end_with_a_killed_run():
    code = (
        START
        + """
with processes_allowed(), map_in_processes(abs, range(9)) as results:
    next(results)
    os.kill(ours, signal.SIGKILL)
"""
    )
    # The output is closed only when every process that holds it has ended.
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, timeout=60).returncode == -9


@pytest.mark.parametrize("case", ["one worker", "another thread"])
def test_the_work_is_done_without_a_copy(cases, case):
    assert cases[case] == {"items": list(range(60)), "by copy": []}


@pytest.mark.parametrize("memory", [2**28, 0], ids=["in memory", "in a scratch file"])
def test_a_run_reads_the_record_that_one_process_reads(tmp_path, memory):
    ocean = generate_ocean("2015-01", "2020-12", resolution=24).sel(lat=slice(-50, 50))
    write_ersst_files(ocean, tmp_path / "ocean")
    forks = printed(f"""
        import numpy as np
        from dpdd.compute import scratch
        from dpdd.production.steps import directly
        from dpdd_flows.settings import OperatorSettings
        from dpdd_flows.jobs.resources import record_of
        scratch.MEMORY_BYTES = {memory}
        os.chdir({str(tmp_path)!r})
        forks = []
        os.register_at_fork(before=lambda: forks.append(1))
        with processes_allowed():
            record, _ = record_of(OperatorSettings(source="ocean"), directly, np.datetime64("2020-12"))
        record.to_netcdf("record.nc")
        print(len(forks))
    """)
    assert forks == 2
    read = xr.load_dataarray(tmp_path / "record.nc")
    np.testing.assert_array_equal(read, dpdd.open_sst(tmp_path / "ocean"))


def test_a_verification_draws_the_figures_that_one_process_draws(basin, tmp_path):
    write_ersst_files(basin, tmp_path / "ocean")
    hindcast = dpdd.hindcast(basin, "2021-01", "2021-03", leads=[1], variables=["sst_mean", "sst_quantile"])
    hindcast.to_zarr(tmp_path / "run.zarr", zarr_format=2)
    forks = printed(f"""
        from dpdd_flows.cli import main
        import contextlib, io
        os.chdir({str(tmp_path)!r})
        forks = []
        os.register_at_fork(before=lambda: forks.append(1))
        for n in "12":
            os.environ["DPDD_WORKERS"] = n
            with contextlib.redirect_stdout(io.StringIO()), contextlib.redirect_stderr(io.StringIO()):
                main(f"verify run.zarr --source ocean --out {{n}} --no-prefect".split())
        print(len(forks))
    """)
    assert forks == 4  # two to read, and two to draw
    alone, shared = ({each.name: each.read_bytes() for each in tmp_path.glob(f"{n}/*/*.png")} for n in "12")
    assert len(alone) == 4 and shared == alone
