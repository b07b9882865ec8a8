"""From a file of targets to a scored forecast, by the commands of the manual."""

import json
import re
from pathlib import Path

import matplotlib
import pandas as pd
from matplotlib import pyplot

import dpdd
from dpdd.io.publish.stores import read_latest

GUIDE = (Path(__file__).parents[2] / "docs" / "targets.md").read_text("utf-8")


def test_the_guides_file_becomes_a_scored_forecast(command, data_dir, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("places.geojson").write_text(text := re.search(r"```json\n(.*?)```", GUIDE, re.DOTALL)[1])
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

    matplotlib.use("agg")
    exec("\n".join(re.findall(r"```python\n(.*?)```", GUIDE, re.DOTALL)), {})
    assert len(pyplot.get_fignums()) == 2
    pyplot.close("all")
