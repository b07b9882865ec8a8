"""What screening finds reaches the run's output, the store and `latest`."""

import http.server
import json

import numpy as np
import pytest
from loopback import http_server

import dpdd
from dpdd.io.netcdf.findings import notes
from dpdd_flows import jobs
from dpdd_flows.cli import main
from dpdd_flows.settings import OperatorSettings

pytestmark = pytest.mark.slow


@pytest.fixture
def sst(ocean):
    return ocean[:252, 8:15, 22:36].copy()


@pytest.fixture
def run(sst, tmp_path, capsys):
    def command(*words):
        sst.fillna(0).to_netcdf(tmp_path / "sst.nc")
        main([*words, "--source", str(tmp_path / "sst.nc"), "--no-prefect"])
        return capsys.readouterr().out

    return command


def test_check_says_what_it_made_of_a_source(sst, run, capsys, monkeypatch, tmp_path):
    sst[-1] += 3
    with pytest.raises(SystemExit, match="1"):
        run("check")
    assert "Error: 1995-12 of" in capsys.readouterr().err
    assert "251 months, 1975-01 to 1995-11" in run("check", "--init", "1995-11")
    said = run("check", "--accept-months", "1995-12")
    assert "Input: 1995-12: accepted" in said and "stay at 0 °C are taken as land" in said
    monkeypatch.setenv("DPDD_ACCEPT_MONTHS", "1995-12")
    assert run("check") == said
    assert not list(tmp_path.rglob("*.zarr"))


def test_a_mostly_missing_month_that_is_accepted_does_not_move_latest(sst, run, tmp_path):
    sst[-1, 1:] = np.nan
    sst[-1] = sst[-1].fillna(-999)
    out = ("--out", str(tmp_path / "out"), "--no-page")
    run("forecast", "--init", "1995-11", *out)
    said = run("forecast", "--accept-months", "1995-12", *out)
    assert "Warning: 1995-12" in said and "taken as land" in said and "most of 1995-12 is missing" in said
    assert "mostly_missing" in dpdd.open_forecast(said.splitlines()[-1]).input_findings
    assert dpdd.open_forecast(tmp_path / "out").init.values == np.datetime64("1995-11")


def test_forecasts_from_python_take_the_options_and_keep_the_findings(sst):
    sst[-2:] += 3
    choices = {"leads": 1, "variables": "sst_mean"}
    with pytest.raises(dpdd.InputError, match="1995-11"):
        dpdd.hindcast(sst, "1995-10", "1995-12", **choices)
    assert "accepted" in dpdd.forecast(sst, accept_months="1995-11", **choices).input_findings
    assert "input_findings" not in dpdd.forecast(sst, "1995-10", **choices).attrs


def test_verify_reads_as_the_hindcast_did(ocean, tmp_path, capsys):
    clean = ocean[:275, 9:14, 24:32]
    at_ends = clean.assign_coords(time=ocean.time.values[1:276]).rename("skt").drop_attrs()
    choices = {"leads": 1, "variables": "sst_mean,sst_quantile"}
    right = dpdd.verify(dpdd.hindcast(clean, "1996-06", "1996-11", **choices), clean, baselines="trend").crps
    past = dpdd.hindcast(at_ends, "1996-06", "1996-11", stamps="end", sst_variable="skt", **choices)
    np.testing.assert_allclose(dpdd.verify(past, at_ends, baselines="trend").crps, right)
    with pytest.raises(dpdd.InputError, match="--stamps"):
        dpdd.verify(past, clean.drop_attrs(), baselines="trend")

    at_ends.to_netcdf(tmp_path / "sst.nc")
    common = "--source", str(tmp_path / "sst.nc"), "--no-prefect"
    span = "--start", "1996-06", "--end", "1996-11", "--leads", "1", "--variables", choices["variables"]
    main(["hindcast", *span, "--stamps", "end", "--sst-variable", "skt", *common])
    main(["verify", capsys.readouterr().out.splitlines()[-1], "--baselines", "trend", *common])
    np.testing.assert_allclose(dpdd.open_scores(capsys.readouterr().out.splitlines()[-1]).crps, right, 0.01)


def test_verify_asks_for_a_land_mask_that_no_store_can_hold(sst):
    filled = sst.fillna(25 + sst[:, 0, 0].drop_vars(["lat", "lon"]) / 10)
    land = sst[0].isnull() | (sst.lon > 270)
    past = dpdd.hindcast(filled, "1995-01", "1995-03", leads=1, land_mask=land)
    with pytest.raises(dpdd.InputError, match="--land-mask"):
        dpdd.verify(past, filled, baselines="trend")
    assert dpdd.verify(past, filled, baselines="trend", land_mask=land).init_count == 3


def test_a_refused_monthly_run_sends_its_alert_and_leaves_latest_alone(ocean, tmp_path):
    received = []

    class Hook(http.server.BaseHTTPRequestHandler):
        def do_POST(self):
            received.append(json.loads(self.rfile.read(int(self.headers["Content-Length"]))))
            self.send_response(204)
            self.end_headers()

    source, out = tmp_path / "sst.nc", tmp_path / "out"
    sst = ocean[:252, ::2, ::2]
    sst[:-1].to_netcdf(source)
    main(["forecast", "--source", str(source), "--out", str(out), "--no-page", "--no-prefect"])
    before = (out / "latest.json").read_text(), sorted(out.glob("*.zarr"))
    sst.assign_coords(lat=sst.lat.values[::-1]).to_netcdf(source)
    with http_server(Hook) as url, pytest.raises(dpdd.InputError, match="latitudes"):
        jobs.run(jobs.monthly, OperatorSettings(source=str(source), out=str(out), webhook_url=url))
    (alert,) = received
    assert alert["event"] == "failed" and "--accept-doubts geography" in json.dumps(alert)
    assert ((out / "latest.json").read_text(), sorted(out.glob("*.zarr"))) == before


def test_news_of_the_input_is_kept_in_the_store(sst, tmp_path, capsys):
    (folder := tmp_path / "years").mkdir()
    for year, part in sst.groupby("time.year"):
        part.to_netcdf(folder / f"sst.{year}.nc")
    sst[:2].to_netcdf(folder / "trial.nc")
    wide = {"type": "Polygon", "coordinates": [[[200, 0], [220, 0], [220, 60], [200, 60], [200, 0]]]}
    features = [
        {"type": "Feature", "properties": {"name": name}, "geometry": shape}
        for name, shape in (("wide", wide), ("nowhere", None))
    ]
    (targets := tmp_path / "t.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    main(
        [
            "forecast",
            "--source",
            str(folder),
            "--targets",
            str(targets),
            "--leads",
            "1",
            "--no-page",
            "--no-prefect",
        ]
    )
    news = " ".join(notes(dpdd.open_forecast(capsys.readouterr().out.splitlines()[-1]).attrs))
    for words in "trial.nc", "years is stale", "% of 'wide'", "'nowhere' has no geometry":
        assert words in news
    assert str(tmp_path) not in news
