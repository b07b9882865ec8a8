"""Land and ice, however a product stores them."""

import numpy as np
import pytest
import xarray as xr
from scipy import ndimage

from dpdd import DataWarning, InputError, open_sst
from dpdd.io.netcdf.options import ReadOptions
from dpdd.screening.arrays import as_record

pytestmark = pytest.mark.filterwarnings("error::dpdd.DataWarning")

ICE = np.float32(-1.8)


@pytest.fixture
def globe(ocean):
    return ocean[:72].copy()


@pytest.fixture
def tropics(globe):
    return globe.sel(lat=slice(-32, 32))


def filled(sst):
    """With each land cell a copy of the nearest sea."""
    rows, columns = ndimage.distance_transform_edt(sst[0].isnull(), return_indices=True)[1]
    return sst.copy(data=sst.values[:, rows, columns])


@pytest.mark.parametrize("seed", range(20))
def test_land_as_any_constant_in_any_units(tropics, seed):
    rng = np.random.default_rng(seed)
    west = rng.integers(0, 40)
    sea = tropics.isel(lon=slice(west, west + rng.integers(5, 45)))
    sea = sea.where(rng.random(sea.shape[1:]) > rng.choice([0.02, 0.3]))
    constant = rng.choice([0, -1.8, -1, -4.66, -9.99, 1, 40, 50, 99.9, -273.15])
    zero = rng.choice([0, 273.15])
    xr.testing.assert_allclose(as_record(sea.fillna(constant) + zero), sea, atol=1e-4)


def test_land_at_freezing_may_hide_lasting_ice(globe):
    with pytest.warns(DataWarning, match="--land-mask"):
        record = as_record(globe.fillna(-1.8))
    xr.testing.assert_equal(record, globe.where(globe.max("time") > ICE))
    xr.testing.assert_equal(as_record(globe.fillna(-1.8), ReadOptions(land_mask=globe[0].isnull())), globe)


def test_land_that_turns_to_zero_in_later_files(ocean):
    sst = ocean[:260].copy()
    sst[250:] = sst[250:].fillna(0)
    xr.testing.assert_equal(as_record(sst), ocean[:260])


@pytest.mark.parametrize(
    "attrs", [{"valid_range": [-3.0, 36.0]}, {"valid_max": 309.0}, {"valid_min": -300, "valid_max": 3600}]
)
def test_values_outside_the_valid_range(tropics, attrs):
    scale = 0.01 if "valid_min" in attrs else 1
    noise = np.random.default_rng(0).uniform(38, 42, tropics.shape)
    stored = (tropics.fillna(tropics.copy(data=noise)) / scale).assign_attrs(attrs, scale_factor=scale)
    xr.testing.assert_allclose(as_record(stored), tropics, atol=1e-4)


def test_a_valid_range_that_makes_no_sense_is_ignored(globe):
    xr.testing.assert_equal(as_record(globe.assign_attrs(valid_range=[0, 1])), globe)


def test_netcdf_s_default_fill(globe):
    packed = ((globe - 15) / 0.0006).round().fillna(-32767).astype("int16")
    record = as_record(packed.assign_attrs(scale_factor=0.0006, add_offset=15.0))
    xr.testing.assert_allclose(record, globe, atol=1e-3)


MASKS = [
    ("anything", lambda sea: sea.astype("i1").assign_attrs(standard_name="sea_binary_mask")),
    ("mask", lambda sea: sea.astype("i1")),
    ("mask", lambda sea: (~sea).astype("i1")),
    ("mask", lambda sea: sea.astype(float).where(sea)),
    ("lsm", lambda sea: (0.9 - 0.8 * sea).expand_dims(level=1)),
    ("sftlf", lambda sea: (100.0 * ~sea).T),
    ("mask", lambda sea: (2 - sea).assign_attrs(flag_masks=[1, 2, 8], flag_meanings="water land sea_ice")),
]


@pytest.mark.parametrize("seed", range(21))
def test_any_mask_beside_the_sst_or_in_a_file(tropics, tmp_path, seed):
    rng = np.random.default_rng(seed)
    name, make = MASKS[seed % len(MASKS)]
    mask = make(tropics[0].drop_vars("time").notnull().drop_attrs(deep=False)).rename(name)
    sst = filled(tropics)[:, :: rng.choice([1, -1])].roll(lon=rng.integers(45), roll_coords=True)
    if seed < len(MASKS):
        sst.to_dataset().assign({name: mask}).to_netcdf(tmp_path / "sst.nc")
        record = open_sst(tmp_path / "sst.nc")
    else:
        sst.to_netcdf(tmp_path / "sst.nc")
        mask.assign_coords(lon=mask.lon - rng.choice([0, 360])).to_netcdf(tmp_path / "mask.nc")
        record = open_sst(tmp_path / "sst.nc", land_mask=f"{tmp_path}/mask.nc{rng.choice(['', f'#{name}'])}")
    xr.testing.assert_equal(record, tropics)
    assert "by the mask" in record.input_findings


def test_a_mask_that_cannot_say_which_way_round_it_is(tropics):
    coast = tropics.sel(lat=slice(-24, -8), lon=slice(32, 56))
    file = filled(coast).to_dataset().assign(mask=coast[0].drop_vars("time").notnull().drop_attrs(deep=False))
    xr.testing.assert_equal(as_record(file), coast)  # the continents say it
    coast, file = (each.assign_coords(lon=[16.0, 20, 24, 28]) for each in (coast, file))  # a lake
    with pytest.raises(InputError, match=r"--land-mask mask=1.*--land-mask none"):
        as_record(file)
    xr.testing.assert_equal(as_record(file, ReadOptions(land_mask="mask=1")), coast)
    assert as_record(file, ReadOptions(land_mask="none")).notnull().all()


def test_a_mask_that_is_not_there_or_on_another_grid(tropics):
    for mask, cause in ("coast", "neither a file nor a variable"), (tropics[0, :4].isnull(), "does not hold"):
        with pytest.raises(InputError, match=cause):
            as_record(tropics, ReadOptions(land_mask=mask))


def test_ice_stored_as_missing(globe):
    record = as_record(globe.where(globe > ICE))
    thaws = globe.max("time") > ICE
    ice = (globe == ICE) & thaws
    assert (record == ICE).values[ice].mean() > 0.98
    xr.testing.assert_equal(record.where(~ice), globe.where(~ice & thaws))


def test_a_mask_tells_lasting_ice_from_land(globe):
    record = as_record(globe.where(globe > ICE), ReadOptions(land_mask=globe[0].isnull()))
    assert (record == ICE).values[globe == ICE].mean() > 0.98


def test_gaps_that_are_not_ice_stay_gaps(globe):
    outage = globe.where(globe > ICE)
    outage[40] = outage[40].where(globe.lat == 0)
    with pytest.warns(DataWarning, match="most of the sea"):
        xr.testing.assert_equal(as_record(outage)[40], outage[40])
    for product in globe, globe.where(globe.max("time") > 3).clip(min=-1.2 + 0.2 * globe):
        scattered = product.where(np.random.default_rng(0).random(globe.shape) > 0.05)
        xr.testing.assert_equal(as_record(scattered).isnull(), scattered.isnull())


@pytest.mark.parametrize(("level", "blur"), [(-1.69, 0), (-1.6, 0.04), (-1.35, 0)])
def test_ice_at_the_product_s_own_level(globe, level, blur):
    floor = level + blur * np.random.default_rng(0).standard_normal(globe.shape)
    record = as_record(np.maximum(globe, floor))
    assert (record == ICE).values[globe == ICE].mean() > 0.99
    xr.testing.assert_allclose(record.where(globe > level + 0.2), globe.where(globe > level + 0.2))
    assert f"stored as {level:.1f}" in record.input_findings or f"{level}" in record.input_findings


def test_the_ice_level_can_be_given(globe):
    record = as_record(globe, ReadOptions(ice_level=-1))
    xr.testing.assert_equal(record == ICE, globe <= -0.995)
