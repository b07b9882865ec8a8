"""What the commands say of damaged stores, and of `latest`."""

import shutil
from pathlib import Path

import pytest
import xarray as xr

from dpdd.io.stores.opening import read_latest
from dpdd_flows import jobs
from dpdd_flows.settings import OperatorSettings

pytestmark = pytest.mark.slow


def test_every_reader_calls_a_store_damaged_and_forecast_makes_it_again(command, tmp_path):
    arguments = "forecast", "--init", "2022-01", "--out", tmp_path / "a::b", "--no-page"
    store = Path(command(*arguments).path)
    chunk = store / "sst_mean" / "0.0.0.0"
    whole = chunk.read_bytes()
    chunk.unlink()
    for reader, *options in (
        ["report"],
        ["verify"],
        ["export", "--point", "0,204", "--out", tmp_path / "out.csv"],
        ["export", "--box", "-20,20,190,240", "--out", tmp_path / "out.csv"],
        ["export", "--out", tmp_path / "out.nc"],
    ):
        assert command(reader, store.parent, *options).error.startswith(
            f"Error: {store} is damaged: sst_mean"
        )
    assert not list(tmp_path.glob("*out.*"))
    assert "Already published" not in command(*arguments).stdout
    assert chunk.read_bytes() == whole


def test_another_normal_takes_latest_only_when_told_and_the_monthly_run_takes_it_back(command, data_dir):
    usual, other = command("forecast"), command("forecast", "--normal", "2001-2020", "--no-page")
    assert "another normal" in other.stdout and read_latest(data_dir / "forecasts") == usual.path
    command("forecast", "--normal", "2001-2020", "--no-page", "--take-latest")
    assert read_latest(data_dir / "forecasts") == other.path
    jobs.run(jobs.monthly, OperatorSettings())
    assert read_latest(data_dir / "forecasts") == usual.path


def test_take_latest_undoes_a_wrong_init_and_the_monthly_run_never_goes_back(
    command, data_dir, source, tmp_path
):
    lagging = shutil.copytree(source, tmp_path / "lagging", ignore=shutil.ignore_patterns("*202206*"))
    wrong = command("forecast", "--no-page").path
    jobs.run(jobs.monthly, OperatorSettings(source=str(lagging)))
    assert read_latest(data_dir / "forecasts") == wrong
    cured = command("forecast", "--source", lagging, "--take-latest").path
    assert read_latest(data_dir / "forecasts") == cured != wrong


def test_a_variable_appended_to_the_latest_store_stops_no_forecast(command, data_dir):
    store = command("forecast", "--init", "2022-05", "--no-page").path
    xr.open_zarr(store).sst_mean.mean("lead").rename("mine").drop_encoding().load().to_zarr(store, mode="a")
    (page := data_dir / "forecasts/latest.html").write_text("<h1>Our news</h1>")
    outcome = jobs.run(jobs.monthly, OperatorSettings())
    assert any("Earlier forecasts' CRPS" in line for line in outcome.lines)
    assert read_latest(data_dir / "forecasts") == outcome.path and "mine" in xr.open_zarr(store)
    assert page.read_text() == "<h1>Our news</h1>"
