"""What may and may not change a forecast."""

import dask
import numpy as np
import pytest
import xarray as xr

import dpdd
from dpdd.compute import tiles
from dpdd.sst.prepare import ocean as first_pass
from dpdd.sst.settings import Settings


@pytest.mark.parametrize("method", ["coupled", "local"])
def test_months_after_the_init_change_nothing(ocean, method):
    scrambled = ocean.where(ocean.time <= np.datetime64("2015-06"), ocean[::-1].values + 3)
    cut = dpdd.forecast(ocean.sel(time=slice(None, "2015-06")), method=method)
    xr.testing.assert_equal(dpdd.forecast(scrambled, init="2015-06", method=method), cut)


@pytest.mark.parametrize("method", ["coupled", "local"])
def test_an_early_init_of_a_long_hindcast_knows_nothing_later(ocean, ocean_forecast, method):
    # The range spans a change of normal period and a refit, and a cell goes missing after the early init.
    gappy = ocean.copy()
    gappy.loc["2010-11":, slice(-10, 10), slice(200, 220)] = np.nan
    options = {"method": method, "leads": [1, 12], "variables": list(ocean_forecast), "refit_months": 5}
    long = dpdd.hindcast(gappy, "2010-08", "2011-02", **options)
    cut = dpdd.hindcast(gappy.sel(time=slice(None, "2010-10")), "2010-08", "2010-10", **options)
    xr.testing.assert_allclose(long.sel(init=cut.init), cut, atol=2e-4)
    assert long.normal_start.values.tolist() == [1975] * 4 + [1981] * 3


def test_a_hindcast_at_a_refit_is_the_monthly_forecast(ocean, ocean_forecast):
    hindcast = dpdd.hindcast(ocean, "2022-04", "2022-06", leads=[1, 6], refit_months=2)
    expected = ocean_forecast[[*hindcast, "valid_time_bounds"]].sel(lead=[1, 6])
    xr.testing.assert_allclose(hindcast.isel(init=[-1]), expected, atol=1e-3)
    assert "density" not in hindcast


@pytest.mark.parametrize(("shape", "workers"), [((5, 7), 3), ((100, 100), 1)])
def test_tiles_and_workers_change_only_rounding(ocean, ocean_forecast, shape, workers, monkeypatch):
    monkeypatch.setattr(tiles, "TILE_SHAPE", shape)
    with dask.config.set(num_workers=workers):
        other = dpdd.forecast(ocean)
    xr.testing.assert_allclose(
        other.drop_vars("sst_member"), ocean_forecast.drop_vars("sst_member"), 1e-3, 1e-3
    )
    # Two past errors that tie to within rounding may swap their members.
    assert (abs(other.sst_member - ocean_forecast.sst_member) > 1e-3).mean() < 1e-3


def test_a_finer_grid_of_the_same_ocean_gets_the_same_forecast_from_blocks(
    ocean, ocean_forecast, monkeypatch
):
    thirds = {
        dim: (ocean[dim].values[:, None] + np.array([-1, 0, 1]) * 8 / 3).ravel() for dim in ("lat", "lon")
    }
    fine = ocean.sel(thirds, method="nearest").assign_coords(thirds).sel(lat=slice(-90, 90))
    monkeypatch.setattr(first_pass, "_MOST_BLOCKS", ocean[0].size)
    options = {"leads": [1, 6], "variables": "sst_mean,sst_std,index_mean"}
    found = dpdd.forecast(fine, **options)
    monkeypatch.setattr(tiles, "TILE_SHAPE", (16, 31))  # which cuts through blocks
    xr.testing.assert_allclose(dpdd.forecast(fine, **options), found, atol=1e-3)
    found = found.sel(lat=ocean.lat, lon=ocean.lon, method="nearest").assign_coords(
        lat=ocean.lat, lon=ocean.lon
    )
    for name, error in abs(found - ocean_forecast[list(found)]).items():
        assert error.mean() < 0.04, name


def test_awkward_cells_are_forecast_and_flagged(ocean):
    sst = ocean.sel(lat=slice(-30, 30), lon=slice(170, 250)).copy()
    assert sst[:, :2, :3].notnull().all()
    sst[:, 0, 0] = 17.25
    sst[[5, 6, 300, -1], 0, 1] = np.nan
    sst[:250, 0, 2] = np.nan
    sst[20:, 1, 0] = np.nan
    sst[-12:, 1, 1] += np.arange(12)
    sst[:-1, 1, 2] = -1.8

    result = dpdd.forecast(sst).isel(init=0)

    assert result.status[0, :3].values.tolist() == [2, 1, 3]
    assert result.status[1, 0] == 0
    assert result.decay_time[0, :3].notnull().values.tolist() == [False, True, False]
    assert (result.sst_quantile[..., 0, 0] == 17.25).all()
    np.testing.assert_array_equal(result.observed_sst[:, 0, 1], sst[-24:, 0, 1])
    at_sea = result.sst_quantile.where(result.status > 0, 0)
    assert ((at_sea >= -1.8) & (at_sea < 45)).all()
    clean = dpdd.forecast(ocean.sel(lat=sst.lat, lon=sst.lon), variables="sst_mean,sst_std").isel(init=0)
    assert (abs(result.sst_mean - clean.sst_mean) < clean.sst_std)[:, 0, 1].all()
    assert (result.sst_std > 0.7 * clean.sst_std)[:, 0, 2].all()


def test_the_spread_grows_with_each_month_missing_before_the_init(ocean):
    sst = ocean.sel(lat=slice(-20, 20), lon=slice(170, 250))
    gappy = sst.copy()
    gappy[-1:, 2, 3] = gappy[-4:, 2, 8] = np.nan
    whole, found = (
        dpdd.forecast(each, leads=1, variables="sst_std").sst_std.squeeze() for each in (sst, gappy)
    )
    growth = (found / whole).values
    assert 1.2 < growth[2, 3] < growth[2, 8] and abs(growth[0] - 1).max() < 0.02


def test_winter_ice_is_nearly_certain_however_it_was_rounded(ocean):
    januaries = ocean[ocean.time.dt.month == 1]
    winter_ice = (januaries.max("time") <= np.float32(-1.8)) & (ocean.max("time") > 0)
    assert winter_ice.any()
    rounded = ocean + 4e-4 * (ocean.time.dt.year == 2020).astype("f4")
    for sst in (ocean, rounded):
        odds = dpdd.forecast(sst, leads=7, variables="freezing_probability").freezing_probability
        np.testing.assert_allclose(odds.values[0, 0, winter_ice], 0.994, atol=1e-3)


@pytest.mark.parametrize(
    "region", [{"lat": slice(70, 90)}, {"lat": slice(84, 90)}, {"lat": slice(-4, 3), "lon": slice(200, 207)}]
)
def test_any_region_with_sea_works(ocean, region):
    result = dpdd.forecast(ocean.sel(region), leads=[1, 24])
    assert (result.sst_std.notnull() == (result.status > 0)).all()


def test_the_shortest_record_works_at_the_longest_lead(ocean):
    result = dpdd.forecast(ocean[-240:], leads=24)
    assert (result.normal_start.item(), result.normal_end.item()) == (2002, 2022)
    assert (result.sst_member.notnull() == (result.status > 0)).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"init": "2023-01"}, "2023-01"),
        ({"init": "1960-01"}, "1960-01"),
        ({"init": "1994-11"}, "20 years of record"),
        ({"method": "cupled"}, "'coupled' or 'local'"),
        ({"leads": "0,1"}, "from 1 to 24"),
        ({"leads": [1.5]}, "whole months"),
        ({"leads": []}, "whole months"),
        ({"normal": "2020-1991"}, "such as 1991-2020"),
        ({"variables": "sst_meen"}, "no variable 'sst_meen'"),
    ],
)
def test_refusals_name_the_cause(ocean, options, message):
    with pytest.raises(dpdd.InputError, match=message):
        dpdd.forecast(ocean, **options)


def test_settings_take_typed_text():
    typed = Settings(leads="6, 1-3,3", normal="1991–2020", variables="sst_std sst_mean")
    assert typed == Settings(leads=(1, 2, 3, 6), normal=(1991, 2020), variables=["sst_mean", "sst_std"])
