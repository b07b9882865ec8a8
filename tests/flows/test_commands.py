import http.server
import os
import shutil
import typing
import warnings
from functools import partial
from pathlib import Path

import fsspec
import pandas as pd
import pytest
import xarray as xr
from loopback import http_server, s3_server, webhook

import dpdd
from dpdd import demo
from dpdd.io.stores.draft import Draft
from dpdd.io.stores.opening import list_forecasts, read_latest
from dpdd.scoring.skill import with_skill
from dpdd.sst import pipeline

pytestmark = pytest.mark.slow


def test_forecast_publishes_what_python_gives_and_only_once(command, source, data_dir, monkeypatch):
    run = command("forecast", "--init", "202205")
    with warnings.catch_warnings(action="error"):
        stored = xr.open_zarr(run.path).load()
    xr.testing.assert_allclose(stored, dpdd.forecast(dpdd.open_sst(source), init="2022-05"))
    assert run.path == read_latest(data_dir / "forecasts")
    assert "from 2022-05 for 2022-06 to 2023-05" in run.stdout and "synthetic" in run.stdout
    assert f"{int((stored.status == 1).sum())} fitted" in run.stdout
    assert "Fitting" in run.stderr and "stale" not in run.stdout
    assert f"Outlook page: {run.path.replace('.zarr', '.html')}" in run.stdout

    monkeypatch.delattr(pipeline, "run")
    again = command("forecast", "--init", "2022-5", "--workers", 1)
    assert again.path == run.path and "nothing was fitted" in again.stdout


def test_each_setting_makes_its_own_store(command):
    choices = ["1", "2", "1 --method local", "1 --normal 2001-2020"]
    runs = [command("forecast", "--no-page", "--leads", *choice.split()) for choice in choices]
    assert len({run.path for run in runs}) == len(choices)
    assert "`latest` stays unset: it takes only forecasts with leads 1 to 12" in runs[0].stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("forecast --init 2030-01", "2030-01"),
        ("forecast --init June", "YYYY-MM"),
        ("forecast --init 2000-01", "20 years"),
        ("forecast --leads 0", "leads"),
        ("forecast --workers 0", "WORKERS"),
        ("forecast --source .", "Give"),
        ("forecast --source=", "--source is empty"),
        ("forecast --init=", "--init is empty"),
        ("demo --out=", "--out is empty"),
        ("forecast --scores absent", "holds no scores"),
        ("forecast --ersst-version v9", "v9"),
        ("hindcast --start 2021-01 --end 2020-01", "after the end"),
        ("hindcast --start 2020-01 --end 2020-02 --variables sst", "no variable"),
        ("hindcast --start 2020-01 --end 2020-02 --refit-months 0", "1 or more"),
        ("report absent", "does not exist"),
        ("verify absent --source .", "absent does not exist"),
        ("verify absent --out s3://bucket", "local path"),
        ("export absent --out a.csv --point 1", "lat,lon"),
        ("benchmark nothing", "double-well"),
        ("prune --keep 0", "at least 1"),
    ],
)
def test_bad_input_is_explained_and_publishes_nothing(command, arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert message in command(*arguments.split()).error
    assert not list(tmp_path.rglob("*.zarr"))


def test_a_revision_makes_a_new_store_and_an_outage_uses_the_cache(command, source, tmp_path, monkeypatch):
    mirror = shutil.copytree(source, tmp_path / "mirror")
    monkeypatch.setenv("DPDD_RECORD_START", "2001-01")
    with webhook() as (hook, alerts):
        monkeypatch.setenv("DPDD_WEBHOOK_URL", hook)
        with http_server(partial(http.server.SimpleHTTPRequestHandler, directory=mirror)) as url:
            first = command("forecast", "--source", url).path
            demo.write_ersst_files(dpdd.open_sst(source, start="2022-05", end="2022-05") + 0.3, mirror)
            revised = mirror / "ersst.v5.202205.nc"
            os.utime(revised, (0, revised.stat().st_mtime + 2))  # HTTP dates have whole seconds
            assert "New or revised files: 1." in command("fetch", "--source", url).stdout
            second = command("forecast", "--source", url).path
        assert list_forecasts(Path(first).parent) == [first, second]
        assert read_latest(Path(first).parent) == second

        outage = command("forecast", "--source", url)
        assert outage.path == second and "days old" in outage.stdout

        monkeypatch.setenv("DPDD_DATA_DIR", str(tmp_path / "no cache"))
        assert url in command("forecast", "--source", url).error
    assert [alert["event"] for alert in alerts] == ["stale", "failed"]
    assert "2022-06" in alerts[0]["message"] and url in alerts[-1]["text"]


def test_a_dead_webhook_fails_no_run_and_stays_secret(command, monkeypatch):
    with http_server(http.server.BaseHTTPRequestHandler) as url:
        monkeypatch.setenv("DPDD_WEBHOOK_URL", url)
        monkeypatch.setattr("dpdd_flows.service.alerts.WAITS", (0,))
        run = command("fetch")
    assert run.path and "did not take the alert (501)" in run.stderr and url not in run.stderr


def test_an_interrupted_hindcast_goes_on_to_the_same_values(command, source, monkeypatch):
    arguments = ["hindcast", "--start", "2019-11", "--end", "2020-04", "--leads", "1,3", "--refit-months", 2]
    advance, positions = Draft.advance, []

    def interrupted_once(draft, inits):
        positions.append(draft.written)
        if positions == [0, 2]:
            raise KeyboardInterrupt
        advance(draft, inits)

    monkeypatch.setattr(Draft, "advance", interrupted_once)
    assert command(*arguments).returncode == 130
    run = command(*arguments)
    assert positions == [0, 2, 2, 4] and "Resuming: 2 of 6" in run.stderr
    whole = dpdd.hindcast(dpdd.open_sst(source), "2019-11", "2020-04", leads=[1, 3], refit_months=2)
    xr.testing.assert_allclose(dpdd.open_forecast(run.path), whole, atol=1e-4)
    assert dpdd.open_forecast(run.path)[["sst_mean"]].chunks["init"] == (1,) * 6  # as climpred needs


def test_from_hindcast_to_scores_page_export_and_pruning(command, data_dir, tmp_path):
    hindcast = command("hindcast", "--start", "2019-01", "--end", "2020-12", "--leads", 1).path
    scores = command("verify", hindcast, "--baselines", "trend").path
    old = command("forecast", "--init", "2022-05", "--leads", 1).path
    new = command("forecast", "--scores", scores).path
    assert dpdd.open_forecast(new).skill.sel(lead=1).notnull().any()
    assert command("report", data_dir / "forecasts").path == new.replace(".zarr", ".html")
    table = command("export", new, "--point", "-5,-150", "--out", tmp_path / "point.csv").path
    assert len(pd.read_csv(table)) == 12
    assert f"Deleted {old}" in command("prune", "--keep", 1).stdout
    assert list_forecasts(data_dir / "forecasts") == [new]


def test_a_hindcast_carries_each_seasons_skill_and_wrong_scores_cost_no_fit(command, monkeypatch):
    small = ["--leads", 1, "--variables", "sst_mean,sst_quantile", "--refit-months", 24]
    spring = command("hindcast", "--start", "2019-02", "--end", "2019-05", *small).path
    scores = command("verify", spring, "--baselines", "trend").path
    run = command("hindcast", "--start", "2018-03", "--end", "2019-04", *small, "--scores", scores)
    assert run.stderr.count("in_sample") == 1
    stored = dpdd.open_forecast(run.path)
    xr.testing.assert_identical(stored.skill, with_skill(stored, scores).skill)
    assert (
        stored.skill.sel(init="2019-04").notnull().any() and stored.skill.sel(init="2018-09").isnull().all()
    )

    monkeypatch.delattr(pipeline, "run")
    assert "same method" in command("forecast", "--method", "local", "--scores", scores).error


def test_the_demo_keeps_to_its_own_folder(command, data_dir, tmp_path, monkeypatch):
    monkeypatch.setattr(demo, "generate_ocean", partial(demo.generate_ocean, "1995-01", resolution=12))
    monkeypatch.setenv("DPDD_OUT", str(tmp_path / "real"))
    run = command("demo")
    assert run.path == read_latest(data_dir / "demo") and not (tmp_path / "real").exists()
    assert dpdd.open_forecast(run.path).training_start.startswith("1995-01")
    assert dpdd.open_forecast(run.path).skill.notnull().any(["lat", "lon"]).all()
    assert "synthetic" in run.stdout and "stale" not in run.stdout + run.stderr
    assert Path(run.path).with_suffix(".html").stat().st_size > 10_000


def test_the_monthly_flow_publishes_to_s3(command, process, monkeypatch, data_dir, source):
    shutil.copytree(source, data_dir / "demo" / "ocean")
    with s3_server() as variables:
        for name, value in variables.items():
            monkeypatch.setenv(name, value)
        s3 = fsspec.filesystem("s3", skip_instance_cache=True)
        s3.mkdir("bucket")
        store = process("demo", "--no-prefect", "--out", "s3://bucket/sst").path
        assert store.startswith("s3://bucket/sst/forecast-2022-06-")
        assert s3.exists(store.replace(".zarr", ".html")) and s3.exists("bucket/sst/latest.json")
        remote = xr.open_zarr(s3.get_mapper(store))
        assert s3.exists("bucket/sst/index.html") and s3.exists("bucket/sst/latest.html")
        unscored = remote.drop_vars([name for name in remote if "hindcast_start" in remote[name].attrs])
        xr.testing.assert_allclose(unscored, dpdd.open_forecast(command("forecast").path))
        monkeypatch.delenv("AWS_ACCESS_KEY_ID")
        assert "AWS credentials" in process("forecast", "--no-prefect", "--out", "s3://bucket/sst").error


def test_the_form_offers_every_benchmark():
    from dpdd.benchmarks.run import MODULES
    from dpdd_flows.jobs import Benchmark

    assert set(typing.get_args(Benchmark)) == {*MODULES, "speed", "daily", "regions", "all"}
