"""Packed files, patterns, groups, and headers that declare too much."""

import gzip
import shutil
import zipfile

import netCDF4
import numpy as np
import pytest
import xarray as xr
import zarr
from mirror import Mirror

from dpdd import InputError, open_sst
from dpdd.demo import write_ersst_files
from dpdd.io.netcdf import opening as netcdf
from dpdd.io.netcdf.record import digest


@pytest.fixture
def clean(ocean):
    return ocean[:14]


def gzipped(path):
    (packed := path.with_name(f"{path.name}.gz")).write_bytes(gzip.compress(path.read_bytes()))
    return packed


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_a_gzipped_file(clean, tmp_path, monkeypatch, form):
    clean.to_netcdf(tmp_path / "sst.nc", format=form)
    packed = gzipped(tmp_path / "sst.nc")
    assert digest(open_sst(packed)) == digest(open_sst(tmp_path)) == digest(clean)
    (tmp_path / "cut.nc.gz").write_bytes(packed.read_bytes()[:-100])
    with pytest.raises(InputError, match="truncated"):
        open_sst(tmp_path / "cut.nc.gz")
    monkeypatch.setattr(netcdf, "MOST_UNPACKED_BYTES", 1000)
    with pytest.raises(InputError, match="past the limit"):
        open_sst(packed)


def test_monthly_files_in_a_zip_gzipped_or_matched_by_a_pattern(clean, tmp_path):
    write_ersst_files(clean, folder := tmp_path / "monthly" / "ersst")
    (folder / "README").write_text("notes")
    archive = shutil.make_archive(tmp_path / "download", "zip", tmp_path / "monthly")
    misnamed = shutil.copy(archive, tmp_path / "monthly" / "download.nc")
    for path in list(folder.glob("*19750*")):
        gzipped(path)
        path.unlink()
    for source in archive, misnamed, tmp_path, folder, f"{tmp_path}/**/ersst.v5.*":
        assert digest(open_sst(source)) == digest(clean)
    assert digest(open_sst(f"{folder}/*1975??.nc*")) == digest(clean[:12])
    with pytest.raises(InputError, match="does not exist"):
        open_sst(f"{folder}/*2020*")


def test_a_group(clean, tmp_path):
    path = tmp_path / "groups.nc"
    xr.DataTree.from_dict({"/": xr.Dataset(coords=clean.coords), "ocean/top": clean.to_dataset()}).to_netcdf(
        path
    )
    assert digest(open_sst(path)) == digest(clean)
    (clean + 1).to_netcdf(path, mode="a", group="day")
    with pytest.raises(InputError, match=r"\(ocean/top/sst, day/sst\)"):
        open_sst(path)
    assert digest(open_sst(path, variable="/ocean/top/sst")) == digest(clean)


def test_era5_s_final_and_preliminary_months(clean, tmp_path):
    is_final = clean.time < clean.time[11]
    both = xr.concat([clean.where(is_final), clean.where(~is_final)], xr.DataArray([1, 5], dims="expver"))
    packing = {"dtype": "int16", "scale_factor": 0.001, "add_offset": 290, "_FillValue": -32767}
    (both + 273.15).transpose("time", ...).to_netcdf(tmp_path / "era5.nc", encoding={"sst": packing})
    xr.testing.assert_allclose(open_sst(tmp_path / "era5.nc"), clean, atol=2e-3)


def test_grib_is_called_grib(tmp_path):
    (grib := tmp_path / "grib" / "sst.grib").parent.mkdir()
    grib.write_bytes(b"GRIB\0\0\0\2" + bytes(100) + b"7777")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(grib, grib.name)
    for source in grib, grib.parent, shutil.copy(grib, tmp_path / "a.nc"), tmp_path / "a.zip", gzipped(grib):
        with pytest.raises(InputError, match=r"is GRIB.*cdo -f nc"):
            open_sst(source)


@pytest.mark.parametrize(
    ("shape", "cause"),
    [
        ((12, 10**9, 2), "limit of 1,000,000"),
        ((10**9, 2, 2), "limit of 1,000,000"),
        ((500_000, 2, 2), "limit of 400,000"),
        ((12, 30_000, 30_000), "limit of 2,000,000"),
        ((3000, 1000, 2000), "limit of 4,000,000,000"),
        ((1000, 1000, 1000), "declares 1,000,000,000 values, but has none"),
    ],
)
def test_a_header_that_declares_too_much(tmp_path, shape, cause):
    with netCDF4.Dataset(tmp_path / "a.nc", "w") as file:
        for name, size, (first, last) in zip(
            ("time", "lat", "lon"), shape, [(0, 0), (-80, 80), (0, 359)], strict=True
        ):
            file.createDimension(name, size)
            axis = file.createVariable(name, "f8", (name,), chunksizes=(2,) if size > 5000 else None)
            if size < 5000:
                axis[:] = np.arange(size) if name == "time" else np.linspace(first, last, size)
        file["time"].units = "months since 1950-01-15"
        file.createVariable("sst", "f4", ("time", "lat", "lon"), chunksizes=(1, *np.minimum(shape[1:], 500)))
    with pytest.raises(InputError, match=cause):
        open_sst(tmp_path / "a.nc")


def test_a_zarr_store_that_declares_too_much(tmp_path):
    group, sizes = zarr.open_group(tmp_path / "a.zarr"), {"time": 12, "lat": 10**10, "lon": 2}
    for name, size in sizes.items():
        group.create_array(name, shape=(size,), dtype="f8", dimension_names=[name])
    group.create_array("sst", shape=tuple(sizes.values()), dtype="f4", dimension_names=list(sizes))
    with pytest.raises(InputError, match="past the limit"):
        open_sst(tmp_path / "a.zarr")


def test_packed_files_at_a_url(clean, tmp_path):
    (served := tmp_path / "served").mkdir()
    clean.to_netcdf(served / "sst.nc")
    gzipped(served / "sst.nc")
    write_ersst_files(clean, tmp_path / "monthly")
    shutil.make_archive(served / "sst", "zip", tmp_path / "monthly")
    with Mirror(served) as mirror:
        for name in "sst.nc.gz", "sst.zip":
            assert digest(open_sst(mirror.url + name)) == digest(clean)
