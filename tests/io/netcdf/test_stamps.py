"""Time axes: the right months, or a refusal and an option that gives them."""

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr

from dpdd import InputError, open_sst
from dpdd.io.netcdf.options import ReadOptions
from dpdd.screening.arrays import as_record

pytestmark = pytest.mark.filterwarnings("error::dpdd.DataWarning")

EDGES = pd.date_range("1975-01", periods=73, freq="MS")
DAYS = np.array((EDGES - EDGES[0]).days, float)
SINCE = "days since 1975-01-01"


@pytest.fixture
def tropics(ocean):
    """With no seasons to go by."""
    return ocean[:72, 10:13, 22:28]


def stamped(sst, values, units=SINCE, **attrs):
    return sst.to_dataset().assign_coords(time=("time", values, {"units": units, **attrs}))


def assert_dated(record, first="1975-01"):
    assert record.time.values[0] == np.datetime64(first)


@pytest.mark.parametrize("seed", range(40))
def test_any_calendar_unit_origin_zone_and_place_in_the_month(tropics, tmp_path, seed):
    rng = np.random.default_rng(seed)
    calendar = rng.choice(["standard", "proleptic_gregorian", "noleap", "360_day", "julian", "all_leap"])
    first = 12 * rng.integers(1950, 2050) + rng.choice([0, 2, 5, 11])
    origin = f"{rng.integers(1800, 2000)}-0{rng.integers(1, 10)}-15"
    units = f"{rng.choice(['days', 'hours', 'seconds'])} since {origin}"
    dates = [
        cftime.datetime(each // 12, each % 12 + 1, 1, calendar=calendar) for each in first + np.arange(73)
    ]
    edges = cftime.date2num(dates, units, calendar).astype(float)
    place = rng.choice([0, 0.3, 0.5, 0.999, 1])
    zone = rng.choice(["", " 00:00:00 +01:00", " 00:00 -08:00", " 00:00:00+0530", "T00:00:00Z"])
    file = stamped(tropics, edges[:-1] + place * np.diff(edges), units + zone, calendar=calendar)
    options = {}
    if place > 0.9 and rng.random() < 0.5:
        options["stamps"] = "end"
    elif place > 0.9 or rng.random() < 0.5:
        file["edges"] = ("time", "side"), np.stack([edges[:-1], edges[1:]], axis=1)
        file.time.attrs["bounds"] = "edges"
    file.to_netcdf(tmp_path / "sst.nc")
    record = open_sst(tmp_path / "sst.nc", **options)
    assert_dated(record, f"{first // 12}-{first % 12 + 1:02}")
    np.testing.assert_array_equal(record, tropics)


@pytest.mark.parametrize("zone", ["Europe/London", "Asia/Kolkata", "Pacific/Auckland", "America/Lima"])
def test_an_index_with_a_zone(tropics, zone):
    for index in EDGES[:-1].tz_localize(zone), EDGES[:-1].tz_localize("UTC").tz_convert(zone):
        assert_dated(as_record(tropics.assign_coords(time=index)))


@pytest.mark.parametrize("zone", ["Europe/London", "Europe/Berlin", "Asia/Tokyo", "Pacific/Auckland"])
def test_local_midnight_saved_as_utc(tropics, zone):
    sst = tropics.assign_coords(time=EDGES[:-1].tz_localize(zone).tz_convert(None))
    if zone == "Europe/London":  # whose winter midnights are UTC's
        assert_dated(as_record(sst))
    else:
        with pytest.raises(InputError, match="--stamps"):
            as_record(sst)
    assert_dated(as_record(sst, ReadOptions(stamps="start")))


def test_a_zone_that_xarray_has_applied(tropics):
    assert_dated(as_record(xr.decode_cf(stamped(tropics, DAYS[:-1], f"{SINCE} 00:00:00 +09:00"))))


@pytest.mark.parametrize("offset", [0, 0.4, -14 / 31])
def test_months_since_the_middle_of_a_month(tropics, offset):
    assert_dated(as_record(stamped(tropics, np.arange(72) + 12 + offset, "months since 1974-01-15")))


def test_a_valid_time_wins_over_a_reference_time(tropics):
    file = stamped(tropics, DAYS[:-1] - 2, standard_name="forecast_reference_time")
    for name in "valid_time", "verified":
        assert_dated(as_record(file.assign_coords({name: ("time", DAYS[:-1], {"units": SINCE})})))


@pytest.mark.parametrize("short", [0, 0.25])
def test_bounds_that_are_coordinates(tropics, short):
    file = stamped(tropics, DAYS[1:] - short, bounds="edges")
    file["edges"] = ("time", "side"), np.stack([DAYS[:-1], DAYS[1:] - short], axis=1)
    assert_dated(as_record(xr.decode_cf(file, decode_coords="all")))


def test_end_stamps_that_are_hours_short(tropics):
    with pytest.raises(InputError, match="--stamps"):
        as_record(stamped(tropics, DAYS[1:] - 0.25))
    assert_dated(as_record(stamped(tropics, DAYS[1:] - 0.25), ReadOptions(stamps="end")))


@pytest.mark.parametrize(
    ("size", "attrs", "sign"), [(70, {"bounds": "gone"}, "bounds"), (72, {}, "February")]
)
def test_end_stamps_without_bounds_are_refused_and_settled_once(tropics, tmp_path, size, attrs, sign):
    stamped(tropics[:size], DAYS[1 : size + 1], **attrs).to_netcdf(path := tmp_path / "sst.nc")
    with pytest.raises(InputError, match=f"{sign}.*--stamps"):
        open_sst(path)
    assert_dated(open_sst(path, stamps="start"), "1975-02")
    assert_dated(as_record(open_sst(path, stamps="end"), ReadOptions(stamps="end")))


def test_psl_s_start_stamps_stay_quiet_without_their_bounds(tropics):
    assert_dated(as_record(stamped(tropics, DAYS[:-1], bounds="time_bnds", avg_period="0000-01-00")))


def test_the_seasons_raise_a_doubt_or_remove_it(real_data):
    sst = open_sst(real_data / "ersst5", start="1975-01", end="1980-10")
    assert_dated(as_record(stamped(sst, DAYS[:70], bounds="gone")))
    with pytest.raises(InputError, match="a month late"):
        as_record(stamped(sst, DAYS[1:71]))


@pytest.fixture(scope="module")
def real(real_data):
    return open_sst(real_data / "ersst5", start="1975-01", end="1981-01")


SEAS = {
    "Tasman Sea": {"lat": slice(-48, -36), "lon": slice(144, 170)},
    "Mediterranean": {"lat": slice(30, 46), "lon": slice(0, 36)},
    "Southern Ocean": {"lat": slice(-60, -44)},
    "North Atlantic": {"lat": slice(0, 60), "lon": slice(280, 358)},
}


@pytest.mark.parametrize("sea", SEAS)
def test_a_seas_seasons_tell_a_start_in_february_from_the_ends_of_whole_years(real, sea):
    sst = real.sel(SEAS[sea])
    assert_dated(as_record(stamped(sst[1:], DAYS[1:])), "1975-02")
    with pytest.raises(InputError, match="--stamps"):
        as_record(stamped(sst[:-1], DAYS[1:]))


def test_a_basins_seasons_show_end_stamps_that_have_no_other_sign(real):
    with pytest.raises(InputError, match=r"a month late.*--stamps"):
        as_record(stamped(real.sel(SEAS["North Atlantic"])[:70], DAYS[1:71]))


@pytest.mark.parametrize(
    ("months", "cause"), [(1, "a month late"), (-1, "a month early"), (2, "two months late")]
)
def test_an_ocean_whose_dates_are_all_off(real, months, cause):
    sst = real[:, ::2, ::4].assign_coords(time=EDGES + pd.DateOffset(months=months, days=14))
    with pytest.raises(InputError, match=f"{cause}.*--accept-doubts seasons"):
        as_record(sst)


def test_a_small_sea_in_the_wrong_hemisphere(real):
    hawaii = real.sel(lat=slice(16, 26), lon=slice(196, 210))
    with pytest.raises(InputError, match="other hemisphere"):
        as_record(hawaii.assign_coords(lat=-hawaii.lat))


def test_seasons_that_are_half_a_year_off(ocean):
    shifted = ocean[:72].assign_coords(time=ocean.time[6:78])
    with pytest.raises(InputError, match=r"other hemisphere.*--accept-doubts seasons"):
        as_record(shifted)
    assert (
        "accepted though its seasons"
        in as_record(shifted, ReadOptions(accept_doubts="seasons")).input_findings
    )


def test_monthly_files_that_are_named_for_the_month_before_their_stamps(tropics, tmp_path):
    for place in range(3):
        stamped(tropics[[place]], DAYS[[place + 1]]).to_netcdf(tmp_path / f"h0.1975-0{place + 1}.nc")
    with pytest.raises(InputError, match="named for the month before"):
        open_sst(tmp_path)
    assert_dated(open_sst(tmp_path, stamps="end"))


def test_months_since_the_year_0(tropics):
    assert_dated(as_record(stamped(tropics, 1975 * 12 + 0.5 + np.arange(72), "months since 0000-01-01")))


def with_last_days(sst, days, place=0.5):
    """With bounds, of which the last span only `days`. Stamps lie at `place` between their bounds."""
    edges = np.stack([DAYS[:-1], DAYS[1:]], axis=1)
    edges[-1, 1] = edges[-1, 0] + days
    file = stamped(sst, edges[:, 0] + place * np.diff(edges)[:, 0], bounds="edges")
    return file.assign(edges=(("time", "side"), edges))


@pytest.mark.parametrize("place", [0, 0.5, 1])
@pytest.mark.parametrize(("days", "size"), [(1, 71), (3, 71), (20, 71), (30, 72)])
def test_a_newest_month_of_a_few_days_is_left_out(tropics, days, size, place):
    record = as_record(with_last_days(tropics, days, place))
    assert_dated(record)
    np.testing.assert_array_equal(record, tropics[:size])
    assert ("1980-12 has only begun" in record.attrs.get("input_findings", "")) == (size == 71)


def test_the_newest_of_monthly_files_has_only_begun(tropics, tmp_path):
    file = with_last_days(tropics, 3)
    for month in range(3):
        file.isel(time=[69 + month]).to_netcdf(tmp_path / f"sst.1980{10 + month}.nc")
    assert len(open_sst(tmp_path)) == 2
    with pytest.raises(InputError, match=r"only begun.*--accept-months 1980-12"):
        open_sst(tmp_path, end="1980-12")
    assert len(open_sst(tmp_path, accept_months="1980-12")) == 3
