"""Daily paths of a series whose law is known: seasons plus an AR(1)."""

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from dpdd.earth.ice import FREEZING
from dpdd.sst.days.forecast import DayForecast
from dpdd.sst.days.series import Days

DATES = pd.date_range("1992-01-01", "2022-12-31")
SEASONS = pd.Series(20 - 4 * np.cos(2 * np.pi * (DATES.day_of_year - 40) / 365.25), DATES)
MEMORY, SHOCK = 0.9, 0.3
SST = SEASONS + lfilter([SHOCK], [1, -MEMORY], np.random.default_rng(0).normal(size=len(DATES)))
INIT, NORMAL = np.datetime64("2022-06"), (np.datetime64("1992-01"), np.datetime64("2020-12"))
AHEAD = DATES[DATES >= "2022-07"]


def true_paths(last, draws=2000):
    shocks = SHOCK * np.random.default_rng(1).normal(size=(len(AHEAD), draws))
    shocks[0] += MEMORY * (last - SEASONS["2022-06-30"])
    return pd.DataFrame(lfilter([1], [1, -MEMORY], shocks, axis=0), AHEAD).add(SEASONS[AHEAD], axis=0)


def forecast(sst, monthly, leads=(1, 2, 3, 4, 5, 6)):
    days, leads = Days.of(sst.index.values, sst.to_numpy()), np.array(leads)
    return DayForecast(days, INIT, leads, monthly.to_numpy(np.float32)[leads - 1], NORMAL, 23.5)


@pytest.mark.parametrize("leads", [(1, 2, 3, 4, 5, 6), (1, 3, 6)])
def test_given_the_true_monthly_means_the_days_have_the_true_law(leads):
    sst = SST + 2 * MEMORY ** np.abs((DATES - pd.Timestamp("2022-06-30")).days)  # June ends hot
    truth = true_paths(sst["2022-06-30"])
    monthly = truth.resample("MS").mean()
    paths = pd.DataFrame(forecast(sst, monthly, leads).paths, AHEAD)
    rows = np.array(leads) - 1
    np.testing.assert_allclose(paths.resample("MS").mean().iloc[rows], monthly.iloc[rows], atol=1e-4)
    assert (paths.mean(axis=1) - truth.mean(axis=1)).abs().max() < 0.25
    assert (paths.std(axis=1) / truth.std(axis=1)).between(0.8, 1.2).all()
    assert paths.diff().std(axis=1).max() < 1.25 * SHOCK  # no jump where a month ends


def test_heat_that_was_observed_still_counts():
    monthly = true_paths(20, 50).resample("MS").mean() - 5
    sst = SST.clip(upper=24).mask((DATES >= "2022-06-10") & (DATES <= "2022-06-16"), 28)
    found = forecast(sst, monthly)
    np.testing.assert_allclose(found.peak_dhw, np.repeat([[4.5]] * 3 + [[0]] * 3, 50, axis=1), atol=1e-5)
    assert not found.heatwave_days[1:].any()
    np.testing.assert_array_equal(forecast(sst, monthly + 10).heatwave_days[1:, 0], [31, 30, 31, 30, 31])


def test_no_later_day_is_read_and_a_stale_gappy_record_serves():
    monthly = true_paths(20, 50).resample("MS").mean()
    np.testing.assert_array_equal(forecast(SST, monthly).paths, forecast(SST[:"2022-06"], monthly).paths)
    stale = forecast(SST["2012":"2019"][lambda each: each.index.month.isin(range(4, 11))], monthly)
    assert (
        np.isfinite(stale.peak_dhw).all() and np.abs(stale.paths - SEASONS[AHEAD].values[:, None]).max() < 5
    )


def test_no_day_is_below_freezing_and_the_months_keep_their_means():
    monthly = (true_paths(20, 50).resample("MS").mean() - 22).clip(FREEZING)
    paths = pd.DataFrame(forecast((SST - 22).clip(FREEZING), monthly).paths, AHEAD)
    assert paths.min(axis=None) >= np.float32(FREEZING)
    np.testing.assert_allclose(paths.resample("MS").mean(), monthly, atol=1e-4)
