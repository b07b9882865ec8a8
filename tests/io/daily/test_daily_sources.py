import os
import pickle
import shutil

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from daily_files import generate_days, write_days, write_years
from scipy.sparse import csr_array

from dpdd import InputError, open_sst
from dpdd.io.daily import maps, parts
from dpdd.io.daily.record import daily_departures, has_days
from dpdd.io.netcdf.options import ReadOptions
from dpdd.io.netcdf.record import digest
from dpdd.screening.arrays import as_record

DAYS = generate_days("1999-11-01", "2000-02-29")


def assert_months_of(record, days):
    np.testing.assert_allclose(record, days.resample(time="MS").mean(), atol=1e-5)
    last = [
        month.weighted(4.0**month.time.dt.day).mean("time") - month.mean("time")
        for _, month in days.resample(time="MS")
    ]
    np.testing.assert_allclose(record.last_days, last, atol=1e-4)


def saved(days, path, **options):
    days.to_netcdf(path, **options)
    return path


def by_month(days, folder):
    for month, part in days.resample(time="MS"):
        part.to_netcdf(folder / f"sst_{pd.Timestamp(month):%Y%m}.nc")
    return folder


def by_day_of_year(days, folder):
    for step, date in enumerate(days.indexes["time"]):
        days[[step]].to_netcdf(folder / f"sst_{date:%Y}_d{date:%j}.nc", engine="scipy")
    return folder


def in_zarr(days, folder):
    days.to_dataset().to_zarr(folder / "sst.zarr", zarr_format=2)
    return folder / "sst.zarr"


FORMS = {
    "one file": lambda days, folder: saved(days, folder / "sst.nc"),
    "years": write_years,
    "packed years": lambda days, folder: write_years(
        days, folder, dtype="i2", scale_factor=0.01, _FillValue=-999
    ),
    "months": by_month,
    "days": write_days,
    "days of the year": by_day_of_year,
    "a pattern": lambda days, folder: write_years(days, folder) / "sst.*.nc",
    "a zip": lambda days, folder: shutil.make_archive(
        folder / "all", "zip", write_years(days, folder / "years")
    ),
    "zarr": in_zarr,
    "turned about": lambda days, folder: saved(days[::-1, ::-1].T, folder / "sst.nc"),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_months_and_their_last_days(form, tmp_path):
    assert_months_of(open_sst(FORMS[form](DAYS, tmp_path)), DAYS)


def test_chunks_that_span_the_record_are_read_through_windows(tmp_path, monkeypatch):
    monkeypatch.setattr(maps, "_BLOCK_VALUES", 100)
    assert_months_of(open_sst(write_years(DAYS, tmp_path, chunksizes=(60, 2, 1))), DAYS)


ARRAYS = {
    "plain": lambda days: days,
    "lazy": lambda days: days.chunk(time=50, lon=2),
    "a dataset": lambda days: days.to_dataset(),
    "at noon": lambda days: days.assign_coords(time=days.time + np.timedelta64(12, "h")),
    "at 23:59:59": lambda days: days.assign_coords(time=days.time + np.timedelta64(86399, "s")),
    "cftime": lambda days: days.convert_calendar("julian"),
    "numbered": lambda days: days.assign_coords(time=days.time.dt.strftime("%Y%m%d").astype(int)),
    "in a zone": lambda days: days.assign_coords(time=days.indexes["time"].tz_localize("Australia/Hobart")),
    "twice a day": lambda days: xr.concat(
        [days - 1, (days + 1).assign_coords(time=days.time + np.timedelta64(12, "h"))], "time"
    ).sortby("time"),
}


@pytest.mark.parametrize("form", ARRAYS)
def test_arrays_are_averaged_too(form):
    assert_months_of(as_record(ARRAYS[form](DAYS)), DAYS)


def test_days_stamped_at_their_end_are_dated_by_their_bounds_or_the_option():
    late = DAYS.assign_coords(time=DAYS.time + np.timedelta64(1, "D"))
    bounds = ("time", "edge"), np.column_stack([DAYS.time, late.time])
    assert_months_of(as_record(late.to_dataset().assign(time_bnds=bounds)), DAYS)
    options = ReadOptions(stamps="end")
    assert_months_of(record := as_record(late, options), DAYS)
    assert digest(as_record(record, options)) == digest(record)


def test_a_year_of_360_days_has_whole_months():
    time = xr.date_range("2000-01-01", periods=90, calendar="360_day", use_cftime=True)
    record = as_record(DAYS[:90].assign_coords(time=time))
    np.testing.assert_allclose(record, DAYS[:90].coarsen(time=30).mean(), atol=1e-5)


@pytest.mark.parametrize("last_day", ["2000-02-01", "2000-02-06", "2000-02-24"])
@pytest.mark.parametrize("padded", [False, True])
def test_a_month_that_has_only_begun_is_left_out(last_day, padded):
    days = DAYS.where(DAYS.time <= np.datetime64(last_day), drop=not padded)
    assert_months_of(record := as_record(days), DAYS.sel(time=slice("2000-01")))
    assert "2000-02" in record.input_findings
    with pytest.raises(InputError, match="days of 2000-02, which is not over"):
        as_record(days, end="2000-02")


def test_a_month_with_a_few_days_missing_counts():
    days = DAYS.drop_sel(time=[*pd.date_range("1999-12-26", "2000-01-02"), pd.Timestamp("2000-02-29")])
    assert_months_of(as_record(days), days)
    assert_months_of(as_record(days, end="1999-12"), days.sel(time=slice("1999-12")))
    assert_months_of(as_record(DAYS[20:]), DAYS[30:])


def test_a_month_with_few_days_is_refused_unless_accepted():
    days = DAYS.drop_sel(time=pd.date_range("1999-12-05", "1999-12-25"))
    with pytest.raises(InputError, match="10 of the 31 days of 1999-12"):
        as_record(days)
    assert_months_of(as_record(days, ReadOptions(accept_months="1999-12")), days)


def test_a_preliminary_file_gives_way_to_the_final_one(tmp_path):
    write_days(DAYS[:61], tmp_path)
    write_days(DAYS[58:61] + 1, tmp_path, "_preliminary")
    write_days(DAYS[61:92] + 0.5, tmp_path, "_preliminary")
    assert_months_of(open_sst(tmp_path), xr.concat([DAYS[:61], DAYS[61:92] + 0.5], "time"))
    write_days(DAYS[61:92], tmp_path)
    assert_months_of(open_sst(tmp_path), DAYS[:92])


def cut_short(path):
    path.write_bytes(path.read_bytes()[:-20])


DAY = "199912/oisst-avhrr-v02r01.19991210.nc"
FAULTS = {
    r"1999-12-10 is repeated, in .*\(1\).nc and in": lambda folder: shutil.copy(
        folder / DAY, folder / DAY.replace(".nc", " (1).nc")
    ),
    "19991211.nc holds 1999-12-10, which contradicts": lambda folder: shutil.copy(
        folder / DAY, folder / DAY.replace("10.nc", "11.nc")
    ),
    "19991210.nc is on a grid of 2 × 4": lambda folder: write_days(DAYS[[39], 1:], folder),
    "19991210.nc is truncated": lambda folder: cut_short(folder / DAY),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_bad_file_is_named_even_after_a_good_run(message, tmp_path):
    open_sst(folder := write_days(DAYS[:61], tmp_path / "days"))
    FAULTS[message](folder)
    with pytest.raises(InputError, match=message):
        open_sst(folder)
    assert_months_of(open_sst(folder, end="1999-11"), DAYS[:30])


def test_repeated_days_and_missing_months_are_refused():
    with pytest.raises(InputError, match="1999-11-06 is repeated"):
        as_record(xr.concat([DAYS, DAYS[[5]]], "time"))
    with pytest.raises(InputError, match="lacks 1999-12"):
        as_record(DAYS.sel(time=DAYS.time.dt.month != 12))


@pytest.fixture
def opened(monkeypatch):
    """The names of the files whose days are read."""
    names, original = set(), maps.DayReader._maps

    def noting(self, field, places):
        names.add(field.label)
        return original(self, field, places)

    monkeypatch.setattr(maps.DayReader, "_maps", noting)
    return names


def test_only_new_and_changed_files_are_read_again(tmp_path, opened):
    folder = write_years(DAYS[:92], tmp_path / "years")
    first = open_sst(folder)
    opened.clear()
    assert digest(open_sst(folder)) == digest(first) and not opened

    write_years(DAYS[61:], folder)
    assert_months_of(open_sst(folder), DAYS)
    assert opened == {"sst.day.mean.2000.nc"}

    before = (folder / "sst.day.mean.1999.nc").stat()
    write_years(DAYS[:61] + 0.5, folder)
    os.utime(folder / "sst.day.mean.1999.nc", ns=(before.st_atime_ns, before.st_mtime_ns))
    assert_months_of(open_sst(folder), xr.concat([DAYS[:61] + 0.5, DAYS[61:]], "time"))


def test_a_cache_that_is_damaged_newer_or_unwritable_changes_nothing(tmp_path, monkeypatch):
    folder = write_years(DAYS, tmp_path / "years")
    open_sst(folder)
    short, flipped, newer, _ = sorted((tmp_path / "dpdd-data").rglob("months/*.npz"))
    cut_short(short)
    with np.load(flipped) as entry:
        flipped.write_bytes(
            flipped.read_bytes().replace(entry["mean"].tobytes(), (entry["mean"] + 1).tobytes())
        )
    with np.load(newer) as entry:
        changed = {**entry, "format_version": 99, "mean": entry["mean"] + 1}
    np.savez(newer, **changed)
    assert_months_of(open_sst(folder), DAYS)
    monkeypatch.setenv("DPDD_DATA_DIR", str(short))
    assert_months_of(open_sst(folder), DAYS)


def test_the_cache_follows_the_mask(tmp_path):
    folder = write_years(DAYS, tmp_path / "years")
    sea = (DAYS.lat + DAYS.lon < 124).rename("sea_mask")
    assert_months_of(
        open_sst(folder, land_mask=sea.assign_attrs(standard_name="sea_binary_mask")), DAYS.where(sea)
    )
    assert_months_of(open_sst(folder), DAYS)


def test_a_record_keeps_its_last_days_when_selected_saved_or_pickled(tmp_path):
    record = as_record(DAYS)
    assert_months_of(as_record(record[1:, :0:-1]), DAYS[30:, 1:])
    assert_months_of(open_sst(saved(record, tmp_path / "months.nc")), DAYS)
    assert_months_of(open_sst(in_zarr(record, tmp_path)), DAYS)
    assert_months_of(as_record(pickle.loads(pickle.dumps(record))), DAYS)
    assert digest(record.drop_vars("last_days")) != digest(record)


def test_places_have_daily_series_from_the_source_and_then_from_the_cache(tmp_path, opened):
    days = DAYS.drop_sel(time="2000-01-05")
    record = as_record(open_sst(write_years(days, tmp_path / "years"))[:, 1:, 2:])
    weights = csr_array([[1.0, 3, 0, 0], [0, 0, 0, 1]])
    series = xr.concat(
        [(days[:, 1, 2] + 3 * days[:, 1, 3]) / 4, days[:, 2, 3]], "place", coords="minimal", compat="override"
    )
    expected = (series.groupby("time.month") - series.groupby("time.month").mean()).reindex(time=DAYS.time)
    for is_read in True, False:
        opened.clear()
        np.testing.assert_allclose(
            daily_departures(record, weights), expected.transpose("time", ...), atol=1e-5
        )
        assert bool(opened) == is_read
    assert has_days(record) and not has_days(as_record(record + 1))


@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("20200131120000-NCEI-L4_GHRSST.nc", "2020-01-31"),
        ("sst_2020-01-31.nc", "2020-01-31"),
        ("sst.202001.nc", None),
    ],
)
def test_days_in_names(name, day):
    assert parts.named_day(name) == day
