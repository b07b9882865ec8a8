"""What a variable is, its units, and what its product is called."""

import numpy as np
import pytest
import xarray as xr

from dpdd import InputError, open_sst
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.provenance import identify
from dpdd.screening.arrays import as_record

pytestmark = pytest.mark.filterwarnings("error::dpdd.DataWarning")


@pytest.fixture
def north(ocean):
    return ocean[:240].sel(lat=slice(32, 56), lon=slice(160, 200)).drop_attrs()


def anomalies(sst):
    return (sst.groupby("time.month") - sst.groupby("time.month").mean()).drop_vars("month")


NOT_SST = [
    ("'ssta' holds anomalies", lambda sst: anomalies(sst).rename("ssta")),
    ("holds anomalies", anomalies),
    ("no seasons, so it holds anomalies", lambda sst: anomalies(sst.sel(lat=slice(48, 56)))),
    ("is salinity", lambda sst: (sst / 10 + 33).assign_attrs(standard_name="sea_surface_salinity")),
    ("psu, is salinity", lambda sst: (sst / 10 + 33).assign_attrs(units="psu").rename("s")),
    ("may be salinity", lambda sst: sst / 10 + 33),
    ("is rainfall", lambda sst: sst.assign_attrs(units="kg m-2 s-1")),
    ("is rainfall", lambda sst: sst.rename("precip")),
    ("scale_factor of 0.01", lambda sst: sst.assign_attrs(scale_factor=0.01)),
    ("scale_factor of 0.1", lambda sst: (sst + 273.15).assign_attrs(scale_factor=0.1, add_offset=273.15)),
    ("--sst-units degF", lambda sst: sst * 1.8 + 42),
]


@pytest.mark.parametrize(("cause", "make"), NOT_SST)
def test_what_is_not_sst_is_refused_by_name(north, tmp_path, cause, make):
    make(north).to_netcdf(path := tmp_path / "a.nc")
    for read in open_sst, lambda path: as_record(xr.load_dataarray(path)):
        with pytest.raises(InputError, match=cause):
            read(path)


@pytest.mark.parametrize(("name", "kind"), [("t2m", "air"), ("skt", "skin")])
def test_air_or_skin_temperature_is_refused_unless_it_was_chosen(ocean, tmp_path, name, kind):
    sst = ocean[:24].drop_attrs()
    over_ice = np.random.default_rng(0).uniform(-40, -2, sst.shape)
    (sst.where(sst != -1.8, over_ice) + 273.15).rename(name).to_netcdf(path := tmp_path / "a.nc")
    with pytest.raises(InputError, match=f"{kind} temperature.*--sst-variable {name}"):
        open_sst(path)
    xr.testing.assert_allclose(open_sst(path, variable=name), sst, atol=1e-4)


@pytest.mark.parametrize(
    ("name", "long_name", "cause"),
    [
        ("air_temperature", "", "air temperature"),
        ("TMP_2maboveground", "Temperature", "air temperature"),
        ("tmp", "near-surface temperature", "air temperature"),
        ("tasmax", "", "air temperature"),
        ("skin_temperature", "", "skin temperature"),
        ("d2m", "2 metre dewpoint temperature", "dew point"),
        ("x", "Sea ice surface temperature", "of ice"),
        ("bottomT", "", "below the surface"),
        ("x", "Sea Water Potential Temperature at Sea Floor", "below the surface"),
        ("temp", "temperature at 100 m", "below the surface"),
        ("temp", "temperature at 5 m", None),
        ("ts", "sea surface temperature", None),
        ("thetao", "Sea Water Potential Temperature", None),
    ],
)
def test_other_temperatures_by_any_of_their_names(north, name, long_name, cause):
    other = north[:12].rename(name).assign_attrs(long_name=long_name)
    if cause:
        with pytest.raises(InputError, match=f"{cause}.*--sst-variable {name}"):
            as_record(other)
    else:
        np.testing.assert_array_equal(as_record(other), other)


@pytest.mark.parametrize("seed", range(30))
def test_any_spelling_of_any_units(north, seed):
    rng = np.random.default_rng(seed)
    words, scale, zero = [
        (["F", "Fahrenheit"], 1.8, 32),
        (["K", "Kelvin"], 1, 273.15),
        (["C", "Celsius"], 1, 0),
        (["F"], 1, 0),  # left over from before a conversion
    ][seed % 4]
    units = rng.choice(["", "deg", "deg ", "deg. ", "degree_", "degrees ", "°", "º"]) + rng.choice(words)
    sst = (north[:24] * scale + zero).assign_attrs(units=rng.choice([units, units.upper(), units.lower()]))
    factor, lon_units = [(1, "degrees_E"), (-1, "degrees_west"), (-1, "degreeW"), (np.pi / 180, "radians")][
        rng.integers(4)
    ]
    lat_factor, lat_units = [(1, "degrees"), (-1, "degrees_south"), (np.pi / 180, "rad")][rng.integers(3)]
    sst = sst.assign_coords(
        lon=("lon", north.lon.values * factor, {"units": lon_units}),
        lat=("lat", north.lat.values * lat_factor, {"units": lat_units}),
    )
    xr.testing.assert_allclose(as_record(sst), north[:24], atol=1e-4)


def test_units_that_the_file_does_not_state(north, ocean):
    xr.testing.assert_allclose(as_record(north * 1.8 + 32, ReadOptions(sst_units="degF")), north, atol=1e-4)
    globe = ocean[:12].drop_attrs()
    in_radians = globe.assign_coords(lat=np.radians(globe.lat), lon=np.radians(globe.lon))
    xr.testing.assert_equal(as_record(in_radians), globe)


def test_a_threshold_in_kelvins_or_fahrenheit(ocean_forecast):
    cell = ocean_forecast.dpdd.point(0, 200)
    threshold = cell.sst_mean
    expected = cell.dpdd.probability_above(threshold)
    for other in threshold + 273.15, (threshold * 1.8 + 32).assign_attrs(units="degF"):
        np.testing.assert_allclose(cell.dpdd.probability_above(other), expected, atol=1e-3)
    np.testing.assert_array_equal(cell.dpdd.probability_above(301.15), cell.dpdd.probability_above(28))


@pytest.mark.parametrize(
    "option", [{"sst_units": "psu"}, {"stamps": "middle"}, {"ice_level": 271.4}, {"accept_months": "May"}]
)
def test_a_bad_option_is_refused_as_a_keyword_and_as_a_setting(tmp_path, monkeypatch, option):
    ((name, value),) = option.items()
    with pytest.raises(InputError, match=str(value)):
        open_sst(tmp_path, **option)
    monkeypatch.setenv(f"DPDD_{name.upper()}", str(value))
    with pytest.raises(InputError, match=f"DPDD_{name.upper()}"):
        open_sst(tmp_path)


@pytest.mark.parametrize(
    ("attrs", "name"),
    [
        ({"title": "\x1b[31mRed\x1b[0m\nSea\u202e \x1b]0;window\x07SST\r"}, "Red Sea SST"),
        ({"title": "created 12/2013 from data provided by JRA", "dataset_title": "COBE-SST2"}, "COBE-SST2"),
        ({"title": "Mon Jan  5 10:00:00 2015: ncks a.nc", "source_id": "CESM2"}, "CESM2"),
        ({"title": "untitled"}, "unnamed SST"),
        ({"title": "x" * 5000}, "x" * 200),
    ],
    ids=range(5),
)
def test_a_product_s_name_is_plain_and_the_best_of_its_attributes(attrs, name):
    assert identify(attrs).name == name


def test_a_refusal_quotes_the_file_in_plain_text(north):
    with pytest.raises(InputError, match=r"\(a\\x1b\[2J, b c\)"):
        as_record(xr.Dataset({"a\x1b[2J": north, "b\nc": north}))
