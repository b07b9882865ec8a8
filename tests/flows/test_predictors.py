"""Predictors and guidance, from the command line."""

import numpy as np
import pandas as pd
import pytest
from mirror import Mirror

import dpdd
from dpdd_flows.settings import OperatorSettings

pytestmark = pytest.mark.slow

QUICK = ["forecast", "--leads", 1, "--no-page"]


@pytest.fixture
def files(tmp_path):
    months, random = pd.period_range("1995-01", "2022-06", freq="M"), np.random.default_rng(0)
    (folder := tmp_path / "outside").mkdir()
    pd.DataFrame(random.normal(size=(len(months), 2)), months.rename("month"), ["a", "b"]).to_csv(
        folder / "winds.csv"
    )
    rows = {"model": "theirs", "init": months, "lead": 1, "nino34": random.normal(size=len(months))}
    pd.DataFrame(rows).to_csv(folder / "models.csv", index=False)
    return folder


def test_they_enter_the_name_and_the_summary_up_to_the_init(command, files):
    options = [
        "--init",
        "2022-05",
        "--predictor",
        f"{files}/winds.csv#a",
        "--predictor",
        f"{files}/winds.csv#b",
    ]
    run = command(*QUICK, *options, "--guidance", files / "models.csv")
    assert "Predictor winds.csv#b: used from 1995-01 to 2022-05." in run.stdout
    assert "Guidance models.csv: theirs" in run.stdout and "guidance_weight" in dpdd.open_forecast(run.path)
    assert command(*QUICK, *options).path != run.path

    for month, is_new in ("2022-06", False), ("2022-05", True):
        table = pd.read_csv(files / "winds.csv", index_col=0, dtype=str)
        table.loc[month] = "2"
        table.to_csv(files / "winds.csv")
        assert (command(*QUICK, *options, "--guidance", files / "models.csv").path != run.path) == is_new


def test_a_url_is_cached_and_an_outage_stops_no_run(command, files, monkeypatch, tmp_path):
    with Mirror(files) as mirror:
        monkeypatch.setenv("DPDD_PREDICTOR", f"{mirror.url}winds.csv#a")
        first = command(*QUICK).path
        for mirror.outage in "html", "404", "503":
            run = command(*QUICK)
            assert run.path == first and "Going on from the cache" in run.stderr
        monkeypatch.setenv("DPDD_DATA_DIR", str(tmp_path / "no cache"))
        run = command(*QUICK)
    assert mirror.downloads == ["winds.csv"]
    assert "Going on without it" in dpdd.open_forecast(run.path).predictors


def test_a_malformed_file_is_refused_by_its_line_before_the_sst_is_read(command, files):
    (files / "winds.csv").write_text("month,a\n2000-01,1\n2000-02,oops\n2000-03,2\n")
    assert (
        "winds.csv, line 3: 'oops'"
        in command(*QUICK, "--predictor", files / "winds.csv", "--source", files).error
    )


@pytest.mark.parametrize("text", ["a.csv, b c.csv#d", "a.csv;b c.csv#d", '["a.csv", "b c.csv#d"]'])
def test_several_predictors_in_one_setting(monkeypatch, text):
    monkeypatch.setenv("DPDD_PREDICTOR", text)
    assert OperatorSettings().predictor == ("a.csv", "b c.csv#d")
