"""What only shows in a real process: imports, signals, the embedded server, a cluster."""

import os
import resource
import subprocess
from contextlib import ExitStack

import psutil
import xarray as xr
from loopback import free_port, running, wait_for

import dpdd
from dpdd.io.store import list_forecasts, read_latest

DIES_MID_RUN = """
import os, signal, distributed

class Doom(distributed.WorkerPlugin):
    def transition(self, key, start, finish, **_):
        if (start, finish) == ("executing", "memory"):
            os.kill(os.getpid(), signal.SIGKILL)

async def dask_setup(worker):
    await worker.plugin_add(Doom(), name="doom")
"""


def imported(run):
    return {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}


def test_commands_import_only_what_they_use(process, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    assert imported(process("--help")) & {"cyclopts", "dpdd", "numpy"} == {"cyclopts"}
    plain = process("forecast", "--no-prefect", "--leads", 1)
    assert plain.path and imported(plain) & {"xarray", "prefect", "matplotlib"} == {"xarray"}


def test_the_embedded_server_leaves_the_users_prefect_alone(process, tmp_path, monkeypatch):
    home = tmp_path / "home"
    (home / "flows").mkdir(parents=True)
    (home / "flows" / "__init__.py").write_text("raise ImportError('the wrong flows')")
    profiles = 'active = "mine"\n[profiles.mine]\nPREFECT_SERVER_EPHEMERAL_ENABLED = false\n'
    (home / "profiles.toml").write_text(profiles)
    monkeypatch.setenv("PREFECT_HOME", str(home))
    monkeypatch.setenv("PREFECT_PROFILE", "mine")
    monkeypatch.setenv("PREFECT_API_DATABASE_CONNECTION_URL", f"sqlite+aiosqlite:///{home}/mine.db")
    run = process("forecast", cwd=home)
    assert dpdd.open_forecast(run.path).sizes["lead"] == 12
    assert all(f"Task run '{name}-" in run.stderr for name in ("fetch", "fit", "publish"))
    assert "Fitting" in run.stderr and "WARNING" not in run.stderr and "Traceback" not in run.stderr
    assert {path.name for path in home.iterdir()} == {"flows", "profiles.toml"}
    assert (home / "profiles.toml").read_text() == profiles


def test_a_disk_that_takes_no_more_is_explained_through_prefect(command, process, data_dir):
    before = command("forecast", "--init", "2022-05").path
    run = process("forecast", preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000)))
    assert "Make room" in run.error and run.stderr.count("File too large") == 1
    assert [before] == list_forecasts(data_dir / "forecasts") == [read_latest(data_dir / "forecasts")]


def test_the_embedded_server_dies_with_a_killed_run(data_dir):
    with running("dpdd_flows", "forecast") as run:
        (server,) = wait_for(psutil.Process(run.pid).children)
        run.kill()
    wait_for(lambda: not server.is_running() or server.status() == psutil.STATUS_ZOMBIE)


def test_after_a_kill_two_runs_at_once_make_one_store(data_dir):
    out = data_dir / "forecasts"
    with running("dpdd_flows", "forecast", "--no-prefect", "--init", "2022-05") as killed:
        wait_for(lambda: list(out.glob(".dpdd/*/store")) or killed.poll() is not None, every=0.005)
    with ExitStack() as stack:
        line = ["dpdd_flows", "forecast", "--no-prefect"]
        runs = [stack.enter_context(running(*line, stdout=subprocess.PIPE)) for _ in range(2)]
        outputs = [run.communicate()[0] for run in runs]
    assert {output.splitlines()[-1] for output in outputs} == {read_latest(out)}
    assert sum("nothing was fitted" in output for output in outputs) == 1
    assert {path.name for path in (out / ".dpdd").iterdir()} <= {"lock"}


def test_a_cluster_that_loses_a_worker_gives_the_same_forecast(data_dir, source, tmp_path):
    port = free_port()
    address = f"tcp://127.0.0.1:{port}"
    (tmp_path / "doom.py").write_text(DIES_MID_RUN)
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    worker = ["dask", "worker", address, *loopback, "--no-nanny", "--nthreads", 1]
    os.environ["DASK_TEMPORARY_DIRECTORY"] = str(tmp_path)
    with (
        running("dask", "scheduler", *loopback, "--port", port),
        running(*worker, "--preload", tmp_path / "doom.py") as doomed,
        running("dpdd_flows", "forecast", "--no-prefect", "--scheduler", address) as run,
    ):
        wait_for(lambda: doomed.poll() is not None or run.poll() is not None)
        assert doomed.poll() == -9 and run.poll() is None
        with running(*worker):
            wait_for(lambda: run.poll() is not None)
    assert run.returncode == 0
    xr.testing.assert_allclose(
        dpdd.open_forecast(data_dir / "forecasts"), dpdd.forecast(dpdd.open_sst(source)), atol=1e-4
    )
