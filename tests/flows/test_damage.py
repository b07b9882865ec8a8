"""What the commands say of damaged stores, and of `latest`."""

from pathlib import Path

from dpdd.io.stores.opening import read_latest
from dpdd_flows import jobs
from dpdd_flows.settings import OperatorSettings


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
