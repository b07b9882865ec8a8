"""The parts of a forecast, on an ocean whose drivers were planted."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy.signal import lfilter

import dpdd

MONTHS = pd.date_range("1950-01", "2021-12", freq="MS")
LAT, LON = np.arange(-28.0, 45, 4), np.arange(0.0, 360, 10)
PLACES = {  # where each driver was planted
    "enso": {"lat": slice(-28, -16), "lon": slice(50, 100)},
    "memory": {"lat": slice(32, 44), "lon": slice(150, 220)},
    "wind": {"lat": slice(32, 44), "lon": slice(0, 40)},
    "other_basins": {"lat": slice(32, 44), "lon": slice(280, 340)},
}
VARIABLES = "anomaly_part,anomaly_mean,sst_trend,sst_normal,index_part,index_mean"


@pytest.fixture(scope="module")
def planted():
    random = np.random.default_rng(0)

    def red(memory, *shape):
        return lfilter([np.sqrt(1 - memory**2)], [1, -memory], random.normal(size=(len(MONTHS), *shape)), 0)

    def add(values, **place):
        sst.loc[place] += values if values.ndim > 1 else values[:, None, None]

    month = np.arange(len(MONTHS))[:, None, None]
    noise = 0.2 * red(0.2, len(LAT), len(LON))
    sst = xr.DataArray(
        22 + 0.001 * month + noise,
        {"time": MONTHS, "lat": LAT, "lon": LON},
        attrs={"units": "degC"},
    )
    enso, wind, atlantic, indian = red(0.9), red(0.3), red(0.5), red(0.5)
    add(enso + 0.6 * np.roll(indian, 1), lat=slice(-8, 8), lon=slice(160, 280))
    add(indian, lat=slice(4, 24), lon=slice(50, 100))
    add(0.6 * np.roll(enso, 3), **PLACES["enso"])
    add(0.6 * red(0.9, 4, 8), **PLACES["memory"])
    add(0.3 * np.roll(wind, 1), **PLACES["wind"])
    add(atlantic, lat=slice(-28, 8), lon=slice(310, 350))
    add(0.5 * np.roll(atlantic, 1), **PLACES["other_basins"])
    return sst, pd.DataFrame({"wind": wind, "noise": red(0.8)}, MONTHS)


@pytest.fixture(scope="module")
def hindcast(planted):
    sst, predictors = planted
    options = {"leads": [1, 3], "refit_months": 60, "variables": VARIABLES, "predictors": predictors}
    return dpdd.hindcast(sst, "2017-01", "2021-12", **options)


def test_the_parts_add_up_and_the_trend_is_the_stored_one(hindcast):
    assert hindcast.driver.values.tolist() == [
        *("trend", "enso", "memory", "surroundings", "other_basins", "wind", "noise")
    ]
    np.testing.assert_allclose(hindcast.anomaly_part.sum("driver"), hindcast.anomaly_mean, atol=1e-4)
    np.testing.assert_allclose(hindcast.index_part.sum("index_driver"), hindcast.index_mean, atol=1e-4)
    trend = hindcast.anomaly_part.sel(driver="trend")
    np.testing.assert_allclose(trend, hindcast.sst_trend - hindcast.sst_normal, atol=1e-3)


@pytest.mark.parametrize("driver", PLACES)
def test_a_planted_driver_leads_where_it_was_planted(hindcast, driver):
    parts = hindcast.anomaly_part.sel(lead=1, **PLACES[driver]).drop_sel(driver="trend")
    sizes = np.sqrt((parts**2).mean(("init", "lat", "lon")))
    # Every cell is lent some of the long memory that was planted at its latitude.
    assert sizes.drop_sel(driver=["memory"] * (driver == "wind")).idxmax() == driver
    assert sizes.sel(driver=driver) > 0.1
    assert sizes.sel(driver="noise") < 0.15 * sizes.max()


def test_ensos_part_is_the_planted_response_though_the_cells_remember_it_too(planted, hindcast):
    place = PLACES["enso"]
    found = hindcast.anomaly_part.sel(lead=3, driver="enso", **place).mean(("lat", "lon"))
    nino34 = planted[0].sel(lat=slice(-4, 4), lon=slice(190, 240)).mean(("lat", "lon"))
    anomaly = nino34.groupby("time.month") - nino34.groupby("time.month").mean()
    assert np.corrcoef(found, anomaly.sel(time=hindcast.init))[0, 1] > 0.85
    others = hindcast.anomaly_part.sel(lead=3, **place).drop_sel(driver=["trend", "enso"]).sum("driver")
    assert others.mean(("lat", "lon")).std() < 0.5 * found.std()


def test_an_index_owes_a_planted_precursor_to_the_other_basins(hindcast):
    sizes = hindcast.index_part.sel(lead=1, climate_index="nino34").std("init").to_series()
    assert sizes.nlargest(2).index.tolist() == ["enso", "other_basins"]


@pytest.mark.parametrize("method", ["coupled", "local"])
def test_guidance_and_targets_have_parts(planted, method):
    sst, _ = planted
    nino34 = sst.sel(lat=slice(-4, 4), lon=slice(190, 240)).mean(("lat", "lon")).to_series()
    guidance = nino34.shift(-1).rename("nino34").rename_axis("init").reset_index().assign(lead=1, model="a")
    options = {"init": "2020-06", "leads": 1, "method": method, "targets": {"buoy": (0, 210)}}
    guided, plain = (
        dpdd.forecast(sst, guidance=each, **options).isel(init=0, lead=0) for each in (guidance, None)
    )
    moved = (guided - plain).sel(lat=0, lon=210, climate_index="nino34")
    parts = guided.sel(lat=0, lon=210, climate_index="nino34", target="buoy")
    assert abs(moved.index_mean) > 0.05
    assert parts.index_part.sel(index_driver="guidance") == pytest.approx(float(moved.index_mean), abs=1e-4)
    assert parts.anomaly_part.sel(driver="guidance") == pytest.approx(float(moved.anomaly_mean), abs=0.02)
    np.testing.assert_allclose(parts.target_anomaly_part, parts.anomaly_part, atol=0.005)


def test_ice_land_and_a_grid_without_enso(ocean):
    forecast = dpdd.forecast(ocean.sel(lat=slice(40, 90)), leads="1,6", variables="anomaly_part,anomaly_mean")
    total = forecast.anomaly_part.sum("driver", skipna=False)
    np.testing.assert_allclose(total, forecast.anomaly_mean, atol=1e-4)
    assert abs(forecast.anomaly_part.sel(driver="enso")).max() == 0
