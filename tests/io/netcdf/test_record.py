"""Arrays and single files as people have them."""

import gc

import dask.array
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dpdd.compute import scratch
from dpdd.errors import InputError
from dpdd.io.netcdf import record as record_module
from dpdd.io.netcdf.record import digest
from dpdd.screening.arrays import as_record
from dpdd.screening.source import open_sst

ICE = np.float32(-1.8)


@pytest.fixture
def clean(ocean):
    return ocean[:30].copy()


def bare(sst):
    return sst.drop_attrs()


def in_calendar(calendar):
    def convert(sst):
        months = xr.date_range(
            "1975-01", periods=sst.time.size, freq="ME", calendar=calendar, use_cftime=True
        )
        return sst.assign_coords(time=months)

    return convert


def from_minus_180(sst):
    return sst.assign_coords(lon=(sst.lon + 180) % 360 - 180).sortby("lon")


def with_2d_axes(sst):
    lat, lon = (axis.values for axis in xr.broadcast(sst.lat, sst.lon))
    coords = {"time": sst.time, "nav_lat": (("j", "i"), lat), "nav_lon": (("j", "i"), lon)}
    return xr.DataArray(sst.values, coords, ("time", "j", "i"), "tos")


FORMS = {
    "clean": lambda sst: sst,
    "float64": lambda sst: sst.astype(float),
    "descending latitude": lambda sst: sst[:, ::-1],
    "descending longitude": lambda sst: sst[:, :, ::-1],
    "from -180": from_minus_180,
    "0 repeated at 360": lambda sst: xr.concat([sst, sst[..., :1].assign_coords(lon=[360.0])], "lon"),
    "long names": lambda sst: sst.rename(lat="latitude", lon="longitude", time="valid_time").rename("tos"),
    "capitals": lambda sst: sst.rename(lat="LAT", lon="LON", time="TIME").rename("SST"),
    "axes known by attributes": lambda sst: sst.rename(lat="a", lon="b", time="c").rename("water"),
    "letters": lambda sst: bare(sst).rename(lat="Y", lon="X", time="T"),
    "axes in two dimensions": with_2d_axes,
    "transposed": lambda sst: sst.transpose("lon", "time", "lat"),
    "depth": lambda sst: sst.expand_dims(zlev=[0.0], axis=1),
    "360-day": in_calendar("360_day"),
    "no-leap": in_calendar("noleap"),
    "mid-month": lambda sst: sst.assign_coords(time=sst.time + pd.Timedelta(days=14, hours=12)),
    "month's last second": lambda sst: sst.assign_coords(
        time=sst.time.to_index().shift(1, "MS") - pd.Timedelta("1s")
    ),
    "months since": lambda sst: sst.assign_coords(
        time=("time", 180.5 + np.arange(30), {"units": "months since 1960-01-01", "calendar": "360"})
    ),
    "YYYYMM": lambda sst: sst.assign_coords(time=(sst.time.dt.year * 100 + sst.time.dt.month).values),
    "unsorted": lambda sst: sst[np.random.default_rng(0).permutation(30)],
    "no attributes": bare,
    "HadISST's ice": lambda sst: sst.where(sst != ICE, -1000),
    "colder ice": lambda sst: sst.where(sst != ICE, -1.9),
    "undeclared -999": lambda sst: sst.fillna(-999),
    "undeclared 1e20": lambda sst: sst.fillna(1e20),
    "stale units": lambda sst: sst.assign_attrs(units="K"),
}
CONVERTED = {
    "kelvins": lambda sst: (sst + 273.15).assign_attrs(units="K"),
    "undeclared kelvins": lambda sst: bare(sst + 273.15),
    "kelvins with 0 on land": lambda sst: bare(sst + 273.15).fillna(0),
    "fahrenheit": lambda sst: (sst * 1.8 + 32).assign_attrs(units="degF"),
}


def through(container, sst, folder, **encoding):
    encoding = {sst.name: encoding}
    if container == "array":
        return as_record(sst)
    if container == "zarr":
        sst.to_dataset().to_zarr(folder / "store", zarr_format=2, encoding=encoding)
        return open_sst(folder / "store")
    sst.to_netcdf(folder / "sst.nc", format=container, encoding=encoding)
    return open_sst(folder / "sst.nc")


@pytest.mark.parametrize("container", ["array", "NETCDF3_64BIT", "NETCDF4"])
@pytest.mark.parametrize("form", [*FORMS, *CONVERTED])
def test_each_form_gives_the_clean_record(clean, tmp_path, form, container):
    given = (FORMS | CONVERTED)[form](clean)
    before = given.copy()
    found = through(container, given, tmp_path)
    xr.testing.assert_allclose(found, clean, rtol=0, atol=5e-5 if form in CONVERTED else 0)
    xr.testing.assert_equal(found == ICE, clean == ICE)
    assert (found.dtype, found.time.dtype) == (np.float32, "datetime64[ns]")
    xr.testing.assert_identical(given, before)


@pytest.mark.parametrize("container", ["NETCDF3_CLASSIC", "NETCDF4", "zarr"])
@pytest.mark.parametrize(("kelvins", "scale", "offset"), [(0, 0.01, 0), (273.15, 0.0007, 290)])
def test_packed_integers_keep_their_ice_at_freezing(clean, tmp_path, container, kelvins, scale, offset):
    packing = {"dtype": "int16", "scale_factor": scale, "add_offset": offset, "_FillValue": -32768}
    found = through(container, clean + kelvins, tmp_path, **packing)
    xr.testing.assert_allclose(found, clean, rtol=0, atol=scale + 1e-4)
    assert (found.values[clean.values == ICE] == ICE).all()


@pytest.mark.parametrize(("container", "key"), [("zarr", "chunks"), ("NETCDF4", "chunksizes")])
@pytest.mark.parametrize("chunks", [(30, 5, 7), (4, 23, 45)])
def test_any_chunks_are_read_tile_by_tile(clean, tmp_path, monkeypatch, container, key, chunks):
    monkeypatch.setattr(record_module, "_BLOCK_VALUES", 3000)
    found = through(container, from_minus_180(clean)[::-1, ::-1], tmp_path, **{key: chunks})
    assert digest(found) == digest(clean)


def test_a_zarr_3_store(clean, tmp_path):
    clean.to_zarr(tmp_path / "sst.zarr", zarr_format=3, consolidated=False)
    assert digest(open_sst(tmp_path / "sst.zarr", end="1976-01")) == digest(clean[:13])


def test_a_stamp_at_the_end_of_its_bounds_belongs_to_the_month_before(clean, tmp_path):
    edges = pd.date_range("1975-01", periods=31, freq="MS")
    file = clean.assign_coords(time=("time", edges[1:], {"bounds": "time_bnds"})).to_dataset()
    file["time_bnds"] = ("time", "ends"), np.stack([edges[:-1], edges[1:]], axis=1)
    file.to_netcdf(tmp_path / "model.nc", encoding={"time": {"units": "days since 1900-01-01"}})
    assert digest(open_sst(tmp_path / "model.nc")) == digest(as_record(file)) == digest(clean)


def test_a_tidy_array_is_not_copied(clean):
    found = as_record(clean, end="1976-06")
    assert np.shares_memory(found.values, clean.values)
    xr.testing.assert_identical(found, clean[:18])


def test_months_after_the_end_are_not_checked(clean):
    spoiled = xr.concat([clean[:18], clean[20:] * 1000, clean[25:]], "time")
    assert digest(as_record(spoiled, end="1976-06")) == digest(clean[:18])


@pytest.mark.parametrize(
    ("west", "east", "expected"),
    [
        (-40, 24, (-40, 24)),
        (-64, -16, (296, 344)),
        (160, 240, (160, 240)),
        (-24, 0, (-24, 0)),
        (200, 200, (200, 200)),
    ],
)
@pytest.mark.parametrize("relabel", [lambda sst: sst.sortby("lon"), from_minus_180])
def test_a_region_s_longitudes_are_contiguous(clean, west, east, expected, relabel):
    region = clean.sel(lat=slice(-50, -20), lon=np.arange(west, east + 1, 8) % 360)
    found = as_record(relabel(region))
    np.testing.assert_array_equal(found.lon, np.arange(expected[0], expected[1] + 1, 8))
    np.testing.assert_array_equal(found.values, region.values)


def test_gaussian_and_float32_axes_pass(clean):
    gaussian = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(23)[0]))
    found = as_record(clean.assign_coords(lat=gaussian, lon=np.float32(300 + 0.1 * np.arange(45))))
    assert found.sel(lon=300.3).shape == (30, 23)


def test_a_few_missing_or_wild_values_stay_missing(clean):
    clean[3, 11, 25], clean[4, 11, 25], clean[5, 11, 25] = np.nan, np.inf, 99.9
    assert list(np.flatnonzero(as_record(clean)[:, 11, 25].isnull())) == [3, 4, 5]


def test_empty_months_that_pad_the_end_are_dropped(clean):
    clean[-4:] = np.nan
    assert as_record(clean).time.size == 26


def unloadable(shape, freq):
    """Fails the test if its values are asked for."""
    values = dask.array.zeros(shape, dtype="f4").map_blocks(
        lambda _: pytest.fail("loaded"), meta=np.empty((0, 0, 0), "f4")
    )
    time = pd.date_range("1975-01", periods=shape[0], freq=freq)
    axes = {"lat": np.linspace(-89, 89, shape[1]), "lon": np.linspace(0, 360, shape[2], endpoint=False)}
    return xr.DataArray(values, {"time": time, **axes})


def curvilinear(sst):
    sst = with_2d_axes(sst)
    return sst.assign_coords(nav_lat=sst.nav_lat * 0.9 + sst.nav_lon / 100)


REFUSED = {
    "curvilinear.*Regrid": curvilinear,
    "not on a grid": lambda sst: sst.stack(cell=["lat", "lon"]).reset_index("cell"),
    "unevenly spaced": lambda sst: sst.isel(lat=[0, 1, 2, 9, 10]),
    "no latitude axis": lambda sst: bare(sst).rename(lat="y").assign_coords(y=np.arange(23)),
    "not in degrees": lambda sst: sst.assign_coords(lat=sst.lat * 111e3),
    "no cells": lambda sst: sst.sel(lat=slice(20, -20)),
    "no months": lambda sst: sst[:0],
    "no time axis": lambda sst: sst.mean("time"),
    "cannot be read as dates": lambda sst: sst.assign_coords(time=np.arange(30)),
    "2 entries along 'depth'": lambda sst: sst.expand_dims(depth=[0, 10]),
    "lacks 1975-04": lambda sst: sst.drop_isel(time=3),
    "1975-02 more than once": lambda sst: sst[[0, 1, 1, 2]],
    "no values.* 1975-03": lambda sst: sst.where(sst.time != sst.time[2]),
    "only zeros, for 1975-03": lambda sst: sst.where(sst.time != sst.time[2], 0),
    "no ocean": lambda sst: sst * np.nan,
    "holds anomalies": lambda sst: (sst - sst.mean("time")) / 2,
    "anomalies, and": lambda sst: sst.assign_attrs(long_name="SST anomaly"),
    "not sea temperatures": lambda sst: (sst * 100).round(),
    "1678 to 2259": lambda sst: sst.assign_coords(
        time=xr.date_range("0001-01", periods=30, freq="MS", use_cftime=True)
    ),
    "not daily throughout": lambda _: unloadable((900, 89, 180), "W"),
    "6,480,000 cells is past the limit of 2,000,000": lambda _: unloadable((900, 1800, 3600), "MS"),
    "must be an xarray DataArray": lambda sst: sst.values,
}


@pytest.mark.parametrize("message", REFUSED)
def test_refusals_name_the_cause(clean, message):
    with pytest.raises(InputError, match=message):
        as_record(REFUSED[message](clean))


def test_a_quarter_of_a_degree_is_within_the_limit():
    coords = {
        "time": pd.date_range("2000-01", periods=1),
        "lat": np.linspace(-90, 90, 721),
        "lon": np.arange(1440) / 4,
    }
    assert as_record(xr.DataArray(np.full((1, 721, 1440), 15.0), coords)).shape == (1, 721, 1440)


def test_the_digest_follows_the_content_and_not_the_source(clean):
    same = clean.copy(data=np.where(clean.isnull(), -np.float32("nan"), clean)).assign_attrs(
        source="elsewhere"
    )
    assert digest(same) == digest(clean)
    revised = clean.copy()
    revised[-1, 11, 25] += 0.001
    others = [
        revised,
        clean.assign_attrs(product="ERSST v5"),
        clean.assign_coords(lon=clean.lon + 1),
        clean.assign_coords(time=clean.time.to_index().shift(1, "MS")),
    ]
    assert len({digest(each) for each in [clean, *others]}) == 5


def test_land_that_is_stored_as_zero_is_land(ocean):
    unmasked = ocean.fillna(0)
    xr.testing.assert_equal(as_record(unmasked), as_record(ocean))
    assert unmasked.notnull().all()


def test_seas_that_stay_at_zero_are_kept_where_land_is_masked(ocean):
    cold = ocean.where(ocean.isnull() | (ocean.lat < 60), 0)
    np.testing.assert_array_equal(as_record(cold), cold)


def test_a_month_of_zeros_is_refused_though_its_land_is_masked(ocean):
    zeroed = ocean.where(ocean.time != np.datetime64("2001-03"), ocean * 0)
    with pytest.raises(InputError, match="only zeros, for 2001-03"):
        as_record(zeroed)


@pytest.mark.parametrize("chunks", [(30, 5, 7), (4, 23, 45), (30, 23, 2)])
def test_a_large_lazy_array_is_read_once_into_a_file_that_goes_with_it(clean, tmp_path, monkeypatch, chunks):
    monkeypatch.setattr(scratch, "MEMORY_BYTES", 0)
    monkeypatch.setattr(scratch, "_MAPPED_BYTES", 20_000)
    monkeypatch.setattr(record_module, "_BLOCK_VALUES", 3000)
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    lazy, computed = (
        from_minus_180(clean.fillna(0))[:, ::-1].chunk(dict(zip(clean.dims, chunks, strict=True))),
        [],
    )

    def counted(block):
        computed.append(block.size)
        return block

    record = as_record(lazy.copy(data=lazy.data.map_blocks(counted, meta=lazy.data._meta)))
    assert sum(computed) == clean.size
    assert digest(record) == digest(clean)
    xr.testing.assert_equal(record[3:9, [5, 2], 7:], clean[3:9, [5, 2], 7:])
    assert list(tmp_path.glob("dpdd-scratch-*"))
    del record
    gc.collect()
    assert not list(tmp_path.glob("dpdd-scratch-*"))
