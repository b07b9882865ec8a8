"""From a file of targets to a scored forecast, by the commands of the manual."""

import json
from pathlib import Path

import pandas as pd
import pytest
from examples import code, run_python

import dpdd
from dpdd.io.stores.opening import read_latest

pytestmark = pytest.mark.slow


def test_the_guides_file_becomes_a_scored_forecast(command, data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("places.geojson").write_text(text := code("targets.md", "json")[0])
    names = [feature["properties"]["name"] for feature in json.loads(text)["features"]]
    span = "--start", "2019-01", "--end", "2019-12", "--leads", "1-4", "--variables", "index_mean"
    hindcast = command("hindcast", *span, "--targets", "places.geojson").path
    Path("places.geojson").rename("moved.geojson")  # the store holds what is needed to score it
    scores = command("verify", hindcast).path
    assert "| Gulf of Alaska |" in Path(scores).with_name("scores.md").read_text("utf-8")

    monkeypatch.setenv("DPDD_TARGETS", "moved.geojson")
    store = command("forecast", "--scores", scores).path
    assert store == read_latest(data_dir / "forecasts")
    assert dpdd.open_forecast(store).target_skill_over_damped.sel(lead=3).notnull().all()
    assert "In 2019, forecasts 3 months ahead" in Path(store).with_suffix(".html").read_text("utf-8")
    table = pd.read_csv(command("export", store, "--target", "all", "--out", "places.csv").path)
    assert table.target.unique().tolist() == names
    assert "nearest names" in command("export", store, "--target", "Gulf", "--out", "gulf.nc").error

    _, figures = run_python("targets.md")
    assert figures == 2
