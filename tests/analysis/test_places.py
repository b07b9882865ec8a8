"""Points and regions, on grids whose means can be worked out by hand."""

import numpy as np
import pytest
import xarray as xr
from scipy.stats import norm

import dpdd.accessor  # noqa: F401
from dpdd.analysis.places import pacific_centred
from dpdd.errors import InputError

GLOBAL = np.arange(0, 360, 10.0)
GREENWICH = np.arange(-30, 31, 10.0)


def grid(lons, lats=(0.0, 60.0), inits=1):
    """Every member is its cell's signed longitude + 200 + latitude, plus noise that all cells share."""
    place = xr.Dataset(coords={"lat": list(lats), "lon": lons})
    level = (place.lat + (place.lon + 180) % 360 + 20).where(place.lon != 20)
    noise = np.random.default_rng(0).normal(size=(inits, 3, 50))
    members = xr.DataArray(noise, dims=("init", "lead", "member")) + level
    observed = level.expand_dims(lag=[0])
    return xr.Dataset(
        {"sst_mean": level, "sst_member": members, "observed_sst": observed}, {"lead": [1, 2, 3]}
    )


@pytest.mark.parametrize(
    ("lons", "asked", "found"),
    [(GLOBAL, -150, 210), (GLOBAL, 210, 210), (GLOBAL, 358, 0), (GLOBAL, 360, 0), (GREENWICH, 341, -20)],
)
def test_a_longitude_may_be_written_either_way(lons, asked, found):
    assert grid(lons).dpdd.point(1, asked).lon == found


def test_a_place_on_land_names_the_nearest_ocean_cell():
    with pytest.raises(InputError, match=r"58°N, 22°E is on land.*60°N, 30°E \(lat=60, lon=30\)"):
        grid(GLOBAL).dpdd.point(58, 22)


@pytest.mark.parametrize(
    ("place", "message"),
    [((0, -150), "covers 0° to 60°N, 30°W to 30°E"), ((210, 0), "latitude"), ((np.nan, 0), "no place")],
)
def test_a_place_off_the_grid_is_refused(place, message):
    with pytest.raises(InputError, match=message):
        grid(GREENWICH).dpdd.point(*place)


@pytest.mark.parametrize(
    ("lons", "west", "east", "inside"),
    [
        (GLOBAL, 170, -170, [170, 180, 190]),
        (GLOBAL, 170, 190, [170, 180, 190]),
        (GLOBAL, -10, 25, [350, 0, 10]),
        (GLOBAL, 350, 25, [350, 0, 10]),
        (GREENWICH, 350, 25, [-10, 0, 10]),
        (GLOBAL, -180, 180, GLOBAL[GLOBAL != 20]),
    ],
)
def test_a_box_is_an_area_weighted_mean_of_its_ocean(lons, west, east, inside):
    forecast = grid(lons)
    region = forecast.dpdd.region((0, 60, west, east))
    rows = forecast.sst_mean.sel(lon=inside).mean("lon").values
    assert region.ocean_cells == 2 * len(inside)
    assert region.sst_mean == pytest.approx((rows[0] + 0.5 * rows[1]) / 1.5)


def test_a_mask_gives_what_its_box_gives():
    forecast = grid(GLOBAL)
    box = forecast.dpdd.region((-5, 5, -20, 0)).drop_vars("region")
    part = xr.DataArray([[True] * 3], {"latitude": [0], "longitude": [-20, -10, 0]})
    whole = (forecast.lat == 0) & forecast.lon.isin([340, 350, 0])
    for mask in part, whole, whole.T, whole.values, whole.where(whole) / 2:
        xr.testing.assert_allclose(forecast.dpdd.region(mask).drop_vars("region"), box)


def test_one_more_member_falls_in_the_90_percent_interval_90_percent_of_the_time():
    forecast = grid(GREENWICH, inits=1000) - 180  # a threshold of 200 would be in kelvins
    region = forecast.chunk(init=500).dpdd.region((0, 0, 0, 10))
    assert region.sst_quantile.chunks
    below = norm.cdf(region.sst_quantile - region.sst_mean).mean(axis=(0, 1))
    np.testing.assert_allclose(below, region.quantile_level, atol=0.004)
    above = region.dpdd.probability_above(region.sst_mean + norm.ppf(0.9))
    assert above.mean() == pytest.approx(0.1, abs=0.012)


def test_a_regions_seasons_follow_each_member_from_the_last_observed_month():
    region = grid(GREENWICH).dpdd.region((0, 0, 0, 0)).isel(init=0)
    first = (region.observed_sst.item() + region.sst_member[:2].sum("lead")) / 3
    expected = [
        np.quantile(season, 0.9, method="weibull") for season in (first, region.sst_member.mean("lead"))
    ]
    np.testing.assert_allclose(region.season_quantile.sel(quantile_level=0.9), [*expected, np.nan], rtol=1e-6)


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ((0, 60, 19, 21), "No ocean cell"),
        ((60, 0, 0, 10), "south ≤ north"),
        ((0, 60, 10), "four numbers"),
        (np.full((2, 36), 7), "shares from 0 to 1"),
        (np.ones((3, 36)), "not the forecast's"),
    ],
)
def test_regions_that_have_no_mean(where, message):
    with pytest.raises(InputError, match=message):
        grid(GLOBAL).dpdd.region(where)


def test_only_a_global_map_is_turned_to_the_pacific():
    assert pacific_centred(grid(GLOBAL).sst_mean).lon.values[[0, -1]].tolist() == [20, 370]
    assert pacific_centred(grid(GREENWICH).sst_mean).lon.values.tolist() == GREENWICH.tolist()
