"""Fixtures that several folders of tests use."""

import os
import sys
from pathlib import Path

import pytest

# Before NumPy loads. With two test processes, BLAS's threads only wait for each other.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
# No test, nor any process that it starts, may fall back to PSL's real address.
os.environ["DPDD_FALLBACK_SOURCE"] = "none"

REAL_DATA = Path(__file__).parents[2] / "shared" / "data"
SLOWEST = {"test_serve.py", "test_speed.py", "test_faults.py", "test_commands.py", "test_processes.py"}


def pytest_addoption(parser):
    parser.addoption("--redraw", action="store_true", help="save the tutorials' pictures anew")


@pytest.fixture(scope="session")
def real_data():
    """The folder of NOAA's own files, which the project does not ship."""
    if not (REAL_DATA / "ersst5").is_dir():
        pytest.skip("NOAA's files are not in ../shared/data")
    return REAL_DATA


@pytest.fixture(scope="session")
def ocean():
    """A synthetic record on a coarse global grid, 1975-01 to 2022-06. Do not change it in place."""
    from dpdd.demo import generate_ocean

    return generate_ocean("1975-01", "2022-06", resolution=8)


@pytest.fixture(scope="session")
def basin(ocean):
    """The tropical Pacific of `ocean`, which is quick to hindcast."""
    return ocean.sel(lat=slice(-30, 30), lon=slice(170, 260))


@pytest.fixture(scope="session")
def ocean_forecast(ocean):
    """The default forecast from the last month of `ocean`."""
    import dpdd

    return dpdd.forecast(ocean)


def pytest_collection_modifyitems(items):
    """The slowest files start first, so that neither process is left with one at the end."""
    items.sort(key=lambda item: item.path.name not in SLOWEST)


@pytest.fixture(autouse=True)
def _close_figures():
    yield
    if pyplot := sys.modules.get("matplotlib.pyplot"):
        pyplot.close("all")


@pytest.fixture(autouse=True)
def _no_real_servers(monkeypatch):
    """Whatever a test does to the settings, the default source and its copy are paths that do not exist."""
    from dpdd.io import addresses

    monkeypatch.setattr(addresses, "_NOAA_FOLDERS", dict.fromkeys(["v5", "v6"], "no-default-source"))
    monkeypatch.setattr(addresses, "_PSL_FILE", "no-copy-{}.nc")


@pytest.fixture(autouse=True)
def _own_data_dir(tmp_path, monkeypatch):
    monkeypatch.setenv("DPDD_DATA_DIR", str(tmp_path / "dpdd-data"))
