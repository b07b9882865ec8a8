import numpy as np
import pytest

from dpdd import InputError
from dpdd.earth.ice import FREEZING
from dpdd.formats import QUANTILE_LEVELS
from dpdd.sst.prepare.climatology import normal_period


@pytest.mark.parametrize(
    ("first", "init", "years", "expected"),
    [
        ("1950-01", "2022-06", None, ("1991-01", "2020-12")),
        ("1950-01", "2020-12", None, ("1991-01", "2020-12")),
        ("1950-01", "2020-11", None, ("1981-01", "2010-12")),
        ("1950-01", "2000-11", None, ("1950-01", "2000-11")),
        ("1981-09", "2015-06", None, ("1981-09", "2015-06")),
        ("1950-01", "2022-06", (1961, 1990), ("1961-01", "1990-12")),
    ],
)
def test_the_normal_period(first, init, years, expected):
    assert tuple(map(str, normal_period(np.datetime64(first), np.datetime64(init), years))) == expected


@pytest.mark.parametrize("years", [(1991, 2020), (1941, 1970)])
def test_a_normal_from_outside_what_the_forecast_may_use_is_refused(years):
    with pytest.raises(InputError, match="1950-01 to 2015-06"):
        normal_period(np.datetime64("1950-01"), np.datetime64("2015-06"), years)


def test_thresholds_match_xarray(ocean, ocean_forecast):
    july = ocean_forecast.isel(init=0).sel(lead=1)
    period = ocean.sel(time=slice("1991", "2020"))
    julys = period[period.time.dt.month == 7]
    summers = period.rolling(time=3, center=True).mean()[period.time.dt.month == 7]
    anomalies = period.groupby("time.month") - period.groupby("time.month").mean()
    margin = anomalies[period.time.dt.month.isin([6, 7, 8])].quantile(0.9, "time", skipna=False)

    for name, expected in {
        "sst_normal": julys.mean("time"),
        "sst_normal_quantile": julys.quantile(QUANTILE_LEVELS, "time", skipna=False),
        "tercile_threshold": julys.quantile([1 / 3, 2 / 3], "time", skipna=False),
        "season_normal": summers.mean("time"),
        "season_tercile_threshold": summers.quantile([1 / 3, 2 / 3], "time", skipna=False),
        "heatwave_threshold": julys.mean("time") + margin,
    }.items():
        np.testing.assert_allclose(july[name], expected, atol=1e-4, err_msg=name)


def test_seas_under_ice_have_no_odds(ocean_forecast):
    frozen = ocean_forecast.sst_normal_quantile.sel(quantile_level=0.6, drop=True) <= np.float32(FREEZING)
    assert frozen.any()
    for name in ("heatwave_probability", "detrended_heatwave_probability", "tercile_probability"):
        assert ocean_forecast[name].where(frozen).isnull().all()
        assert ocean_forecast[name].where(ocean_forecast.sst_normal > 5, 0).notnull().all()
