"""Records that are not where their coordinates say, or not at the surface."""

import numpy as np
import pytest

from dpdd import InputError, open_sst
from dpdd.io.netcdf.options import ReadOptions
from dpdd.screening.arrays import as_record

pytestmark = pytest.mark.filterwarnings("error::dpdd.DataWarning")

MISTAKES = {
    "latitudes reversed": lambda sst: sst.assign_coords(lat=sst.lat.values[::-1]),
    "latitudes negated": lambda sst: sst.assign_coords(lat=-sst.lat.values),
    "longitudes reversed": lambda sst: sst.assign_coords(lon=sst.lon.values[::-1]),
    "longitudes negated": lambda sst: sst.assign_coords(lon=-sst.lon.values),
    "longitudes half a turn off": lambda sst: sst.assign_coords(lon=sst.lon.values + 180),
}


def assert_refused(sst, mistake):
    with pytest.raises(InputError, match=rf"{mistake.split()[0]}.*--accept-doubts geography"):
        as_record(MISTAKES[mistake](sst))


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_globe_s_coasts_show_wrong_coordinates(ocean, mistake):
    assert_refused(ocean[:24], mistake)


def test_a_globe_that_is_turned_by_any_angle(ocean):
    with pytest.raises(InputError, match=r"longitudes are about (85|90|95)° off"):
        as_record(ocean[:24].roll(lon=11))


@pytest.fixture(scope="module")
def ersst(real_data):
    return open_sst(real_data / "ersst5", start="2021-01")


@pytest.mark.parametrize(
    ("box", "mistake"),
    [
        *(((0, 70, 280, 358), mistake) for mistake in MISTAKES),
        ((-30, 30, 0, 360), "longitudes half a turn off"),
        ((10, 36, 256, 300), "longitudes negated"),
        ((24, 48, 226, 250), "longitudes reversed"),
        ((-20, 0, 270, 290), "longitudes reversed"),
        ((-44, -10, 110, 160), "longitudes reversed"),
        ((30, 50, 160, 220), "latitudes reversed"),  # no land
        ((-10, 10, 160, 270), "longitudes reversed"),  # no land
    ],
)
def test_a_real_region_with_wrong_coordinates(ersst, box, mistake):
    south, north, west, east = box
    assert_refused(ersst.sel(lat=slice(south, north), lon=slice(west, east)), mistake)


def test_a_lake_and_a_basin_that_is_masked_out_of_the_globe_are_in_place(ersst):
    caspian = ersst.sel(lat=slice(36, 48), lon=slice(46, 56))
    for sst in caspian, ersst.where((ersst.lon > 140) & (ersst.lon < 260)):
        assert "input_findings" not in as_record(sst).attrs


def test_an_accepted_doubt_is_a_finding_and_stays_accepted(ocean):
    turned = MISTAKES["longitudes half a turn off"](ocean[:24])
    record = as_record(turned, ReadOptions(accept_doubts="geography"))
    assert "accepted though its coasts" in as_record(record).input_findings


LEVELS = [
    ("depth", 105.0, {"units": "m", "positive": "down"}, True),
    ("z_t", 10500.0, {"units": "centimeters"}, True),
    ("level", -105, {"units": "meters", "positive": "up"}, True),
    ("deptht", 105.0, {}, True),
    ("z", -105.0, {}, True),
    ("pres", 105.0, {"units": "decibars"}, True),
    ("depth", 0.105, {"units": "km"}, True),
    ("depth", 105.0, {"units": "Meters below the surface"}, True),
    ("depth", 30.0, {"units": "ft"}, False),
    ("lev", 5.0, {"units": "m", "positive": "down"}, False),
    ("z_t", 500.0, {"units": "centimeters"}, False),
    ("level", 1000.0, {"units": "hPa"}, False),
]


@pytest.mark.parametrize("is_dimension", [True, False])
@pytest.mark.parametrize(("name", "value", "attrs", "is_deep"), LEVELS)
def test_one_level_far_below_the_surface(basin, tmp_path, name, value, attrs, is_deep, is_dimension):
    sst = basin[:24].assign_coords({name: ((), value, attrs)})
    (sst.expand_dims(name) if is_dimension else sst).to_netcdf(path := tmp_path / "sst.nc")
    if is_deep:
        for read in lambda: open_sst(path), lambda: as_record(sst):
            with pytest.raises(InputError, match=r"105 m deep.*--accept-doubts depth"):
                read()
    np.testing.assert_array_equal(open_sst(path, accept_doubts="depth" if is_deep else None), basin[:24])


def test_an_unknown_doubt():
    with pytest.raises(InputError, match="depth, geography, seasons"):
        ReadOptions(accept_doubts="all")
