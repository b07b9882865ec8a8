import numpy as np
import pytest
import shapely
import xarray as xr
from daily_files import generate_days

import dpdd
from dpdd.screening.arrays import as_record

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def days():
    """A grid that covers Niño-3.4."""
    return generate_days("1980-01-01", "2015-12-31", lat=(-7.5, -2.5, 2.5, 7.5), lon=range(185, 250, 10))


@pytest.fixture(scope="module")
def record(days):
    return as_record(days)


def test_the_last_days_help_cells_and_indices_as_much_as_theory_allows(record):
    """In this red noise, the best forecast from the last day has 0.8 of the error of that from the mean."""

    def errors(sst):
        past = dpdd.hindcast(
            sst, "2002-01", "2015-11", leads=1, refit_months=60, variables="sst_mean,index_mean"
        )
        scores = dpdd.verify(past, sst, baselines="trend").sel(model="forecast", lead=1)
        return np.array([scores.rmse[0], scores.index_rmse.sel(climate_index="nino34")])

    ratios = errors(record) / errors(record.drop_vars("last_days"))
    assert ((ratios > 0.7) & (ratios < 0.9)).all(), ratios


def test_no_day_after_the_init_reaches_a_forecast(days, record):
    later = days.time > np.datetime64("2010-06-30")
    expected = dpdd.forecast(days[~later], leads=[1, 3])
    for sst in days + 9 * later, record:
        xr.testing.assert_equal(dpdd.forecast(sst, "2010-06", leads=[1, 3]), expected)
    past = dpdd.hindcast(days, "2010-06", "2010-09", leads=[1, 3], variables="sst_mean,index_mean")
    for name in "sst_mean", "index_mean":
        np.testing.assert_allclose(past[name][:1], expected[name], atol=1e-3)


def test_a_warm_end_of_the_month_is_owed_to_memory(record):
    warm = record.assign_coords(last_days=record.last_days + (record.time == record.time[-1]))
    before, after = (dpdd.forecast(sst, leads=1) for sst in (record, warm))
    for total, parts, dim in (
        ("sst_mean", "anomaly_part", "driver"),
        ("index_mean", "index_part", "index_driver"),
    ):
        change = float((after[total] - before[total]).mean())
        assert 0.4 < change < 1
        assert (after[parts] - before[parts]).sel({dim: "memory"}).mean() == pytest.approx(change, rel=0.15)


def test_targets_get_daily_paths_and_heat_stress_from_their_own_cells(days):
    targets = {"site": (2.5, -165), "sea": shapely.box(-180, -10, -160, -5)}  # whose western cell is land
    ds = dpdd.forecast(days, "2015-06", leads=[1, 2], targets=targets).isel(init=0)
    for name, cell in ("site", days[:, 2, 1]), ("sea", days[:, 0, 1]):
        own = ds.sel(target=name)
        np.testing.assert_allclose(own.target_day_observed, cell.sel(time=ds.past_day), atol=1e-4)
        means = own.target_day_member.resample(day="MS").mean()
        np.testing.assert_allclose(means, own.target_member, atol=0.01)
        assert own.target_day_member[0].mean() == pytest.approx(cell.sel(time="2015-06-30").item(), abs=0.1)
    assert ds.target_dhw_quantile.notnull().all() and (ds.target_basis == "grid").all()

    past = dpdd.hindcast(days, "2012-01", "2015-10", leads=1, refit_months=48, targets=targets)
    scores = dpdd.verify(past, days, baselines="trend")
    assert (scores.target_heatwave_days_coverage_90.sel(model="forecast") > 0.8).all()
    monthly = dpdd.forecast(days.resample(time="MS").mean(), leads=1, targets=targets)
    assert "target_dhw_quantile" not in monthly
