"""A region keeps the whole ocean's skill, whether it is cut from a global source or is a source itself."""

import numpy as np
import pytest
import xarray as xr
from pages import save

import dpdd
from dpdd.demo import generate_ocean
from dpdd.io.netcdf.findings import FETCHING, Finding, as_attributes
from dpdd.report.page.outlook import write_report

pytestmark = pytest.mark.slow

ASKED = {"leads": [1, 6], "variables": "sst_mean,sst_quantile,index_mean,index_quantile"}
CORAL_SEA = (-30, 0, 150, 200)


@pytest.fixture(scope="module")
def globe():
    return generate_ocean("1992-01", "2022-06", resolution=10)


@pytest.fixture(scope="module")
def whole(globe):
    return dpdd.forecast(globe, **ASKED)


@pytest.fixture(scope="module")
def box(globe):
    return globe.sel(lat=slice(*CORAL_SEA[:2]), lon=slice(*CORAL_SEA[2:]))


@pytest.fixture(scope="module")
def finer(box):
    """Another product, on a grid of its own."""
    grid = {axis: np.arange(box[axis][0] + 1, box[axis][-1], 4.0) for axis in ("lat", "lon")}
    return (box.interp(grid) + 0.2).astype("f4").assign_attrs(box.attrs, product="finer", synthetic=0)


def assert_same_cells(regional, whole):
    same = whole.sel(lat=regional.lat, lon=regional.lon.values % 360)
    for name in regional:
        np.testing.assert_allclose(regional[name], same[name], atol=1e-3, err_msg=name)


@pytest.mark.parametrize(
    ("region", "west", "east"),
    [((-30, 0, 150, -160), 150, 200), ("-40,10,-40,10", -40, 10), ((-40, 10, 320, 10), -40, 10)],
)
def test_a_region_is_the_same_cells_of_the_global_forecast(globe, whole, region, west, east):
    regional = dpdd.forecast(globe, region=region, **ASKED)
    assert west <= regional.lon[0] < west + 10 and east - 10 < regional.lon[-1] <= east
    assert (np.diff(regional.lon) == 10).all() and "ocean_lacking" not in regional.attrs
    assert_same_cells(regional, whole)


def test_a_box_with_its_ocean_is_too_and_without_says_what_it_lacks(globe, box, whole, caplog):
    assert_same_cells(dpdd.forecast(box, ocean=globe, **ASKED), whole)
    assert "--ocean" not in caplog.text
    alone = dpdd.forecast(box, leads=1)
    assert "cannot see ENSO" in alone.ocean_lacking and alone.ocean_lacking in caplog.text


def test_the_page_tells_the_oceans_news_or_that_there_is_no_ocean(globe, box, tmp_path):
    stale = globe.assign_attrs(as_attributes([Finding(FETCHING, "The server is down.")]))
    page = write_report(save(dpdd.forecast(box, ocean=stale, leads=1), tmp_path / "with"))
    assert "the whole ocean: The server is down." in page.read_text(encoding="utf-8")
    page = write_report(save(dpdd.forecast(box, leads=1), tmp_path / "without"))
    assert "cannot see ENSO" in page.read_text(encoding="utf-8")
    assert dpdd.forecast(stale, region=CORAL_SEA, leads=1).input_findings.count("is down") == 1


def test_another_product_has_its_own_cells_and_the_oceans_indices(globe, finer, whole):
    regional = dpdd.forecast(finer, ocean=globe, **ASKED)
    xr.testing.assert_equal(regional.index_quantile, whole.index_quantile)
    assert (regional.product, regional.ocean_product) == ("finer", globe.product)
    expected = whole.sst_mean.interp(lat=regional.lat, lon=regional.lon) + 0.2
    assert abs(regional.sst_mean - expected).mean() < 0.15
    assert (regional.sst_mean.notnull() == finer[-1].notnull()).all()


def test_a_cell_that_is_land_in_the_ocean_is_forecast(globe, finer):
    ashore = globe.where((globe.lat > -10) | (globe.lat < -30) | (globe.lon < 150) | (globe.lon > 180))
    regional = dpdd.forecast(finer, ocean=ashore, leads=1, variables="status")
    assert ((regional.status == 1) == finer[-1].notnull()).all()


def test_no_later_month_of_the_ocean_reaches_a_hindcast(globe, finer):
    changed = globe.copy()
    changed[-3:] += 0.1
    one, other = (
        dpdd.hindcast(finer, "2022-03", "2022-04", ocean=each, **ASKED) for each in (globe, changed)
    )
    xr.testing.assert_equal(one.isel(init=0), other.isel(init=0))
    assert not one.sst_mean[1].equals(other.sst_mean[1]) and one.input_digest != other.input_digest


def test_indices_are_scored_on_the_ocean_and_never_on_another_product(globe, finer, caplog):
    span = "2020-01", "2020-12"
    past = dpdd.hindcast(finer, *span, ocean=globe, **ASKED)
    scores = dpdd.verify(past, finer, ocean=globe[:-1], baselines="lim")
    of_globe = dpdd.verify(dpdd.hindcast(globe, *span, **ASKED), globe, region=CORAL_SEA, baselines="lim")
    xr.testing.assert_allclose(scores.index_crps, of_globe.index_crps)
    assert scores.crps_skill_map.shape[-2:] == finer.shape[1:] and of_globe.lat.max() <= 0
    assert "index_crps" not in dpdd.verify(past, finer, baselines="trend") and "--ocean" in caplog.text
    with pytest.raises(dpdd.InputError, match="ocean that the forecast was made with"):
        dpdd.verify(past, finer, ocean=globe.assign_attrs(product="other", synthetic=0))


@pytest.mark.parametrize(
    ("region", "cause"),
    [
        ("1,2,3", "four numbers"),
        ((10, -10, 0, 50), "south ≤ north"),
        ((0, 1, 0, 1), "2 × 2"),
        ((35, 60, 70, 100), "no sea"),
    ],
)
def test_a_bad_region_is_refused(globe, region, cause):
    with pytest.raises(dpdd.InputError, match=cause):
        dpdd.forecast(globe, region=region)


def test_an_ocean_that_is_too_small_or_too_short_is_refused(globe, box):
    for ocean, cause in (
        (box, "circles the globe"),
        (globe[12:], "starts in 1993-01"),
        (globe[:-1], "2022-05"),
    ):
        with pytest.raises(dpdd.InputError, match=cause):
            dpdd.forecast(box, ocean=ocean)
    with pytest.raises(dpdd.InputError, match="two separate pieces"):
        dpdd.forecast(box, region=(-30, 0, 185, 170))
