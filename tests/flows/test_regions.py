"""`--region` and `--ocean` in the commands."""

import numpy as np
import pytest
import xarray as xr

import dpdd
from dpdd.errors import InputError
from dpdd_flows.jobs.checks import check_settings
from dpdd_flows.settings import OperatorSettings

pytestmark = pytest.mark.slow

ATLANTIC = "-40,10,-40,15"


@pytest.fixture
def regional(source, tmp_path):
    """A file of the western Pacific, a little warmer than `source`."""
    box = dpdd.open_sst(source).sel(lat=slice(-30, 10), lon=slice(150, 210))
    box.copy(data=box.values + 0.2).to_netcdf(tmp_path / "box.nc")
    return tmp_path / "box.nc"


def test_a_region_across_greenwich_is_scored_drawn_and_checked_next_month(command, monkeypatch):
    command("forecast", "--region", ATLANTIC, "--init", "2022-05", "--no-page")
    monkeypatch.setenv("DPDD_REGION", ATLANTIC)
    done = command("forecast", "--scores", "auto")
    forecast = dpdd.open_forecast(done.path)
    assert forecast.lon[0] < 0 < forecast.lon[-1] and "Earlier forecasts' CRPS" in done.stdout
    assert forecast.skill.notnull().any() and forecast.index_skill.notnull().any()
    assert "Outlook page" in done.stdout and "without" not in done.stdout


def test_a_regional_source_takes_an_ocean_in_every_command(command, source, regional):
    alone = command("forecast", "--source", regional, "--leads", "1", "--no-page")
    assert "cannot see ENSO" in alone.stdout and "--ocean" in alone.stdout
    both = "--source", regional, "--ocean", source
    done = command("forecast", *both, "--leads", "1", "--no-page", "--scores", "auto")
    assert "cannot see" not in done.stdout and dpdd.open_forecast(done.path).index_skill.notnull().any()
    past = command("hindcast", *both, "--start", "2020-01", "--end", "2020-06", "--leads", "1").path
    scores = dpdd.open_scores(command("verify", past, *both, "--baselines", "trend").path)
    assert "nino34" in scores.climate_index and np.isfinite(scores.crps_skill_map).any()
    assert "given as the ocean" in command("forecast", "--source", regional, "--ocean", "absent.nc").error


def test_a_cluster_gives_the_same_region(command, source, regional, tmp_path):
    from distributed import LocalCluster

    options = {"processes": False, "host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as cluster:
        for place in ("--region", ATLANTIC), ("--source", regional, "--ocean", source):
            job = "forecast", *place, "--leads", "1", "--no-page"
            there = command(*job, "--scheduler", cluster.scheduler_address, "--out", tmp_path / "there").path
            xr.testing.assert_allclose(dpdd.open_forecast(there), dpdd.open_forecast(command(*job).path))


@pytest.mark.parametrize("setting", [{"region": "1,2"}, {"ocean": "absent.nc"}])
def test_serve_tries_them_when_it_starts(data_dir, setting):
    with pytest.raises(InputError, match=f"DPDD_{next(iter(setting)).upper()}"):
        check_settings(OperatorSettings(**setting))
