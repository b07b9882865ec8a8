"""Degree Heating Weeks and marine heatwaves, against sums done by hand and against published values."""

import numpy as np
import pandas as pd
import pytest

from dpdd.sst.days.heat import DailyClimatology, degree_heating_weeks, in_heatwave, quantiles_of_known
from dpdd.sst.days.series import Days, bridged


def test_only_hotspots_of_a_degree_count_and_for_84_days():
    sst = np.full(300, 29.9)
    sst[100:107], sst[250] = 31, np.nan
    weeks = degree_heating_weeks(sst, 29)
    assert weeks[[99, 106, 183, 184, 190]] == pytest.approx([0, 2, 2, 12 / 7, 0])
    assert np.isnan(weeks[:83]).all() and np.isnan(weeks[250:]).all()


@pytest.mark.parametrize(
    ("hot", "expected"),
    [
        (".####.#####.", "......#####."),
        ("#####..#####...#####", "############...#####"),
        ("#####.####.#####..", "#####......#####.."),
    ],
)
def test_a_heatwave_lasts_five_days_and_joins_over_two(hot, expected):
    found = in_heatwave(np.array([each == "#" for each in hot], float), np.array(0.5))
    assert "".join(np.where(found, "#", ".")) == expected


def test_only_short_gaps_are_bridged():
    days = np.arange(40.0)
    days[[0, *range(3, 13), *range(20, 31), 39]] = np.nan
    np.testing.assert_array_equal(np.flatnonzero(bridged(days) != np.arange(40)), [0, *range(20, 31), 39])


def test_quantiles_of_rows_with_gaps_are_numpys():
    samples, levels = np.random.default_rng(0).normal(size=(6, 20)), np.array([0, 0.3, 0.9, 1])
    samples[samples > 0.5] = np.nan
    np.testing.assert_allclose(quantiles_of_known(samples, levels), np.nanquantile(samples, levels, axis=1))


def test_coral_reef_watchs_own_degree_heating_weeks(real_data):
    table = pd.read_csv(real_data / "stations/crw-virtual-station.txt", skiprows=21, sep=r"\s+")
    weeks = degree_heating_weeks(table["90th_HS>0"].to_numpy(), 0)
    np.testing.assert_allclose(weeks[83:], table["DHW_from_90th_HS>1"][83:], atol=2e-4)


def test_the_heatwave_off_western_australia_as_heatwaver_finds_it(real_data):
    sst = pd.read_csv(real_data / "stations/western-australia.csv", index_col=0, parse_dates=True).temp
    days = Days.of(sst.index.values, sst.to_numpy())
    base = DailyClimatology(days.between(np.datetime64("1982-01-01"), np.datetime64("2011-12-31")))
    is_in = pd.Series(in_heatwave(days.sst, base.threshold(days.dates)), sst.index)
    assert is_in["2010-12-23":"2011-04-08"].tolist() == [False, *[True] * 105, False]
    assert (sst - base.mean(days.dates))["2010-12-24":"2011-04-07"].max() == pytest.approx(6.58, abs=0.005)
