"""Folders and files on disk."""

import shutil
from concurrent.futures import ThreadPoolExecutor

import netCDF4
import numpy as np
import pytest
import xarray as xr

from dpdd.demo import generate_ocean, write_ersst_files
from dpdd.earth.months import MONTH
from dpdd.errors import InputError
from dpdd.io.config import Config
from dpdd.io.netcdf.record import digest
from dpdd.screening.source import open_sst


@pytest.fixture
def clean(ocean):
    return ocean[:30]


@pytest.fixture
def folder(clean, tmp_path):
    write_ersst_files(clean, tmp_path / "ersst")
    return tmp_path / "ersst"


def cut_in_half(path):
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])


def test_stray_files_are_passed_over(clean, folder):
    for name in [
        "README",
        "._ersst.v5.197501.nc",
        "ersst.v5.197707.nc.part",
        "ersst.v5.197501 (1).nc",
        "mask.nc",
    ]:
        (folder / name).write_text("something else")
    (folder / "old").mkdir()
    before = sorted(folder.iterdir())
    sst = open_sst(folder)
    assert digest(sst) == digest(clean)
    assert sst.attrs["source"] == "ersst"
    assert sorted(folder.iterdir()) == before


@pytest.mark.parametrize(
    ("name", "size"),
    [("sst.%Y.nc", 12), ("tos_%Y%m-x.nc", 12), ("%Y-%m.nc", 1), ("sst_%Y%m15.nc4", 1), ("%b%Y.nc", 1)],
)
def test_folders_of_yearly_and_monthly_files_under_any_name(clean, tmp_path, name, size):
    for first in range(0, 30, size):
        part = clean[first] if size == 1 else clean[first : first + size]
        part.to_netcdf(tmp_path / clean.time.to_index()[first].strftime(name))
    clean[0].drop_vars("time").isnull().rename("mask").to_netcdf(tmp_path / "landmask.nc")
    assert digest(open_sst(tmp_path)) == digest(clean)
    assert digest(open_sst(tmp_path, start="1975-11", end="1976-2")) == digest(clean[10:14])


def test_a_monthly_file_without_a_time_takes_that_of_its_name(clean, tmp_path):
    for month in 1, 2:
        clean[month - 1].drop_vars("time").to_netcdf(tmp_path / f"sst_19750{month}.nc")
    assert digest(open_sst(tmp_path)) == digest(clean[:2])


def test_nothing_after_the_end_is_looked_at(clean, folder):
    cut_in_half(folder / "ersst.v5.197607.nc")
    (folder / "ersst.v5.197608.nc").rename(folder / "ersst.v4.197608.nc")
    (folder / "ersst.v5.197610.nc").unlink()
    assert digest(open_sst(folder, end="197606")) == digest(clean[:18])


def test_a_yearly_file_after_the_end_is_not_opened(clean, tmp_path):
    clean[:12].to_netcdf(tmp_path / "sst.1975.nc")
    (tmp_path / "sst.1976.nc").touch()
    assert digest(open_sst(tmp_path, end="1975-12")) == digest(clean[:12])
    with pytest.raises(InputError, match=r"sst\.1976\.nc is truncated"):
        open_sst(tmp_path)


def pass_for_real(path):
    with netCDF4.Dataset(path, "a") as file:
        file.setncatts({"title": "NOAA ERSSTv5", "synthetic": 0})
        file["sst"].delncattr("synthetic")


FAULTS = {
    "truncated": cut_in_half,
    "lacks": lambda path: path.unlink(),
    "holds 1975-01, which contradicts": lambda path: shutil.copy(path.with_name("ersst.v5.197501.nc"), path),
    "not NetCDF": lambda path: path.write_text("<html>Not found</html>"),
    "another ERSST version": lambda path: path.rename(path.with_name("ersst.v4.197603.nc")),
    "never mixed": pass_for_real,
    "grid": lambda path: write_ersst_files(generate_ocean("1976-03", "1976-03", resolution=10), path.parent),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_month_is_refused_by_name(folder, cause):
    FAULTS[cause](folder / "ersst.v5.197603.nc")
    with pytest.raises(InputError, match=cause) as refusal:
        open_sst(folder)
    assert "1976-03" in str(refusal.value)


@pytest.mark.parametrize("span", [{"end": "1974-12"}, {"end": "1977-07"}, {"start": "1980-01"}])
def test_a_month_outside_the_record(folder, span):
    with pytest.raises(InputError, match="runs from 1975-01 to 1977-06"):
        open_sst(folder, **span)


@pytest.mark.parametrize(("name", "cause"), [(".", "no NetCDF files"), ("nowhere", "does not exist")])
def test_no_record(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        open_sst(tmp_path / name)


def test_the_variable_is_asked_for_where_there_is_doubt(clean, tmp_path):
    plain = clean.drop_attrs()
    xr.Dataset({"night": plain, "day": plain + 1}).to_netcdf(path := tmp_path / "two.nc")
    xr.testing.assert_equal(open_sst(path, variable="night"), clean)
    for variable in None, "sst":
        with pytest.raises(InputError, match=r"\(night, day\) with --sst-variable"):
            open_sst(path, variable=variable)


def test_a_lone_variable_in_other_units_is_not_taken_for_sst(clean, tmp_path):
    clean.drop_attrs().assign_attrs(units="mm/day").rename("rain").to_netcdf(tmp_path / "rain.nc")
    with pytest.raises(InputError, match="--sst-variable"):
        open_sst(tmp_path / "rain.nc")


def test_a_long_record_is_read_from_1950_unless_told(tmp_path, monkeypatch):
    generate_ocean("1940-01", "1975-01", resolution=30).to_netcdf(path := tmp_path / "long.nc")
    assert open_sst(path).time.dt.year[0] == 1950
    assert open_sst(path, start="1900-01").time.dt.year[0] == 1940
    assert open_sst(path, end="1965-01").time.dt.year[0] == 1940
    monkeypatch.setenv("DPDD_RECORD_START", "1945-1")
    assert open_sst(path).time.dt.year[0] == 1945


def test_a_bad_setting_is_named(monkeypatch):
    monkeypatch.setenv("DPDD_DOWNLOAD_ATTEMPTS", "often")
    with pytest.raises(InputError, match="DPDD_DOWNLOAD_ATTEMPTS"):
        Config()


def test_threads_can_read_at_once(clean, tmp_path):
    clean.to_netcdf(tmp_path / "sst.nc", format="NETCDF4")
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: digest(open_sst(tmp_path / "sst.nc")), range(40))) == {digest(clean)}


def test_noaa_s_files_of_both_formats(real_data):
    sst = open_sst(real_data / "ersst5", start="2007-11", end="2008-02")
    assert (sst.attrs["product"], sst.attrs["synthetic"]) == ("ERSST v5", 0)
    assert "10.7289/V5T72FNM" in sst.attrs["citation"]
    assert (sst.notnull().sum(["lat", "lon"]) == 10_988).all()
    for month, stamp in zip(sst, ["200711", "200712", "200801", "200802"], strict=True):
        with xr.open_dataset(real_data / "ersst5" / f"ersst.v5.{stamp}.nc") as file:
            np.testing.assert_array_equal(month, file.sst.squeeze())


def test_psl_s_file_reads_as_ncei_s_folder(real_data):
    psl = open_sst(real_data / "psl" / "sst.mnmean.nc")
    assert psl.time.size == 128
    # NOAA has revised the later years since PSL's copy was made.
    ncei = open_sst(real_data / "ersst5", start="2010-01", end="2011-12")
    xr.testing.assert_allclose(psl[:24], ncei, atol=1e-3)
    assert psl.attrs["product"] == ncei.attrs["product"]


@pytest.mark.parametrize(
    ("other", "stamp", "version"),
    [("ersst.v4.201606.nc", "2016-06", "v4"), ("ersst.201201.nc", "2012-01", "v3b")],
)
def test_another_version_under_a_v5_name(real_data, tmp_path, other, stamp, version):
    month = np.datetime64(stamp)
    before, name = (f"ersst.v5.{str(each).replace('-', '')}.nc" for each in (month - MONTH, month))
    shutil.copy(real_data / "ersst5" / before, tmp_path)
    shutil.copy(real_data / "other-versions" / other, tmp_path / name)
    with pytest.raises(InputError, match=rf"\({stamp}\) is ERSST {version}, not v5"):
        open_sst(tmp_path)
    alone = open_sst(real_data / "other-versions" / other)
    assert alone.attrs["product"] == f"ERSST {version}"
    assert 28 < alone.max() < 36
