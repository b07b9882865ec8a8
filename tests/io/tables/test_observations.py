"""A thermometer's record, in the forms that people keep it."""

import numpy as np
import pandas as pd
import pytest
from mirror import Mirror

from dpdd import InputError
from dpdd.io.tables import series
from dpdd.io.tables.observations import read_observations

DAYS = pd.date_range("2015-01-01", "2018-12-31", name="date")
NOISE = np.random.default_rng(0).normal(0, 0.2, len(DAYS))
TRUTH = pd.Series(14 + 4 * np.sin(np.arange(len(DAYS)) / 58.1) + NOISE, DAYS, name="temperature").round(2)


def read(source):
    (found,) = read_observations({"Bay": source})
    return pd.Series(found.sst, found.times.astype("datetime64[s]"))


def assert_is(found, expected, atol=1e-6):
    assert found.index.tolist() == expected.index.tolist()
    np.testing.assert_allclose(found, expected, atol=atol)


@pytest.fixture
def saved(tmp_path):
    def save(header, row, truth=TRUTH):
        rows = (
            row.format(n=n, t=t, c=c, f=c * 1.8 + 32, k=c + 273.15) for n, (t, c) in enumerate(truth.items())
        )
        (path := tmp_path / "bay.csv").write_text("\n".join([header, *rows]) + "\n", "utf-8")
        return path

    return save


FORMS = {
    "plain": ("date,temperature", "{t:%Y-%m-%d},{c}"),
    "T": ("Date,T,Salinity", "{t:%d/%m/%Y},{c},31.{n}"),
    "any heading": ("time,reading,depth", "{t:%Y-%m-%dT12:00:00Z},{c},2"),
    "a column called F": ("date,Site F", "{t:%Y-%m-%d},{c}"),
    "a buoy": ("#YY MM DD hh mm WTMP DEWP\n#yr mo dy hr mn degC degC", "{t:%Y %m %d} 00 50 {c} MM"),
    "T in °F": ("date,T_F", "{t:%F},{f:.3f}"),
    "a logger a year": ("id,date,logger,temp", "{n},{t:%F},L{t:%y},{c}"),
    "kelvins": ("date,sst", "{t:%Y-%m-%d},{k:.2f}"),
    "row of units": ("time,wtmp,atmp\nUTC,degree_F,degree_F", "{t:%Y-%m-%dT00:00:00Z},{f:.3f},50"),
    "logger": (
        'Plot Title: 1\n"#","Date Time, GMT-08:00","Temp, °F (LGR S/N: 12)"',
        "{n},{t:%m/%d/%y} 02:00:00 PM,{f:.3f}",
    ),
    "date and clock": ("No.;Date;Time;Temp (°C);Note", "{n};{t:%d.%m.%Y};09:30;{c};ok"),
    "in blanks": ("A title\n Year Month Day Temperature(C) Salinity(pss)", " {t:%Y  %m  %d}  {c}  999.9"),
    "a name": ("station,date,temp_f", "B1,{t:%Y%m%d},{f:.3f}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_the_same_days_with_the_shortcut_and_without(form, saved, monkeypatch):
    path = saved(*FORMS[form])
    with monkeypatch.context() as patch:
        patch.setattr(series, "read_dated_rows", None)
        assert_is(read(path), TRUTH)
    monkeypatch.setattr(series, "read_tidy_rows", lambda *_: None)
    assert_is(read(path), TRUTH)


def test_readings_are_averaged_by_the_day_without_their_spikes():
    hours = TRUTH.reindex(pd.date_range(DAYS[0], "2018-12-31 23:00", freq="h"), method="ffill")
    hours += np.tile([0.1, -0.1], len(hours) // 2)
    hours.iloc[[500, 501]] = 30.2, 31  # out of the water
    assert_is(read(hours.tz_localize("Etc/GMT-10")), TRUTH)


def test_fill_values_spikes_and_a_stuck_sensor_are_missing_but_a_real_step_stays():
    sound = TRUTH + 5 * (DAYS >= "2017-06-10")
    faulty = sound.copy()
    faulty.iloc[[40, 41, 300, 700, 1000, -1]] = -999, 99.9, 30, 1.5, 9999, 33
    faulty["2016-07-20":"2016-09-03"] = 0
    assert_is(read(faulty), sound[faulty == sound])


def test_later_readings_change_no_verdict_on_earlier_months():
    stepped = TRUTH + 6 * (DAYS >= "2017-06-30")
    assert_is(read(stepped)[:"2017-06"], read(stepped[:"2017-06"]))


def test_zeros_are_missing_however_many_unless_the_sea_is_that_cold():
    is_lost = np.random.default_rng(1).random(len(TRUTH)) < 0.4
    assert_is(read(TRUTH.mask(is_lost, 0)), TRUTH[~is_lost])
    cold = (TRUTH - 11).round()
    assert_is(read(cold), cold)


def test_a_jump_in_the_next_month_casts_no_doubt_on_this_one():
    days = pd.Series(14 + NOISE / 4, DAYS)
    days["2017-06-27":] += np.minimum(np.arange(1, len(days["2017-06-27":]) + 1), 4) * 1.5
    days["2017-07":] += 4
    assert_is(read(days)[:"2017-06"], read(days[:"2017-06"]))


def test_a_monthly_record_is_screened_from_its_first_year():
    months = TRUTH.resample("MS").mean()
    faulty = months.copy()
    faulty.iloc[[5, 7, 20, 21]] = 0, 35, 0, 0
    assert_is(read(faulty), months[faulty == months])


def test_monthly_means_stay_monthly_and_lose_their_spikes():
    months = TRUTH.resample("ME").mean()
    months.iloc[-5] += 15
    (found,) = read_observations({"Bay": months})
    assert found.is_monthly
    np.testing.assert_allclose(found.sst, months.drop(months.index[-5]))


def test_one_table_holds_many_stations(tmp_path):
    table = pd.concat({"NA": TRUTH, "Bay": TRUTH + 1}, names=["name"]).reset_index().sort_values("date")
    table.iloc[-1, 0] += " "
    table.to_csv(path := tmp_path / "all.csv", index=False)
    for source in table, str(path):
        found = {each.name: each.sst for each in read_observations(source)}
        np.testing.assert_allclose([found["NA"], found["Bay"]], [TRUTH, TRUTH + 1])
    assert_is(read(path), TRUTH + 1)


@pytest.mark.parametrize(
    ("header", "row", "message"),
    [
        ("date,temp", "{t:%F},{f:.1f}", "too warm for °C"),
        ("date,temp (°F)", "{t:%F},{c}", "below freezing"),
        ("date,top,bottom", "{t:%F},{c},{c}", "FILE#top"),
        ("date,temp", "{t:%F},-999", "no temperature"),
        ("date,depth,temp", "{t:%F},1,{c}\n{t:%F},10,{c}", "several series"),
        ("date,depth_m,temp", "{t:%F},1,{c}\n{t:%F},10,{c}", "'depth_m' holds '1', '10'"),
        ("date,Station ID,temp", "{t:%F},A,{c}\n{t:%F},B,{c}", "'Station ID' holds 'A', 'B'"),
        ("date,parameter,value", "{t:%F},temp,{c}\n{t:%F},salinity,31", "several series"),
        ("date,salinity", "{t:%F},{c}", "no column of numbers"),
        ("name,date,temp", "Site {t:%Y},{t:%F},{c}", "no rows for 'Bay'"),
    ],
)
def test_what_is_in_doubt_is_refused(saved, header, row, message):
    with pytest.raises(InputError, match=message):
        read(saved(header, row))


@pytest.mark.parametrize("fault", ["2018-13-01,9", "2018-12-01,oops", "2018-12-01,9,5"])
def test_a_fault_far_down_is_named_by_its_line(saved, fault):
    path = saved(*FORMS["plain"])
    path.write_text(f"{path.read_text()}{fault}\n2019-01-01,9\n")
    with pytest.raises(InputError, match=f"line {len(DAYS) + 2}:"):
        read(path)


def test_a_url_is_read_anew_and_its_last_copy_serves_in_an_outage(saved, monkeypatch):
    monkeypatch.setenv("DPDD_DOWNLOAD_WAIT", "0.01")
    path = saved("date,top,bottom", "{t:%F},{c},5", TRUTH[:-9])
    with Mirror(path.parent) as mirror:
        entry = f"Bay={mirror.url}bay.csv#top"
        assert len(read_observations(entry)[0].sst) == len(DAYS) - 9
        saved("date,top,bottom", "{t:%F},{c},5")
        assert len(read_observations(entry)[0].sst) == len(DAYS)
        mirror.outage = "503"
        (found,) = read_observations(entry)
    assert len(found.sst) == len(DAYS) and "from the cache" in found.note


@pytest.mark.parametrize(
    ("name", "time", "value"),
    [
        ("race-rocks.csv", "2022-12-29", 7.9),
        ("amphitrite-point.txt", "1934-08-24", 14.0),
        ("amphitrite-point-monthly.csv", "1934-08-01", 13.98),
        ("departure-bay.txt", "1914-01-01", 7.2),
        ("scripps-pier.csv#SURF_TEMP_C", "2022-12-30", 15.3),
        ("florida-keys.csv#mean", "1985-04-01", 24.0133),
        ("crw-virtual-station.txt#SST@90th_HS", "1985-01-01", 24.96),
        ("gulf-of-maine.csv", "1982-01-01", 7.48),
    ],
)
def test_real_records_are_read_as_they_are(real_data, name, time, value):
    found = read(f"{real_data}/stations/{name}")
    assert found[time] == pytest.approx(value, abs=1e-4) and found.between(-2, 33).all()
