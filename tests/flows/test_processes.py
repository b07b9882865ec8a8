"""What only shows in a real process: imports, signals, the embedded server, a cluster."""

import os
import resource
import subprocess
from contextlib import ExitStack

import psutil
import pytest
import xarray as xr
from loopback import free_port, running, wait_for

import dpdd
from dpdd.io.stores.opening import list_forecasts, read_latest

pytestmark = pytest.mark.slow

# A worker's preload: it notes the files of the run that it opens, and may die at one, or have none of them.
WORKER = """
import os, signal, sys

def watch(event, arguments):
    if event == "open" and str(arguments[0]).startswith(os.environ["DPDD_DATA_DIR"]):
        os.write(log, f"{{arguments[0]}}\\n".encode())
        if "{fate}" == "dies" and "sst_quantile" in str(arguments[0]) and ".part" in str(arguments[0]):
            os.kill(os.getpid(), signal.SIGKILL)
        if "{fate}" == "is cut off":
            raise FileNotFoundError(arguments[0])

log = os.open("{log}", os.O_WRONLY | os.O_CREAT)
sys.addaudithook(watch)
"""

HIDES_AN_INTERNAL = """
import builtins, sys

def without(name, globals=None, locals=None, fromlist=(), level=0, real=builtins.__import__):
    if name == "prefect.server.database" and globals["__name__"] == "__main__":
        print("an internal is gone", file=sys.stderr)
        raise ImportError(name)
    return real(name, globals, locals, fromlist, level)

builtins.__import__ = without
"""


def imported(run):
    return {line.split("|")[-1].strip().split(".")[0] for line in run.stderr.splitlines()}


def test_commands_import_only_what_they_use(process, monkeypatch):
    monkeypatch.setenv("PYTHONPROFILEIMPORTTIME", "1")
    assert imported(process("--help")) & {"cyclopts", "dpdd", "numpy"} == {"cyclopts"}
    plain = process("forecast", "--no-prefect", "--no-page", "--leads", 1)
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
    assert all(f"Finished the step '{name}'" in run.stderr for name in ("fetch", "fit", "publish"))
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


@pytest.fixture
def cluster(data_dir, tmp_path):
    """Yields a scheduler's address, and a way to start a worker that gives its process and its log."""
    port = free_port()
    loopback = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    os.environ["DASK_TEMPORARY_DIRECTORY"] = str(tmp_path)

    def worker(fate):
        preload, log = tmp_path / f"{fate.replace(' ', '_')}.py", tmp_path / f"{fate}.log"
        preload.write_text(WORKER.format(fate=fate, log=log))
        line = ["dask", "worker", f"tcp://127.0.0.1:{port}", *loopback, "--no-nanny", "--nthreads", 1]
        return stack.enter_context(running(*line, "--preload", preload)), log

    with running("dask", "scheduler", *loopback, "--port", port), ExitStack() as stack:
        yield f"tcp://127.0.0.1:{port}", worker


def test_workers_read_and_write_and_one_may_die_mid_write(cluster, data_dir, source):
    address, worker = cluster
    doomed, _ = worker("dies")
    with running("dpdd_flows", "forecast", "--no-prefect", "--scheduler", address) as run:
        wait_for(lambda: doomed.poll() is not None or run.poll() is not None)
        assert doomed.poll() == -9 and run.poll() is None and not list_forecasts(data_dir / "forecasts")
        _, log = worker("lives")
        wait_for(lambda: run.poll() is not None)
    assert run.returncode == 0
    assert "dpdd-scratch-" in log.read_text() and "store/density/" in log.read_text()
    stored = dpdd.open_forecast(data_dir / "forecasts")
    xr.testing.assert_allclose(stored, dpdd.forecast(dpdd.open_sst(source)), atol=1e-3)
    assert not [*data_dir.rglob("*.part"), *data_dir.glob("scratch/*")]


def test_workers_that_reach_no_file_are_sent_their_tiles(cluster, command, source, monkeypatch):
    address, worker = cluster
    _, log = worker("is cut off")
    monkeypatch.setattr("dpdd.compute.tiles.TILE_SHAPE", (4, 12))
    run = command(
        "hindcast", "--start", "2020-01", "--end", "2020-03", "--refit-months", 2, "--scheduler", address
    )
    assert "store/" not in log.read_text()
    expected = dpdd.hindcast(dpdd.open_sst(source), "2020-01", "2020-03", refit_months=2)
    xr.testing.assert_allclose(dpdd.open_forecast(run.path), expected, atol=1e-3)


def test_the_embedded_server_starts_though_prefects_internals_have_changed(process, tmp_path, monkeypatch):
    (tmp_path / "site").mkdir()
    (tmp_path / "site" / "sitecustomize.py").write_text(HIDES_AN_INTERNAL)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path / "site"))
    run = process("fetch")
    assert run.path and "an internal is gone" in run.stderr
