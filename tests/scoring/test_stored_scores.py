"""Scores are read whole, and forecasts by their labels."""

import shutil

import numpy as np
import pytest
import xarray as xr

import dpdd
from dpdd.report.verification.write import write_verification

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def small(hindcast):
    return hindcast.isel(init=slice(3), lat=slice(9, 13), lon=slice(22, 28))


def test_scores_that_lost_a_chunk_are_damaged(written, ocean_forecast, tmp_path):
    copy = shutil.copytree(written, tmp_path / "scores.zarr")
    dpdd.open_scores(copy).load()
    for chunk in copy.glob("starting_season_skill/0.*"):
        chunk.unlink()
    with pytest.raises(dpdd.InputError, match="damaged: starting_season_skill"):
        dpdd.open_scores(copy).load()
    for name in ".zmetadata", ".zgroup":
        (copy / name).unlink()
    with pytest.raises(dpdd.InputError, match=r"damaged: \.zmetadata"):
        dpdd.with_skill(ocean_forecast, tmp_path)


def test_scores_that_are_replaced_while_open_are_not_mixed(small, ocean, tmp_path):
    small[["sst_mean"]].to_zarr(tmp_path / "run.zarr", zarr_format=2)
    opened = [
        dpdd.open_scores(
            write_verification(tmp_path / "run.zarr", ocean, tmp_path / "a::b", baselines="trend")
        )
        for _ in range(2)
    ]
    assert opened[1].rmse.notnull().any()
    with pytest.raises(dpdd.InputError, match="replaced while being read"):
        opened[0].rmse.load()


def test_every_labelled_axis_is_read_by_label(small, ocean):
    expected = dpdd.verify(small, ocean, baselines="trend")
    turned = small.isel({dim: slice(None, None, -1) for dim in small.indexes})
    for forecast in turned, small.sortby("tercile"):
        xr.testing.assert_allclose(dpdd.verify(forecast, ocean, baselines="trend"), expected)
    with pytest.raises(dpdd.InputError, match="every tercile"):
        dpdd.verify(small.sel(tercile=["below", "above"]), ocean)


def test_skill_goes_with_a_point_or_a_reordered_grid_but_not_a_region(ocean_forecast, scores):
    whole = dpdd.with_skill(ocean_forecast, scores)
    land = dict(zip(("lat", "lon"), np.argwhere(whole.status[0].values == 0)[0], strict=True))
    for select in (
        lambda forecast: forecast.dpdd.point(0, 200),
        lambda forecast: forecast.isel(land).isel(init=0, lead=0),
        lambda forecast: forecast.sortby("lat", ascending=False).roll(lon=7, roll_coords=True),
    ):
        xr.testing.assert_identical(
            dpdd.with_skill(select(ocean_forecast), scores).skill, select(whole).skill
        )
    with pytest.raises(dpdd.InputError, match="before taking a region"):
        dpdd.with_skill(ocean_forecast.dpdd.region((-10, 10, 180, 240)), scores)
