"""Months and cells that cannot be true, and real ones that must pass."""

import numpy as np
import pytest
import xarray as xr

from dpdd import DataWarning, InputError, open_sst
from dpdd.compute import scratch
from dpdd.io.netcdf.findings import findings_of
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.record import digest
from dpdd.screening import raw_record as subject
from dpdd.screening.arrays import as_record

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("error::dpdd.DataWarning")]

PACIFIC = 11, slice(24, 27)  # three cells on the equator


@pytest.fixture
def sst(ocean):
    """1975-01 to 1999-12."""
    return ocean[:300].copy()


def name(sst, place):
    return str(sst.time.values[place])[:7]


def found(record):
    return {finding.kind: finding.months for finding in findings_of(record.attrs)}


SPOILT = {
    "warmer": lambda sst, at: sst[at] + 3,
    "colder": lambda sst, at: sst[at] - 2,
    "anomalies": lambda sst, at: (sst[at] - sst[at % 12 :: 12].mean("time")) / 2,
    "upside down": lambda sst, at: sst[at, ::-1],
    "east and west": lambda sst, at: sst[at, :, ::-1],
    "longitudes turned": lambda sst, at: sst[at].roll(lon=-22),
    "zeros": lambda sst, at: sst[at].where(sst.lat < 40, 0),
    "wild values in": lambda sst, at: sst[at].where((sst.lat != 0) | sst[at].isnull(), 5),
    "repeat": lambda sst, at: sst[at + 12 if at < 50 else at - 1],
    "repeat.*but for rounding": lambda sst, at: sst[at - 1 if at else 1].round(1),
    "differs|far from both": lambda sst, at: sst[at] + np.random.default_rng(0).uniform(-3, 3, sst[at].shape),
}


@pytest.mark.parametrize("place", [0, 100, 270, 299])
@pytest.mark.parametrize("cause", SPOILT)
def test_a_month_that_cannot_be_true_is_refused_unless_it_is_accepted(sst, cause, place):
    sst[place] = SPOILT[cause](sst, place).values
    with pytest.raises(InputError, match=cause) as refusal:
        as_record(sst)
    assert name(sst, place) in str(refusal.value)
    if place in (100, 299) and cause in ("warmer", "zeros", "repeat"):
        record = as_record(sst, ReadOptions(accept_months=name(sst, place)))
        np.testing.assert_array_equal(record[place].sel(lat=0), sst[place].sel(lat=0))
        assert found(record)["accepted"] == {name(sst, place): 0}


@pytest.mark.parametrize("value", [40, 5, 60, -20])
def test_wild_cells_count_as_missing(sst, value):
    expected = sst.copy()
    sst[-1][PACIFIC], expected[-1][PACIFIC] = value, np.nan
    with pytest.warns(DataWarning, match=r"1999-12 \(3 cells\): wild") as caught:
        xr.testing.assert_equal(as_record(sst), expected)
    assert caught[0].filename == __file__
    assert (sst[-1][PACIFIC] == value).all()


def test_a_lone_spike_is_wild_sooner(sst):
    sst[-1, 16, 22] += 7
    with pytest.warns(DataWarning, match=r"1999-12 \(1 cell\): wild"):
        assert as_record(sst)[-1, 16, 22].isnull()


def test_a_shifted_region_is_refused_though_the_globe_hides_it(sst):
    sst[-1, 10:13, 24:31] += 3.3
    with pytest.raises(InputError, match=r"1999-12.*warmer.*around"):
        as_record(sst)


def test_an_accepted_month_keeps_its_extremes(sst):
    sst[-1][PACIFIC] = 38
    xr.testing.assert_equal(as_record(sst, ReadOptions(accept_months=[199912])), sst)


@pytest.mark.parametrize(("place", "north", "kind"), [(-2, -40, "mostly_missing"), (-1, 24, "gaps")])
def test_a_month_that_is_largely_missing(sst, place, north, kind):
    sst[place] = sst[place].where(sst.lat < north)
    with pytest.warns(DataWarning, match=f"{name(sst, place)}.*missing"):
        assert list(found(as_record(sst))) == [kind]


def test_a_newest_month_that_is_mostly_missing_is_refused(sst):
    sst[-1] = sst[-1].where(sst.lat < -40)
    with pytest.raises(InputError, match=r"1999-12.*lacks most of the sea.*--accept-months 1999-12"):
        as_record(sst)


@pytest.mark.parametrize("step", [0.6, -1, 3])
@pytest.mark.parametrize("place", [60, 260, 294])
def test_a_step_is_refused_until_its_month_is_accepted(sst, step, place):
    sst[place:] += step * (sst[place:] > 0)
    with pytest.raises(InputError, match=f"--accept-months {name(sst, place)}"):
        as_record(sst)
    assert list(found(as_record(sst, ReadOptions(accept_months=name(sst, place))))) == ["accepted"]


@pytest.mark.parametrize("years", [slice("1975", "1998"), slice("1981", "1995"), slice(None)])
@pytest.mark.parametrize("lat", [slice(None), slice(-20, 20), slice(30, 50)])
def test_a_newest_month_that_is_a_climatology_is_refused(sst, years, lat):
    sst = sst.sel(lat=lat, lon=slice(160, 260) if lat.start else slice(None))
    sst[-1] = sst.sel(time=years)[11::12].mean("time").round(2)
    with pytest.raises(InputError, match=r"1999-12.*climatology.*--accept-months"):
        as_record(sst)


def test_so_is_a_climatology_that_was_raised_to_todays_level(sst):
    usual = sst[11:-1:12].mean("time")
    sst[-1] = usual + 0.25 * (usual > -1)
    with pytest.raises(InputError, match=r"1999-12.*climatology"):
        as_record(sst)


def test_so_is_a_rounded_copy_of_the_year_before(sst):
    sst[-1] = sst[-13].round(1).values
    with pytest.raises(InputError, match=r"1999-12.*repeat of 1998-12"):
        as_record(sst)


@pytest.mark.parametrize(
    "ice", [lambda sst: sst.where(sst > -1.79), lambda sst: sst.clip(min=-1.6).fillna(0)]
)
def test_screening_and_then_cutting_is_cutting_and_then_screening(sst, ice):
    rng = np.random.default_rng(0)
    sst = ice(sst)
    for place in rng.integers(200, 300, 40):
        sst[place, rng.integers(8, 15), rng.integers(20, 30)] += rng.uniform(3, 12)
    with pytest.warns(DataWarning):
        whole, *cut = (as_record(sst[:size]) for size in (300, 240, 241, 263, 299))
    assert 5 < len(found(whole)["wild"]) < 35  # so some are near the limit
    for record in cut:
        assert digest(record) == digest(whole[: len(record)])


def test_a_record_keeps_its_findings_and_options_and_warns_once(sst, tmp_path):
    sst[-1][PACIFIC] = 40
    sst[100] += 3
    sst.fillna(0).to_netcdf(path := tmp_path / "sst.nc")
    with pytest.warns(DataWarning, match="wild"):
        record = open_sst(path, accept_months="1983-05")
    again = as_record(record)
    assert np.shares_memory(again.values, record.values)
    assert found(again) == found(record) and set(found(again)) == {"land", "wild", "accepted"}
    assert set(found(as_record(record, end="1999-11"))) == {"land", "accepted"}
    record[-2] += 3
    with pytest.raises(InputError, match="1999-11"):
        as_record(record)


def test_bands_and_a_scratch_file_change_nothing(sst, monkeypatch):
    sst = sst.where(sst > -1.79).where(sst.notnull(), 0)
    expected = as_record(sst)
    monkeypatch.setattr(scratch, "MEMORY_BYTES", 0)
    monkeypatch.setattr(subject, "_BAND_VALUES", 50_000)
    xr.testing.assert_identical(as_record(sst), expected)


@pytest.fixture(scope="module")
def ersst(real_data):
    return open_sst(real_data / "ersst5").drop_attrs()


REAL = {
    "the globe": (-90, 90, 0, 360),
    "the tropical Pacific": (-20, 20, 120, 290),
    "the north Atlantic": (0, 70, 280, 360),
    "off Peru": (-12, 0, 270, 284),
    "one cell off Peru": (-6, -6, 278, 278),
    "the north-east Pacific": (40, 52, 210, 230),
    "the warm pool": (-4, 4, 150, 160),
    "the Arctic": (66, 90, 0, 360),
    "the Chukchi Sea": (68, 80, 160, 220),
    "Hudson Bay": (52, 66, 264, 284),
    "the Weddell Sea": (-78, -60, 300, 350),
}


@pytest.mark.parametrize("box", REAL)
def test_the_real_ocean_passes_without_a_word(ersst, box):
    south, north, west, east = REAL[box]
    sea = ersst.sel(lat=slice(south, north), lon=slice(west, east))
    # Screening is causal, so the whole record stands for every init. The others end at the extremes.
    for end in [None] if sea.size > 10**6 else [None, "1983-06", "1998-02", "2007-09", "2012-09", "2014-02"]:
        record = as_record(sea, end=end)
        assert not found(record)
        assert np.shares_memory(record.values, sea.values)


def boxes(sst, count):
    """The whole, and random parts of it that begin in a January."""
    rng = np.random.default_rng(0)
    yield sst
    for _ in range(count):
        rows, columns = (slice(*np.sort(rng.choice(size + 1, 2, replace=False))) for size in sst.shape[1:])
        first = 12 * rng.integers((len(sst) - 240) // 12)
        box = sst[first : rng.integers(first + 240, len(sst) + 1), rows, columns]
        if box.notnull().any():
            yield box


@pytest.mark.parametrize("product", ["ERA5", "OISST", "coarse ERSST"])
def test_other_real_records_pass_without_a_warning(real_data, ersst, product):
    if product == "ERA5":
        sst = xr.load_dataarray(real_data / "other-versions" / "era5-coarse.nc")
    elif product == "OISST":
        sst = xr.load_dataarray(real_data / "daily" / "oisst-tasmania.nc").resample(time="MS").mean()
    else:
        sst = ersst.coarsen(lat=8, lon=10, boundary="trim").mean()
    for box in boxes(sst, 20):
        assert set(found(as_record(box))) <= {"ice_level"}


@pytest.mark.parametrize(
    ("box", "rise"), [("the globe", 0.2), ("the north Atlantic", 0.4), ("off Peru", 1.2)]
)
@pytest.mark.parametrize("months", [1, 3, 30])
def test_a_sudden_warming_of_a_real_sea_passes(ersst, box, rise, months):
    """A made-up warming on top of the real changes: `rise` °C a month for two months, and it lasts."""
    south, north, west, east = REAL[box]
    sea = ersst.sel(time=slice("1995", None), lat=slice(south, north), lon=slice(west, east))
    sea = (sea[:, ::2, ::2] if box == "the globe" else sea).copy()
    for after in months, months - 1:
        sea[len(sea) - after :] += rise * (sea[len(sea) - after :] > 0)
    assert not found(as_record(sea))


@pytest.mark.parametrize("start", ["1967-04", "1995-01"])
def test_real_spikes_at_the_ice_s_edge_pass_whenever_the_record_starts(ersst, start):
    assert not found(as_record(ersst.sel(time=slice(start, None), lat=slice(50, 76), lon=slice(260, 350))))


@pytest.mark.parametrize("box", ["the tropical Pacific", "the north Atlantic"])
def test_a_real_basin_s_shifted_month_is_refused(ersst, box):
    south, north, west, east = REAL[box]
    sea = ersst.sel(time=slice("1990", None), lat=slice(south, north), lon=slice(west, east)).copy()
    sea[-1] += 2
    with pytest.raises(InputError, match=r"2022-12.*warmer"):
        as_record(sea)


@pytest.mark.parametrize(("box", "decimals"), [("the tropical Pacific", 1), ("the north-east Pacific", 2)])
def test_a_real_month_that_was_packed_again_is_a_repeat(ersst, box, decimals):
    south, north, west, east = REAL[box]
    sea = ersst.sel(time=slice("2015", None), lat=slice(south, north), lon=slice(west, east)).copy()
    assert not found(as_record(sea.round(decimals)))
    sea[-1] = sea[-2].round(decimals).values
    with pytest.raises(InputError, match=r"2022-12.*repeat of 2022-11, but for rounding"):
        as_record(sea)


def test_a_frozen_sea_s_one_open_cell_may_stand_still(ersst):
    assert not found(as_record(ersst[:240, 76:88, 48:68].round(2)))
