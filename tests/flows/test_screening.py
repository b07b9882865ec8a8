"""What screening finds reaches the run's output, the store and `latest`."""

import numpy as np
import pytest

import dpdd
from dpdd_flows.cli import main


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


def test_a_mostly_missing_month_is_published_but_does_not_move_latest(sst, run, tmp_path):
    sst[-1, 1:] = np.nan
    sst[-1] = sst[-1].fillna(-999)
    out = ("--out", str(tmp_path / "out"), "--no-page")
    run("forecast", "--init", "1995-11", *out)
    said = run("forecast", *out)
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
