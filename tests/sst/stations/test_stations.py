"""Targets with their own thermometer, on a generated ocean."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import dpdd
from dpdd.demo import generate_station
from dpdd.scoring.skill import skill_of
from dpdd.sst import output

PLACE = (0, -152)
LEADS = [1, 2, 3]


def monthly(days):
    return days.resample("MS").mean().where(days.resample("MS").count() >= 20)


@pytest.fixture(scope="module")
def bay(basin):
    days = generate_station(basin, *PLACE, "1985-01-01")
    return days.drop(days["2021-03-01":"2021-03-12"].index)  # which leaves March 19 days


@pytest.fixture(scope="module")
def records(bay):
    return {"bay": bay, "young": bay["2017-07":], "stale": bay[:"2020"], "monthly": monthly(bay)}


@pytest.fixture(scope="module")
def places(records):
    return dict.fromkeys(["cell", *records], PLACE)


@pytest.fixture(scope="module")
def ds(basin, places, records):
    return dpdd.forecast(basin, leads=LEADS, targets=places, observations=records).isel(init=0)


@pytest.fixture(scope="module")
def past(basin, places, records):
    given = {name: records[name] for name in ("bay", "monthly")} | {"young": records["bay"]["2016-05":]}
    names = "target_mean,target_quantile,target_dhw_quantile,target_heatwave_days_quantile"
    hindcast = dpdd.hindcast(
        basin,
        "2012-01",
        "2021-12",
        leads=[1, 3],
        variables=names,
        refit_months=60,
        targets=places,
        observations=given,
    )
    return hindcast, given, dpdd.verify(hindcast, basin, observations=given, baselines=())


def test_the_variables_describe_the_thermometer(ds, bay):
    own, months = ds.dpdd.target("bay"), monthly(bay)
    assert ds.target_basis.values.tolist() == ["grid", *["observations"] * 4]
    np.testing.assert_allclose(own.observed_sst, months[-24:], atol=1e-4)
    assert own.observed_sst.isnull().sum() == 1
    normal = months["1991":"2020"].groupby(lambda month: month.month)
    np.testing.assert_allclose(own.sst_normal, normal.mean()[[7, 8, 9]], atol=1e-4)
    np.testing.assert_allclose(
        own.tercile_threshold[0], normal.get_group(7).quantile([1 / 3, 2 / 3]), atol=1e-4
    )
    assert own.mmm == pytest.approx(normal.mean().max())
    assert own.sst_record[0] == pytest.approx(months[months.index.month == 7].max())
    np.testing.assert_allclose(own.anomaly_part.sum("driver"), own.anomaly_mean, atol=1e-4)
    assert (own.sst_trend - ds.target_trend.sel(target="cell")).mean() == pytest.approx(1.5, abs=0.25)


def test_a_young_record_has_its_own_normal_and_no_other_target_changes(ds, basin, bay):
    young = ds.dpdd.target("young")
    assert (young.normal_start, young.normal_end) == (2017, 2022)
    assert young.sst_normal[0] == pytest.approx(monthly(bay)["2017-07"::12].mean())
    alone = dpdd.forecast(basin, leads=LEADS, targets={"cell": PLACE}).isel(init=0)
    np.testing.assert_allclose(ds.target_quantile.sel(target=["cell"]), alone.target_quantile, atol=1e-4)


def test_a_stale_record_is_carried_with_a_wider_spread(ds):
    spread = ds.target_std.sel(lead=1)
    assert spread.sel(target="stale") > 1.15 * spread.sel(target="bay")
    assert ds.target_dhw_quantile.sel(target="stale").notnull().all()


def test_draws_go_with_the_other_targets(ds):
    draws = ds.target_member.sel(lead=3)
    together = xr.corr(draws, draws.sel(target="bay", drop=True), "draw")
    assert together.sel(target="monthly") > 0.9 and (together > 0.5).all()


def test_days_are_counted_on_paths_that_average_to_the_draws(ds, bay):
    own = ds.dpdd.target("bay")
    np.testing.assert_allclose(own.day_member.resample(day="MS").mean(), own.sst_member, atol=1e-4)
    assert ds.target_day_member.sel(target=["cell", "monthly"]).isnull().all()
    level = float(own.sst_mean[0])
    above, below = (
        count(level, "2022-05", "2022-08") for count in (own.dpdd.days_above, own.dpdd.days_below)
    )
    by_hand = (own.day_member.sel(day=slice("2022-08")) > level).sum("day") + (bay["2022-05":] > level).sum()
    np.testing.assert_array_equal(above.days_member, by_hand)
    assert above.days_mean + below.days_mean == pytest.approx(123, abs=0.01)
    with pytest.raises(dpdd.InputError, match="end with 2022-09"):
        own.dpdd.days_above(level, "2022-07", "2022-10")
    with pytest.raises(dpdd.InputError, match="not all known"):
        ds.dpdd.target("stale").dpdd.days_above(level, "2022-06", "2022-07")
    with pytest.raises(dpdd.InputError, match="daily paths"):
        ds.dpdd.target("monthly").dpdd.days_above(level)


def test_days_are_counted_across_a_short_gap_at_the_records_end(basin, bay):
    ds = dpdd.forecast(basin, leads=1, targets={"bay": PLACE}, observations={"bay": bay[:"2022-06-27"]})
    assert ds.dpdd.target("bay").dpdd.days_above(0, "2022-06", "2022-07").days_mean == 61


def test_a_logger_that_misses_the_warm_season_has_no_heat_stress(basin, bay):
    warmest = bay.groupby(bay.index.month).mean().idxmax()
    is_warm = (bay.index.month - warmest + 3) % 12 <= 6
    records = {"warm": bay[is_warm], "cool": bay[~is_warm]}
    ds = dpdd.forecast(basin, leads=1, targets=dict.fromkeys(records, PLACE), observations=records).squeeze()
    assert ds.target_mmm.isnull().values.tolist() == [False, True]
    assert ds.target_dhw_probability.isnull().all("dhw_level").values.tolist() == [False, True]


def test_monthly_means_from_before_the_logger_count(basin, bay):
    records = {"bay": bay, "mixed": pd.concat([monthly(bay)[:"2019"], bay["2020":]])}
    ds = dpdd.forecast(basin, leads=1, targets=dict.fromkeys(records, PLACE), observations=records).squeeze()
    np.testing.assert_allclose(*ds.target_normal, atol=1e-4)
    assert ds.target_dhw_quantile.notnull().all()
    assert ds.target_heatwave_days_quantile.sel(target="mixed").isnull().all()  # from one year of days

    options = {"leads": 1, "targets": {"mixed": PLACE}, "variables": "target_mean,target_dhw_quantile"}
    past = dpdd.hindcast(basin, "2019-12", "2020-02", observations={"mixed": records["mixed"]}, **options)
    assert past.target_mean.notnull().all() and past.target_dhw_quantile.isnull().all()


def test_a_users_mmm_counts_and_only_the_first_paths_are_kept(basin, bay, monkeypatch):
    monkeypatch.setattr(output, "MOST_DAILY_PATHS", 1)
    sites = pd.DataFrame({"name": ["a", "b"], "lat": PLACE[0], "lon": PLACE[1], "mmm": [38, 20]})
    ds = dpdd.forecast(basin, leads=1, targets=sites, observations={"b": bay, "A": bay}).squeeze()
    np.testing.assert_array_equal(ds.target_dhw_probability, [[0, 0], [1, 1]])
    assert ds.target_day_member.notnull().all(["day", "draw"]).values.tolist() == [True, False]


def test_nothing_after_an_init_reaches_it(basin, bay):
    def hindcast(record):
        options = {"leads": LEADS, "targets": {"bay": PLACE}, "observations": {"bay": record}}
        return dpdd.hindcast(basin, "2019-01", "2019-03", variables="sst_mean", **options)

    honest, changed = hindcast(bay["2013":]), hindcast((bay + 4 * (bay.index >= "2019-03"))["2013":])
    xr.testing.assert_equal(honest.isel(init=[0, 1]), changed.isel(init=[0, 1]))
    assert (changed.target_mean - honest.target_mean)[2, 0] > 1


@pytest.mark.parametrize(
    ("name", "change", "message"),
    [
        ("bay", lambda days: days["2017-08":], "span 5 years by 2022-06"),
        ("bay", lambda days: days[::7], "needs 20 days"),
        ("bay", lambda days: days - 15, "the sea there"),
        ("boy", lambda days: days, "nearest names are 'bay'"),
    ],
)
def test_refusals(basin, bay, name, change, message):
    with pytest.raises(dpdd.InputError, match=message):
        dpdd.forecast(basin, leads=1, targets={"bay": PLACE}, observations={name: change(bay)})


@pytest.mark.slow
def test_inits_before_the_fifth_year_are_nan_whenever_the_ocean_was_fitted(past):
    is_known = past[0].target_mean.sel(target="young", lead=1).notnull()
    assert is_known.values.tolist() == (is_known.init >= np.datetime64("2021-04")).values.tolist()


@pytest.mark.slow
def test_verify_scores_the_thermometer_by_the_month_and_by_the_day(past, bay):
    hindcast, _, scores = past
    own, scored = hindcast.sel(target="bay", lead=3), scores.sel(target="bay", lead=3, model="forecast")
    valid = own.valid_time.to_index()
    error = own.target_mean.values - monthly(bay)[valid]
    assert scored.target_rmse == pytest.approx(np.sqrt((error**2).mean()), rel=1e-3)
    assert 0.8 < scored.target_coverage_90 < 0.97
    assert (scores.target_crps_skill.sel(target="bay", lead=1, baseline=["normal", "trend"]) > 0.2).all()

    def peak(month, mmm):
        hot = bay.asfreq("D") - mmm
        return (hot.mask(hot < 1, 0).rolling(84).sum() / 7)[f"{month:%Y-%m}"].max(skipna=False)

    levels = np.arange(1, 20) / 20
    peaks = np.array(list(map(peak, valid, own.target_mmm.values)))
    misses = peaks[:, None] - own.target_dhw_quantile.sel(quantile_level=levels, method="nearest").values
    assert scored.target_dhw_crps == pytest.approx(
        np.nanmean((misses * (levels - (misses < 0))).sum(axis=1)) / 10, rel=1e-3
    )
    assert scores.target_dhw_coverage_90.sel(target="bay", lead=1, model="forecast") > 0.88
    assert scores.target_heatwave_days_crps_skill.sel(target="bay", lead=1, baseline="normal") > 0.1


@pytest.mark.slow
def test_a_station_is_never_judged_by_its_cell_nor_on_a_few_inits(past, ds, basin):
    hindcast, _, scores = past
    with pytest.raises(dpdd.InputError, match="--observations"):
        dpdd.verify(hindcast, basin)
    coverage = skill_of(ds.expand_dims("init"), scores)["target_coverage"][0, 0]
    assert coverage.notnull().values.tolist() == [True, True, False, False, True]
