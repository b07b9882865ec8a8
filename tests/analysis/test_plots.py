"""The plots, and the guide that shows them."""

import io
import json
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from examples import run_python
from matplotlib.figure import Figure

from dpdd.analysis.drivers import driver_names
from dpdd.analysis.layers import map_layers
from dpdd.analysis.plots import summary_maps
from dpdd.earth.ice import FREEZING
from dpdd.errors import InputError


@pytest.fixture
def ax():
    return Figure().add_subplot()


def test_the_guides_code_runs(ocean_forecast, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = "forecast-2022-06-000000000000.zarr"
    ocean_forecast.to_zarr(f"data/forecasts/{store}", zarr_format=2)
    Path("data/forecasts/latest.json").write_text(json.dumps({"store": store}))
    run_python("indices.md")
    run_python("exports.md")
    _, figures = run_python("analysis.md")
    assert figures == 11
    written = {path.name for path in tmp_path.glob("*.*")}
    assert written == {"plume.png", "gulf.xlsx", "warm.tif", "indices.csv", "forecast.nc"}


def test_a_map_shows_its_lead_with_units(ocean_forecast, ax):
    ocean_forecast.dpdd.plot_map("sst_std", lead=3, ax=ax)
    drawn, stored = ax.collections[0].get_array(), ocean_forecast.sst_std.sel(lead=3).values
    np.testing.assert_array_equal(np.sort(drawn.compressed()), np.sort(stored[np.isfinite(stored)]))
    assert "September 2022" in ax.get_title("left")
    assert "synthetic" in ax.get_title("left")
    assert ax.collections[0].colorbar.ax.get_xlabel() == "°C"


def test_nothing_is_drawn_below_freezing(ocean_forecast, ax):
    nearness = abs(ocean_forecast.freezing_probability.isel(init=0).sel(lead=3) - 0.4).compute()
    cell = ocean_forecast.isel({dim: int(index) for dim, index in nearness.argmin(...).items()})
    cell.dpdd.plot_density(leads=[3], ax=ax)
    heights, edges, _ = ax.patches[0].get_data()
    assert min(edges.min(), ax.get_xlim()[0]) >= FREEZING
    thawed = 1 - float(cell.freezing_probability.sel(lead=3)[0])
    assert heights @ np.diff(edges) == pytest.approx(thawed, abs=0.002)
    assert cell.dpdd.plot_fan(ax=Figure().add_subplot()).axes[0].get_ylim()[0] >= FREEZING


def test_an_index_has_drivers_whose_names_stay_text(ocean_forecast, ax):
    named = ocean_forecast.assign_coords(index_driver=[*ocean_forecast.index_driver.values[:-1], r"$\no$"])
    named.dpdd.plot_drivers(index="oni", lead=3, ax=ax).savefig(io.BytesIO())
    assert "ONI: drivers for August to October 2022" in ax.get_title("left")
    assert "not proof of cause" in ax.get_xlabel()
    mean = ocean_forecast.index_mean.sel(climate_index="oni", lead=3).item()
    assert ax.patches[-1].get_width() == pytest.approx(mean, abs=1e-4)
    for dataset, options, message in (
        (named, {"index": "oni", "lat": 0, "lon": 200}, "not both"),
        (named, {"index": "oni", "lead": 30}, "holds the leads"),
        (named.dpdd.point([0, 8], [200, 200]), {}, "of one place"),
        (named.drop_dims("driver"), {"lat": 0, "lon": 200}, "needs anomaly_part"),
    ):
        with pytest.raises(InputError, match=message):
            dataset.dpdd.plot_drivers(**options)


@pytest.mark.parametrize(
    ("observed", "ahead", "label"),
    [
        ([0, 0.2], [0.4, 0.9], "El Niño"),
        ([-1, -1], [-1, -0.6], "La Niña"),
        ([0.9, 0], [-0.4, -1], "El Niño to La Niña"),
        ([1, np.nan], [0.3, 0], "Fading El Niño"),
        ([0, 0.2], [0.3, -0.4], "ENSO, neutral"),
    ],
)
def test_enso_is_named_by_the_months_that_lead_up(observed, ahead, label):
    forecast = xr.Dataset(
        {
            "observed_index": (("climate_index", "lag"), [[-2, *observed]]),
            "index_mean": (("climate_index", "lead"), [[*ahead, 2]]),
        },
        {"climate_index": ["oni"], "lag": [-9, -1, 0], "lead": [1, 2, 3], "driver": ["enso"]},
    )
    assert driver_names(forecast, 2)[0].label == label


def test_the_plume_starts_from_the_observed_index(ocean_forecast, ax):
    ocean_forecast.dpdd.plot_plume("nino34", ax=ax)
    observed, median = (dict(zip(*line.get_data(), strict=True)) for line in ax.lines[:2])
    index = ocean_forecast.isel(init=0).sel(climate_index="nino34")
    assert observed[np.datetime64("2022-06-01")] == index.observed_index.sel(lag=0)
    assert list(median.values()) == index.index_quantile.sel(quantile_level=0.5).values.tolist()


def test_the_likeliest_tercile_takes_its_own_ramps_colour():
    odds = [[0.35, 0.33, 0.32], [0.45, 0.3, 0.25], [0.05, 0.9, 0.05], [0.1, 0.25, 0.65], [np.nan] * 3]
    probability = xr.DataArray(odds, {"lon": range(5), "tercile": ["below", "near", "above"]})
    plain = probability.isel(tercile=0, drop=True)
    variables = {"tercile_probability": probability, "sst_mean": plain, "sst_normal": plain}
    layer = map_layers(xr.Dataset(variables, {"normal_start": 1991, "normal_end": 2020}))[
        "tercile_probability"
    ]
    none, cool, middle, warm = (ramp.colours for ramp in layer.ramps)
    assert [layer.colours[int(step)] for step in layer.classes[:4]] == [none[0], cool[0], middle[-1], warm[2]]
    assert np.isnan(layer.classes[4])


def test_the_flows_pictures(ocean_forecast):
    pictures = summary_maps(ocean_forecast)
    titles = "Anomaly", "Likeliest tercile", "Heatwave odds"
    assert list(pictures) == [f"{title}, September 2022" for title in titles]
    assert all(png.startswith(b"\x89PNG") for png in pictures.values())


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda ds, ax: ds.dpdd.plot_map(lead=13, ax=ax), "holds the leads"),
        (lambda ds, ax: ds.dpdd.plot_map("sst_quantile", ax=ax), "Select along"),
        (lambda ds, ax: ds.dpdd.plot_plume("pdo", ax=ax), "It holds: .*oni"),
        (lambda ds, ax: ds.isel(init=[0, 0]).dpdd.plot_fan(0, 210, ax=ax), "Choose one"),
    ],
)
def test_plots_that_cannot_be_drawn(ocean_forecast, ax, plot, message):
    with pytest.raises(InputError, match=message):
        plot(ocean_forecast, ax)
